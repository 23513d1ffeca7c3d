"""Fill in the tensors that a record lacks, with our own plane-wave solver."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike

import numpy as np

from spinbridge.compute.planewave.system import System
from spinbridge.model.errors import SpinbridgeError, warn
from spinbridge.model.provenance import OUR_PROGRAM, Caveat, Provenance
from spinbridge.model.record import Record
from spinbridge.model.structure import Structure, cell_of_lattice
from spinbridge.model.tensors import ISOTROPIC, Tensors, is_part, quantity_of
from spinbridge.model.units import AVOGADRO, BOHR, ELECTRONVOLT, RYDBERG
from spinbridge.model.version import VERSION
from spinbridge.report import shortlist
from spinbridge.solver import options
from spinbridge.solver.planning import announce, planned
from spinbridge.solver.preparation import Request, nuclei, prepared
from spinbridge.solver.progress import say
from spinbridge.solver.running import Outcome, run

SMALL_GAP = 1.0  # eV
PPM = 1e6
MOLAR_VOLUME = 1e6 * AVOGADRO * (BOHR * 1e-8) ** 3  # of cells of 1 bohr³, in 10⁻⁶ cm³/mol


def fill_missing(
    record: Record,
    quantities: str | Sequence[str] = ("efg", "ms"),
    *,
    recompute: bool = False,
    parts: bool = False,
    quality: str = "normal",
    xc: str | None = None,
    ecut: float | str | None = None,
    kgrid: Sequence[int] | str | None = None,
    kshift: Sequence[float] | str | None = None,
    pseudo: Mapping[str, str | PathLike[str]] | Sequence[str] | None = None,
    q: float | str = 0.01,
    no_shape_correction: bool = False,
    no_neighbour_currents: bool = False,
    no_symmetry: bool = False,
    dry_run: bool = False,
    jobs: int | str | None = None,
    scheduler: str | None = None,
) -> Record:
    """The record with a field gradient (`efg`) and a shielding tensor (`ms`) on each atom that had none.

    The keywords are the flags of `spinbridge convert --compute`, as values or as text. The new tensors point to a
    provenance of their own. The size of the job goes to standard error; `dry_run` stops there.
    """
    wanted, jobs = options.quantities(quantities), options.cores(jobs)
    q = options.within("q", q, options.Q_RANGE, "1/bohr")
    request = Request(
        quality=options.choice("quality", quality, options.QUALITIES),
        xc=None if xc is None else options.choice("xc", xc, options.FUNCTIONALS),
        ecut=None if ecut is None else options.within("ecut", ecut, options.CUTOFF_RANGE, "Ry"),
        kgrid=None if kgrid is None else options.k_grid(kgrid),
        kshift=None if kshift is None else options.k_shift(kshift),
        pseudo_files=options.pseudo_files(pseudo),
        symmetry=not no_symmetry,
    )
    structure = record.require_structure()
    if not len(nuclei(structure)):
        raise SpinbridgeError("every atom is a ghost, so there is nothing to compute")
    kept = {name: each for name, each in record.nmr.items() if not (recompute and _replaced(name, wanted, structure))}
    missing = {name: atoms for name in wanted if len(atoms := _lacking(kept.get(name), nuclei(structure)))}
    if not missing:
        say(f"every atom has {' and '.join(wanted)} already, so nothing is computed (--recompute replaces them)")
        return record

    system, caveats = prepared(structure, request, shielding="ms" in missing)
    caveats += _ignored_surroundings(record) + _mixed_methods(record, kept, missing)
    plan = planned(system, "ms" in missing, jobs)
    for caveat in caveats:
        warn(*caveat)
    announce(plan, f"{' and '.join(missing)} of {structure.formula}")
    if dry_run:
        return record

    outcome = run(plan, q, scheduler)
    unwanted = {"ms_shape": no_shape_correction, "ms_neighbours": no_neighbour_currents}
    terms = {
        name: each for name, each in outcome.terms.items() if quantity_of(name) in missing and not unwanted.get(name)
    }
    outcome = outcome._replace(terms=terms)
    computed = _tensors(structure, system, outcome, len(record.provenance))
    nmr = _merged(kept, {name: each for name, each in computed.items() if parts or not is_part(name)}, missing)
    if stale := [name for name in record.nmr if name not in nmr]:
        warn("stale", f"dropped with the tensors that were replaced: {', '.join(stale)}")
    if (gap := outcome.gap / ELECTRONVOLT) < SMALL_GAP:
        message = f"the gap is only {gap:.1f} eV: the tensors need a fine k grid, or the shell may really be open"
        caveats.append(Caveat("small-gap", message))
        warn(*caveats[-1])
    provenance = (*record.provenance, _provenance(structure, system, outcome, q))
    lasting = [caveat for caveat in record.caveats if not (recompute and _tells_of_mixing(caveat, wanted))]
    return replace(record, nmr=nmr, provenance=provenance, caveats=(*lasting, *caveats))


def _replaced(name: str, wanted: tuple[str, ...], structure: Structure) -> bool:
    return quantity_of(name) in wanted or (quantity_of(name) == "sus" and "ms" in wanted and structure.periodicity == 3)


def _lacking(tensors: Tensors | None, atoms: np.ndarray) -> np.ndarray:
    return np.setdiff1d(atoms, tensors.sites) if tensors else atoms


def _merged(
    kept: dict[str, Tensors], computed: dict[str, Tensors], missing: dict[str, np.ndarray]
) -> dict[str, Tensors]:
    """Computed rows are added for the atoms that lacked the quantity, and never take the place of a row."""
    nmr = computed | kept
    for name in computed.keys() - {"sus"}:
        old, new = kept.get(name), computed[name]
        new = new.rows(np.isin(new.sites[:, 0], _lacking(old, missing[name.partition("_")[0]])))
        nmr[name] = old.joined(new) if old else new
    return nmr


def _tensors(structure: Structure, system: System, outcome: Outcome, origin: int) -> dict[str, Tensors]:
    """Totals and terms for every nucleus, in the model's units and with the applied field as the row."""
    terms = {
        name: term.swapaxes(1, 2) * (PPM if quantity_of(name) == "ms" else 1) for name, term in outcome.terms.items()
    }
    totals: dict[str, np.ndarray] = {}
    for name, term in terms.items():
        quantity = name.partition("_")[0]
        totals[quantity] = totals.get(quantity, 0) + term
    atoms = nuclei(structure)
    tensors = {
        name: Tensors(atoms, _rounded(each), np.full(len(atoms), origin)) for name, each in (totals | terms).items()
    }
    if outcome.susceptibility is not None and structure.periodicity == 3:
        molar = outcome.susceptibility.T * system.volume * MOLAR_VOLUME
        tensors["sus"] = Tensors(np.empty((1, 0), int), _rounded(molar[None]), np.array([origin]))
    return tensors


