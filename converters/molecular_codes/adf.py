"""The text output of ADF and AMS, with that of its NMR and CPL programs.

Those two list the atoms in ADF's internal order, grouped by type, and give input numbers only for the atoms
that they compute.
"""

import re
from collections.abc import Mapping

import numpy as np

from spinbridge.converters.core.jobs import Atom, Output, element_of_label
from spinbridge.converters.core.numbers import to_int
from spinbridge.converters.core.scanning import Handler
from spinbridge.converters.core.source import Source
from spinbridge.model.elements import DUMMY
from spinbridge.model.record import Record

_NUMBERED = re.compile(r"\( *(\d+)\)")
_INTERNAL_ROW = re.compile(r"\s*(\S+?) *\( *\d+\):(.*)")
_TERMS = {
    "fermi-contact contribution": {"FC"},
    "spin-dipolar contribution": {"SD"},
    "fermi-contact + spin-dipolar": {"FC", "SD"},
    "paramagnetic orbital contribution": {"PSO"},
    "diamagnetic orbital contribution": {"DSO"},
}


def read(source: Source) -> Record:
    return _Adf(source).read()


class _Adf(Output):
    program = "ADF"

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self.internal: list[Atom] = []
        self.unplaced: set[int] = set()  # places in the input order whose atom is a guess
        self.is_principal_frame = False

    def headings(self) -> Mapping[str, Handler]:
        return {
            "*   Amsterdam ": self.banner,
            "NORMAL TERMINATION": self.termination,
            "\n Net Charge:": self.state("charge", r": *(-?\d+) "),
            "Total System Charge": self.state("charge"),
            "\n Spin polar:": self.spin,
            "DENSITY FUNCTIONAL POTENTIAL (scf)": self.functional,
            "NONLXC:": self.gradient_corrections,
            " Type ": self.fact("basis", r"^\s*Type +(\S*[SDTQ]Z\S*)$"),
            "SCF NOT ": lambda _: self.job.scf_ended(False),
            "SCF MODERATELY CONVERGED": lambda _: self.job.scf_ended(False),
            "SCF CONVERGED": lambda _: self.job.scf_ended(True),
            "Index Symbol ": self.driver_atoms,
            "\n ATOMS": self.engine_atoms,
            "NUCLEAR COORDINATES (ANGSTROMS)": self.internal_atoms,
            "Nuclear Coordinates and internal numbering": self.internal_atoms,
            "N U C L E U S :": self.nucleus,
            "=== total shielding tensor": self.shielding,
            "Internal CPL numbering of atoms:": self.pair,
            "Principal Axis Representation": lambda _: setattr(self, "is_principal_frame", True),
            "total calculated spin-spin coupling": self.coupling,
            "xyznuc(Angstrom)": self.field_gradient_site,
            "==== EFG-tensor (a.u.)": self.field_gradient,
            **{heading: self.term(terms) for heading, terms in _TERMS.items()},
        }

    def banner(self, line: str) -> None:
        self.run_goes_on()
        self.fact("version", r"\) +(\d[\w.]*)")(line)

    def termination(self, line: str) -> None:
        if line.lstrip().startswith("NORMAL"):  # the appended log repeats those of earlier programs
            self.run_finished()

    def spin(self, line: str) -> None:
        self.job.multiplicity = abs(round(self.scan.number(self.scan.after(":", line)))) + 1

    def functional(self, _: str) -> None:
        rows = dict(row.partition("==")[0].partition(":")[::2] for row in self.scan.table())
        names = [" ".join(name.split()) for name in rows.values() if name.strip(" -")]
        self.job.facts["method"] = names[-1] if names else None

    def gradient_corrections(self, line: str) -> None:
        self.job.facts["method"] = self.job.facts["method"] or " ".join(line.partition(":")[2].split())

    def driver_atoms(self, line: str) -> None:
        if "angstrom" in line:
            self._input_atoms()

    def engine_atoms(self, line: str) -> None:
        if line.strip() == "ATOMS" and "X Y Z" in (self.scan.peek() or ""):
            self.scan.find("-----", within=5)
            self._input_atoms()

    def _input_atoms(self) -> None:
        rows = (row.split() for row in self.scan.table())
        self.set_atoms([_atom("".join(row[1:2]), self.scan.numbers(" ".join(row[2:5]), 3)) for row in rows])
        self.unplaced = set()

    def internal_atoms(self, _: str) -> None:
        rows = (self.scan.match(_INTERNAL_ROW, row) for row in self.scan.table())
        self.internal = [_atom(row[1], self.scan.numbers(row[2], 3)) for row in rows]
        if _is_reordering(self.internal, self.job.atoms):
            return
        by_element: dict[str, list[Atom]] = {}
        for atom in reversed(self.internal):
            by_element.setdefault(atom.element, []).append(atom)
        elements = [atom.element for atom in self.job.atoms]
        if sorted(elements) == sorted(atom.element for atom in self.internal):  # moved since; types keep their order
            self.set_atoms([by_element[element].pop() for element in elements])
        else:
            self.set_atoms(list(self.internal))
            self.unplaced = set(range(len(self.internal)))

    def _place(self, internal_number: str, input_number: str) -> int:
        """See that this atom of the internal list stands at its place in the input order."""
        index, place, atoms = to_int(internal_number) - 1, self.atom(input_number), self.job.atoms
        if not 0 <= index < len(self.internal) == len(atoms):
            raise self.scan.error(f"there is no atom {index + 1} in the list of nuclear coordinates")
        if not _is_same(self.internal[index], atoms[place]):
            now = next(
                (i for i in self.unplaced or range(len(atoms)) if _is_same(self.internal[index], atoms[i])), None
            )
            is_free = place in self.unplaced or not (
                self.job.nmr or atoms[place].element != self.internal[index].element
            )
            if now is None or not is_free:
                raise self.scan.error(f"atom {place + 1} of the input is not where the list of coordinates has it")
            atoms[now], atoms[place] = atoms[place], atoms[now]
        self.unplaced.discard(place)
        message = "the file lacks the ADF run, so the atoms that have no tensor may not be in their input order"
        self.job.doubt("atom-order", message, len(self.unplaced) > 1)
        return place

    def _input_numbers(self, internal: list[str]) -> list[int]:
        """Before 2010 there is no line with input numbers, and they are found by position."""
        following = self.scan.peek_filled()
        if "ADF-GUI" in following or "input number" in following:
            numbers = _NUMBERED.findall(self.scan.line())
        else:
            atoms = [self.internal[to_int(n) - 1] for n in internal if 0 < to_int(n) <= len(self.internal)]
            numbers = [str(i) for atom in atoms for i, other in enumerate(self.job.atoms, 1) if _is_same(atom, other)]
        if len(numbers) != len(internal):
            raise self.scan.error("the atoms of this block can't be told")
        return [self._place(*pair) for pair in zip(internal, numbers)]

    def _put(self, name: str, site: tuple[int, ...], tensor: np.ndarray) -> None:
        if site in self.job.nmr.get(name, ()):  # a further run with other settings
            self.next_job()
        self.job.put(name, site, tensor)

    def nucleus(self, line: str) -> None:
        self.announce(*self._input_numbers([self.scan.match(_NUMBERED, line)[1]]))

    def shielding(self, _: str) -> None:
        self._put("ms", self.announced(), self.scan.matrix())
        self.job.facts["shielding"] = "symmetric part only"

    def pair(self, line: str) -> None:
        self.announce(*self._input_numbers(_NUMBERED.findall(line)))
        self.is_principal_frame = False

    def term(self, terms: set[str]) -> Handler:
        return lambda _: setattr(self.job, "terms", terms | (self.job.terms or set()))

    def coupling(self, _: str) -> None:
        """K stands beside J, in the unit of magres."""
        if not self.is_principal_frame:
            self.scan.find("k=", within=2)
            self._put("isc", self.announced(2), np.array([self.scan.row(6)[:3] for _ in range(3)]))

    def field_gradient_site(self, line: str) -> None:
        atom = self.atom(self.scan.after("Input number", line))
        position = self.scan.numbers(line.partition("=")[2], 3)
        if not self.job.atoms or not np.allclose(position, self.job.atoms[atom].position, 0, 1e-3):
            raise self.scan.error(f"atom {atom + 1} is not where the last geometry has it")
        self.announce(atom)

    def field_gradient(self, _: str) -> None:
        self.scan.find("X", within=2)
        self._put("efg", self.announced(), self.scan.matrix(labels=1))
        self.job.follows_description("ADF's EFG")


def _atom(name: str, position: list[float]) -> Atom:
    if name.upper().startswith("XX"):
        return Atom(DUMMY, position)
    return Atom(element_of_label(name.removeprefix("Gh.")), position, name.startswith("Gh."))


def _is_same(one: Atom, other: Atom) -> bool:
    return one.element == other.element and all(abs(a - b) < 3e-4 for a, b in zip(one.position, other.position))


def _is_reordering(ours: list[Atom], theirs: list[Atom]) -> bool:
    """Whether both hold the same atoms, to judge by their sorted coordinates."""
    if sorted(atom.element for atom in ours) != sorted(atom.element for atom in theirs):
        return False
    first, second = (np.sort([atom.position for atom in atoms], axis=0) for atoms in (ours, theirs))
    return np.allclose(first, second, 0, 3e-4)
