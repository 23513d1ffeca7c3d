"""Small KF files, written out as AMS and ADF arrange theirs."""

import numpy as np
import pytest
from scm.plams import KFReader

from spinbridge.converters.kf.binary import encode
from spinbridge.converters.kf.variables import by_section

NOT_COMPUTED = 9876543210.0
WATER = np.array([[0.0, 0.0, 0.25], [0.0, 1.5, -0.875], [0.0, -1.5, -0.875]])  # bohr


def fields(*words):
    return "".join(word.ljust(160) for word in words)


@pytest.fixture
def save(tmp_path):
    """Writes variables, given by place as plain Python values, and gives the path."""

    def write(variables, name="in.rkf"):
        arrays = {place: v if isinstance(v, str) else np.ravel(v) for place, v in variables.items()}
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(encode(by_section(arrays)))
        return path

    return write


@pytest.fixture(scope="session")
def by_plams():
    def read(path):
        reader = KFReader(str(path))
        return {f"{section}%{name}": reader.read(section, name) for section, name in reader}

    return read


@pytest.fixture
def molecule():
    return {
        "Molecule%nAtoms": 3,
        "Molecule%AtomicNumbers": [8, 1, 1],
        "Molecule%AtomSymbols": fields("O", "H", "H"),
        "Molecule%Coords": WATER,
        "Molecule%Charge": 0.0,
    }


@pytest.fixture
def engine(molecule):
    """An adf.rkf with the shielding of atom 2 and the coupling from atom 1 to atom 3."""
    shieldings, couplings = np.zeros((3, 3, 3)), np.zeros((3, 3, 3, 3))
    shieldings[1] = [[30.5, 1.25, 2.5], [3.75, 31.5, 4.5], [5.25, 6.5, 32.5]]
    couplings[0, 2] = np.diag([47.0, 48.0, 49.0])
    constants = np.trace(couplings, axis1=2, axis2=3) / 3
    return molecule | {
        "General%file-ident": "TAPE21",
        "General%program": "ADF",
        "General%release": "2024.1",
        "General%jobid": 7,
        "General%account": "A Licence Holder",
        "General%engine input": "Basis\nType TZP\nEnd\nXC\nGGA PBE\nDispersion Grimme3\nEnd\n"
        "Solvation\nSolv name=Water\nEnd",
        "General%termination status": "NORMAL TERMINATION",
        "Geometry%xyz InputOrder": WATER,
        "AMSResults%Energy": -0.52,
        "Properties%NMR Shieldings InputOrder": [NOT_COMPUTED, 31.5, NOT_COMPUTED],
        "Properties%NMR Shielding Tensor InputOrder": shieldings,
        "Properties%NMR Coupling K tens InputOrder": couplings,
        "Properties%NMR Coupling K const InputOrder": constants,
        "Properties%NMR Coupling J const InputOrder": -1.629 * constants,
        "Fit%coefficients": [1.5, np.nan],
        "Fit%flags": [True, False],
        "Unused%": "",
    }


@pytest.fixture
def driver(molecule):
    """The ams.rkf of an optimisation in three steps, beside that engine file."""
    history = {"History%nEntries": 3, "History%ItemName(1)": "Coords"}
    for step, stretch in enumerate([1.2, 1.1, 1.0], 1):
        items = {"Coords": stretch * WATER, "Energy": -0.48 - 0.01 * step, "maxGrad": 0.1 / step}
        history |= {f"History%{name}({step})": value for name, value in items.items()}
    return {
        "General%program": "ams",
        "General%engine": "adf",
        "General%jobid": 7,
        "General%termination status": "NORMAL TERMINATION with warnings",
        "EngineResults%nEntries": 1,
        "EngineResults%Files(1)": "adf.rkf",
        **molecule,
        **history,
    }


@pytest.fixture
def tape21():
    """Input order H, O, F. ADF's own is F, H, O: an order that is not its own reverse."""
    positions = np.array([[1.8, 0.0, 0.0], [0.0, 0.0, 0.0], [-0.4, 2.7, 0.0]])
    return {
        "General%jobid": "ADF 2016  RunTime: Jan01-2017".ljust(160),
        "General%electrons": 15.0,
        "General%nspin": 2,
        "General%scfmod": fields("NOT CONVERGED"),
        "Geometry%xyz InputOrder": positions,
        "Geometry%xyz": positions[[2, 0, 1]],
        "Geometry%atom order index": [2, 3, 1, 3, 1, 2],
        "Geometry%fragment and atomtype index": [1, 2, 3, 1, 2, 3],
        "Geometry%qtch": [9.0, 1.0, 8.0],
        "Geometry%qeff": [7.0, 1.0, 6.0],
        "Geometry%mass": [19.0, 1.0, 16.0],
        "Symmetry%symlab": fields("AA", "AAA"),
        **{f"AA%eps_{spin}": [-1.2, -1.0, -0.6, -0.5, -0.4, -0.1] for spin in "AB"},
        **{f"AAA%eps_{spin}": [-0.55, -0.3] for spin in "AB"},
        "AA%froc_A": [1.0] * 6,
        "AA%froc_B": [1.0] * 5 + [0.0],
        **{f"AAA%froc_{spin}": [1.0, 1.0] for spin in "AB"},
        "Energy%Bond Energy": -0.4,
        "History%nr of geometries": 2,
        "History%xyz 1": 1.1 * positions[[2, 0, 1]],
        "History%xyz 2": positions[[2, 0, 1]],
        "Properties%NMR Shieldings InputOrder": [20.0, NOT_COMPUTED, 150.0],
        "Properties%AtomCharge Mulliken": [0.1, -0.5, -0.6],
        "Freq%Frequencies": [0.0] * 6 + [900.0, 1300.0, 3500.0],
    }
