"""The symmetry that the atoms and the k grid share, and what it saves.

An operation that does not map the k grid onto itself is not used, so symmetry changes the cost and never the result.
"""

from typing import NamedTuple

import numpy as np

from spinbridge.compute.planewave.basis import Basis
from spinbridge.compute.planewave.grid import Grid
from spinbridge.compute.planewave.system import System
from spinbridge.model.symmetry import find_symmetry

TOLERANCE = 1e-4  # bohr


class Operation(NamedTuple):
    """x → rotation · x + translation, in fractions of the lattice vectors."""

    rotation: np.ndarray
    translation: np.ndarray
    cartesian: np.ndarray  # the same rotation
    atoms: np.ndarray  # where each atom goes
    kpoints: np.ndarray  # (2, k): where each point of the k grid goes, then with time reversal; −1 if off the grid


def k_grid(system: System) -> np.ndarray:
    """All points, in fractions of the reciprocal vectors, between −½ and ½."""
    points = (np.indices(system.kgrid).reshape(3, -1).T + np.array(system.kshift) / 2) / system.kgrid
    return points - np.rint(points)


def _k_indices(system: System, points: np.ndarray) -> np.ndarray:
    steps = points * system.kgrid - np.array(system.kshift) / 2
    indices = np.ravel_multi_index(tuple(np.rint(steps).astype(int).T), system.kgrid, mode="wrap")
    return indices if np.allclose(steps, np.rint(steps), rtol=0, atol=1e-8) else np.full(len(points), -1)


def _space_group(system: System) -> list[tuple[np.ndarray, np.ndarray]]:
    """One operation per rotation, the identity first. Pure translations, as of a supercell, save nothing."""
    found = {np.eye(3, dtype=int).tobytes(): (np.eye(3, dtype=int), np.zeros(3))}
    if system.symmetry:
        kinds = np.array([list(system.species).index(pseudo) for pseudo in system.pseudos])
        group = find_symmetry(system.lattice, system.fractions, kinds, TOLERANCE)
        for rotation, translation in zip(group["rotations"].astype(int), group["translations"]) if group else ():
            found.setdefault(rotation.tobytes(), (rotation, translation))
    return list(found.values())


def operations(system: System) -> list[Operation]:
    points, fractions, found = k_grid(system), system.fractions, []
    for rotation, translation in _space_group(system):
        turned = points @ np.linalg.inv(rotation)
        kpoints = np.array([_k_indices(system, turned), _k_indices(system, -turned)])
        if kpoints.max() >= 0:
            offsets = (moved - fractions for moved in fractions @ rotation.T + translation)
            atoms = [np.square((offset - np.rint(offset)) @ system.lattice).sum(axis=1).argmin() for offset in offsets]
            cartesian = system.lattice.T @ rotation @ np.linalg.inv(system.lattice.T)
            found.append(Operation(rotation, translation, cartesian, np.array(atoms), kpoints))
    return found


def orbits(images: list[np.ndarray]) -> dict[int, float]:
    """The first member of each orbit, and the orbit's share of all items. Each image is a permutation of the items."""
    firsts, counts = np.unique(np.min([image for image in images if image[0] >= 0], axis=0), return_counts=True)
    return dict(zip(firsts.tolist(), (counts / counts.sum()).tolist()))


def irreducible_k(group: list[Operation]) -> dict[int, float]:
    """Indices into the k grid, with weights that sum to 1."""
    return orbits([image for operation in group for image in operation.kpoints])


def symmetrised_tensors(group: list[Operation], tensors: np.ndarray) -> np.ndarray:
    """The average of S T Sᵀ, for one tensor or for one per atom."""
    total = np.zeros_like(tensors)
    for operation in group:
        total[operation.atoms if tensors.ndim == 3 else ...] += operation.cartesian @ tensors @ operation.cartesian.T
    return total / len(group)


def moved_bands(rows: np.ndarray, source: Basis, target: Basis, operation: Operation, reversal: bool) -> np.ndarray:
    """The complex bands at the k point that the operation, with time reversal or without, makes of the source's."""
    waves = (source.miller + source.k) @ np.rint(np.linalg.inv(operation.rotation))
    rows = rows * np.exp(-2j * np.pi * (waves @ operation.translation))
    miller = np.rint((-waves if reversal else waves) - target.k).astype(int)
    first = np.minimum(miller.min(axis=0), target.miller.min(axis=0))
    box = np.maximum(miller.max(axis=0), target.miller.max(axis=0)) - first + 1
    origin = np.full(box, len(source))  # a slightly strained cell may have other waves at the very cutoff
    origin[tuple((miller - first).T)] = np.arange(len(source))
    rows = np.pad(rows, ((0, 0), (0, 1))).take(origin[tuple((target.miller - first).T)], axis=1)
    return rows.conj() if reversal else rows


class FieldSymmetry:
    """Averages a scalar field over the group, one star of G vectors at a time."""

    def __init__(self, grid: Grid, group: list[Operation]) -> None:
        self._trivial = len(group) == 1
        if self._trivial:
            return
        count = len(grid)
        index = np.full(2 * grid.reach + 3, 2 * count)  # into: the coefficients, their conjugates, and a zero
        index[tuple(-grid.miller.T)] = count + np.arange(count)
        index[tuple(grid.miller.T)] = np.arange(count)

        def turned(chosen: np.ndarray, operation: Operation) -> np.ndarray:
            images = (operation.rotation.T.astype(float) @ grid.miller[chosen].T).astype(int)
            return index.take(np.ravel_multi_index(tuple(images), index.shape, mode="wrap"))

        firsts = np.arange(count)
        for operation in group[1:]:
            firsts = firsts[turned(firsts, operation) >= firsts]
        self._stars = np.array([turned(firsts, operation) for operation in group])
        self._phases = np.exp(-2j * np.pi * (np.array([each.translation for each in group]) @ grid.miller[firsts].T))

    def __call__(self, coefficients: np.ndarray) -> np.ndarray:
        if self._trivial:
            return coefficients
        whole = np.concatenate([coefficients, coefficients.conj(), [0]])
        whole[self._stars] = (whole[self._stars] * self._phases).mean(axis=0) * self._phases.conj()
        return whole[: len(coefficients)]
