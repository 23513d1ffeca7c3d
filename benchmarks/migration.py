"""`spinbridge migrate` beside a loop of ASE read and write: python benchmarks/migration.py [FILES]

The default of 100,000 files needs about 10 GB of disk. ASE's rate is that on a tenth of them.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from multiprocessing import Pool
from pathlib import Path

import ase.io
import numpy as np
from samples import castep_text, crystal

SIZES = (9, 9, 20, 28, 40, 40, 52, 52, 104, 148)  # atoms: from ethanol to a drug's crystal
CORES = 2
# A child's peak memory starts at its parent's size, so a small process stands in between.
LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def generate(folder, count):
    texts = [castep_text(crystal(atoms, seed=seed)) for seed in range(10) for atoms in SIZES]
    for number in range(count):
        path = folder / ("first" if number < count // 10 else "rest") / str(number // 1000) / f"{number}.magres"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(texts[number % len(texts)].replace("calc_code CASTEP", f"calc_code CASTEP\ncalc_name {number}"))
    os.sync()


def migrate(source, target):
    """Wall seconds, and the megabytes of the largest process."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "spinbridge", "migrate", source, target, "--to", "magres", "--jobs", str(CORES)]
    printed = subprocess.run([sys.executable, "-c", LAUNCHER, *command], check=True, stdout=subprocess.PIPE).stdout
    return time.perf_counter() - start, int(printed.split()[-1]) / 1024


def with_ase(paths):
    ase.io.write(paths[1], ase.io.read(paths[0]))


def ase_rate(source, target, cores):
    target.mkdir()
    start, jobs = time.perf_counter(), [(path, target / path.name) for path in source.rglob("*.magres")]
    with Pool(cores) as pool:
        pool.map(with_ase, jobs, chunksize=50)
    return len(jobs) / (time.perf_counter() - start)


def main(work, count):
    generate(work / "source", count)
    _, few = migrate(work / "source" / "first", work / "few")
    theirs = [ase_rate(work / "source" / "first", work / f"ase{cores}", cores) for cores in (1, CORES)]
    for path in (work / "few" / "0").iterdir():
        ours, peer = ase.io.read(path), ase.io.read(work / "ase1" / path.name)
        np.testing.assert_allclose(ours.arrays["ms"], peer.arrays["ms"], rtol=1e-12)
    for name in ("few", "ase1", f"ase{CORES}"):
        shutil.rmtree(work / name)
    os.sync()
    seconds, many = migrate(work / "source", work / "all")
    again, _ = migrate(work / "source", work / "all")
    print(f"{count} files of {np.mean(SIZES):.0f} atoms on average: {seconds:.0f} s, {count / seconds:.0f} files/s")
    for cores, rate in zip((1, CORES), theirs):
        print(f"ASE on {cores} cores: {rate:.0f} files/s; ours is {count / seconds / rate:.2f} times that")
    print(f"largest process: {few:.0f} MB for a tenth of the files, {many:.0f} MB for all")
    print(f"rerun: {again:.1f} s, {100 * again / seconds:.1f} % of the first")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder), int(sys.argv[1]) if len(sys.argv) > 1 else 100_000)
