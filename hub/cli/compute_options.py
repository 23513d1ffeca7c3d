"""--compute and the keywords of `fill_missing`, which checks their values."""

import click

from spinbridge.cli.options import together

compute_options = together(
    click.option("--compute", metavar="efg,ms", help="Compute these tensors for the atoms that lack them."),
    click.option("--recompute", is_flag=True, help="Replace those that are there, too."),
    click.option("--parts", is_flag=True, help="Also write each term of the computed tensors."),
    click.option("--quality", metavar="fast|normal|fine", help="Sets cutoff, k grid and box.  [default: normal]"),
    click.option("--xc", metavar="pbe|lda", help="The functional.  [default: that of --pseudo, or pbe]"),
    click.option("--ecut", metavar="RY", help="The plane-wave cutoff, in place of the quality's."),
    click.option("--kgrid", metavar="2,2,2", help="The k grid, in place of the quality's; it holds Γ unless shifted."),
    click.option("--kshift", metavar="1,1,1", help="Shift the k grid by this many half steps."),
    click.option("--pseudo", metavar="O=FILE", multiple=True, help="A UPF file for an element, in place of ours."),
    click.option("--q", metavar="1/BOHR", help="The wave number of the magnetic field.  [default: 0.01]"),
    click.option("--no-shape-correction", is_flag=True, help="Leave out the bulk field of a spherical sample."),
    click.option("--no-neighbour-currents", is_flag=True, help="Leave out other atoms' inner currents, like gipaw.x."),
    click.option("--no-symmetry", is_flag=True, help="Use no symmetry but time reversal."),
    click.option("--dry-run", is_flag=True, help="Print the size, memory and time of the calculation, and stop."),
    click.option("--jobs", type=click.IntRange(1), metavar="N", help="How many cores to use.  [default: all]"),
    click.option("--scheduler", metavar="ADDRESS", help="Spread the work over this Dask cluster."),
)
