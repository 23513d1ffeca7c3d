import io
from contextlib import contextmanager

import pytest
from hypothesis import given
from hypothesis import strategies as st

from spinbridge import SpinbridgeError
from spinbridge.converters.core import source as source_module
from spinbridge.converters.core.scanning import Scanner


@contextmanager
def scanning(text, chunk=1 << 20):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(source_module, "_CHUNK", chunk)
        with source_module.open_source("text", lambda: io.BytesIO(text.encode()), {}) as source:
            yield Scanner(source)


@given(st.lists(st.sampled_from(["", "a KEY b", "KEY", "other", "x TOP", "TOP"]), max_size=30), st.integers(1, 40))
def test_headings_and_line_numbers_do_not_depend_on_the_chunks(lines, chunk):
    found = []
    with scanning("".join(line + "\n" for line in lines), chunk) as scan:
        scan.run(dict.fromkeys(("KEY", "\nTOP"), lambda line: found.append((line, scan.place))))
    assert found == [(line, f"line {n}") for n, line in enumerate(lines, 1) if "KEY" in line or line == "TOP"]


@pytest.mark.parametrize("chunk", [1, 7, 1000])
def test_lines_that_a_handler_reads_are_not_searched(chunk):
    found = []
    with scanning("KEY 1\nKEY 2\nKEY 3\nKEY 4\n", chunk) as scan:
        scan.run({"KEY": lambda line: found.append((line, scan.line()))})
    assert found == [("KEY 1", "KEY 2"), ("KEY 3", "KEY 4")]


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        ("1.0D+00\t-2.5d-1", [1, -0.25]),
        ("1.0-100 2", [1e-100, 2]),
        ("-1.500-2.500", [-1.5, -2.5]),
        ("1.50012345.678", [1.5, 12345.678]),
    ],
)
def test_numbers_as_fortran_prints_them(text, numbers):
    with scanning(text + "\n") as scan:
        assert scan.row(2) == numbers


@pytest.mark.parametrize(
    ("text", "cause"),
    [("1 ****** 3\n", "asterisks"), ("1 NaN 3\n", "finite"), ("1 2\n", "3 numbers"), ("1 2 3.1", "cut off")],
)
def test_a_bad_row_names_its_line_and_cause(text, cause):
    with pytest.raises(SpinbridgeError, match=f"line 2: .*{cause}"), scanning("\n" + text) as scan:
        scan.row(3)
