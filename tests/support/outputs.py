"""The one set of numbers that every sample output holds, each in its own code's sign, unit and index order.

The molecule is HOF, in no special orientation. The tensors are made up, and have no symmetry that could hide a
transpose.
"""

from pathlib import Path

import numpy as np

from damage import read_or_refuse

ELEMENTS = ("O", "H", "F")
POSITIONS = np.array([[0.2, 0.1, 0.3], [0.05, 0.85, -0.29], [1.15, 0.7, 1.2]])
LATTICE = np.array([[8.0, 0, 0], [-1.0, 7.0, 0], [0.5, 1.5, 9.0]])
SHIELDINGS = np.array([np.array([[300, 11, 12], [21, 310, 13], [22, 23, 335]]) / scale for scale in (1, 10, 2)])
GRADIENTS = np.array([np.array([[-1.5, 0.1, 0.2], [0.1, 1.1, 0.3], [0.2, 0.3, 0.4]]) * scale for scale in (1, -0.2, 2)])
COUPLING = np.array([[30.0, 1, 2], [4, 33, 3], [5, 6, 39]])  # K, with the rows for F and the columns for H
SUSCEPTIBILITY = np.array([[-60.0, 1, 2], [3, -70, 4], [5, 6, -80]])

_TESTS = Path(__file__).parents[1] / "converters"
SAMPLES = {path.name: path for path in sorted(_TESTS.glob("*_codes/samples/*"))}
COMPANIONS = {
    "gipaw-nmr.out": ["pw.out"],
    "gipaw-efg.out": ["pw.in"],
    "gipaw.xml": ["pw.xml"],
    "cp2k.out": ["hof-SHIFT-1.data"],
    "wien2k.scf": ["wien2k.struct"],
}


def sample(name):
    return SAMPLES[name].read_text()


def placed(folder, name, *replacements):
    """A copy of a sample and its companions, with each (old, new) replaced in the sample."""
    for companion in COMPANIONS.get(name, ()):
        (folder / companion).write_text(sample(companion))
    text = sample(name)
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    (folder / name).write_text(text)
    return folder / name


def read_changed(folder, name, *replacements):
    """(record, the kinds of its warnings)."""
    path = placed(folder, name, *replacements)
    record, warnings = read_or_refuse(path, path.read_bytes())
    assert record is not None
    return record, {each.kind for each in warnings}


def symmetrised(tensors):
    return (tensors + np.swapaxes(tensors, -1, -2)) / 2
