"""The gap between the filled and the empty bands, which a k grid can miss where it is narrowest, as in graphite."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from spinbridge.compute.planewave.basis import Basis
from spinbridge.compute.planewave.solvers import Bands
from spinbridge.compute.planewave.system import System

MOST_PROBES = 8
_PROGRESS = 0.8  # a probe must narrow the gap by this factor, or the search ends


class _Edges(NamedTuple):
    """The highest filled and the lowest empty band at one k point."""

    k: np.ndarray
    filled: float
    empty: float
    step: np.ndarray  # to where the two would meet if they went on straight, in fractions of the reciprocal vectors


def _edges(basis: Basis, bands: Bands) -> _Edges:
    pair = slice(basis.system.bands - 1, basis.system.bands + 1)
    filled, empty = bands.levels[pair]
    velocities = np.abs(basis.unpacked(bands.rows[pair])) ** 2 @ basis.vectors.T  # but for the small nonlocal part
    slope = velocities[1] - velocities[0]
    step = -(empty - filled) * slope / (slope @ slope) if slope @ slope > 1e-8 else np.full(3, 1e9)
    return _Edges(basis.k, filled, empty, step @ np.linalg.inv(basis.system.reciprocal))


def narrowest_gap(
    system: System, on_grid: Iterable[tuple[Basis, Bands]], probe: Callable[[np.ndarray], tuple[Basis, Bands]]
) -> float:
    """Where the bands could meet before the next point of the grid, Newton's method follows them with `probe`."""

    def grid_steps(edges: _Edges) -> float:
        return float(np.abs(edges.step * system.kgrid).max())

    found = [_edges(*each) for each in on_grid]
    last = min(found, key=grid_steps)
    for _ in range(MOST_PROBES):
        if grid_steps(last) > 1 or last.empty - last.filled < 1e-3:
            break
        found.append(_edges(*probe(last.k + last.step)))
        if found[-1].empty - found[-1].filled > _PROGRESS * (last.empty - last.filled):
            break
        last = found[-1]
    return float(min(each.empty for each in found) - max(each.filled for each in found))
