"""From a user's structure to the solver's system, refusing what the method cannot describe."""

from typing import NamedTuple

import numpy as np

from spinbridge.compute.planewave.ewald import neighbours
from spinbridge.compute.planewave.system import System
from spinbridge.compute.pseudo import library
from spinbridge.compute.pseudo.pseudopotential import Pseudopotential
from spinbridge.compute.quality import choose, structure_caveats
from spinbridge.compute.xc import FUNCTIONALS
from spinbridge.model.elements import ATOMIC_NUMBERS
from spinbridge.model.errors import SpinbridgeError, UsageError, warn
from spinbridge.model.provenance import Caveat
from spinbridge.model.structure import PERIODICITY_NAMES, Structure
from spinbridge.model.units import BOHR

CLOSEST = 0.5  # Å; and no two atoms are nearer than this share of their covalent radii
_CLOSED_SHELLS_ONLY = "only closed shells can be computed"


class Request(NamedTuple):
    """The options that decide the system. None leaves the choice to the quality."""

    quality: str
    xc: str | None
    ecut: float | None
    kgrid: tuple[int, ...] | None
    kshift: tuple[float, ...] | None
    pseudo_files: dict[str, str]
    symmetry: bool


def nuclei(structure: Structure) -> np.ndarray:
    """The atoms that enter the calculation: all but the ghosts."""
    return np.flatnonzero(np.logical_not(structure.ghosts))


def prepared(structure: Structure, request: Request, shielding: bool) -> tuple[System, list[Caveat]]:
    """The system, in the structure's own frame, and what anyone who uses its tensors must know."""
    atoms = nuclei(structure)
    elements = [structure.elements[atom] for atom in atoms]
    _require_full_occupancy(structure)
    charge = _closed_shell_charge(structure, elements)
    choice = choose(structure, request.quality)
    _require_apart(structure, choice.box)
    xc, pseudos = _pseudopotentials(elements, request)
    system = System(
        lattice=choice.box / BOHR,
        positions=structure.positions[atoms] / BOHR,
        pseudos=tuple(pseudos[element] for element in elements),
        ecut=request.ecut or choice.ecut,
        xc=xc,
        kgrid=request.kgrid or choice.kgrid,
        kshift=request.kshift or ((0, 0, 0) if request.kgrid else choice.kshift),
        charge=charge,
        symmetry=request.symmetry,
        periodicity=structure.periodicity,
    )
    if system.bands < 1 or abs(system.electrons - 2 * system.bands) > 1e-6:
        raise SpinbridgeError(f"there are {system.electrons:g} valence electrons, and {_CLOSED_SHELLS_ONLY}")
    return system, structure_caveats(structure) + _method_caveats(system, pseudos, shielding)


def _method_caveats(system: System, pseudos: dict[str, Pseudopotential], shielding: bool) -> list[Caveat]:
    caveats = []
    if system.charge:
        message = (
            "the charged molecule was computed in a periodic box with a neutralising background, so its tensors "
            "converge slowly with the size of the box: compare with --quality fine"
        )
        caveats.append(Caveat("charged-box", message))
    if foreign := [f"{element} ({pseudo.xc})" for element, pseudo in pseudos.items() if pseudo.xc != system.xc]:
        message = (
            f"the functional is {system.xc}, but the pseudopotentials of {', '.join(foreign)} were made with another"
        )
        caveats.append(Caveat("mixed-functionals", message))
    for element, pseudo in pseudos.items():
        core, found = ATOMIC_NUMBERS[element] - pseudo.valence, sum(each.occupation for each in pseudo.core_orbitals)
        if shielding and abs(found - core) > 1e-6:
            message = (
                f"{pseudo.source} has core orbitals for {found:g} electrons, not {core:g}, so all shieldings of "
                f"{element} are off by one constant: only their differences hold"
            )
            caveats.append(Caveat("no-core-term", message))
    return caveats


