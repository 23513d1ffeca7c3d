"""Records whose answers follow from symmetry."""

import numpy as np
from ase.build import molecule

from spinbridge import Record, Structure, Tensors

SCREW = np.diag([-1.0, 1.0, -1.0])


def random_tensors(count, seed=0):
    """(shieldings, field gradients)"""
    rng = np.random.default_rng(seed)
    gradients = rng.normal(size=(count, 3, 3))
    gradients += gradients.transpose(0, 2, 1)
    gradients -= np.trace(gradients, axis1=1, axis2=2)[:, None, None] * np.eye(3) / 3
    return 100 * np.eye(3) + 40 * rng.normal(size=(count, 3, 3)), gradients


def monoclinic():
    """Three sites in P2₁, each followed by its image."""
    lattice = np.array([[5.0, 0, 0], [0, 6, 0], [-1.5, 0, 7]])
    sites = np.array([[0.1, 0.2, 0.3], [0.35, 0.05, 0.15], [0.7, 0.3, 0.45]])
    fractional = np.stack([sites, sites @ SCREW + [0, 0.5, 0]], 1).reshape(-1, 3)
    tensors = (np.stack([each, SCREW @ each @ SCREW], 1).reshape(-1, 3, 3) for each in random_tensors(3))
    structure = Structure(
        np.repeat(["O", "N", "Na"], 2), fractional @ lattice, lattice, symmetry=("x,y,z", "-x,y+1/2,-z")
    )
    return Record(structure, {name: Tensors(range(6), values) for name, values in zip(("ms", "efg"), tensors)})


def methylamine():
    """C, N, then H on C, N, N, C, C, with arbitrary tensors and couplings of the carbon."""
    atoms = molecule("H3CNH2")
    nmr = {name: Tensors(range(7), values) for name, values in zip(("ms", "efg"), random_tensors(7, 1))}
    nmr["isc"] = Tensors([(0, atom) for atom in range(1, 7)], random_tensors(6, 2)[0] / 10)
    return Record(Structure(atoms.get_chemical_symbols(), atoms.positions), nmr)
