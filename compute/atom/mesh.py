"""The logarithmic radial mesh, and calculus on it. Hartree atomic units."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline

from spinbridge.compute.xc import exchange_correlation, uses_gradient

FIRST_X = -8.0
STEP = 0.01
REACH = 100.0  # bohr


def midpoints(values: np.ndarray) -> np.ndarray:
    """Values half way between evenly spaced ones, by cubic interpolation."""
    ends = np.array([5, 15, -5, 1]) / 16
    inner = (9 * (values[1:-2] + values[2:-1]) - values[:-3] - values[3:]) / 16
    return np.concatenate([[ends @ values[:4]], inner, [ends @ values[:-5:-1]]])


@dataclass(frozen=True)
class Mesh:
    """r = exp(x)/z, with x evenly spaced."""

    z: int

    @cached_property
    def r(self) -> np.ndarray:
        return np.exp(np.arange(FIRST_X, np.log(REACH * self.z), STEP)) / self.z

    @cached_property
    def dr(self) -> np.ndarray:
        return self.r * STEP

    def index(self, radius: float) -> int:
        """The first point at or beyond `radius`."""
        return int(np.searchsorted(self.r, radius))

    def interpolated(self, values: np.ndarray, radii: np.ndarray) -> np.ndarray:
        return CubicSpline(self.r, values)(np.minimum(radii, self.r[-1]))

    def integral(self, values: np.ndarray) -> float:
        """∫ values dr, for values that die away at large r."""
        terms = values * self.dr
        ratio = terms[0] / terms[1] if terms[1] else 0.0
        below_mesh = terms[0] * ratio / (1 - ratio) if 0 < ratio < 1 else 0.0  # a power of r is a geometric series
        return float(terms.sum() + below_mesh)

    def running_integral(self, values: np.ndarray) -> np.ndarray:
        terms = values * self.dr
        return np.concatenate([[0.0], np.cumsum(terms[:-1] + 4 * midpoints(terms) + terms[1:]) / 6])

    def derivative(self, values: np.ndarray) -> np.ndarray:
        by_index = np.gradient(values, edge_order=2)
        by_index[2:-2] = (8 * (values[3:-1] - values[1:-3]) - values[4:] + values[:-4]) / 12
        return by_index / self.dr[: len(values)]


def screening(mesh: Mesh, xc: str, charge: np.ndarray, core: np.ndarray | float = 0.0) -> tuple[np.ndarray, float]:
    """The Hartree plus exchange-correlation potential of the radial density `charge` = 4πr²n, and its energy.

    The density `core` takes part in exchange and correlation only.
    """
    r = mesh.r
    outside = mesh.running_integral(charge / r)
    hartree = mesh.running_integral(charge) / r + outside[-1] - outside
    area = 4 * np.pi * r**2
    density = charge / area + core
    slope = mesh.derivative(density)
    energy, potential, by_sigma = exchange_correlation(xc, density, slope**2, thresholds=False)
    if uses_gradient(xc):
        potential = potential - mesh.derivative(2 * area * by_sigma * slope) / area
    potential *= density / (density + 1e-14)  # where there is next to nothing, the gradient terms are noise
    return hartree + potential, mesh.integral(charge * hartree / 2 + area * energy)
