"""Noticing that a structure or a tensor has changed, so that the source's repeats of it can be dropped."""

import math
import zlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from spinbridge.model.errors import warn
from spinbridge.model.record import Record
from spinbridge.model.tensors import NMR_QUANTITIES, is_part, quantity_of

# Values are rounded before they are summed up, since a change of unit can move the last bit. The irrational
# factor keeps short decimals away from the edges of that rounding.
_IRRATIONAL = math.sqrt(2)
_LENGTH_STEP = 1e-6 * _IRRATIONAL


def fingerprints(record: Record, origins: int | None = None) -> dict[str, Any]:
    """Checksums of the structure and each NMR name. Tensors from calculations after `origins` do not count."""
    origins = len(record.provenance) if origins is None else origins
    found: dict[str, Any] = {"origins": origins}
    if structure := record.structure:
        lengths = np.rint(np.vstack([structure.positions, structure.lattice]) / _LENGTH_STEP).astype("<i8")
        found["structure"] = _checksum(" ".join(structure.elements).encode(), lengths.tobytes())
    for name, tensors in record.nmr.items():
        rows = np.argsort(tensors.site_keys())
        rows = rows[tensors.origins[rows] < origins]
        if len(rows):
            with np.errstate(over="ignore"):
                values = (tensors.values[rows] * _IRRATIONAL).astype("<f4") + np.float32(0)
            found[name] = _checksum(tensors.sites[rows].astype("<i8").tobytes(), values.astype("<f4").tobytes())
    return found


def _checksum(keys: bytes, values: bytes) -> str:
    return f"crc32:{zlib.crc32(values, zlib.crc32(keys)):08x}"


def stamped(record: Record) -> Record:
    """The record with fingerprints of its present state, if it holds anything that could go stale."""
    if record.carried or any(map(is_part, record.nmr)):
        return replace(record, fingerprints=fingerprints(record))
    return record


def without_stale(record: Record, before: Mapping[str, Any]) -> Record:
    """Drop, with a warning, what repeats a value that has changed since the fingerprints `before`."""
    if not before:
        return record
    now = fingerprints(record, before["origins"])
    differing = {name for name in now.keys() | before.keys() if now.get(name) != before.get(name)}
    changed = {name.split("_")[0] for name in differing if name == "structure" or not is_part(name)}
    changed &= {"structure", *NMR_QUANTITIES}
    if not changed:
        return record
    nmr = dict(record.nmr)
    old_parts = [name for name in nmr if quantity_of(name) in changed and is_part(name) and name not in differing]
    old_parts = [name for name in old_parts if name in before]
    for name in old_parts:
        nmr[name] = nmr[name].rows(nmr[name].origins >= before["origins"])
    kept = tuple(item for item in record.carried if not changed.intersection(item.repeats))
    dropped = old_parts + [
        item.key for item in record.carried if changed.intersection(item.repeats) and not item.layout
    ]
    what = " and ".join(sorted(changed))
    if dropped:
        warn("stale", f"{what} changed, so the source's repeats of the old values were dropped: {', '.join(dropped)}")
    if any(not item.layout for item in kept):
        warn("stale", f"{what} changed; the data carried from the source describe the state before that")
    return stamped(replace(record, nmr=nmr, carried=kept, fingerprints={}))
