"""NWChem's output: shieldings, field gradients and couplings, task by task."""

import re
from collections.abc import Mapping

import numpy as np

from spinbridge.converters.core.jobs import Atom, Output, element_of_label, reduced
from spinbridge.converters.core.numbers import to_int
from spinbridge.converters.core.scanning import Handler, symmetric
from spinbridge.converters.core.source import Source
from spinbridge.model.elements import DUMMY, element_numbered
from spinbridge.model.record import Record
from spinbridge.model.units import BOHR

_PAIR = re.compile(r"Atom +(\d+): *\d+-([A-Za-z]+) +and Atom +(\d+): *\d+-([A-Za-z]+)")
_XC_PART = re.compile(r"\s*(.+?) (?:Exchange|Correlation|Functional|Potential)\b.*\d\.\d")


def read(source: Source) -> Record:
    return _Nwchem(source).read()


class _Nwchem(Output):
    program = "NWChem"

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self.g_factors = (0.0, 0.0)
        self.diamagnetic: np.ndarray | None = None
        self.geometry_names: set[str] = set()
        self.has_moved = False  # since the last coordinates were printed

    def headings(self) -> Mapping[str, Handler]:
        return {
            "Northwest Computational Chemistry Package": self.banner,
            "Total times  cpu": self.run_finished,
            "Task  times  cpu": self.task_ended,
            "NWChem Input Module": self.next_input,
            "NWChem Geometry Optimization": self.atoms_move,
            "NWChem QMD Module": self.atoms_move,
            "NWChem DFT Module": self.dft,
            "Z4-Electric field gradient": lambda _: self.job.facts.update(efg="ZORA-4 where that was asked for"),
            ' Geometry "': self.geometry_heading,
            "Output coordinates in": self.coordinates,
            'Summary of "ao basis"': self.basis,
            ") Replaces ": lambda line: self.job.coreless.add(element_of_label(line.split()[0])),
            "XC Information": self.functional,
            "  wavefunction    =": lambda _: self.job.facts.update(method="HF"),
            "  charge          =": self.state("charge"),
            "  Charge           :": self.state("charge"),
            "Spin multiplicity:": self.state("multiplicity"),
            "  open shells     =": self.open_shells,
            "  alpha electrons =": self.electrons,
            "Calculation failed to converge": lambda _: self.job.scf_ended(False),
            "  Atom: ": self.shielded_atom,
            "Total Shielding Tensor": self.shielding,
            "   Atom      X  ": self.field_gradient,
            " and Atom ": self.pair,
            "Diamagnetic Spin-Orbit Term": lambda _: setattr(self, "diamagnetic", self.scan.matrix()),
            "Total Spin-Spin Coupling Tensor": self.coupling,
        }

    def banner(self, line: str) -> None:
        self.run_began()
        self.fact("version", r"\(NWChem\) +(\S+)")(line)

    def task_ended(self, _: str) -> None:
        self.job.has_begun = bool(self.job.atoms or self.job.nmr)
        message = "the input names several geometries, and the one printed last is taken for this task's"
        self.job.doubt("several-geometries", message, self.job.nmr and len(self.geometry_names) > 1)
        self.job.doubt("starting-geometry", "the atoms have moved since these positions were printed", self.has_moved)
        self.next_job()
        self.job.facts.pop("efg", None)
        self.job.facts.pop("shielding", None)

    def next_input(self, line: str) -> None:
        if self.job.nmr:  # at a low print level nothing else ends a task
            self.task_ended(line)

    def geometry_heading(self, line: str) -> None:
        if found := re.search(r'Geometry "(.*)" -> ""', line):
            self.geometry_names.add(found[1])

    def coordinates(self, line: str) -> None:
        unit = 1.0 if "angstrom" in line else BOHR * self.scan.number(self.scan.after("scale by", line))
        self.scan.find("Tag", within=4)
        atoms = []
        for row in self.scan.table():
            charge, *position = self.scan.numbers(row, 4, labels=2)
            atoms.append(_atom(row.split()[1], charge, np.multiply(position, unit)))
        self.set_atoms(atoms)
        self.has_moved = False

    def atoms_move(self, _: str) -> None:
        self.has_moved = True

    def _put(self, name: str, site: tuple[int, ...], tensor: np.ndarray) -> None:
        if self.has_moved:
            self.unread("its tensors belong to positions that it does not print, as in molecular dynamics")("")
        else:
            self.job.put(name, site, tensor)

    def dft(self, _: str) -> None:
        if self.job.facts["method"] in (None, "HF"):  # the functional follows, unless the print level is low
            self.job.facts["method"] = "DFT"

    def basis(self, _: str) -> None:
        self.scan.find("Description", within=3)
        names = (re.sub(r"\s+(\d+\s+\d+\s+\S+|on all atoms.*)$", "", row).split()[1:] for row in self.scan.table())
        self.job.facts["basis"] = ", ".join(dict.fromkeys(" ".join(name) for name in names if name))

    def functional(self, _: str) -> None:
        rows = list(self.scan.table())
        if "Method XC" in rows[0]:
            self.job.facts["method"] = rows[0].partition("Method XC")[0].strip()
        else:
            self.job.facts["method"] = " + ".join(
                dict.fromkeys(found[1] for found in map(_XC_PART.match, rows) if found)
            )

    def open_shells(self, line: str) -> None:
        self.job.multiplicity = to_int(self.scan.after("=", line)) + 1

    def electrons(self, line: str) -> None:
        if "beta" in self.scan.peek_filled():
            alpha, beta = (to_int(self.scan.after("=", each)) for each in (line, self.scan.line()))
            self.job.multiplicity = abs(alpha - beta) + 1

    def shielded_atom(self, line: str) -> None:
        if found := re.fullmatch(r"\s*Atom: *(\d+) +\S+", line):
            self.announce(self.atom(found[1]))

    def shielding(self, _: str) -> None:
        self._put("ms", self.announced(), self.scan.matrix())
        self.job.facts["shielding"] = "symmetric part only"

    def field_gradient(self, _: str) -> None:
        """It prints the derivative of the field, which is minus that of the potential."""
        row = self.scan.filled_line()
        if "gradient in molecular frame" not in self.scan.peek_filled():
            return
        position = np.multiply(self.scan.numbers(row, 3, labels=2), BOHR)
        atom = self.atom(row.split()[0])
        if self.job.atoms and np.abs(position - self.job.atoms[atom].position).max() > 1e-3:
            raise self.scan.error(f"atom {atom + 1} is not where the last geometry has it")
        self.scan.find("XX", within=3)
        if "efg" in self.job.facts:  # the corrected tensor follows the plain one
            self.job.nmr.get("efg", {}).pop((atom,), None)
        self._put("efg", (atom,), -symmetric(*self.scan.row(6)))

    def pair(self, line: str) -> None:
        if found := _PAIR.search(line):
            self.announce(self.atom(found[1], found[2]), self.atom(found[3], found[4]))
            g_first, g_second = self.scan.numbers(
                self.scan.find("g-factors:", 3).partition(":")[2].replace("&", " "), 2
            )
            self.g_factors = g_first, g_second

    def coupling(self, _: str) -> None:
        """The rows of the diamagnetic term belong to the first atom, but those of the other terms to the second."""
        diamagnetic, self.diamagnetic = self.diamagnetic, None
        if diamagnetic is None:
            raise self.scan.error("no diamagnetic term comes before this total")
        hertz = (self.scan.matrix() - diamagnetic).T + diamagnetic
        self._put("isc", self.announced(2), reduced(hertz, *self.g_factors))


def _atom(tag: str, charge: float, position: np.ndarray) -> Atom:
    """A tag is a symbol or an element's name with any suffix; bq marks a ghost or a point charge, x a dummy."""
    tag = tag.lower()
    if tag.startswith("bq") or (tag.startswith("x") and not tag.startswith("xe")):
        return Atom(element_of_label(tag[2:]) if re.match("bq[a-z]", tag) else DUMMY, position, ghost=True)
    is_name = re.match("[a-z]{3}", tag) and charge == int(charge)
    return Atom(element_numbered(charge) if is_name else element_of_label(tag), position)
