"""Records to and from the objects of ASE, qcelemental and PLAMS."""

import io
import json
from typing import Any

import numpy as np

from spinbridge.converters.core.registry import format_named
from spinbridge.converters.core.source import open_source
from spinbridge.model.elements import DUMMY, element_named
from spinbridge.model.errors import SpinbridgeError, warn
from spinbridge.model.provenance import Caveat, Provenance
from spinbridge.model.record import Record
from spinbridge.model.spins import values_at
from spinbridge.model.structure import Structure
from spinbridge.model.tensors import NMR_QUANTITIES, Tensors, is_isotropic, quantity_of
from spinbridge.reading import read_source
from spinbridge.writing import render

_OURS = "spinbridge"  # the key for what those objects have no place for


def to_ase(record: Record) -> Any:
    """An `ase.Atoms` laid out as ASE's magres reader does it, which is where Soprano looks.

    An atom with no tensor has NaN. A ghost is `X`. The tables of couplings hold one tensor for each pair.
    """
    from ase import Atoms

    structure = record.require_structure()
    symbols = [DUMMY if ghost else element for element, ghost in zip(structure.elements, structure.ghosts)]
    cell = np.vstack([structure.lattice, np.zeros((3 - structure.periodicity, 3))])
    atoms = Atoms(symbols, structure.positions, cell=cell, pbc=np.arange(3) < structure.periodicity)
    atoms.new_array("labels", np.array(structure.labels))
    atoms.new_array("indices", np.array(structure.indices))
    for name, tensors in record.nmr.items():
        if tensors.sites.shape[1] == 0:
            atoms.info[name] = tensors.values[0].copy()
        else:
            atoms.new_array(name, (_per_atom if tensors.sites.shape[1] == 1 else _per_pair)(tensors, len(structure)))
    atoms.info["magres_units"] = {name: NMR_QUANTITIES[quantity_of(name) or name].unit for name in record.nmr}
    atoms.info |= {
        name: value for name in ("charge", "multiplicity") if (value := getattr(structure, name)) is not None
    }
    atoms.info[_OURS] = _description(record)
    return atoms


def _per_atom(tensors: Tensors, count: int) -> np.ndarray:
    values = np.full((count, *tensors.values.shape[1:]), np.nan)
    values[tensors.sites[:, 0]] = tensors.values
    return values


def _per_pair(tensors: Tensors, count: int) -> np.ndarray:
    """Row i lists the atoms up to i. Of a pair that is given both ways round, K(i, j) with i > j is kept."""
    rows = np.empty(count, object)
    for atom in range(count):
        rows[atom] = [None] * (atom + 1)
    for (i, j), value in zip(tensors.sites.tolist(), tensors.values):
        if i >= j:
            rows[i][j] = value.copy()
        elif rows[j][i] is None:
            rows[j][i] = value.T.copy()
    return rows


def _description(record: Record) -> dict[str, Any]:
    """Which calculation each tensor is from cannot be kept up through a user's edits, so they become one."""
    entries = [list(entry) for each in record.provenance for entry in each.entries]
    return {"provenance": entries, "caveats": list(map(list, record.caveats))}


def _described(structure: Structure, nmr: dict[str, Tensors], description: Any, values: dict[str, Any]) -> Record:
    provenance = Provenance(tuple(description.get("provenance") or ()))
    caveats = tuple(Caveat(*each) for each in description.get("caveats") or ())
    return Record(structure, nmr, values, (provenance,), caveats)


def from_ase(atoms: Any) -> Record:
    """The reverse of `to_ase`; it also takes what `ase.io.read` makes of a magres file."""
    labels = tuple(atoms.arrays.get("labels", ()))
    indices = tuple(atoms.arrays.get("indices", ()))
    structure = Structure(
        tuple(atoms.get_chemical_symbols()),
        atoms.positions,
        np.array(atoms.cell)[atoms.pbc & np.array(atoms.cell).any(axis=1)],
        labels,
        indices if len(set(zip(labels or atoms.numbers, indices))) == len(atoms) else (),  # a supercell repeats them
        charge=atoms.info.get("charge"),
        multiplicity=atoms.info.get("multiplicity"),
    )
    # Soprano stores what it derives under names such as ms_isotropy.
    arrays = {name: array for name, array in atoms.arrays.items() if _holds_tensors(name, array)}
    nmr = {name: _from_pairs(array) if name.startswith("isc") else _from_atoms(array) for name, array in arrays.items()}
    sus = atoms.info.get("sus", getattr(atoms.calc, "results", {}).get("sus"))
    nmr |= {} if sus is None else {"sus": Tensors(np.empty((1, 0), int), np.reshape(sus, (1, 3, 3)))}
    for name, unit in atoms.info.get("magres_units", {}).items():
        if name in nmr and unit != NMR_QUANTITIES[quantity_of(name) or name].unit:
            raise SpinbridgeError(f"the unit {unit!r} of {name} is not that of magres")
    return _described(structure, nmr, atoms.info.get(_OURS, {}), {})


