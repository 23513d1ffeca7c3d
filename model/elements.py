"""The chemical elements."""

from collections import Counter
from collections.abc import Iterable

from spinbridge.model.errors import SpinbridgeError

DUMMY = "X"  # a point with no element, such as the centre of a ring; always a ghost
_TABLE = """
H He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge As Se Br Kr Rb Sr Y Zr
Nb Mo Tc Ru Rh Pd Ag Cd In Sn Sb Te I Xe Cs Ba La Ce Pr Nd Pm Sm Eu Gd Tb Dy Ho Er Tm Yb Lu Hf Ta W Re Os Ir
Pt Au Hg Tl Pb Bi Po At Rn Fr Ra Ac Th Pa U Np Pu Am Cm Bk Cf Es Fm Md No Lr Rf Db Sg Bh Hs Mt Ds Rg Cn Nh Fl
Mc Lv Ts Og
"""
SYMBOLS = (DUMMY, *_TABLE.split())  # by atomic number
ATOMIC_NUMBERS = {symbol: number for number, symbol in enumerate(SYMBOLS)}
HYDROGEN_ISOTOPES = {"D": 2, "T": 3}


def element_named(word: str, place: str | None = None) -> str:
    """The symbol in its proper letter case. D and T are H: `HYDROGEN_ISOTOPES` has their mass numbers."""
    symbol = word.strip().capitalize()
    if symbol in HYDROGEN_ISOTOPES:
        return "H"
    if symbol not in ATOMIC_NUMBERS:
        raise SpinbridgeError(f"{word[:20]!r} is not a chemical element", place)
    return symbol


def element_numbered(number: float, place: str | None = None) -> str:
    if not (0 <= number < len(SYMBOLS) and number == int(number)):
        raise SpinbridgeError(f"{number} is not an atomic number", place)
    return SYMBOLS[int(number)]


def hill_formula(elements: Iterable[str]) -> str:
    counts = Counter(elements)
    first = [symbol for symbol in ("C", "H") if symbol in counts] if "C" in counts else []
    order = [*first, *sorted(counts.keys() - first)]
    return "".join(symbol + (str(counts[symbol]) if counts[symbol] > 1 else "") for symbol in order)
