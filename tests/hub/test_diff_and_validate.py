import json
from dataclasses import replace

import numpy as np
import pytest

import spinbridge
from commands import WATER, refusal, run
from crystals import monoclinic
from spinbridge import Tensors
from spinbridge.model.record import Carried


def changed(record, name, atom, step):
    values = record.nmr[name].values.copy()
    values[atom] += step
    return replace(record, nmr={**record.nmr, name: Tensors(record.nmr[name].sites, values)})


def differing(a, b, **options):
    return {each.name: each.largest or each.verdict for each in spinbridge.diff(a, b, **options) if each.is_difference}


@pytest.mark.parametrize("ending", [".magres.json", ".json", ".cml", ".rkf"])
def test_a_conversion_agrees_with_its_source_and_is_valid(tmp_path, ending):
    spinbridge.write(monoclinic(), tmp_path / "in.magres")
    spinbridge.convert(tmp_path / "in.magres", tmp_path / f"out{ending}")
    assert "The files agree." in run("diff", tmp_path / "in.magres", tmp_path / f"out{ending}", "--strict").stdout
    assert spinbridge.validate(tmp_path / f"out{ending}") == []


def test_the_largest_difference_is_shown_with_its_site_and_element(tmp_path):
    record = spinbridge.read(WATER)
    other = changed(changed(record, "ms", 2, np.diag([0, 0.5, 0])), "ms", 0, np.diag([0.1, 0, 0]))
    spinbridge.write(other, tmp_path / "other.cml")
    text = run("diff", WATER, tmp_path / "other.cml", status=1).stdout
    assert "ms differs:\n  0.5 ppm at H 2, yy: 39.3199 against 39.8199\n  0.1 ppm at O 1, xx" in text
    run("diff", WATER, tmp_path / "other.cml", "--tolerance", "ms=0.6")
    assert len(json.loads(run("diff", WATER, tmp_path / "other.cml", "--only", "efg", "--json").stdout)) == 1
    assert "no quantity 'sm'" in refusal("diff", WATER, WATER, "--only", "sm", status=2)


def test_a_transpose_a_lost_site_and_a_lost_quantity_are_differences():
    record = monoclinic()
    ms = record.nmr["ms"]
    assert list(differing(record, replace(record, nmr={**record.nmr, "ms": Tensors(ms.sites, ms.values.mT)}))) == ["ms"]
    fewer = replace(record, nmr={"ms": ms.rows(np.arange(5, 0, -1))})
    assert differing(record, fewer) == {"ms": ("1 sites are only in A, and 0 only in B",), "efg": "only in A"}


def test_spelling_is_no_difference_and_carried_data_count_when_strict():
    record = monoclinic()
    other = replace(record, structure=replace(record.structure, symmetry=("-X, 0.5+Y, -Z", "+x,+y,+z")))
    other = replace(other, carried=[Carried("kf", "A%b", np.ones(2))])
    assert differing(record, other) == {}
    assert differing(record, other, strict=True) == {"kf:A%b": "only in B"}
    assert list(differing(other, replace(other, carried=[Carried("kf", "A%b", np.zeros(2))]))) == ["kf:A%b"]


def with_positions(record, atom, position):
    positions = record.structure.positions.copy()
    positions[atom] = position
    return replace(record, structure=replace(record.structure, positions=positions))


@pytest.mark.parametrize(
    ("spoil", "place", "problem"),
    [
        (lambda r: changed(r, "efg", 2, 0.1 * np.eye(3)), "atom 3 (N 1)", "not traceless: its trace is 0.3 au"),
        (lambda r: changed(r, "efg", 0, np.triu(np.ones((3, 3)), 1)), "atom 1 (O 1)", "not symmetric"),
        (lambda r: changed(r, "ms", 5, 9 * np.eye(3)), "atom 5 (Na 1)", "its ms differs by 9 ppm"),
        (lambda r: with_positions(r, 2, r.structure.positions[0] + [5.1, 0, 0]), "atom 1 (O 1)", "0.100 Å away"),
        (lambda r: with_positions(r, 2, [2, 2, 2]), "symmetry", "does not map the structure onto itself"),
    ],
)
def test_physics_is_checked(tmp_path, spoil, place, problem):
    spinbridge.write(spoil(monoclinic()), tmp_path / "bad.magres")
    (finding,) = (each for each in spinbridge.validate(tmp_path / "bad.magres") if problem in each.problem)
    assert (finding.place, finding.is_error, bool(finding.fix)) == (place, True, True)
    assert run("validate", tmp_path / "bad.magres", WATER, status=1).stdout.endswith("water.magres: valid\n")


def test_the_format_is_checked_and_an_unreadable_file_is_a_finding(tmp_path):
    (tmp_path / "bare").write_text(WATER.read_text().partition("\n")[2])
    (tmp_path / "cut").write_text(WATER.read_text()[:300])
    text = run("validate", tmp_path / "bare", tmp_path / "cut", status=1).stdout
    assert "bare: line 1: error: the header is missing" in text
    assert text.count("cut: line 8: error: [magres] is never closed") == 1
