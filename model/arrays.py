"""The checks that every array of the model passes once, when it is built."""

from typing import Any

import numpy as np

from spinbridge.model.errors import SpinbridgeError


def frozen_array(name: str, values: Any, kind: type, shape: tuple[int | None, ...]) -> np.ndarray:
    """A read-only copy of that kind and shape, in which None stands for any length."""
    try:
        array: np.ndarray = np.array(values, dtype=kind)
    except (TypeError, ValueError, OverflowError):
        raise SpinbridgeError(f"{name} must be a regular array of {kind.__name__} values") from None
    if array.shape == (0,) and shape and not shape[0]:
        array = array.reshape([length or 0 for length in shape])
    if array.ndim != len(shape) or any(want not in (None, got) for want, got in zip(shape, array.shape)):
        wanted = " × ".join("any" if length is None else str(length) for length in shape) or "one number"
        raise SpinbridgeError(f"{name} has shape {' × '.join(map(str, array.shape)) or 'one number'}, not {wanted}")
    if kind is float and not np.isfinite(array).all():
        raise SpinbridgeError(f"{name} holds NaN or infinity")
    array.flags.writeable = False
    return array
