"""What ten times the atoms, couplings or frames cost in each reader and writer, in time and in memory."""

import tempfile
import tracemalloc
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

from samples import best_times, crystal

import spinbridge


def trajectory(frames):
    first = crystal(20).structure
    structures = (replace(first, positions=first.positions + 1e-3 * frame) for frame in range(frames))
    return spinbridge.Record.from_steps([spinbridge.Record(each, values={"energy": -1.0}) for each in structures])


GROWING = {
    "atoms": (crystal, 2000),
    "couplings": (partial(crystal, 300), 4000),
    "frames": (trajectory, 100),
}


def peak_memory(job):
    """Of Python's and NumPy's allocations; those inside lxml are not seen."""
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def ratios(small, large):
    times = best_times(small, large)
    return f"{times[1] / times[0]:5.1f} {peak_memory(large) / peak_memory(small):6.1f}"


if __name__ == "__main__":
    warnings.simplefilter("ignore", spinbridge.SpinbridgeWarning)
    print("                        write: time memory    read: time memory")
    with tempfile.TemporaryDirectory() as folder:
        paths = Path(folder, "small"), Path(folder, "large")
        for name, (make, size) in GROWING.items():
            records = make(size), make(10 * size)
            for to in ("magres", "magres-json", "qcschema", "cml", "kf"):
                writers = [partial(spinbridge.write, *pair, to, True, force=True) for pair in zip(records, paths)]
                written = ratios(*writers)
                print(
                    f"{name:10}{to:20}{written}         {ratios(*(partial(spinbridge.read, path) for path in paths))}"
                )
