import numpy as np
import pytest
from ase.geometry import cellpar_to_cell
from hypothesis import given
from hypothesis import strategies as st
from scipy import constants

from spinbridge import Record, SpinbridgeError, Structure, Tensors
from spinbridge.model import units
from spinbridge.model.nuclei import NUCLEI, hertz_per_coupling_unit, nucleus
from spinbridge.model.structure import cell_of_lattice, lattice_from_cell

PAIR = {"elements": ("H", "H"), "positions": [[0, 0, 0], [0, 0, 0.74]]}
ONE = np.eye(3)[None]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"elements": ("H", "Qq")}, "not a chemical element"),
        ({"positions": [[0, 0, 0]]}, "shape"),
        ({"positions": [[0, 0, 0], [0, 0, np.nan]]}, "NaN"),
        ({"lattice": [[1, 0, 0], [2, 0, 0]]}, "not independent"),
        ({"indices": (1, 1)}, "both H 1"),
        ({"multiplicity": 0}, "multiplicity"),
    ],
)
def test_a_structure_is_checked_when_it_is_built(changes, cause):
    with pytest.raises(SpinbridgeError, match=cause):
        Structure(**PAIR | changes)


@pytest.mark.parametrize(
    ("name", "tensors", "cause"),
    [
        ("ms", Tensors([2], ONE), "atom 3"),
        ("ms", Tensors([0, 0], [ONE[0]] * 2), "two values"),
        ("isc", Tensors([0], ONE), "2 atoms"),
        ("ms_iso", Tensors([0], ONE), "single numbers"),
        ("ms", Tensors([0], ONE, [1]), "provenance"),
        ("shift", Tensors([0], ONE), "not the name"),
    ],
)
def test_tensors_are_checked_against_their_record(name, tensors, cause):
    with pytest.raises(SpinbridgeError, match=cause):
        Record(Structure(**PAIR), {name: tensors})


def test_arrays_are_frozen_and_absent_is_not_zero():
    record = Record(Structure(**PAIR), {"ms": Tensors([1], ONE)})
    assert record.nmr["ms"].at(0) is None
    np.testing.assert_array_equal(record.isotropic_shieldings(), [np.nan, 1])
    with pytest.raises(ValueError, match="read-only"):
        record.structure.positions[0, 0] = 1


def test_jupyter_shows_labels_as_text():
    record = Record(Structure(**PAIR, labels=("<b>", "H")), {"ms": Tensors([0], 30 * ONE)})
    assert "<td>&lt;b&gt; 1</td><td>30.0000</td>" in record._repr_html_()
    assert repr(record) == "<Record H2: molecule of 2 atoms; 1 ms>"


@given(st.lists(st.floats(2, 20), min_size=3, max_size=3), st.lists(st.floats(70, 110), min_size=3, max_size=3))
def test_a_cell_gives_the_lattice_that_ase_gives(lengths, angles):
    lattice = lattice_from_cell(lengths, angles)
    np.testing.assert_allclose(lattice, cellpar_to_cell(lengths + angles), atol=1e-9)
    np.testing.assert_allclose(np.concatenate(cell_of_lattice(lattice)), lengths + angles)


@pytest.mark.parametrize("real", [0, 1, 2])
def test_the_vectors_that_pad_a_lattice_are_long_and_perpendicular(real):
    lattice = np.array([[3.0, 1, 0.5], [-1, 4, 2]])[:real]
    full = Structure(**PAIR, lattice=lattice).full_lattice()
    np.testing.assert_array_equal(full[:real], lattice)
    np.testing.assert_allclose(full[real:] @ full.T, 500**2 * np.eye(3)[real:], atol=1e-8)
    assert np.linalg.det(full) > 0


def test_constants_agree_with_scipy():
    assert constants.value("Bohr radius") * 1e10 == pytest.approx(units.BOHR, rel=2e-9)
    assert constants.value("atomic unit of electric field gradient") == pytest.approx(units.EFG_AU_IN_SI, rel=3e-9)
    assert 1 / constants.value("Hartree energy in eV") == pytest.approx(units.ELECTRONVOLT, rel=1e-10)
    assert nucleus("H").g_factor == pytest.approx(constants.value("proton g factor"), rel=1e-6)


def test_a_reduced_coupling_of_one_unit_between_protons_is_12_hertz():
    gamma = constants.value("proton gyromag. ratio")
    expected = 1e19 * constants.hbar * gamma**2 / (2 * np.pi)
    assert hertz_per_coupling_unit(*[nucleus("H").g_factor] * 2) == pytest.approx(expected, rel=1e-6)


def test_spins_and_gyromagnetic_ratios_agree_with_mrsimulator():
    from mrsimulator.spin_system.isotope import ISOTOPE_DATA

    shared = [(each, ISOTOPE_DATA[str(each)]) for row in NUCLEI.values() for each in row if str(each) in ISOTOPE_DATA]
    assert len(shared) > 100
    for ours, theirs in shared:
        assert 2 * ours.spin + 1 == theirs["spin_multiplicity"], str(ours)
        assert ours.gamma / (2e6 * np.pi) == pytest.approx(theirs["gyromagnetic_ratio"], rel=0.02), str(ours)
