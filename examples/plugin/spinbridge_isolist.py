"""A format of one line for each atom: element, x y z in Å, and the isotropic shielding in ppm."""

import numpy as np

from spinbridge import Format, Record, Source, SpinbridgeError, Structure, Target, Tensors


def read(source: Source) -> Record:
    elements, rows = [], []
    for number, line in enumerate(source.text().splitlines()[1:], 2):
        try:
            element, x, y, z, shielding = line.split()
            rows.append([float(word) for word in (x, y, z, shielding)])
        except ValueError:
            raise SpinbridgeError("a line holds an element and four numbers", f"line {number}") from None
        elements.append(element)
    table = np.reshape(rows, (-1, 4))
    atoms = np.flatnonzero(~np.isnan(table[:, 3]))
    return Record(Structure(tuple(elements), table[:, :3]), {"ms_iso": Tensors(atoms, table[atoms, 3])})


def write(record: Record, target: Target) -> None:
    structure = record.require_structure()
    target.stream.write(b"isolist\n")
    for element, (x, y, z), shielding in zip(structure.elements, structure.positions, record.isotropic_shieldings()):
        target.stream.write(f"{element} {x} {y} {z} {shielding}\n".encode())
    target.wrote("structure", "ms_iso")  # all else is reported as left out, the full tensors too


FORMAT = Format(
    "isolist",
    "isotropic shieldings",
    endings=(".isolist",),
    detect=lambda head: head.startswith(b"isolist"),
    read=read,
    write=write,
)
