"""What holds for the output of every code."""

import json
import re

import ase.io
import numpy as np
import pytest

import outputs
import spinbridge
from damage import RESAVED, mutations, read_or_refuse
from outputs import SAMPLES, placed, read_changed, sample
from records import assert_same_essentials

pytestmark = pytest.mark.filterwarnings("ignore::spinbridge.SpinbridgeWarning")

TENSORS = {
    "ms": outputs.SHIELDINGS,
    "symmetric ms": outputs.symmetrised(outputs.SHIELDINGS),
    "efg": outputs.GRADIENTS,
    "efg of O and H": outputs.GRADIENTS[:2],
    "ms of H and F": outputs.SHIELDINGS[1:],
    "isc": [outputs.COUPLING],
    "isc_iso": [np.trace(outputs.COUPLING) / 3],
    "sus": [outputs.SUSCEPTIBILITY],
}
# By sample: its format, its method, and what it holds.
CONTENTS = {
    "gaussian.log": ("gaussian", "B3LYP", ["ms", "efg of O and H", "isc_iso"]),
    "gaussian-efg.log": ("gaussian", "B3LYP", ["efg"]),
    "orca.out": ("orca", "B3LYP", ["ms", "efg", "isc"]),
    "orca.property.json": ("orca-json", "MP2", ["ms of H and F", "efg", "isc_iso"]),
    "adf.out": ("adf", "PBE0", ["symmetric ms", "efg", "isc"]),
    "dalton.out": ("dalton", "B3LYP", ["ms", "efg", "isc"]),
    "turbomole.out": ("turbomole", "B3-LYP", ["ms", "isc"]),
    "qchem.out": ("qchem", "B3LYP", ["ms", "isc"]),
    "gamess.log": ("gamess", "HF", ["ms"]),
    "cfour.out": ("cfour", "CCSD", ["efg"]),
    "OUTCAR": ("vasp", "PBE", ["ms", "efg", "sus"]),
    "gipaw-nmr.out": ("qe-gipaw", "PBE", ["ms", "sus"]),
    "gipaw-efg.out": ("qe-gipaw", "PBE", ["efg"]),
    "gipaw.xml": ("qe-gipaw-xml", "PBE", ["ms", "sus"]),
    "pw.in": ("pw-input", None, []),
    "pw.out": ("pw-output", "PBE", []),
    "pw.xml": ("pw-xml", "PBE", []),
    "cp2k.out": ("cp2k", "PBE", ["ms", "efg"]),
    "abinit.abo": ("abinit", "PBE", ["efg"]),
}


@pytest.mark.parametrize("name", CONTENTS)
def test_sign_unit_index_order_frame_and_atom_order(tmp_path, name):
    format, method, contents = CONTENTS[name]
    record = spinbridge.read(placed(tmp_path, name))
    assert (record.format, record.provenance[0].get("method")) == (format, method)
    assert record.structure.elements == outputs.ELEMENTS
    np.testing.assert_allclose(record.structure.positions, outputs.POSITIONS, atol=1e-5)
    is_crystal = SAMPLES[name].parts[-3] == "solid_codes"
    np.testing.assert_allclose(record.structure.lattice, outputs.LATTICE[: 3 * is_crystal], atol=1e-5)
    expected = {key.removeprefix("symmetric ").split()[0]: TENSORS[key] for key in contents}
    assert record.nmr.keys() == expected.keys()
    for quantity, values in expected.items():
        np.testing.assert_allclose(record.nmr[quantity].values, values, atol=2e-4, err_msg=quantity)
    if "isc" in expected:
        assert record.nmr["isc"].sites.tolist() == [[2, 1]]
    assert not {caveat.kind for caveat in record.caveats} - {
        "doubtful-anisotropy",
        "doubtful-efg",
        "unverified",
        "assumed-isotope",
    }


@pytest.mark.parametrize("name", SAMPLES)
def test_a_resaved_file_gives_the_same(tmp_path, name):
    path = placed(tmp_path, name)
    clean = spinbridge.read(path)
    further = {"CR CR LF": lambda text: text.replace("\n", "\r\r\n").encode()}
    for way, resave in (RESAVED | further).items():
        record, _ = read_or_refuse(path, resave(sample(name)))
        assert record, way
        assert_same_essentials(record, clean)


