"""The envelope: plain JSON data that holds what a format has no place for. docs/lossless.md describes it."""

import binascii
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from spinbridge.converters.core.fingerprints import fingerprints, without_stale
from spinbridge.model.errors import SpinbridgeError, warn
from spinbridge.model.provenance import Caveat, Provenance
from spinbridge.model.record import Carried, Record
from spinbridge.model.structure import Structure
from spinbridge.model.tensors import Tensors

VERSION = 1
_LONGEST_PLAIN_ARRAY = 300  # longer ones are packed in base64, which is smaller and far quicker
_DTYPES = {"float": "<f8", "int": "<i8", "int32": "<i4", "bool": "?"}
_STRUCTURE_FIELDS = {"structure": ("elements", "positions"), "labels": ("labels", "indices")}


def pack(record: Record, unwritten: Sequence[Collection[str]]) -> dict[str, Any]:
    """`unwritten` has the names to pack for each of the record's steps."""
    return {
        "version": VERSION,
        "fingerprints": fingerprints(record),
        "main_step": record.step_number,
        "steps": [_encode_step(step, names) for step, names in zip(record.steps, unwritten)],
    }


def unpack(record: Record, envelope: Any) -> Record:
    """The record as read from a file, completed from that file's envelope. The file's own values win."""
    version = envelope.get("version") if isinstance(envelope, dict) else None
    if isinstance(version, int) and version > VERSION:
        raise SpinbridgeError(f"its carried data are of version {version}; upgrade spinbridge to read them")
    try:
        return without_stale(_complete(record, envelope), envelope["fingerprints"])
    except (KeyError, IndexError, TypeError, ValueError, AttributeError, OverflowError, ZeroDivisionError) as error:
        raise SpinbridgeError(f"the data carried by --lossless are damaged ({type(error).__name__}: {error})") from None


def _complete(record: Record, envelope: dict[str, Any]) -> Record:
    packed, main = envelope["steps"], envelope["main_step"] - 1
    if not record.other_steps:
        others = ((i, step) for i, step in enumerate(packed) if i == main or "elements" in step.get("structure", ()))
        steps = {i: _decode_step(record if i == main else Record(), step) for i, step in others}
        return Record.from_steps(list(steps.values()), list(steps).index(main))
    if len(packed) != len(record.steps):
        warn("stale", "the number of steps has changed, so the data carried for the other steps were dropped")
        return _decode_step(record, packed[main])
    alone = (replace(step, other_steps=(), later_steps=0) for step in record.steps)
    return Record.from_steps([_decode_step(step, data) for step, data in zip(alone, packed)], main)


def _encode_step(record: Record, names: Collection[str]) -> dict[str, Any]:
    chosen = set(names)
    stated = record.structure.contents() if record.structure else ()
    fields = [field for name in stated if name in chosen for field in _STRUCTURE_FIELDS.get(name, (name,))]
    parts = {
        "structure": {field: _encode(getattr(record.structure, field)) for field in fields},
        "nmr": {
            name: [_encode(array) for array in (tensors.sites, tensors.values, tensors.origins)]
            for name, tensors in record.nmr.items()
            if name in chosen
        },
        "values": {name: _encode(value) for name, value in record.values.items() if name in chosen},
        "provenance": [list(map(list, each.entries)) for each in record.provenance if "provenance" in chosen],
        "caveats": [list(caveat) for caveat in record.caveats if "caveats" in chosen],
        "carried": [_encode_carried(item) for item in record.carried if item.key in chosen],
    }
    return {key: part for key, part in parts.items() if part}


def _encode_carried(item: Carried) -> dict[str, Any]:
    marks = {"repeats": list(item.repeats), "layout": item.layout}
    return {"format": item.format, "name": item.name, "value": _encode(item.value)} | {
        key: mark for key, mark in marks.items() if mark
    }


def _decode_step(record: Record, data: dict[str, Any]) -> Record:
    if fields := {field: _decode(value) for field, value in data.get("structure", {}).items()}:
        record = replace(record, structure=_completed_structure(record.structure, fields))
    own = {item.key for item in record.carried}
    carried = [
        Carried(
            str(item["format"]),
            str(item["name"]),
            _decode(item["value"]),
            tuple(item.get("repeats", ())),
            "layout" in item,
        )
        for item in data.get("carried", ())
    ]
    record = replace(
        record,
        provenance=tuple(map(Provenance, data.get("provenance", ()))) or record.provenance,
        caveats=(*record.caveats, *(Caveat(*map(str, caveat)) for caveat in data.get("caveats", ()))),
        carried=(*record.carried, *(item for item in carried if item.key not in own)),
    )
    record = _with_fitting(record, "nmr", data.get("nmr", {}), lambda arrays: Tensors(*map(_decode, arrays)))
    return _with_fitting(record, "values", data.get("values", {}), _decode)


def _completed_structure(structure: Structure | None, fields: dict[str, Any]) -> Structure:
    if structure is None:
        return Structure(**fields)
    stated = {field for name in structure.contents() for field in _STRUCTURE_FIELDS.get(name, (name,))}
    return replace(structure, **{field: value for field, value in fields.items() if field not in stated})


def _with_fitting(record: Record, field: str, packed: dict[str, Any], decode: Callable[[Any], Any]) -> Record:
    """Add to `nmr` or `values`. If atoms were added or removed since, per-atom data no longer fit."""
    extra = {name: decode(value) for name, value in packed.items() if name not in getattr(record, field)}

    def adding(entries: dict[str, Any]) -> Record:
        changes: dict[str, Any] = {field: {**getattr(record, field), **entries}}
        return replace(record, **changes)

    try:
        return adding(extra) if extra else record
    except SpinbridgeError:
        for name, value in extra.items():
            try:
                record = adding({name: value})
            except SpinbridgeError as error:
                warn("stale", f"the carried {name} no longer fits and was dropped: {error.cause}")
        return record


def _encode(value: Any) -> Any:
    """Arrays and trees are wrapped, so that neither is taken for the other."""
    if isinstance(value, np.ndarray):
        return _encode_array(value)
    if isinstance(value, float) and not np.isfinite(value):
        return {"float": repr(float(value))}
    return {"json": value} if isinstance(value, dict) else list(value) if isinstance(value, tuple) else value


def _encode_array(array: np.ndarray) -> dict[str, Any]:
    kind = {"f": "float", "b": "bool"}.get(array.dtype.kind, "int")
    if array.size <= _LONGEST_PLAIN_ARRAY and np.isfinite(array).all():
        return {"type": kind, "shape": list(array.shape), "items": array.ravel().tolist()}
    if kind == "int" and (array == array.astype("<i4")).all():
        kind = "int32"
    data = binascii.b2a_base64(array.astype(_DTYPES[kind]).tobytes(), newline=False)
    return {"type": kind, "shape": list(array.shape), "base64": data.decode()}


def _decode(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    if "type" not in value:
        return value["json"] if "json" in value else float(value["float"])
    dtype = _DTYPES[value["type"]]
    flat = (
        np.array(value["items"], dtype)
        if "items" in value
        else np.frombuffer(binascii.a2b_base64(value["base64"]), dtype)
    )
    return flat.reshape(value["shape"]).astype(int if flat.dtype.kind == "i" else flat.dtype)