def _rounded(values: np.ndarray) -> np.ndarray:
    """Far below the accuracy, so that an element that is zero by symmetry reads 0."""
    return values.round(10) + 0.0


def _provenance(structure: Structure, system: System, outcome: Outcome, q: float) -> Provenance:
    sides = cell_of_lattice(system.lattice * BOHR)[0][structure.periodicity :]
    return Provenance.of(
        program=OUR_PROGRAM,
        version=VERSION,
        method=system.xc.upper(),
        cutoff=f"{system.ecut:g} Ry",
        kgrid=" ".join(map(str, system.kgrid)),
        koffset=" ".join(f"{offset:.10g}" for offset in _monkhorst_pack_offset(system)),
        kshift=" ".join(f"{shift:g}" for shift in system.kshift),
        pseudopotential=[f"{pseudo.element} {pseudo.source} sha256:{pseudo.digest}" for pseudo in system.species],
        box=" x ".join(f"{side:.3f}" for side in sides) + " Angstrom" * bool(len(sides)),
        charge=str(system.charge),
        terms=" ".join(outcome.terms),
        q=f"{q:g} 1/bohr" if outcome.susceptibility is not None else None,
        energy=f"{outcome.energy / RYDBERG:.6f} Ry",
        gap=f"{outcome.gap / ELECTRONVOLT:.1f} eV",
    )


def _monkhorst_pack_offset(system: System) -> list[float]:
    """As magres means it: in fractions of the reciprocal vectors, from a grid that avoids Γ where it is even."""
    return [(shift + count - 1) % 2 / (2 * count) for shift, count in zip(system.kshift, system.kgrid)]


def _ignored_surroundings(record: Record) -> list[Caveat]:
    return [
        Caveat("ignored-surroundings", f"the source had {what} ({text[:60]}), which the computed tensors ignore")
        for key, what in (("solvent", "a solvent"), ("external_field", "an external field"))
        for provenance in record.provenance
        if (text := provenance.get(key))
    ]


def _mixed_methods(record: Record, kept: dict[str, Tensors], missing: dict[str, np.ndarray]) -> list[Caveat]:
    elements, caveats = np.array(record.require_structure().elements), []
    for quantity, atoms in missing.items():
        for old in filter(None, (kept.get(quantity), kept.get(quantity + ISOTROPIC))):
            shared = np.isin(elements[old.sites[:, 0]], elements[atoms])
            for origin in np.unique(old.origins[shared]):
                names = shortlist(sorted(set(elements[old.sites[shared & (old.origins == origin), 0]])))
                message = (
                    f"{quantity} of {names} comes from two calculations, the source's (method: "
                    f"{record.provenance[origin]}) and spinbridge's: do not compare across them, or use --recompute"
                )
                caveats.append(Caveat("mixed-methods", message))
    return list(dict.fromkeys(caveats))


def _tells_of_mixing(caveat: Caveat, quantities: tuple[str, ...]) -> bool:
    return caveat.kind == "mixed-methods" and caveat.message.partition(" of ")[0] in quantities
