import numpy as np
import pytest

import spinbridge
from damage import RESAVED, mutations, read_or_refuse

pytestmark = pytest.mark.filterwarnings("ignore::spinbridge.SpinbridgeWarning")


def variable(section, name, length, kind, *lines):
    return "".join(
        f"{line}\n" for line in (section.ljust(32), name.ljust(32), f"{length:10}{length:10}{kind:10}", *lines)
    )


DUMP = "".join(
    [
        variable("General", "user input", 85, 3, "Basis\xff  Type DZP\xffEnd\xff".ljust(80, "#"), "\xffLast"),
        variable("General", "title", 160, 3, "Hydrogen fluoride".ljust(80), " " * 80),
        variable("General", "flags", 3, 4, "TFT"),
        variable("Geometry", "PointCharges", 0, 2, ""),
        variable("Geometry", "work", 2, 2, "                        NaN   0.100000000000000000-100"),
        variable("Geometry", "atom order index", 4, 1, "           2           1           2           1"),
        variable("Geometry", "nqptr", 3, 1, "           1           2           3"),
        variable("Geometry", "qtch", 2, 2, "   0.900000000000000000E+001   0.100000000000000000E+001"),
        variable(
            "Geometry", "xyz InputOrder", 6, 2, "  0.0E+000  0.0E+000  0.0E+000", "  0.0E+000-0.1D+001  0.15E+001"
        ),
        variable("Properties", "NMR Shieldings InputOrder", 2, 2, "   0.285000000000000000E+002   0.4105E+003"),
    ]
)


def assert_is_the_sample(record):
    assert record.structure.elements == ("H", "F")
    np.testing.assert_allclose(record.structure.positions[1], [0, -0.529177211, 0.793765816])
    assert record.nmr["ms_iso"].values.tolist() == [28.5, 410.5]
    assert record.values["title"] == "Hydrogen fluoride"
    assert record.values["input_texts"][0].endswith("#\nLast")
    assert record.provenance[0].get("basis") == "DZP"
    carried = record.carried_by("kf")
    assert carried["General%flags"].tolist() == [True, False, True]
    np.testing.assert_equal(carried["Geometry%work"], [np.nan, 1e-101])


SAVED = RESAVED | {
    "as dmpkf prints it": lambda text: text.encode("latin-1"),
    "no trailing blanks": lambda text: "".join(line.rstrip() + "\n" for line in text.split("\n")).encode(),
    "no blank lines": lambda text: "".join(line + "\n" for line in text.split("\n") if line.strip()).encode(),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_dump_however_it_was_saved(tmp_path, way):
    assert_is_the_sample(read_or_refuse(tmp_path / "TAPE21.asc", SAVED[way](DUMP))[0])


def test_a_dump_whose_start_was_removed(tmp_path):
    record, warnings = read_or_refuse(tmp_path / "a.asc", f"the end of a text\n\n{DUMP}".encode())
    assert_is_the_sample(record)
    assert "incomplete" in [warning.kind for warning in warnings]


def test_a_cut_dump_never_looks_whole_nor_gives_a_cut_number(tmp_path):
    data = DUMP.encode("latin-1")
    for length in [*range(0, len(data), 11), *range(len(data) - 30, len(data) - 1)]:
        record, warnings = read_or_refuse(tmp_path / "a.asc", data[:length])
        assert record is None or (warnings and not record.nmr), length


def test_overflow_stars_name_their_place(tmp_path):
    (tmp_path / "a.asc").write_text(DUMP.replace("0.4105E+003", "***********"), "utf-8")
    with pytest.raises(spinbridge.SpinbridgeError, match=r"NMR Shieldings InputOrder, from line 43: .*asterisks"):
        spinbridge.read(tmp_path / "a.asc")


def test_a_declared_length_beyond_the_limit_is_refused(tmp_path):
    (tmp_path / "a.asc").write_text(variable("General", "huge", 10**8, 2, "1.0"))
    with pytest.raises(spinbridge.SpinbridgeError, match="items in one array"):
        spinbridge.read(tmp_path / "a.asc")


def test_mutations_give_a_record_or_our_error(tmp_path):
    refused = [read_or_refuse(tmp_path / "a.asc", data)[0] is None for data in mutations(DUMP.encode(), 300)]
    assert any(refused) and not all(refused)
