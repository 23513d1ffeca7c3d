"""Atom names and numbers as structure files spell them."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from spinbridge.converters.core.numbers import separated, to_floats
from spinbridge.model.elements import ATOMIC_NUMBERS, HYDROGEN_ISOTOPES, element_named, element_numbered
from spinbridge.model.errors import SpinbridgeError, warn

_OTHER_NAMES = {"Bq": "X", "Xx": "X", "Wat": "O"}  # ghost points, and the water of mineralogists


def nuclide_named(name: str, place: str, expected: Collection[str] = ()) -> tuple[str, int]:
    """The element and the mass number (0 if unstated) in a name such as Si, SI, 14, Si2, Si4+, Si_pv or D.

    A label such as CA1 or HO2 may mean either of two elements; those that are `expected` decide.
    """
    if name.isascii() and name.isdigit():
        return element_numbered(float(name), place), 0
    found = re.match("[A-Za-z]*", name)
    letters = found[0] if found else ""
    if letters.capitalize() in _OTHER_NAMES:
        return _OTHER_NAMES[letters.capitalize()], 0
    readings = dict.fromkeys((letters[:2].capitalize(), letters[:1].upper()))
    symbols = [symbol for symbol in readings if symbol in ATOMIC_NUMBERS or symbol in HYDROGEN_ISOTOPES]
    symbols = [symbol for symbol in symbols if symbol in expected] or symbols
    symbol = symbols[0] if symbols else name
    if symbols and symbol not in expected and not _spells_only(name, letters, symbols):
        warn("assumed", f"the atom named {name[:20]} is taken to be {symbol}", place)
    return element_named(symbol, place), HYDROGEN_ISOTOPES.get(symbol, 0)


def _spells_only(name: str, letters: str, symbols: list[str]) -> bool:
    return letters == symbols[0] or (letters.capitalize() == symbols[0] and (name == letters or len(symbols) == 1))


def leading_numbers(line: str, count: int, place: str) -> np.ndarray:
    words = separated(line)
    if len(words) < count:
        raise SpinbridgeError(f"{count} numbers are needed here, but the line has {len(words)}", place)
    return to_floats(words[:count], place)


def warn_if_cut(text: str, column: Sequence[str]) -> None:
    """These formats have no closing mark. All that shows a cut in the last number is that its fellows are longer."""

    def digits(word: str) -> int:
        return len(word.rpartition(".")[2].lstrip("+-"))

    if text.endswith(column[-1]) and digits(column[-1]) < max(map(digits, column)):
        warn("cut-off", f"the file stops at {column[-1][:30]!r}, shorter than the values above it: is it cut off?")