@pytest.mark.parametrize("name", SAMPLES)
def test_a_cut_file_never_looks_whole(tmp_path, name):
    path, data = placed(tmp_path, name), sample(name).encode()
    whole, usual = read_or_refuse(path, data)
    for end in range(1, len(data), len(data) // 50):
        record, warnings = read_or_refuse(path, data[:end])
        is_flagged = {each.kind for each in warnings} - {each.kind for each in usual}
        if record and not is_flagged and not ends_a_run(data[:end]):
            assert_same_essentials(record, whole)


def ends_a_run(data):
    """Each of ADF's and Turbomole's programs closes its own output, so a file may rightly end after any."""
    return any(b"NORMAL TERMINATION" in line or b"all done" in line for line in data.splitlines()[-2:])


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_mutations_give_a_record_or_our_error(tmp_path, name):
    path = placed(tmp_path, name)
    results = [read_or_refuse(path, data)[0] for data in mutations(sample(name).encode(), 50)]
    assert None in results


@pytest.mark.parametrize(
    ("name", "number"),
    [("gaussian.log", "310.0000"), ("orca.out", "310.000"), ("dalton.out", "310.00000000"), ("gamess.log", "310.0000")],
)
def test_asterisks_are_an_error_that_names_the_line(tmp_path, name, number):
    line = sample(name).partition(number)[0].count("\n") + 1
    with pytest.raises(spinbridge.SpinbridgeError, match=f"line {line}: .*asterisks"):
        spinbridge.read(placed(tmp_path, name, (number, "*" * len(number))))


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("gaussian.log", " SCF Done", " >>>>>>>>>> Convergence criterion not met.\n SCF Done"),
        ("orca.out", "SCF CONVERGED", "SCF NOT CONVERGED"),
        ("OUTCAR", "(  12)", "(  60)"),
        ("abinit.abo", "== DATASET  2", "== DATASET  2\n nstep= 10 was not enough SCF cycles to converge;\n"),
        ("wien2k.scf", "0.0002000", "0.2000000"),
    ],
)
def test_an_unconverged_run_is_a_caveat_that_survives(tmp_path, name, old, new):
    spinbridge.convert(placed(tmp_path, name, (old, new)), tmp_path / "out.magres")
    assert "not-converged" in {caveat.kind for caveat in spinbridge.read(tmp_path / "out.magres").caveats}


@pytest.mark.parametrize("name", ["gaussian.log", "gamess.log", "OUTCAR"])
def test_ase_reads_the_magres_file(tmp_path, name):
    path = placed(tmp_path, name, *[(" Nuclear quadrupole coupling constants [Chi]", "")] * (name == "gaussian.log"))
    spinbridge.convert(path, tmp_path / "out.magres")
    np.testing.assert_allclose(ase.io.read(tmp_path / "out.magres").arrays["ms"], outputs.SHIELDINGS, atol=2e-4)


def test_a_tensor_whose_atom_line_is_lost_goes_to_no_other_atom(tmp_path):
    with pytest.raises(spinbridge.SpinbridgeError, match="names its atoms"):
        spinbridge.read(placed(tmp_path, "orca.out", (" Nucleus   1H :\n", "")))


def test_tensors_without_their_frame_are_refused(tmp_path):
    with pytest.raises(spinbridge.SpinbridgeError, match="frame"):
        spinbridge.read(placed(tmp_path, "orca.out", ("CARTESIAN", "OTHER")))


@pytest.mark.parametrize("name", ["gaussian.log", "dalton.out", "hof-SHIFT-1.data"])
def test_tabs_between_numbers(tmp_path, name):
    record, _ = read_or_refuse(tmp_path / name, re.sub(r"(?<=\d)  +(?=-?\d)", "\t", sample(name)).encode())
    np.testing.assert_allclose(record.nmr["ms"].values, outputs.SHIELDINGS)


def test_tensors_in_an_unknown_layout_are_named(tmp_path):
    table = (" This computation", "CCSD Nuclear Magnetic Resonance Shieldings and Anisotropies\n This computation")
    assert "not-read" in read_changed(tmp_path, "cfour.out", table)[1]
    with pytest.raises(spinbridge.SpinbridgeError, match="layout"):
        spinbridge.read(placed(tmp_path, "cfour.out", table, ("field gradient", "potential")))


def test_an_output_held_as_text_in_json_is_not_taken_for_one(tmp_path):
    document = {
        "schema_name": "qcschema_molecule",
        "symbols": ["He"],
        "geometry": [0, 0, 0],
        "comment": sample("orca.out"),
    }
    record, _ = read_or_refuse(tmp_path / "job.json", json.dumps(document).encode())
    assert record is None or record.format == "qcschema"


def test_three_codes_agree_on_the_antisymmetric_shielding(corpus):
    """The same molecule and method in real files. Projections on the atoms' own positions need no common frame."""

    def antisymmetric_parts(name):
        record = spinbridge.read(corpus / "outputs" / name)
        positions, tensors = record.structure.positions, record.nmr["ms"].values
        arms = positions - positions.mean(axis=0)
        along = arms @ (arms.T @ arms)
        return np.sort(np.einsum("ia,iab,ib->i", arms, tensors - tensors.transpose(0, 2, 1), along))

    gaussian = antisymmetric_parts("gaussian/dvb-g16-nmr.log")
    for name in ("orca/dvb-42-nmr.out", "orca/dvb-61-coupling.out.gz", "turbomole/dvb-75-mpshift.out"):
        np.testing.assert_allclose(antisymmetric_parts(name), gaussian, atol=0.03 * np.abs(gaussian).max())
