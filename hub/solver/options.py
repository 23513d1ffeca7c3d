"""The values of the solver's options, from Python objects or from the text of the flags."""

import math
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from spinbridge.compute.quality import LEVELS
from spinbridge.model.elements import ATOMIC_NUMBERS
from spinbridge.model.errors import UsageError

QUANTITIES = ("efg", "ms")
QUALITIES = tuple(LEVELS)
FUNCTIONALS = ("pbe", "lda")
CUTOFF_RANGE = (5.0, 2000.0)  # Ry
Q_RANGE = (0.002, 0.1)  # 1/bohr; rounding errors grow as 1/q², and the error of the differences as q²
MOST_K_POINTS = 2**15


def _refusal(flag: str, wanted: str, value: Any) -> UsageError:
    return UsageError(f"--{flag} takes {wanted}, not {str(value)[:60]!r}")


def _words(value: Any) -> list[Any]:
    if isinstance(value, str):
        return value.replace(",", " ").split()
    return list(value) if isinstance(value, Iterable) else [value]


def _number(value: Any) -> float:
    try:
        return math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def quantities(value: Any) -> tuple[str, ...]:
    names = [word.lower() for item in _words(value) for word in _words(str(item))]
    if not names or set(names) - set(QUANTITIES):
        raise _refusal("compute", "efg, ms or efg,ms", ",".join(names))
    return tuple(name for name in QUANTITIES if name in names)


def choice(flag: str, value: Any, choices: tuple[str, ...]) -> str:
    if str(value).lower() not in choices:
        raise _refusal(flag, f"{', '.join(choices[:-1])} or {choices[-1]}", value)
    return str(value).lower()


def within(flag: str, value: Any, limits: tuple[float, float], unit: str) -> float:
    if not limits[0] <= _number(value) <= limits[1]:
        raise _refusal(flag, f"a number from {limits[0]:g} to {limits[1]:g} ({unit})", value)
    return _number(value)


def _triple(flag: str, value: Any, wanted: str, fits: Callable[[float], bool]) -> tuple[float, ...]:
    numbers = tuple(map(_number, _words(value)))
    if len(numbers) != 3 or not all(map(fits, numbers)):
        raise _refusal(flag, wanted, value)
    return numbers


def k_grid(value: Any) -> tuple[int, ...]:
    counts = _triple("kgrid", value, "three whole numbers from 1, as in 2,2,2", lambda n: n >= 1 and n.is_integer())
    if math.prod(counts) > MOST_K_POINTS:
        raise _refusal("kgrid", f"at most {MOST_K_POINTS} points in all", value)
    return tuple(map(int, counts))


def k_shift(value: Any) -> tuple[float, ...]:
    return _triple(
        "kshift", value, "three numbers from 0 to 1 (half steps of the grid), as in 1,1,1", lambda s: 0 <= s <= 1
    )


def cores(value: Any) -> int:
    """By default, all that this process may use."""
    if value is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not (1 <= _number(value) <= 4096 and _number(value).is_integer()):
        raise _refusal("jobs", "a whole number from 1", value)
    return int(_number(value))


def pseudo_files(value: Any) -> dict[str, str]:
    """From a mapping of elements to files, or from one or several texts ELEMENT=FILE."""
    if isinstance(value, Mapping):
        value = [f"{element}={file}" for element, file in value.items()]
    files: dict[str, str] = {}
    for entry in [value] if isinstance(value, str | Path) else _words(value or ()):
        name, _, file = str(entry).partition("=")
        element = name.strip().capitalize()
        if element not in ATOMIC_NUMBERS or not file:
            raise _refusal("pseudo", "an element and a file, as in O=O.upf", entry)
        if files.setdefault(element, file) != file:
            raise UsageError(f"--pseudo names two files for {element}")
    return files