def _holds_tensors(name: str, array: np.ndarray) -> bool:
    quantity = quantity_of(name)
    if quantity is None or "diagonal" in name:
        return False
    if quantity == "isc":
        return array.dtype == object and all(len(row) == atom + 1 for atom, row in enumerate(array))
    return array.shape[1:] in ([()] if is_isotropic(name) else [(3, 3), (9,)])


def _from_atoms(array: np.ndarray) -> Tensors:
    if array.dtype == object:
        array = np.array([np.full((3, 3), np.nan) if each is None else each for each in array], float)
    values = array.reshape(-1, 3, 3) if array.ndim > 1 else array
    atoms = np.flatnonzero(~np.isnan(values).reshape(len(values), -1).all(axis=1))
    return Tensors(atoms, values[atoms])


def _from_pairs(rows: np.ndarray) -> Tensors:
    found = {(i, j): value for i, row in enumerate(rows) for j, value in enumerate(row) if value is not None}
    return Tensors(np.array(list(found), int).reshape(-1, 2), np.array(list(found.values())))


def to_qcelemental(record: Record, schema_version: int = 1) -> Any:
    """The qcelemental model of what `write` gives as QCSchema: as a rule an `AtomicResult`."""
    from spinbridge.converters.qcschema.rules import model_of

    contents, report = render(record, "record", format_named("qcschema"), {"schema_version": schema_version})
    if report.left_out:
        warn("left-out", f"QCSchema has no place for {', '.join(report.left_out)}")
    return model_of(json.loads(contents["record"]))


def from_qcelemental(model: Any) -> Record:
    """From a qcelemental molecule, input or result, of either version."""
    text = model.model_dump_json() if hasattr(model, "model_dump_json") else model.json()
    with open_source(type(model).__name__, lambda: io.BytesIO(text.encode()), {}) as source:
        return read_source(source, "qcschema")


def to_plams(record: Record) -> Any:
    """A PLAMS `Molecule`. Each atom's `properties` hold its `label`, `index`, `ms` and `efg`, as in magres."""
    from scm.plams import Atom, Molecule

    structure, molecule = record.require_structure(), Molecule()
    every_atom = np.arange(len(structure))[:, None]
    tensors = {name: values_at(record, name, every_atom) for name in ("ms", "efg")}
    for number, (element, position) in enumerate(zip(structure.elements, structure.positions.tolist())):
        atom = Atom(symbol="Xx" if element == DUMMY else element, coords=tuple(position))
        atom.properties.update({"label": structure.labels[number], "index": structure.indices[number]})
        atom.properties.update({name: each.tensors[number] for name, each in tensors.items() if each.is_whole[number]})
        atom.properties.update({"ghost": True} if structure.ghosts[number] and element != DUMMY else {})
        molecule.add_atom(atom)
    bonds = record.values.get("bonds", np.empty((0, 2), int)).tolist()
    for (first, second), order in zip(bonds, record.values.get("bond_orders", np.ones(len(bonds))).tolist()):
        molecule.add_bond(molecule.atoms[first], molecule.atoms[second], order)
    molecule.lattice = structure.lattice.tolist()
    molecule.properties.update({} if structure.charge is None else {"charge": structure.charge})
    molecule.properties[_OURS] = _description(record)
    if rest := [name for name in record.nmr if name not in tensors]:
        warn("left-out", f"a PLAMS molecule has no place for {', '.join(rest)}")
    return molecule


def from_plams(molecule: Any) -> Record:
    """The reverse of `to_plams`."""
    atoms = molecule.atoms
    elements = tuple(element_named(atom.symbol) if atom.atnum else DUMMY for atom in atoms)
    labels = tuple(atom.properties.get("label") or element for atom, element in zip(atoms, elements))
    indices = tuple(atom.properties.get("index") for atom in atoms)
    structure = Structure(
        elements,
        np.array([atom.coords for atom in atoms]),
        np.array(molecule.lattice),
        labels,
        indices if None not in indices and len(set(zip(labels, indices))) == len(atoms) else (),
        ghosts=tuple(bool(atom.properties.get("ghost")) for atom in atoms),
        charge=molecule.properties.get("charge"),
    )
    found = {
        name: {n: a.properties[name] for n, a in enumerate(atoms) if name in a.properties} for name in ("ms", "efg")
    }
    nmr = {name: Tensors(np.array(list(each)), np.array(list(each.values()))) for name, each in found.items() if each}
    numbers = {id(atom): number for number, atom in enumerate(atoms)}
    bonds = [(numbers[id(bond.atom1)], numbers[id(bond.atom2)]) for bond in molecule.bonds]
    values = {"bonds": bonds, "bond_orders": [bond.order for bond in molecule.bonds]} if bonds else {}
    return _described(structure, nmr, molecule.properties.get(_OURS, {}), values)
