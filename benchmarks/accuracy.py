"""Compare our tensors with all-electron results for molecules, and with CASTEP's for crystals.

    python benchmarks/accuracy.py molecules [NAME...]     # those of accuracy_references.json
    python benchmarks/accuracy.py crystal FILE.magres     # recompute a CASTEP result
    python benchmarks/accuracy.py quartz                  # 17O, against the measured Cq
    python benchmarks/accuracy.py report                  # the tables and the plot of docs/accuracy.md

The first three add their sites to accuracy_results.json, from which the report is made.
"""

import json
import time
import warnings
from dataclasses import replace
from pathlib import Path

import click
import numpy as np

import spinbridge
from spinbridge.model.conventions import efg_principal, quadrupolar_constant
from spinbridge.model.elements import ATOMIC_NUMBERS
from spinbridge.model.nuclei import nucleus

HERE = Path(__file__).parent
REFERENCES = json.loads((HERE / "accuracy_references.json").read_text())
RESULTS = HERE / "accuracy_results.json"
QUARTZ = HERE.parent / "examples" / "quartz.cif"


def molecule(name):
    return spinbridge.Structure(REFERENCES[name]["elements"], REFERENCES[name]["positions_angstrom"])


def computed(structure, quantities=("efg", "ms"), **options):
    """The record, and the processor seconds that it took on one core."""
    start = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        record = spinbridge.fill_missing(spinbridge.Record(replace(structure, charge=0)), quantities, jobs=1, **options)
    return record, time.process_time() - start


def scalars(record):
    """The isotropic shielding and Vzz of each atom, where the record has them."""
    found = {}
    if "ms" in record.nmr:
        found["ms"] = record.nmr["ms"].sorted().isotropic()
    if "efg" in record.nmr:
        values = np.linalg.eigvalsh(record.nmr["efg"].sorted().values)
        found["vzz"] = np.array([max(row, key=abs) for row in values])
    return found


def load():
    return json.loads(RESULTS.read_text()) if RESULTS.exists() else {}


def store(name, against, record, seconds, reference):
    """Each quantity is kept as (reference, ours) per atom."""
    entry = {"against": against, "seconds": round(seconds), "elements": record.structure.elements}
    entry |= {key: record.provenance[-1].get(key) for key in ("cutoff", "kgrid")}
    entry |= {key: np.transpose([reference[key], ours]).round(4).tolist() for key, ours in scalars(record).items()}
    lines = [f" {json.dumps(key)}: {json.dumps(value)}" for key, value in (load() | {name: entry}).items()]
    RESULTS.write_text("{\n" + ",\n".join(lines) + "\n}\n")


@click.group(help=__doc__.partition("\n")[0])
def main():
    pass


@main.command()
@click.argument("names", nargs=-1)
def molecules(names):
    for name in names or REFERENCES:
        reference = {"ms": REFERENCES[name]["ms_iso"], "vzz": REFERENCES[name]["efg_vzz"]}
        store(name, "all-electron", *computed(molecule(name)), reference)


@main.command()
@click.argument("file")
@click.option("--name")
@click.option("--kgrid", help="CASTEP's own grid, where that is coarser than ours.")
@click.option("--kshift")
def crystal(file, name, **grid):
    theirs = spinbridge.read(file)
    quantities = [quantity for quantity in ("efg", "ms") if quantity in theirs.nmr]
    store(name or theirs.structure.formula, "CASTEP", *computed(theirs.structure, quantities, **grid), scalars(theirs))


@main.command()
def quartz():
    record, _ = computed(spinbridge.read(QUARTZ).structure, "efg")
    oxygen = record.nmr["efg"].at(record.structure.elements.index("O"))
    cq = quadrupolar_constant(scalars(record)["vzz"][-1], nucleus("O", 17))
    print(f"17O: |Cq| = {abs(cq):.2f} MHz (measured: about 5.2), eta = {efg_principal(oxygen[None]).asymmetry[0]:.2f}")


