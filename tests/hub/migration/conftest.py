import pytest

from commands import WATER


@pytest.fixture
def source(tmp_path):
    """Twelve different files in two folders."""
    for number in range(12):
        path = tmp_path / "source" / "ab"[number % 2] / f"{number}.magres"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(WATER.read_text().replace("313.4178", f"{300 + 3 * number}.4178"))
    return tmp_path / "source"


@pytest.fixture
def target(tmp_path):
    return tmp_path / "target"
