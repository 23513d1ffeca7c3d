"""The two iterative solvers: Sternheimer's linear equation, and the lowest eigenstates, which builds on it.

Both find corrections in single precision on the rough grid, and judge them by residuals from the exact Hamiltonian.
"""

from typing import NamedTuple

import numpy as np

from spinbridge.compute.planewave.basis import double, overlaps, single
from spinbridge.compute.planewave.hamiltonian import Hamiltonian
from spinbridge.compute.planewave.threads import batches, parallel_map
from spinbridge.model.errors import SpinbridgeError

LIFT = 1.0  # hartree; the eigenvalue of Sternheimer's operator on the known bands
ROUGH_REDUCTION = 3e-3  # of a residual, which is as far as the rough grid can be trusted
MOST_STEPS = 200
MOST_ROUNDS = 12


class NotConvergedError(SpinbridgeError):
    """An iteration gave up. Nothing that it computed may be used."""


class Bands(NamedTuple):
    levels: np.ndarray  # ascending
    rows: np.ndarray  # orthonormal


def _reals(rows: np.ndarray) -> np.ndarray:
    return rows.view(rows.real.dtype)


def norms(rows: np.ndarray) -> np.ndarray:
    return np.sqrt(np.vecdot(_reals(rows), _reals(rows)))


