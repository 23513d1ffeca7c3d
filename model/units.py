"""Physical constants (CODATA 2018) and the factors between units.

Inside the model, positions and lattices are in ångström, NMR quantities are in the units of magres, and
the rest is in the unit that `quantities.py` gives. A name such as `BOHR` is that unit in the model's unit.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

PLANCK = 6.62607015e-34  # J s
HBAR = PLANCK / (2 * math.pi)
ELEMENTARY_CHARGE = 1.602176634e-19  # C
AVOGADRO = 6.02214076e23  # 1/mol
BOLTZMANN = 1.380649e-23  # J/K
LIGHT_SPEED = 299792458.0  # m/s
VACUUM_PERMEABILITY = 1.25663706212e-6  # N/A²
NUCLEAR_MAGNETON = 5.0507837461e-27  # J/T
FINE_STRUCTURE = 7.2973525693e-3
HARTREE_IN_JOULE = 4.3597447222071e-18

BOHR = 0.529177210903  # Å

RYDBERG = 0.5  # hartree, as are the next four
ELECTRONVOLT = ELEMENTARY_CHARGE / HARTREE_IN_JOULE
KJ_PER_MOL = 1e3 / AVOGADRO / HARTREE_IN_JOULE
KCAL_PER_MOL = 4.184 * KJ_PER_MOL
WAVENUMBER = 100 * PLANCK * LIGHT_SPEED / HARTREE_IN_JOULE

DEBYE = 1e-21 / LIGHT_SPEED / (ELEMENTARY_CHARGE * BOHR * 1e-10)  # e bohr

EFG_AU_IN_SI = HARTREE_IN_JOULE / ELEMENTARY_CHARGE / (BOHR * 1e-10) ** 2  # V/m²
CQ_MHZ_PER_BARN_AU = ELEMENTARY_CHARGE * 1e-28 * EFG_AU_IN_SI / PLANCK / 1e6  # Cq = eQVzz/h
COUPLING_UNIT_IN_SI = 1e19  # T²/J


def in_bohr(angstrom: ArrayLike) -> np.ndarray:
    """Lengths in bohr. A short decimal that was read in bohr comes back with its own digits."""
    lengths = np.asarray(angstrom, float)
    exact = lengths / BOHR
    short = np.round(exact, 12)
    return np.where(short * BOHR == lengths, short, exact)
