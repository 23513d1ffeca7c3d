"""Made-up records of any size, and timing."""

import time

import numpy as np

from spinbridge import Provenance, Record, Structure, Tensors

CASTEP = Provenance.of(
    program="CASTEP",
    version="24.1",
    method="PBE",
    cutoff="800.0 eV",
    kgrid="3 2 3",
    pseudopotential=["H 1|0.6|13|15|17|10(qc=8)", "C 2|1.4|10|12|13|20:21(qc=7)", "O 2|1.1|17|20|23|20:21(qc=8)"],
)


def crystal(atoms, couplings=0, seed=0):
    """An organic crystal with a shielding and an EFG on every atom, at full precision."""
    rng = np.random.default_rng(seed)
    side = int(np.ceil(atoms ** (1 / 3)))
    positions = 2.0 * np.array(np.unravel_index(range(atoms), (side,) * 3)).T + rng.uniform(0, 0.5, (atoms, 3))
    elements = sorted(("H", "H", "H", "C", "C", "O")[atom % 6] for atom in range(atoms))
    structure = Structure(elements, positions, 2.0 * side * np.eye(3) + rng.uniform(0, 0.1, (3, 3)))
    nmr = {
        name: Tensors(range(atoms), size * rng.normal(size=(atoms, 3, 3))) for name, size in (("ms", 50), ("efg", 1))
    }
    pairs = np.column_stack(np.divmod(range(couplings), atoms))
    nmr["isc"] = Tensors(pairs, rng.normal(size=(couplings, 3, 3)))
    return Record(structure, nmr, provenance=[CASTEP])


def castep_text(record):
    """As CASTEP prints it: wide columns of 17 digits."""

    def numbers(values):
        return "".join(f"{value:32.16E}" for value in np.ravel(values).tolist())

    structure = record.structure
    names = [f"{label:<3}{index:>16}" for label, index in zip(structure.labels, structure.indices)]
    lines = ["#$magres-abinitio-v1.0", "[calculation]", "calc_code CASTEP", "calc_xcfunctional PBE", "[/calculation]"]
    lines += ["[atoms]", "units lattice Angstrom", f"lattice{numbers(structure.lattice)}", "units atom Angstrom"]
    lines += [f"atom {e:<8}{name}{numbers(x)}" for e, name, x in zip(structure.elements, names, structure.positions)]
    lines += ["[/atoms]", "[magres]"]
    for tag, tensors in record.nmr.items():
        lines.append(f"units {tag} " + {"ms": "ppm", "efg": "au", "isc": "10^19.T^2.J^-1"}[tag])
        for site, value in zip(tensors.sites.tolist(), tensors.values):
            lines.append(f"{tag} {' '.join(names[atom] for atom in site)}{numbers(value)}")
    return "\n".join([*lines, "[/magres]", ""])


def best_times(*jobs, repeats=5, clock=time.process_time):
    """The least time of each job. They take turns, so that a busy spell hits them alike."""
    times = []
    for job in jobs * repeats:
        start = clock()
        job()
        times.append(clock() - start)
    return np.reshape(times, (repeats, -1)).min(axis=0)
