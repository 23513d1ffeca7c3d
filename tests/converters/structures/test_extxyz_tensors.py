from dataclasses import replace

import ase.io
import numpy as np
import pytest
from hypothesis import given

import spinbridge
from damage import mutations, read_or_refuse
from records import AWKWARD_TEXT, assert_same_essentials, records
from spinbridge import Caveat, Provenance, Record, SpinbridgeError, Structure, Tensors

pytestmark = pytest.mark.filterwarnings("ignore::spinbridge.SpinbridgeWarning")
TENSOR = np.arange(9.0).reshape(3, 3) + 0.25
SAMPLE = Record(
    Structure(("O", "H", "H"), np.eye(3), labels=("O1", "H1", "H1"), ghosts=(False, False, True), charge=-1),
    {"ms": Tensors([1, 0], [TENSOR, -TENSOR]), "efg": Tensors([0], [TENSOR / 3]), "isc": Tensors([(0, 1)], [TENSOR])},
    provenance=(Provenance.of(program='a "b"'),),
    caveats=(Caveat("not-converged", "two\nlines"),),
)


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("extxyz") / "out.xyz"


def test_ase_finds_each_tensor_on_its_atom_row_by_row(file):
    assert spinbridge.write(SAMPLE, file, force=True).left_out == ("isc",)
    atoms = ase.io.read(file)
    assert atoms.get_chemical_symbols() == ["O", "H", "X"]
    np.testing.assert_array_equal(atoms.arrays["ms"].reshape(3, 3, 3), [-TENSOR, TENSOR, np.nan * TENSOR])
    np.testing.assert_array_equal(atoms.arrays["efg"][0].reshape(3, 3), TENSOR / 3)
    assert (atoms.info["ms_units"], atoms.info["efg_units"], atoms.info["charge"]) == ("ppm", "au", -1)


def test_a_file_that_went_through_ase_keeps_its_meaning(file):
    spinbridge.write(SAMPLE, file, force=True)
    ase.io.write(file, ase.io.read(file))
    record = spinbridge.read(file)
    assert_same_essentials(replace(record, nmr={}), replace(SAMPLE, nmr={}))
    np.testing.assert_array_equal(record.nmr["ms"].at(1), TENSOR)
    assert record.nmr["ms"].at(2) is None


@given(records(AWKWARD_TEXT))
def test_lossless_brings_everything_back_and_ase_still_reads_it(file, record):
    spinbridge.write(record, file, lossless=True, force=True)
    assert_same_essentials(spinbridge.read(file), record)
    np.testing.assert_array_equal(ase.io.read(file).positions, record.structure.positions)


@given(records(AWKWARD_TEXT), AWKWARD_TEXT)
def test_what_is_reported_as_written_is_read_back(file, record, comment):
    report = spinbridge.write(replace(record, values={"comment": comment}), file, force=True)
    back = spinbridge.read(file)
    assert (set(back.contents()), back.values["comment"]) == (set(report.written), comment)


def test_all_steps_are_frames(file):
    moved = replace(SAMPLE, structure=replace(SAMPLE.structure, positions=2 * np.eye(3)))
    spinbridge.write(Record.from_steps([SAMPLE, moved]), file, step="all", force=True)
    assert [atoms.positions[0, 0] for atoms in ase.io.read(file, ":")] == [1, 2]


def test_units_are_checked(file):
    spinbridge.write(SAMPLE, file, force=True)
    text = file.read_text()
    _, doubts = read_or_refuse(file, text.replace("efg_units=au", "").encode())
    assert "assumed" in [doubt.kind for doubt in doubts]
    file.write_text(text.replace("efg_units=au", "efg_units=V/A2"))
    with pytest.raises(SpinbridgeError, match="efg_units"):
        spinbridge.read(file)


def test_mutations_give_a_record_or_our_error(file):
    spinbridge.write(SAMPLE, file, lossless=True, force=True)
    found = [read_or_refuse(file, data)[0] for data in mutations(file.read_bytes(), 300)]
    assert 0 < found.count(None) < len(found)
