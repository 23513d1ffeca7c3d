import json
from dataclasses import replace

import numpy as np
import pytest

import spinbridge
from qcschema_samples import BOHR, GEOMETRY, in_version_2, judged, molecule, optimization, result, saved, torsion_drive
from spinbridge import Caveat, Provenance, Record, SpinbridgeError, Structure, Tensors

pytestmark = pytest.mark.filterwarnings("ignore::spinbridge.SpinbridgeWarning")
REQUEST = {key: result()[key] for key in ("molecule", "driver", "model")} | {"schema_name": "qcschema_input"}
TENSOR = np.array([[1.0, 0, 0], [0, 2, 4], [0, 5, 3]])
CYCLE = [1, 2, 0]  # the source's x, y, z are the host's y, z, x
# H, O, H, across the edge of its box.
BOXED = Structure("HOH", (np.reshape(GEOMETRY, (3, 3))[[1, 0, 2]][:, CYCLE] * BOHR) % 12, 12 * np.eye(3))
SOURCE = Record(
    BOXED,
    {"ms": Tensors([0], [TENSOR[np.ix_(CYCLE, CYCLE)]])},
    provenance=(Provenance.of(program="Crystal code"),),
    caveats=(Caveat("not-converged", "a doubt"),),
)
FLIP = np.diag([-1, -1, 1])  # water's own half turn, which swaps the hydrogens


@pytest.fixture
def embed(tmp_path):
    def run(host, source=SOURCE, **options):
        (tmp_path / "out.json").unlink(missing_ok=True)
        spinbridge.write(source, tmp_path / "in.magres", force=True)
        report = spinbridge.convert(
            tmp_path / "in.magres", tmp_path / "out.json", into=saved(tmp_path, host), **options
        )
        return json.loads((tmp_path / "out.json").read_text()), spinbridge.read(tmp_path / "out.json"), report

    return run


def changes(old, new, path=""):
    if not (isinstance(new, dict) and isinstance(old or {}, dict)) or path.endswith("nmr"):
        return [] if old == new else [path]
    old = old or {}
    return [each for key in {*old, *new} for each in changes(old.get(key), new.get(key), f"{path}.{key}".lstrip("."))]


@pytest.mark.parametrize(
    ("host", "version", "molecule_key", "extras_key"),
    [
        (molecule(), 1, "", "extras"),
        (result(), 1, "molecule.", "extras"),
        (in_version_2(result()), 2, "molecule.", "extras"),
        (in_version_2(REQUEST), 2, "molecule.", "specification.extras"),
        (optimization(), 1, "final_molecule.", "extras"),
        (optimization(()), 1, "final_molecule.", "extras"),
        (in_version_2(optimization()), 2, "final_molecule.", "extras"),
    ],
)
def test_only_the_tensors_and_the_frame_change(embed, host, version, molecule_key, extras_key):
    document, record, report = embed(host)
    frame = {f"{molecule_key}fix_com", f"{molecule_key}fix_orientation"}
    assert set(changes(host, document)) == {f"{extras_key}.nmr", *frame}
    assert "ms" in json.dumps(
        judged(document, version).json() if version == 1 else judged(document, 2).model_dump_json()
    )
    ms = record.nmr["ms"]
    np.testing.assert_allclose(ms.values[0], {1: TENSOR, 2: FLIP @ TENSOR @ FLIP}[ms.sites[0, 0]], atol=1e-9)
    assert (str(record.provenance[ms.origins[0]]), record.caveats) == ("Crystal code", SOURCE.caveats)
    assert "frame-fixed" in [warning.kind for warning in report.warnings]
    assert report.left_out == ("lattice",)


def test_tensors_are_replaced_only_by_force_and_other_quantities_stay(embed):
    first = replace(SOURCE, nmr=dict.fromkeys(("ms", "ms_dia", "efg"), SOURCE.nmr["ms"]))
    second = replace(SOURCE, nmr={"ms": Tensors([1], [np.eye(3)])}, provenance=(Provenance.of(program="Other"),))
    host, *_ = embed(result(), first)
    with pytest.raises(SpinbridgeError, match="already has ms, ms_dia; --force"):
        embed(host, second)
    _, record, _ = embed(host, second, force=True)
    programs = {name: record.provenance[each.origins[0]].get("program") for name, each in record.nmr.items()}
    assert programs == {"efg": "Crystal code", "ms": "Other"}
    assert record.nmr["ms"].sites.tolist() == [[0]]


def test_the_tolerance_can_be_raised(embed):
    assert embed(result(1.01), tolerance=0.01)[1].nmr.keys() == {"ms"}


@pytest.mark.parametrize(
    ("host", "source", "options", "message"),
    [
        (result(1.01), SOURCE, {}, r"in\.json: .* differ by 0\.0068 Å RMSD"),
        (result(), replace(SOURCE, structure=replace(BOXED, charge=1)), {}, "charge is 1 against 0"),
        (result(), Record(BOXED), {}, "no NMR tensors"),
        (result(), SOURCE, {"strict": True}, "leaving out lattice"),
        (result(extras={"nmr": {"shifts": [1]}}), SOURCE, {}, "--force replaces"),
        (torsion_drive(), SOURCE, {}, "--step N"),
    ],
)
def test_a_refusal_leaves_no_file(embed, tmp_path, host, source, options, message):
    with pytest.raises(SpinbridgeError, match=message):
        embed(host, source, **options)
    assert not (tmp_path / "out.json").exists()
