"""The interactions of the chosen nuclei, in the Haeberlen form that simulation programs take."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from spinbridge.converters.core.target import Target
from spinbridge.model.conventions import haeberlen, quadrupolar_constant
from spinbridge.model.errors import SpinbridgeError, warn
from spinbridge.model.nuclei import Nucleus
from spinbridge.model.record import Record
from spinbridge.model.spins import SPIN_OPTIONS, Choices, Values, couplings, values_at
from spinbridge.model.tensors import ISOTROPIC

_MOST_SIMULATED = 12  # coupled spins; the cost of a simulation doubles several times with each
_MOST_COUPLED = 1000


class Interaction(NamedTuple):
    isotropic: float
    zeta: float  # the reduced anisotropy
    eta: float
    angles: tuple[float, float, float]  # degrees, as in Principal.euler_angles

    def scaled(self, factor: float, offset: float = 0) -> "Interaction":
        return self._replace(isotropic=offset + factor * self.isotropic, zeta=factor * self.zeta)


class Spin(NamedTuple):
    atom: int
    name: str
    nucleus: Nucleus
    shift: Interaction | None  # ppm
    quadrupole: Interaction | None  # its zeta is Cq in Hz


class Coupling(NamedTuple):
    spins: tuple[int, int]  # places in the list of spins
    dipolar: Interaction | None  # its zeta is d in Hz
    j: Interaction | None  # Hz


def _interactions(values: Values) -> list[Interaction | None]:
    principal = haeberlen(np.nan_to_num(values.tensors))
    zeta, angles = principal.reduced_anisotropy * values.is_whole, principal.euler_angles() * values.is_whole[:, None]
    rows = zip(principal.isotropic.tolist(), zeta.tolist(), principal.asymmetry.tolist(), map(tuple, angles.tolist()))
    return [Interaction(*row) if known else None for known, row in zip(values.is_known, rows)]


def spins_of(record: Record, target: Target) -> list[Spin]:
    choices = Choices.of(**{name: value for name, value in target.options.items() if name in SPIN_OPTIONS})
    structure = record.require_structure()
    nuclei = {atom: found for atom in choices.atoms(structure) if (found := choices.nucleus(structure, atom))}
    if not nuclei:
        raise SpinbridgeError("no chosen site has a nucleus with a spin")
    sites = np.array(list(nuclei))[:, None]
    shieldings, gradients = (_interactions(values_at(record, name, sites)) for name in ("ms", "efg"))
    spins = []
    for (atom, nucleus), ms, efg in zip(nuclei.items(), shieldings, gradients):
        shift = ms and ms.scaled(choices.slope(nucleus.element), choices.references.get(nucleus.element, 0))
        quadrupole = efg.scaled(1e6 * quadrupolar_constant(1, nucleus)) if efg and nucleus.spin > 0.5 else None
        spins.append(Spin(atom, structure.site_name(atom), nucleus, shift, quadrupole))
    _warn_of_gaps(spins, choices)
    target.wrote("ms", "ms" + ISOTROPIC, "efg", "labels", "isotopes")
    return spins


def _warn_of_gaps(spins: list[Spin], choices: Choices) -> None:
    if bare := sorted({spin.nucleus.element for spin in spins if spin.shift} - choices.references.keys()):
        warn("no-reference", f"with no --reference for {', '.join(bare)}, the shifts are the shieldings negated")
    gaps = {
        "shielding": [spin for spin in spins if not spin.shift],
        "EFG": [spin for spin in spins if not spin.quadrupole and spin.nucleus.spin > 0.5],
    }
    for what, lacking in gaps.items():
        if lacking:
            warn("no-tensors", f"{len(lacking)} of the spins have no {what}, which the program will take as zero")


def couplings_of(record: Record, target: Target, spins: list[Spin]) -> Iterator[Coupling]:
    """Of every pair; in a crystal, with the nearest image."""
    advice = f"{len(spins)} coupled spins are too many to simulate; choose some with --element or --label"
    if len(spins) > _MOST_COUPLED:
        raise SpinbridgeError(advice)
    if len(spins) > _MOST_SIMULATED:
        warn("large", advice)
    places = list(combinations(range(len(spins)), 2))
    pairs = np.array([spin.atom for spin in spins])[np.array(places, int).reshape(-1, 2)]
    nuclei = {spin.atom: spin.nucleus for spin in spins}
    found = couplings(record, pairs, [nuclei.get(atom) for atom in range(len(record.require_structure()))])
    target.wrote("isc", "isc" + ISOTROPIC)
    dipolar = _interactions(Values(found.dipolar, np.ones(len(places), bool)))
    return map(Coupling, places, dipolar, _interactions(found.j))
