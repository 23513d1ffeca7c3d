"""Read all of a large KF file with spinbridge and with PLAMS's KFReader, and check that both find the same.

    python benchmarks/read_kf.py [FILE.rkf ...]

With no file, two are made up: one of long arrays, like an adf.rkf, and one of many frames, like molecular dynamics.
"variables" is the same job as PLAMS's. "record" is `spinbridge.read`, which also builds and checks every step.
Times are the least CPU time of five runs.
"""

import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scm.plams import KFReader

import spinbridge
from spinbridge.converters.kf.binary import Sections, decode, encode


def made_up(kind: str) -> Sections:
    rng, atoms = np.random.default_rng(0), 50
    frames = [rng.uniform(0, 20, 3 * atoms) for _ in range(2000 if kind == "frames" else 1)]
    sections: Sections = {"Molecule": {"AtomicNumbers": np.full(atoms, 6), "Coords": frames[-1]}}
    if kind == "arrays":
        lengths = [1] * 12 + [10] * 4 + [300] * 3 + [30_000]
        return sections | {f"S{n}": {f"v{i}": rng.normal(size=k) for i, k in enumerate(lengths)} for n in range(80)}
    sections["History"] = {"nEntries": np.array([len(frames)])}
    for number, frame in enumerate(frames, 1):
        items = {"Step": np.array([number]), "Coords": frame, "Energy": rng.normal(size=1)}
        items |= {f"Bonds.{name}": rng.integers(1, atoms, atoms) for name in ("Index", "Atoms")}
        sections["History"] |= {f"{name}({number})": value for name, value in items.items()}
    return sections


def with_plams(path: Path) -> dict[tuple[str, str], object]:
    reader = KFReader(str(path))
    return {place: reader.read(*place) for place in reader}


def seconds(job: Callable[[], object]) -> float:
    times = []
    for _ in range(5):
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return min(times)


def compare(path: Path) -> None:
    ours, theirs = decode(path.read_bytes()), with_plams(path)
    assert sum(map(len, ours.values())) == len(theirs)
    for (section, name), value in theirs.items():
        mine = ours[section][name]
        assert mine == (value or "") if isinstance(mine, str) else np.array_equal(mine, np.ravel(value), equal_nan=True)
    peer = seconds(lambda: with_plams(path))
    variables, record = seconds(lambda: decode(path.read_bytes())), seconds(lambda: spinbridge.read(path))
    print(
        f"{path.name}: {path.stat().st_size / 1e6:.1f} MB, {len(theirs)} variables; PLAMS {1e3 * peer:.0f} ms; "
        f"variables {1e3 * variables:.1f} ms ({peer / variables:.1f}×); "
        f"record {1e3 * record:.1f} ms ({peer / record:.1f}×)"
    )


def main() -> None:
    warnings.simplefilter("ignore", spinbridge.SpinbridgeWarning)
    with TemporaryDirectory() as folder:
        paths = list(map(Path, sys.argv[1:]))
        for kind in () if paths else ("arrays", "frames"):
            paths.append(Path(folder, f"{kind}.rkf"))
            paths[-1].write_bytes(encode(made_up(kind)))
        for path in paths:
            compare(path)


if __name__ == "__main__":
    main()
