"""Measure what the settings of --quality cost in error and time. Each command prints a table of the docs.

python benchmarks/convergence.py cutoff [MOLECULE...]    # each element, at each level's cutoff
python benchmarks/convergence.py levels [SYSTEM...]      # whole levels: cutoff, box and k grid together
"""

from dataclasses import replace

import click
import numpy as np
from accuracy import QUARTZ, computed, molecule, scalars

import spinbridge
from spinbridge.compute.pseudo.recipes import RECIPES
from spinbridge.compute.quality import LEVELS, choose

SMALL_BOX = np.diag([5.0, 5.0, 5.6])  # Å; the cutoff converges alike with close neighbours, and far more cheaply
CONVERGED = 2.0  # times the normal cutoff
# For each molecule, the elements that it tests. Its other elements are softer.
TESTS = {
    "H2": "H", "He": "He", "LiH": "Li", "BeH2": "Be", "BH3": "B", "C2H2": "C", "N2": "N", "H2O": "O", "HF": "F",
    "Ne": "Ne", "NaF": "Na", "MgH2": "Mg", "AlH3": "Al", "SiH4": "Si", "PH3": "P", "H2S": "S", "HCl": "Cl", "Ar": "Ar",
    "KF": "K", "CaO": "Ca", "TiO2": "Ti", "ZnH2": "Zn", "GaF": "Ga", "GeO": "Ge", "AsH3": "As", "H2Se": "Se",
    "HBr": "Br",
}  # fmt: skip


def face_centred(elements, side, offset):
    return spinbridge.Structure(elements, side * np.array([[0] * 3, [offset] * 3]), side / 2 * (1 - np.eye(3)))


SYSTEMS = {
    "water": molecule("H2O"),
    "HCN": molecule("HCN"),
    "LiF": molecule("LiF"),
    "diamond": face_centred(("C", "C"), 3.567, 0.25),
    "MgO": face_centred(("Mg", "O"), 4.21, 0.5),
    "quartz": spinbridge.read(QUARTZ).structure,
}


@click.group(help=__doc__.partition("\n")[0])
def main():
    pass


@main.command()
@click.argument("names", nargs=-1)
def cutoff(names):
    """Errors in σ (ppm) and Vzz (au) against twice the normal cutoff, in one small box."""
    print(f"| element | in | cutoff (Ry) | {' | '.join(LEVELS)} |\n|---|---|---|---|---|---|")
    for name in names or TESTS:
        structure = replace(molecule(name), lattice=SMALL_BOX)
        atom = structure.elements.index(TESTS[name])
        normal = choose(structure, "normal").ecut
        factors = [*(level.cutoff_factor for level in LEVELS.values()), CONVERGED]
        *runs, best = (scalars(computed(structure, kgrid=(1, 1, 1), ecut=round(normal * f))[0]) for f in factors)
        cells = [f"{(r['ms'] - best['ms'])[atom]:+z.2f}, {(r['vzz'] - best['vzz'])[atom]:+z.3f}" for r in runs]
        own = RECIPES[TESTS[name]].cutoff
        shown = f"{own:g}" if own == normal else f"{own:g}, run at {normal:g}"
        print(f"| {TESTS[name]} | {name} | {shown} | {' | '.join(cells)} |", flush=True)


@main.command()
@click.argument("names", nargs=-1)
def levels(names):
    """The largest change in σ (ppm) and Vzz (au) from each level to the finest, and the processor time."""
    print("| system | level | seconds | σ of H | σ of others | Vzz |\n|---|---|---|---|---|---|")
    for name in names or SYSTEMS:
        runs = {level: computed(SYSTEMS[name], quality=level) for level in LEVELS}
        best, hydrogen = scalars(runs["fine"][0]), np.array(SYSTEMS[name].elements) == "H"
        for level, (record, seconds) in runs.items():
            ms, vzz = (np.abs(scalars(record)[key] - best[key]) for key in ("ms", "vzz"))
            cells = [
                f"{ms[hydrogen].max():.2f}" if hydrogen.any() else "",
                f"{ms[~hydrogen].max():.1f}",
                f"{vzz.max():.3f}",
            ]
            print(
                f"| {name} | {level} | {seconds:.0f} | {' | '.join(cells if level != 'fine' else [''] * 3)} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
