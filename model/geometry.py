"""Distances, bonds and symmetry images in a structure of any periodicity."""

from itertools import product

import numpy as np

from spinbridge.model.elements import ATOMIC_NUMBERS
from spinbridge.model.structure import Structure

_MOST_IMAGES = 4  # along one vector; only a cell far smaller than an atom needs more
_BOND_SLACK = 0.4  # Å beyond the sum of the covalent radii


def _wrapped(points: np.ndarray, lattice: np.ndarray) -> np.ndarray:
    return points - np.floor(points @ np.linalg.pinv(lattice)) @ lattice if len(lattice) else points


def _images(structure: Structure, reach: float) -> np.ndarray:
    """The atoms in the cell and in enough cells around it, cell after cell."""
    lattice = structure.lattice
    if not len(lattice):
        return structure.positions
    counts = np.minimum(np.ceil(reach * np.linalg.norm(np.linalg.pinv(lattice), axis=0)), _MOST_IMAGES).astype(int)
    shifts = np.array(list(product(*(range(-count, count + 1) for count in counts)))) @ lattice
    return (shifts[:, None] + _wrapped(structure.positions, lattice)).reshape(-1, 3)


def close_pairs(structure: Structure, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """(pairs, vectors) for the ordered pairs of different atoms within reach, once for each image that is."""
    from scipy.spatial import KDTree

    home, images = _wrapped(structure.positions, structure.lattice), _images(structure, reach)
    found = np.sort(KDTree(home).sparse_distance_matrix(KDTree(images), reach, output_type="ndarray"))
    found = found[found["i"] != found["j"] % len(structure)]
    return np.column_stack([found["i"], found["j"] % len(structure)]), images[found["j"]] - home[found["i"]]


def covalent_bonds(structure: Structure) -> tuple[np.ndarray, np.ndarray]:
    """As `close_pairs`, for the real atoms that are near enough to be bonded."""
    from ase.data import covalent_radii

    radii = covalent_radii[[ATOMIC_NUMBERS[element] for element in structure.elements]]
    pairs, vectors = close_pairs(structure, 2 * radii.max() + _BOND_SLACK)
    bonded = np.linalg.norm(vectors, axis=1) < radii[pairs].sum(axis=1) + _BOND_SLACK
    bonded &= ~np.array(structure.ghosts)[pairs].any(axis=1)
    return pairs[bonded], vectors[bonded]


def shortest_vectors(structure: Structure, pairs: np.ndarray) -> np.ndarray:
    """From the first atom of each pair to the nearest image of the second."""
    vectors = structure.positions[pairs[:, 1]] - structure.positions[pairs[:, 0]]
    if not (structure.periodicity and len(pairs)):
        return vectors
    from ase.geometry import find_mic

    return find_mic(vectors, structure.full_lattice(), np.arange(3) < structure.periodicity)[0]


def symmetry_images(
    structure: Structure, operations: list[np.ndarray], tolerance: float
) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each fractional 4×4 operation: its Cartesian rotation, and the atom that each atom goes to, or −1."""
    from scipy.spatial import KDTree

    lattice, elements = structure.full_lattice(), np.array(structure.elements)
    tree, fractional = KDTree(_images(structure, tolerance)), structure.positions @ np.linalg.inv(lattice)
    found = []
    for matrix in operations:
        moved = (fractional @ matrix[:3, :3].T + matrix[:3, 3]) @ lattice
        distances, nearest = tree.query(_wrapped(moved, structure.lattice))
        atoms = nearest % len(structure)
        rotation = lattice.T @ matrix[:3, :3] @ np.linalg.inv(lattice.T)
        found.append((rotation, np.where((distances < tolerance) & (elements[atoms] == elements), atoms, -1)))
    return found
