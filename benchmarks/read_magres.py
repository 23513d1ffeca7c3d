"""Reading a large magres file, beside ASE; and a whole small conversion, beside importing NumPy."""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import ase.io
import numpy as np
from samples import best_times, castep_text, crystal

import spinbridge


def reading(path, atoms, couplings):
    path.write_text(castep_text(crystal(atoms, couplings)))
    record, theirs = spinbridge.read(path), ase.io.read(path)
    np.testing.assert_array_equal(record.structure.positions, theirs.positions)
    for name in ("ms", "efg"):
        np.testing.assert_array_equal(record.nmr[name].values, theirs.arrays[name])
    ours, peer = best_times(lambda: spinbridge.read(path), lambda: ase.io.read(path))
    size = f"{atoms} atoms, {couplings} couplings, {path.stat().st_size / 1e6:.1f} MB"
    print(f"{size}: {1e3 * ours:.1f} ms, ASE {1e3 * peer:.1f} ms: {peer / ours:.1f} times its speed")


def starting(path):
    path.write_text(castep_text(crystal(52)))
    program = shutil.which("spinbridge", path=Path(sys.executable).parent)
    commands = [program, "convert", path, path.with_suffix(".cml"), "--force"], [sys.executable, "-c", "import numpy"]
    jobs = [lambda command=command: subprocess.run(command, check=True) for command in commands]
    ours, peer = best_times(*jobs, repeats=30, clock=time.perf_counter)
    print(f"convert to CML: {1e3 * ours:.0f} ms, import numpy {1e3 * peer:.0f} ms: {ours / peer:.2f} times its time")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for size in ((600, 0), (20_000, 0), (200, 40_000)):
            reading(Path(folder, "large.magres"), *size)
        starting(Path(folder, "small.magres"))
