import csv
import io
import json
from dataclasses import replace

import ase.io
import numpy as np
import pytest

import spinbridge
from commands import WATER, refusal, run
from crystals import methylamine, monoclinic
from spinbridge import Record, SpinbridgeWarning, Tensors

REAL = ["alanine.magres", "K2SO4-castep25.magres", "ethanol-all.magres"]


def column(table, header):
    return np.array([row[header] for row in table], float)


@pytest.fixture(params=["ours", *REAL])
def path(request, tmp_path):
    if request.param != "ours":
        return request.getfixturevalue("corpus") / "magres" / request.param
    spinbridge.write(methylamine(), tmp_path / "ours.magres", box=20)
    return tmp_path / "ours.magres"


@pytest.mark.filterwarnings("ignore")
def test_sites_agree_with_soprano(path):
    from soprano.properties import nmr

    atoms, table = ase.io.read(path), spinbridge.table(path, isotope="H=2")
    isotopes = {"isotopes": {"H": 2}}
    theirs = {
        "ms_iso (ppm)": nmr.MSIsotropy.get(atoms),
        "anisotropy (ppm)": nmr.MSAnisotropy.get(atoms),
        "reduced anisotropy (ppm)": nmr.MSReducedAnisotropy.get(atoms),
        "asymmetry": nmr.MSAsymmetry.get(atoms),
        "span (ppm)": nmr.MSSpan.get(atoms),
        "skew": nmr.MSSkew.get(atoms),
        "Vzz (au)": nmr.EFGVzz.get(atoms),
        "eta": nmr.EFGAsymmetry.get(atoms),
        "Cq (MHz)": nmr.EFGQuadrupolarConstant(**isotopes)(atoms) / 1e6,
        "PQ (MHz)": nmr.EFGQuadrupolarProduct(**isotopes)(atoms) / 1e6,
    }
    for header, values in theirs.items():
        np.testing.assert_allclose(np.nan_to_num(column(table, header)), values, rtol=2e-6, atol=1e-6, err_msg=header)
    for name, tensors in (("ms", nmr.MSTensor(order="h")(atoms)), ("efg", nmr.EFGTensor(order="n")(atoms))):
        ours = np.array([column(table, f"{name} {angle} (deg)") for angle in ("alpha", "beta", "gamma")]).T
        is_generic = (np.abs(ours[:, 1] - 45) < 44.9) & (np.abs(ours[:, 2] - 90) < 89.9)
        angles = np.degrees([tensor.euler_angles() for tensor in tensors])
        np.testing.assert_allclose((ours - angles + 180)[is_generic] % 360, 180, atol=1e-4)


@pytest.mark.filterwarnings("ignore")
def test_pairs_agree_with_soprano(path):
    from soprano.properties import nmr

    atoms, rows = ase.io.read(path), list(spinbridge.table(path, pairs=True))
    pairs = list(zip(*np.triu_indices(len(atoms), 1)))
    dipolar = nmr.DipolarCoupling.get(atoms)
    np.testing.assert_allclose([row["dipolar (Hz)"] for row in rows], [dipolar[pair][0] for pair in pairs], rtol=1e-6)
    if "isc" in atoms.arrays:  # Soprano has K one way round, and we the mean of both
        j = nmr.JCIsotropy.get(atoms)
        ours = {pair: row["J (Hz)"] for pair, row in zip(pairs, rows) if row["J (Hz)"] is not None}
        np.testing.assert_allclose(
            list(ours.values()), [j[pair] for pair in ours], rtol=1e-6, atol=0 if path.stem == "ours" else 1
        )


def test_a_shift_needs_a_reference():
    assert "shift (ppm)" not in spinbridge.table(WATER).headers
    rows = list(spinbridge.table(WATER, reference={"H": 30}, slope="H=-0.5"))
    assert [row["shift (ppm)"] for row in rows] == [None, *[pytest.approx(30 - 0.5 * 94.9198 / 3)] * 2]


def test_a_field_in_tesla_or_as_the_proton_frequency():
    tesla, megahertz = (
        column(spinbridge.table(WATER, field=f), "quadrupolar shift (ppm)")[0] for f in (14.092, "600MHz")
    )
    assert tesla == pytest.approx(megahertz, rel=1e-4)
    assert "600MHz" in refusal("table", WATER, "--field", 600, status=2)


def test_an_isotropic_value_gets_no_anisotropy():
    record = spinbridge.read(WATER)
    mixed = Record(record.structure, {"ms": record.nmr["ms"].rows([0]), "ms_iso": Tensors([1], [31.0])})
    found = [(row["ms_iso (ppm)"], row["span (ppm)"]) for row in spinbridge.table(mixed)]
    assert found[1:] == [(pytest.approx(31), None), (None, None)]


def test_equal_sites_merge_unless_their_tensors_differ():
    assert column(spinbridge.table(WATER, unique=True), "multiplicity").tolist() == [1, 2]
    record = monoclinic()
    assert column(spinbridge.table(record, unique=True), "multiplicity").tolist() == [2, 2, 2]
    values = record.nmr["ms"].values + np.array([0, 0, 0, 5, 0, 0])[:, None, None] * np.eye(3)
    with pytest.warns(SpinbridgeWarning, match="stay apart"):
        table = spinbridge.table(replace(record, nmr={"ms": Tensors(range(6), values)}), unique=True)
    assert column(table, "multiplicity").tolist() == [2, 1, 1, 2]


def test_a_methyl_group_is_averaged_as_tensors():
    record = methylamine()
    (row,) = (row for row in spinbridge.table(record, average="CH3") if row["multiplicity"] == 3)
    mean = record.nmr["ms"].values[[2, 5, 6]].mean(axis=0)
    assert (row["index"], row["span (ppm)"]) == ("1+4+5", pytest.approx(np.ptp(np.linalg.eigvalsh(mean + mean.T)) / 2))
    still = spinbridge.table(record, pairs=True, label="H4,H 5")
    rotating = [
        r for r in spinbridge.table(record, pairs=True, average="CH3") if r["index 1"] == r["index 2"] == "1+4+5"
    ]
    assert rotating[0]["dipolar (Hz)"] == pytest.approx(-column(still, "dipolar (Hz)")[0] / 2, rel=0.03)


def test_many_files_as_csv_and_json_with_labels_that_stay_text(tmp_path):
    record = spinbridge.read(WATER)
    labels = ("=1+1", "@x,\n\x1b[31m", "<script>")
    spinbridge.write(replace(record, structure=replace(record.structure, labels=labels)), tmp_path / "odd.cml")
    rows = list(csv.DictReader(io.StringIO(run("table", WATER, tmp_path / "odd.cml", "--csv").stdout)))
    assert [row["label"] for row in rows] == ["O", "H", "H", "'=1+1", r"'@x,\n\x1b[31m", "<script>"]
    assert (rows[0]["file"], float(rows[1]["anisotropy (ppm)"]) > 0) == (str(WATER), True)
    assert tuple(row["label"] for row in json.loads(run("table", tmp_path / "odd.cml", "--json").stdout)) == labels
    assert "<script>" not in spinbridge.table(tmp_path / "odd.cml")._repr_html_()