def sites(results, against, key):
    """By element: (system, reference, ours) for each atom."""
    found = {}
    for name, entry in results.items():
        for element, pair in zip(entry["elements"], entry.get(key, ()) if entry["against"] == against else ()):
            found.setdefault(element, []).append((name, *pair))
    return dict(sorted(found.items(), key=lambda item: ATOMIC_NUMBERS[item[0]]))


def allowed(element, key, reference):
    if key == "vzz":
        return 0.01 + 0.05 * abs(reference)
    return 0.5 if element == "H" else 6 if ATOMIC_NUMBERS[element] <= 10 else 12


def molecule_table(results):
    shieldings, gradients = (sites(results, "all-electron", key) for key in ("ms", "vzz"))
    print("| element | molecules | σ: median, worst error (ppm) | Vzz: median, worst error (au) | misses the aim |")
    print("|---|---|---|---|---|")
    for element in shieldings:
        cells, misses = [], []
        for key, rows, digits in (
            ("ms", shieldings[element], 2 if element == "H" else 1),
            ("vzz", gradients[element], 3),
        ):
            errors = {name: (ours - theirs, theirs) for name, theirs, ours in rows}
            median, worst = (
                np.median([abs(e) for e, _ in errors.values()]),
                max((e for e, _ in errors.values()), key=abs),
            )
            cells.append(f"{median:.{digits}f}, {worst:+z.{digits}f}")
            misses += [
                f"σ in {name} ({error:+.0f})" if key == "ms" else f"Vzz in {name} ({error:+.3f} on {theirs:.2f})"
                for name, (error, theirs) in errors.items()
                if abs(error) > allowed(element, key, theirs)
            ]
        systems = ", ".join(errors) if len(errors) < 8 else f"{len(errors)} molecules"
        print(f"| {element} | {systems} | {' | '.join(cells)} | {'; '.join(misses)} |")


def crystal_table(results):
    print("| crystal | element | σ, CASTEP (ppm) | ours less CASTEP | Vzz, CASTEP (au) | ours less CASTEP |")
    print("|---|---|---|---|---|---|")
    for name, entry in results.items():
        for element in dict.fromkeys(entry["elements"]) if entry["against"] == "CASTEP" else ():
            cells = []
            for key, digits in (("ms", 1), ("vzz", 3)):
                if key not in entry:
                    cells += ["", ""]
                    continue
                theirs, ours = np.array(entry[key])[np.array(entry["elements"]) == element].T
                for values, sign in ((theirs, ""), (ours - theirs, "+")):
                    cells.append(
                        " to ".join(dict.fromkeys(f"{v:{sign}z.{digits}f}" for v in (min(values), max(values))))
                    )
            print(f"| {name} | {element} | {' | '.join(cells)} |")


def parity_plot(results, path):
    import matplotlib.pyplot as plt

    plt.rcParams |= {"svg.fonttype": "none", "svg.hashsalt": "accuracy"}
    figure, panels = plt.subplots(2, 2, figsize=(9, 6.2), sharex="col", height_ratios=[2, 1], layout="constrained")
    for (parity, errors), key, title in zip(panels.T, ("ms", "vzz"), ("isotropic shielding (ppm)", "Vzz (au)")):
        parity.axline((0, 0), slope=1, color="0.6", linewidth=0.8)
        errors.axhline(0, color="0.6", linewidth=0.8)
        for against, marker in (("all-electron", "o"), ("CASTEP", "x")):
            points = {row[1:] for rows in sites(results, against, key).values() for row in rows}
            theirs, ours = np.reshape(sorted(points), (-1, 2)).T
            parity.plot(theirs, ours, marker, markersize=4, label=f"against {against}")
            errors.plot(theirs, ours - theirs, marker, markersize=4)
        parity.set(title=title, ylabel="spinbridge")
        errors.set(xlabel="reference", ylabel="difference")
    panels[0, 0].legend()
    figure.savefig(path, metadata={"Date": None})


@main.command()
def report():
    results = load()
    molecule_table(results)
    print()
    crystal_table(results)
    parity_plot(results, HERE.parent / "docs" / "accuracy.svg")


if __name__ == "__main__":
    main()
