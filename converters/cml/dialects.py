"""The terms of other programs that we understand. All are in the plain spelling of `parsing.plain`."""

from typing import NamedTuple

from spinbridge.model.units import KCAL_PER_MOL


class Alias(NamedTuple):
    name: str  # of the model's quantity
    unstated: float | None = 1  # the size of the unit, where the file names none; None if it must name one
    sign: int = 1
    order: tuple[int, ...] = ()  # for each of our numbers, which of the file's it is
    anywhere: bool = False  # it counts in a job's calculations too, and before the first step


VALUES = {
    "compchem:hfenergy": Alias("energy"),  # JUMBO's name for Gaussian's energy, whatever the method
    "compchem:frequency": Alias("frequencies", anywhere=True),
    "compchem:irintensity": Alias("ir_intensities", anywhere=True),
    "compchem:redmass": Alias("reduced_masses", anywhere=True),
    "nwchem:totalenergy": Alias("energy"),
    "nwchem:totdft": Alias("scf_total_energy"),
    "nwchem:oneelectronenergy": Alias("scf_one_electron_energy"),
    "nwchem:twoelectronenergy": Alias("scf_two_electron_energy"),
    "nwchem:nuclearrepulsionenergy": Alias("nuclear_repulsion_energy"),
    "nwchem:totalgradient": Alias("gradient"),
    "nwchem:totaldipole": Alias("dipole"),
    "nwchem:totalquadrupole": Alias("quadrupole", order=(0, 1, 2, 1, 3, 4, 2, 4, 5)),
    "nwchem:totalmullikenatomiccharges": Alias("atomic_charges"),
    "nwchem:projectedfrequencies": Alias("frequencies"),
    "nwchem:projectednormalmodes": Alias("normal_modes"),
    "nwchem:zeropointenergy": Alias("zero_point_energy", KCAL_PER_MOL),
    "nwchem:alltaskscputime": Alias("cpu_time"),
    "nwchem:alltaskswalltime": Alias("wall_time"),
    "siesta:etot": Alias("energy", None),
    "siesta:eks": Alias("energy", None),
    "siesta:forces": Alias("gradient", None, -1),
    "siesta:stress": Alias("stress", None),
    "siesta:dipol": Alias("dipole", None),
    "siesta:sname": Alias("title", anywhere=True),
    "castep:etot": Alias("energy", None),
    "castep:stress": Alias("stress", None),
    "castep:title": Alias("title", anywhere=True),
}
STATE = {
    "compchem:charge": "charge",
    "siesta:netcharge": "charge",
    "castep:netcharge": "charge",
    "compchem:spinmultiplicity": "multiplicity",
    "compchem:spinmultiplicty": "multiplicity",  # so the official examples spell it
}
PROVENANCE = {
    "compchem:version": "version",
    "compchem:basis": "basis",
    "siesta:program": "program",
    "siesta:version": "version",
    "castep:version": "version",
    "castep:xcfunctional": "method",
    "castep:cutoff": "cutoff",
}
# What the mere presence of a term says.
IMPLIED = {
    "castep:version": ("program", "CASTEP"),
    "gulp:job": ("program", "GULP"),
    "nwchem:scf": ("method", "HF"),
    "nwchem:dft": ("method", "DFT"),
    "nwchem:mp2": ("method", "MP2"),
    "nwchem:ccsd": ("method", "coupled cluster"),
    "nwchem:tce": ("method", "TCE"),
}

# NWChem's EFG is minus the second derivative of the potential.
NWCHEM_TENSORS = {"nwchem:shieldingtensor": ("ms", 1), "nwchem:efgtensor": ("efg", -1)}
# Derived from a tensor, and dropped when that changes.
NMR_REPEATS = {
    f"nwchem:{word}": name
    for name, words in {
        "ms": "isotropicshielding shieldingisotropic shieldinganisotropy shieldingprincipalcomponents "
        "shieldingprojectionvectors shieldingeigenvalues shieldingeigenvectors shieldingtensor",
        "efg": "efgprincipalcomponents efgprojectionvectors efgeigenvalues efgeigenvectors efgasymmetry efgtensor",
    }.items()
    for word in words.split()
}