class Sternheimer:
    """A = H − ε + Σ |n⟩ (LIFT + ε − ε_n) ⟨n|, with its own ε for each row.

    Outside the span of the bands n this is H − ε. Inside, it is the constant LIFT, so A is positive definite.
    """

    def __init__(self, hamiltonian: Hamiltonian, bands: Bands) -> None:
        self.hamiltonian, self.bands = hamiltonian, bands
        self._kets = np.vstack([hamiltonian.single_projectors, single(bands.rows)])
        self._bras = self._kets.conj().T
        self._kinetic = np.repeat(single(hamiltonian.kinetic), 2 if np.iscomplexobj(bands.rows) else 1)

    def _lifts(self, energies: np.ndarray) -> np.ndarray:
        return LIFT + energies[:, None] - self.bands.levels

    def apply_without_local(self, rows: np.ndarray, energies: np.ndarray) -> np.ndarray:
        result = self.hamiltonian.apply_without_local(rows) - energies[:, None] * rows
        result += (overlaps(rows, self.bands.rows) * self._lifts(energies)) @ self.bands.rows
        return result

    def _terms(self, energies: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each row, the diagonal of A and the weights of its separable part."""
        strengths = np.tile(self.hamiltonian.strengths, (len(energies), 1))
        return self._kinetic - single(energies)[:, None], single(np.hstack([strengths, self._lifts(energies)]))

    def _apply(self, rows: np.ndarray, diagonal: np.ndarray, weights: np.ndarray, rough: bool) -> np.ndarray:
        rows = rows.view(self._kets.dtype)
        result = _reals(self.hamiltonian.apply_local(rows, rough))
        result += _reals((rows @ self._bras * weights) @ self._kets)
        result += _reals(rows) * diagonal
        return result

    def _preconditioner(self, energies: np.ndarray) -> np.ndarray:
        floors = single(0.6 + self.bands.levels[-1] - energies)
        return 1 / (self._kinetic + np.maximum(floors, 0.3)[:, None])

    def _conjugate_gradients(
        self, sources: np.ndarray, energies: np.ndarray, goals: np.ndarray, steps: int
    ) -> np.ndarray:
        """Roughly A⁻¹ sources, until each residual is below its goal. Rows drop out as they get there."""
        scale = np.maximum(norms(sources), 1e-30)[:, None]
        residual, goals = _reals(single(sources / scale)), goals / scale[:, 0]
        solutions, active = np.empty_like(residual), np.arange(len(residual))
        solution, direction, previous = np.zeros_like(residual), np.zeros_like(residual), np.ones(len(residual), "f4")
        (diagonal, weights), preconditioner = self._terms(energies), self._preconditioner(energies)
        going = norms(residual) > goals
        for _ in range(steps):
            if not going.all():
                solutions[active[~going]] = solution[~going]
                active, goals, previous, weights = active[going], goals[going], previous[going], weights[going]
                solution, residual, direction = solution[going], residual[going], direction[going]
                diagonal, preconditioner = diagonal[going], preconditioner[going]
                if not len(active):
                    break
            gradient = residual * preconditioner
            slope = np.vecdot(residual, gradient)
            direction *= (slope / previous)[:, None]
            direction += gradient
            image = self._apply(direction, diagonal, weights, rough=True)
            curvature, previous = np.vecdot(direction, image), slope
            # A lower state outside the bands makes the curvature negative. Then go far towards it, and stop.
            length = (slope / np.maximum(curvature, 1e-3 * slope))[:, None]
            solution += np.multiply(direction, length, out=gradient)
            residual -= np.multiply(image, length, out=image)
            going = (norms(residual) > goals) & (curvature > 1e-3 * slope)
        solutions[active] = solution
        solutions *= single(scale)
        return solutions.view(self._kets.dtype)

    def _batches(self, count: int) -> list[slice]:
        """Few rows stay in the cache, but products with many projectors need many rows to run at speed."""
        return batches(count, min(max(len(self._kets) // 3, 2), 48))

    def estimate(self, sources: np.ndarray, energies: np.ndarray, goals: np.ndarray, steps: int) -> np.ndarray:
        def run(batch: slice) -> np.ndarray:
            return self._conjugate_gradients(sources[batch], energies[batch], goals[batch], steps)

        return np.vstack(parallel_map(run, self._batches(len(sources))))

    def solve(self, sources: np.ndarray, energies: np.ndarray, reduction: float) -> np.ndarray:
        """A⁻¹ sources in single precision, with every residual below `reduction` times the typical source."""
        goal = reduction * float(np.sqrt(np.mean(norms(sources) ** 2)))
        solutions = np.zeros(sources.shape, self._kets.dtype)

        def refine(batch: slice) -> None:
            residual, rows = single(sources[batch]), np.arange(batch.start, batch.stop)
            for _ in range(MOST_ROUNDS):
                going = ~(norms(residual) <= goal)
                residual, rows = residual[going], rows[going]
                if not len(rows):
                    return
                goals = np.maximum(0.8 * goal, ROUGH_REDUCTION * norms(residual))
                correction = self._conjugate_gradients(residual, energies[rows], goals, MOST_STEPS)
                solutions[rows] += correction
                residual -= self._apply(correction, *self._terms(energies[rows]), rough=False).view(residual.dtype)
            raise NotConvergedError("the response to the magnetic field did not converge")

        parallel_map(refine, self._batches(len(sources)))
        return solutions


def _orthonormaliser(rows: np.ndarray, least: float) -> np.ndarray:
    """A matrix that makes the rows orthonormal, leaving out directions that they hardly span."""
    weights, directions = np.linalg.eigh(double(overlaps(rows, rows)))
    kept = weights > least * weights[-1]
    return (directions[:, kept] / np.sqrt(weights[kept])).conj().T


def rayleigh_ritz(rows: np.ndarray, images: np.ndarray, count: int) -> tuple[Bands, np.ndarray]:
    """The lowest `count` bands within the span of the rows, and their images under H."""
    frame = _orthonormaliser(rows, 1e-5)
    # The upper triangle takes ⟨later row|H|earlier row⟩ from the earlier image, which may be the more precise.
    matrix = np.triu(double(overlaps(images, rows)))
    matrix = matrix + matrix.conj().T - np.diag(matrix.diagonal().real)
    levels, vectors = np.linalg.eigh(frame @ matrix @ frame.conj().T)
    rotation = (vectors[:, :count].conj().T @ frame).astype(rows.dtype)
    return Bands(levels[:count], rotation @ rows), rotation @ images


def lowest_bands(
    hamiltonian: Hamiltonian, guess: np.ndarray, tolerances: np.ndarray, rounds: int, steps: int = MOST_STEPS
) -> tuple[Bands, np.ndarray]:
    """One band per tolerance, and the norms of their residuals, by a block Jacobi-Davidson method.

    Each round solves Sternheimer's equation for the residuals and adds the solutions to the search space.
    The bands have the precision of the guess.
    """
    bands, images = rayleigh_ritz(guess, hamiltonian.apply(guess), len(tolerances))
    for remaining in range(rounds, -1, -1):
        residuals = images - bands.levels.astype(images.real.dtype)[:, None] * bands.rows
        errors = norms(residuals)
        going = ~(errors <= tolerances)
        if not remaining or not going.any():
            break
        goals = np.maximum(0.6 * tolerances, ROUGH_REDUCTION * errors)[going]
        search = Sternheimer(hamiltonian, bands).estimate(residuals[going], bands.levels[going], goals, steps)
        search /= norms(search)[:, None]
        rows, images = np.vstack([bands.rows, search]), np.vstack([images, hamiltonian.apply(search)])
        bands, images = rayleigh_ritz(rows, images, len(tolerances))
    return bands, errors
