"""What qcelemental accepts as a molecule, told without importing it. The tests hold the two against each other."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from spinbridge.model.elements import ATOMIC_NUMBERS
from spinbridge.model.structure import Structure
from spinbridge.model.units import BOHR

_CLOSEST = 0.1 * BOHR
_MOST_FOR_ALL_PAIRS = 400  # atoms; above this a tree repays the import of SciPy
_MASS_MARGIN = 0.25  # Da; it allows 0.5 around the lightest and heaviest nuclide, whose masses are not whole
# Per element: the lightest mass number that it knows, the one that it assumes, and the heaviest.
_TABLE = """
X 0 0 0, H 1 1 7, He 3 4 10, Li 3 7 13, Be 5 9 16, B 6 11 21, C 8 12 23, N 10 14 25, O 12 16 28, F 14 19 31,
Ne 16 20 34, Na 18 23 37, Mg 19 24 40, Al 21 27 43, Si 22 28 45, P 24 31 47, S 26 32 49, Cl 28 35 51, Ar 30 40 53,
K 32 39 56, Ca 34 40 58, Sc 36 45 61, Ti 38 48 63, V 40 51 66, Cr 42 52 68, Mn 44 55 71, Fe 45 56 74, Co 47 59 76,
Ni 48 58 79, Cu 52 63 82, Zn 54 64 85, Ga 56 69 87, Ge 58 74 90, As 60 75 92, Se 64 80 95, Br 67 79 98, Kr 69 84 101,
Rb 71 85 103, Sr 73 88 107, Y 76 89 109, Zr 78 90 112, Nb 81 93 115, Mo 83 98 117, Tc 85 98 120, Ru 87 102 124,
Rh 89 103 126, Pd 91 106 128, Ag 93 107 130, Cd 95 114 133, In 97 115 135, Sn 99 120 138, Sb 103 121 140,
Te 105 130 143, I 107 127 145, Xe 109 132 148, Cs 112 133 151, Ba 114 138 153, La 116 139 155, Ce 119 140 157,
Pr 121 141 159, Nd 124 142 161, Pm 126 145 163, Sm 128 152 165, Eu 130 153 167, Gd 133 158 169, Tb 135 159 171,
Dy 138 164 173, Ho 140 165 175, Er 142 166 177, Tm 144 169 179, Yb 148 174 181, Lu 150 175 185, Hf 153 180 189,
Ta 155 181 192, W 157 184 194, Re 159 187 198, Os 161 192 202, Ir 164 193 204, Pt 166 195 206, Au 169 197 210,
Hg 171 202 216, Tl 176 205 218, Pb 178 208 220, Bi 184 209 224, Po 186 209 227, At 191 210 229, Rn 193 222 231,
Fr 199 223 233, Ra 201 226 235, Ac 206 227 237, Th 208 232 239, Pa 212 231 241, U 217 238 243, Np 219 237 245,
Pu 228 244 247, Am 230 243 249, Cm 232 247 252, Bk 234 247 254, Cf 237 251 256, Es 239 252 258, Fm 241 257 260,
Md 245 258 262, No 248 259 264, Lr 251 266 266, Rf 253 267 268, Db 255 268 270, Sg 258 271 273, Bh 260 270 275,
Hs 263 269 277, Mt 265 278 279, Ds 267 281 281, Rg 272 282 283, Cn 276 285 285, Nh 278 286 287, Fl 285 289 289,
Mc 287 289 291, Lv 289 293 293, Ts 291 294 294
"""


class MassNumbers(NamedTuple):
    lightest: int
    assumed: int
    heaviest: int


MASS_NUMBERS = {element: MassNumbers(*map(int, rest)) for element, *rest in map(str.split, _TABLE.split(","))}


def objections(structure: Structure) -> Iterator[str]:
    for element in sorted(set(structure.elements) - MASS_NUMBERS.keys()):
        yield f"it does not know the element {element}"
    if pair := _too_close(structure.positions):
        distance = np.linalg.norm(structure.positions[pair[0]] - structure.positions[pair[1]])
        names = " and ".join(map(structure.site_name, pair))
        yield f"atoms {names} are {distance:.3f} Å apart, and it needs 0.1 bohr; keep one atom of a shared site"
    protons, charge = int(_protons(structure).sum()), structure.charge or 0
    multiplicities = [structure.multiplicity] if structure.multiplicity else [1, 2]
    if not any(_fits(protons, charge, each) for each in multiplicities):
        state = f"multiplicity {structure.multiplicity}" if structure.multiplicity else "any multiplicity"
        yield f"with charge {charge:g} there are {protons - charge:g} electrons, which cannot have {state}"


def _protons(structure: Structure) -> np.ndarray:
    return np.array([ATOMIC_NUMBERS[element] for element in structure.elements]) * ~np.array(structure.ghosts)


def _fits(protons: float, charge: float, multiplicity: int) -> bool:
    if not protons:
        return charge == 0 and multiplicity == 1
    electrons = protons - charge
    return 0 <= multiplicity - 1 <= electrons and multiplicity % 2 != electrons % 2


def _too_close(positions: np.ndarray) -> tuple[int, int] | None:
    if len(positions) > _MOST_FOR_ALL_PAIRS:
        from scipy.spatial import cKDTree

        distances, neighbours = cKDTree(positions).query(positions, 2, distance_upper_bound=_CLOSEST)
        pairs = np.sort(neighbours[distances[:, 1] < _CLOSEST])
    else:
        pairs = np.argwhere(np.triu(np.linalg.norm(positions[:, None] - positions, axis=2) < _CLOSEST, 1))
    return (int(pairs[0, 0]), int(pairs[0, 1])) if len(pairs) else None


def says_something(element: str, mass_number: int) -> bool:
    """Whether `mass_numbers` can state this isotope: qcelemental fills the assumed one in for every atom."""
    lightest, assumed, heaviest = MASS_NUMBERS.get(element, (0, 0, 0))
    return lightest <= mass_number <= heaviest and mass_number != assumed


def accepts_masses(elements: Sequence[str], masses: np.ndarray) -> bool:
    lightest, _, heaviest = np.array([MASS_NUMBERS.get(element, (0, 0, 0)) for element in elements]).T
    return bool(((lightest - _MASS_MARGIN <= masses) & (masses <= heaviest + _MASS_MARGIN)).all())


def accepts_fragments(
    structure: Structure, fragments: np.ndarray, charges: np.ndarray | None, multiplicities: np.ndarray | None
) -> bool:
    """Each must be one run of atoms. Where no state is given it must be able to be neutral and closed-shell."""
    if fragments[0] != 0 or not np.isin(np.diff(fragments), (0, 1)).all():
        return False
    protons = np.bincount(fragments, _protons(structure)).tolist()
    if multiplicities is None and structure.multiplicity not in (None, 1):
        return False
    each_charge = [0] * len(protons) if charges is None else charges.tolist()
    each_multiplicity = [1] * len(protons) if multiplicities is None else multiplicities.tolist()
    return (
        len(each_charge) == len(each_multiplicity) == len(protons)
        and sum(each_charge) == (structure.charge or 0)
        and all(map(_fits, protons, each_charge, each_multiplicity))
    )
