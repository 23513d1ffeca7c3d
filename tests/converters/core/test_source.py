import bz2
import gzip
import lzma
import resource

import pytest

import spinbridge
from commands import WATER, run, run_program
from records import assert_same_essentials
from spinbridge.converters.core.numbers import separated, to_float


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_packed_files_are_told_by_content(tmp_path, packer):
    path, packed = tmp_path / "näme with blanks.TXT", packer.compress(WATER.read_bytes())
    path.write_bytes(packed)
    assert_same_essentials(spinbridge.read(path), spinbridge.read(WATER))
    path.write_bytes(packed[:-9])
    with pytest.raises(spinbridge.SpinbridgeError, match="cut off"):
        spinbridge.read(path)


def test_standard_input_and_output():
    text = run("convert", "-", "-", "--to", "magres", input=gzip.compress(WATER.read_bytes())).stdout
    assert "ms O 1 313.4178 0.0" in text


@pytest.mark.parametrize(("word", "value"), [("1.0D+00", 1), ("1.0-100", 1e-100), ("-.5q1", -5), ("+2.", 2)])
def test_fortran_numbers(word, value):
    assert to_float(word) == value


@pytest.mark.parametrize("word", ["NaN", "inf", "1e999", "****", "1_0", "1,5", "", "１"])
def test_what_is_no_number(word):
    with pytest.raises(spinbridge.SpinbridgeError):
        to_float(word)


def test_numbers_that_run_together():
    assert separated("1.5-2.5 1.0-100 1.0E-05-3.25") == ["1.5", "-2.5", "1.0-100", "1.0E-05", "-3.25"]


def _cap_memory():
    resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))


@pytest.mark.parametrize("start", [b"#$magres-abinitio-v1.0\n", b'{"schema_name": "qcschema_output", ', b"<cml>"])
def test_a_compression_bomb_is_refused_within_a_gigabyte(tmp_path, start):
    (tmp_path / "bomb").write_bytes(gzip.compress(start) + gzip.compress(b" " * 10_000_000) * 300)
    result = run_program("info", tmp_path / "bomb", preexec_fn=_cap_memory)
    assert result.returncode == 1
    assert "--raise-limits" in result.stderr


def test_deep_nesting_is_refused_and_a_flag_raises_the_limit(tmp_path):
    path = tmp_path / "deep.magres.json"
    spinbridge.convert(WATER, path)
    path.write_text(path.read_text().rstrip()[:-1] + ', "deep": ' + "[" * 150 + "]" * 150 + "}")
    assert "levels of nesting" in run("info", path, status=1).stderr
    assert "magres:[deep]" in run("info", path, "--raise-limits", 2).stdout


@pytest.mark.parametrize(
    ("start", "atom"),
    [
        ("#$magres-abinitio-v1.0\n[atoms]\n", "atom H H 1 0.5 0.5 0.5\n"),
        ('{"atoms": {"atom": [', '{"species": "H", "label": "H", "index": 1, "position": [0.5, 0.5, 0.5]},'),
        ('{"schema_name": "qcschema_molecule", "symbols": [', '"H",'),
        ('<molecule xmlns="http://www.xml-cml.org/schema"><atomArray>', '<atom elementType="H" x3="0" y3="0" z3="0"/>'),
        ("data_x\n_cell_length_a 5\nloop_\n_atom_site_label\n_atom_site_fract_x\n", "H1 0.5\n"),
    ],
    ids=["magres", "magres-json", "qcschema", "cml", "cif"],
)
def test_too_many_atoms_are_refused_before_they_are_built(tmp_path, start, atom):
    pieces = gzip.compress(start.encode()), gzip.compress(atom.encode() * 100_000) * 21, gzip.compress(b"[/atoms]\n")
    (tmp_path / "many").write_bytes(b"".join(pieces))
    assert "more than 2,000,000 atoms" in run_program("info", tmp_path / "many", preexec_fn=_cap_memory).stderr
