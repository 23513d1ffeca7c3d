"""The parameters of our pseudopotentials. docs/pseudopotentials.md says how they were chosen."""

from typing import NamedTuple


class Recipe(NamedTuple):
    valence: int  # electrons; the innermost shells of the neutral atom are the core
    radius: float  # bohr; all is as in the all-electron atom beyond it
    wave_number: float  # 1/bohr; the kinetic energy above it is made least
    highest_l: int  # with nonlocal projectors
    core_radius: float  # bohr; the core density is smoothed inside it. 0: no nonlinear core correction
    cutoff: float  # Ry, at normal quality
    wave_l: int = 2  # the highest l with partial waves


RECIPES = {
    "H": Recipe(1, 0.9, 7.5, 0, 0.0, 60, wave_l=0),
    "He": Recipe(2, 1.1, 7.5, 0, 0.0, 60, wave_l=0),
    "Li": Recipe(3, 1.2, 7.5, 1, 0.0, 60, wave_l=1),
    "Be": Recipe(4, 1.1, 8.0, 1, 0.0, 70),
    "B": Recipe(3, 1.3, 7.0, 1, 0.8, 60),
    "C": Recipe(4, 1.2, 7.5, 1, 0.75, 60),
    "N": Recipe(5, 1.25, 7.5, 1, 0.65, 60),
    "O": Recipe(6, 1.3, 7.5, 1, 0.0, 60),
    "F": Recipe(7, 1.15, 8.5, 1, 0.0, 80),
    "Ne": Recipe(8, 1.4, 8.0, 1, 0.0, 70),
    "Na": Recipe(9, 1.6, 7.5, 1, 0.0, 60),
    "Mg": Recipe(10, 1.6, 8.0, 2, 0.0, 70),
    "Al": Recipe(11, 1.5, 8.5, 2, 0.0, 80),
    "Si": Recipe(4, 1.8, 6.0, 2, 1.3, 60),
    "P": Recipe(5, 1.6, 6.5, 2, 0.0, 60),
    "S": Recipe(6, 1.5, 6.5, 2, 0.0, 60),
    "Cl": Recipe(7, 1.5, 7.0, 2, 0.0, 60),
    "Ar": Recipe(8, 1.5, 7.0, 2, 0.0, 50),
    "K": Recipe(9, 1.6, 7.0, 2, 0.8, 60),
    "Ca": Recipe(10, 1.6, 7.5, 2, 0.8, 60),
    "Ti": Recipe(12, 1.6, 8.0, 2, 0.8, 70),
    "Zn": Recipe(12, 2.0, 7.5, 2, 1.2, 70),
    "Ga": Recipe(13, 1.9, 8.0, 2, 1.1, 70),
    "Ge": Recipe(14, 1.9, 8.0, 2, 1.1, 70),
    "As": Recipe(5, 2.2, 5.5, 2, 1.5, 60),
    "Se": Recipe(6, 2.0, 5.5, 2, 1.4, 60),
    "Br": Recipe(7, 1.9, 6.0, 2, 1.3, 60),
}
