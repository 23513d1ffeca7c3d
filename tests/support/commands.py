"""Running the command line: in this process where that will do, or as a program of its own."""

import subprocess
import sys
from pathlib import Path

from click.testing import CliRunner

from spinbridge.cli import main

ROOT = Path(__file__).parents[2]
WATER = ROOT / "examples" / "water.magres"
PROGRAM = [sys.executable, "-m", "spinbridge"]


def run(*words, status=0, **options):
    result = CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False, **options)
    assert result.exit_code == status, result.output
    return result


def run_program(*words, **options):
    return subprocess.run([*PROGRAM, *map(str, words)], capture_output=True, text=True, check=False, **options)


def refusal(*words, status=1):
    """The one line of a command that fails."""
    (line,) = run(*words, status=status).stderr.splitlines()
    return line
