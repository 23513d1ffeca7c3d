"""The manual's commands run, its links lead somewhere, and its tables are those of the code."""

import re
import runpy
import shlex
import shutil

import pytest

from commands import ROOT, run
from spinbridge.cli import COMMANDS
from spinbridge.converters.core.limits import LIMITS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def commands_of(page):
    blocks = re.findall(r"```console\n(.*?)```", page.read_text(), re.DOTALL)
    return [shlex.split(line, comments=True) for block in blocks for line in re.findall(r"(?m)^\$ (.*)", block)]


@pytest.fixture
def in_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "examples", tmp_path / "examples"))


@pytest.mark.parametrize("page", [page for page in PAGES if commands_of(page)], ids=lambda page: page.name)
def test_commands_succeed_in_the_examples_folder(page, in_examples):
    for program, *words in commands_of(page):
        assert program == "spinbridge"
        run(*words)


def test_the_python_example(in_examples, capsys):
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text(), re.DOTALL)[1], {})
    assert "313.4178" in capsys.readouterr().out


def anchors_of(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text())
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    assert page.name in ("README.md", *re.findall(r"docs/([\w-]+\.md)", PAGES[0].read_text()))
    for path, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
        target = page.parent / (path or page.name)
        assert target.exists()
        assert not anchor or anchor in anchors_of(target)


def test_the_mapping_page_is_current():
    made = runpy.run_path(ROOT / "docs" / "make_mapping.py")["page"]()
    assert (ROOT / "docs" / "mapping.md").read_text() == made + "\n"


def test_the_limits_are_stated():
    text = (ROOT / "docs" / "limits.md").read_text()
    assert [limit for limit in LIMITS.values() if f"| {limit.what} | {limit.most:,} |" not in text] == []


@pytest.mark.parametrize("command", COMMANDS)
def test_each_help_has_an_example(command):
    assert re.search(rf"Examples?:\n +spinbridge {command}", run(command, "--help").stdout)


def test_the_shell_completes_formats():
    typed = {"_SPINBRIDGE_COMPLETE": "bash_complete", "COMP_WORDS": "spinbridge convert --to ma", "COMP_CWORD": "3"}
    assert run(env=typed, prog_name="spinbridge").stdout.split() == ["plain,magres", "plain,magres-json"]