def _require_full_occupancy(structure: Structure) -> None:
    for atom in nuclei(structure):
        if abs(structure.occupancies[atom] - 1) > 1e-3:
            raise SpinbridgeError(
                f"its occupancy is {structure.occupancies[atom]:g}, and a calculation needs whole atoms: "
                "build an ordered model, in a supercell if need be",
                f"atom {structure.site_name(atom)}",
            )


def _closed_shell_charge(structure: Structure, elements: list[str]) -> int:
    charge = structure.charge or 0.0
    if abs(charge - round(charge)) > 1e-6:
        raise SpinbridgeError(f"the charge is {charge:g}, but must be a whole number: set it with --charge")
    if round(charge) and structure.periodicity:
        raise SpinbridgeError(
            f"a {PERIODICITY_NAMES[structure.periodicity]} with a charge of {charge:g} per cell has no finite energy: "
            "add the counter-ions, or give an ion without a lattice"
        )
    if (structure.multiplicity or 1) > 1:
        raise SpinbridgeError(
            f"the multiplicity is {structure.multiplicity}, an open shell, and {_CLOSED_SHELLS_ONLY}: "
            "use a spin-polarised code for this one"
        )
    electrons = sum(ATOMIC_NUMBERS[element] for element in elements) - round(charge)
    if electrons % 2:
        what = "an open shell or a metal" if structure.periodicity else "an open shell"
        raise SpinbridgeError(
            f"the number of electrons is odd ({electrons}), which makes {what}, and {_CLOSED_SHELLS_ONLY}: "
            "look for missing atoms" + ("" if structure.periodicity else ", or give the charge with --charge")
        )
    if structure.charge is None:
        warn("assumed", "no charge is stated, so 0 is assumed (--charge sets it)")
    return round(charge)


def _require_apart(structure: Structure, box: np.ndarray) -> None:
    import gemmi

    atoms = nuclei(structure)
    radii = np.array([gemmi.Element(structure.elements[atom]).covalent_r for atom in atoms])
    if (1 / np.linalg.norm(np.linalg.inv(box), axis=0)).min() < 0.1:
        raise SpinbridgeError("the cell is less than 0.1 Å thick: check its vectors and their unit")
    reach = max(CLOSEST, 2 * CLOSEST * radii.max())
    for atom, radius, (others, vectors) in zip(atoms, radii, neighbours(box, structure.positions[atoms], reach)):
        lengths = np.linalg.norm(vectors, axis=1)
        for index in np.flatnonzero(lengths < CLOSEST * np.maximum(1, radius + radii[others])):
            other = atoms[others[index]]
            partner = "its own image" if other == atom else structure.site_name(other)
            raise SpinbridgeError(
                f"{structure.site_name(atom)} and {partner} overlap ({lengths[index]:.2f} Å apart): "
                "remove doubled or disordered sites, and check the unit of length"
            )


def _pseudopotentials(elements: list[str], request: Request) -> tuple[str, dict[str, Pseudopotential]]:
    """The functional is the one asked for, or else that of the user's files, or else PBE."""
    given = {element: library.load(file) for element, file in request.pseudo_files.items() if element in elements}
    for element, pseudo in given.items():
        if pseudo.element != element:
            raise UsageError(f"--pseudo {element}={request.pseudo_files[element]}: this file is for {pseudo.element}")
    stated = sorted({pseudo.xc for pseudo in given.values()})
    if not request.xc and (len(stated) > 1 or set(stated) - FUNCTIONALS.keys()):
        raise SpinbridgeError(
            f"the pseudopotentials were made with {' and '.join(stated)}: give files of one functional, PBE or LDA, "
            "or choose it with --xc"
        )
    xc = request.xc or next(iter(stated), "pbe")
    if xc == "lda" and stated == ["lda-pw"]:  # the files' own parametrisation of the same functional
        xc = "lda-pw"
    return xc, {
        element: given.get(element) or library.pseudopotential(element, xc) for element in dict.fromkeys(elements)
    }
