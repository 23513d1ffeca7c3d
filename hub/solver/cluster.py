"""Spread the (k, q) pairs over the workers of a Dask cluster, each of which has spinbridge installed."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from spinbridge.compute.nmr.response import Medium, Uniform, uniform_response
from spinbridge.compute.nmr.shielding import Pair, Share, bands_at, pair_share
from spinbridge.compute.planewave.basis import Basis
from spinbridge.compute.planewave.grid import Grid
from spinbridge.compute.planewave.scf import GroundState
from spinbridge.compute.planewave.system import System
from spinbridge.model.errors import SpinbridgeError, UsageError
from spinbridge.solver.planning import Plan
from spinbridge.solver.progress import say

CONNECTION_SECONDS = 10


@contextmanager
def connected(address: str) -> Iterator[Any]:
    try:
        import distributed
    except ImportError:
        raise UsageError("--scheduler needs Dask: install spinbridge with the extra [cluster]") from None
    try:
        distributed.comm.get_address_host_port(address)  # a client with a malformed address hangs as it closes
        client = distributed.Client(address, timeout=CONNECTION_SECONDS, set_as_default=False)
    except (ValueError, TypeError):
        raise UsageError(f"--scheduler takes an address such as tcp://host:8786, not {address!r}") from None
    except OSError:
        raise SpinbridgeError(f"no Dask scheduler answers at {address}") from None
    with client:
        yield client


def _medium(system: System, potential: np.ndarray, q: float) -> Medium:
    return Medium(system, Grid(system), potential, q)


def _uniform(medium: Medium, k: np.ndarray, guess: np.ndarray) -> Uniform:
    threadpool_limits(1, "blas")  # each of a worker's threads has a task of its own
    return uniform_response(medium, Basis(medium.system, k), guess)


def _share(medium: Medium, uniform: Uniform, axis: int) -> Share:
    threadpool_limits(1, "blas")
    return pair_share(medium, uniform, axis)


def compute_pairs(
    client: Any,
    plan: Plan,
    state: GroundState,
    q: float,
    waiting: dict[int, list[Pair]],
    finish: Callable[[Pair, Share], None],
) -> None:
    from distributed import as_completed

    try:
        if not client.nthreads():
            say("waiting for the cluster's first worker")
            client.wait_for_workers(1)
        medium = client.submit(_medium, plan.system, client.scatter(state.potential, hash=False), q, pure=False)
        pairs: dict[Any, Pair] = {}
        for order, k in enumerate(waiting):
            basis, guess = bands_at(plan.system, plan.group, state, k)
            # In order, so that the workers finish one k point before they fill their memory with the next.
            options = {"pure": False, "priority": -order}
            uniform = client.submit(_uniform, medium, basis.k, client.scatter(guess, hash=False), **options)
            pairs |= {client.submit(_share, medium, uniform, pair.axis, **options): pair for pair in waiting[k]}
        for future in as_completed(pairs, loop=client.loop):
            finish(pairs[future], future.result())
    except SpinbridgeError:
        raise
    except Exception as error:  # Dask passes on whatever a worker met, and has many errors of its own
        raise SpinbridgeError(
            f"the cluster failed ({type(error).__name__}: {str(error)[:200]}); the same command goes on from the "
            "finished pairs"
        ) from error
