"""Say what a calculation will take before it starts, and refuse one that cannot fit."""

import math
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from spinbridge.compute.nmr import cost
from spinbridge.compute.nmr.shielding import Pair, irreducible_pairs
from spinbridge.compute.planewave.symmetry import Operation, irreducible_k, k_grid, operations
from spinbridge.compute.planewave.system import System, has_real_bands
from spinbridge.compute.planewave.threads import using_cores
from spinbridge.model.errors import SpinbridgeError
from spinbridge.solver.progress import duration, gigabytes, say

_PARALLEL_SHARE = 0.93


class Plan(NamedTuple):
    system: System
    group: list[Operation]
    pairs: dict[Pair, float]  # none without shielding
    jobs: int
    memory: float  # bytes
    seconds: float


def memory_limit() -> float:
    """The least of the machine's memory, the container's, and the limit of this process."""
    limits = [math.inf]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for file in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(ValueError, OSError):
            limits.append(int(Path("/sys/fs/cgroup", file).read_text()))
    with suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)


def planned(system: System, shielding: bool, jobs: int) -> Plan:
    """With fewer jobs than asked for, if only that fits the memory."""
    size, limit = cost.Size.of(system), memory_limit()
    _require_room(size, cost.memory(size, 1, shielding, 1), limit)  # first, as the symmetry of a huge cell takes long
    if size.waves < 8 * size.bands:
        raise SpinbridgeError(f"{size.waves:.0f} plane waves are too few for {system.bands} bands: raise --ecut")
    group, points = operations(system), k_grid(system)
    k_points, pairs = irreducible_k(group), irreducible_pairs(group) if shielding else {}
    while (memory := cost.memory(size, len(k_points), shielding, jobs)) > 0.9 * limit and jobs > 1:
        jobs -= 1
    _require_room(size, memory, limit)

    def work(indices: Iterable[int]) -> float:
        return sum(0.55 if has_real_bands(points[k]) else 1.0 for k in indices)

    with using_cores(1):
        seconds = cost.seconds(size, work(k_points), work({pair.k for pair in pairs}), work(pair.k for pair in pairs))
    return Plan(system, group, pairs, jobs, memory, seconds * (1 - _PARALLEL_SHARE + _PARALLEL_SHARE / jobs))


def _require_room(size: cost.Size, memory: float, limit: float) -> None:
    if memory > limit:
        raise SpinbridgeError(
            f"{size.bands} bands of {size.waves:,.0f} plane waves need about {gigabytes(memory)} of memory, and there "
            f"are {gigabytes(limit)}: try --quality fast, a lower --ecut, a smaller cell, or --compute efg alone"
        )


def announce(plan: Plan, subject: str) -> None:
    system, k_points = plan.system, len(irreducible_k(plan.group))
    sizes = [
        f"{cost.Size.of(system).waves:,.0f} plane waves ({system.ecut:g} Ry)",
        _counted(system.bands, "band"),
        f"{_counted(k_points, 'k-point')} ({'×'.join(map(str, system.kgrid))} grid)",
        *([_counted(len(plan.pairs), "(k, q) pair")] if plan.pairs else []),
    ]
    estimate = f"about {gigabytes(plan.memory)} of memory, estimated time {duration(plan.seconds)}"
    say(f"{subject}: {', '.join(sizes)}\n{estimate} on {_counted(plan.jobs, 'core')}")


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
