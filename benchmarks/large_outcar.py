"""Convert a very large OUTCAR with the command line, and report its peak memory and its time.

    python benchmarks/large_outcar.py [GIGABYTES]

The file is the tests' sample with a long relaxation before its last step. It is written to the temporary folder.
"""

import resource
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

SAMPLE = Path(__file__).parents[1] / "tests/converters/solid_codes/samples/OUTCAR"
BANDS = "".join(f"{band:7}{band / 20 - 15:13.4f}      2.00000\n" for band in range(1, 400))


def write_outcar(path: Path, size: float) -> None:
    text = SAMPLE.read_text()
    start, end = text.index("---- Iteration"), text.index(" Electric field gradients")
    steps = (BANDS + text[start:end].replace("0.85000", "0.86000")) * 100
    with path.open("w") as file:
        file.write(text[:start] + "\n")
        for _ in range(int(size / len(steps)) + 1):
            file.write(steps)
        file.write(text[start:])


def convert(source: Path, target: Path) -> bytes:
    subprocess.run([sys.executable, "-m", "spinbridge", "convert", source, target], check=True)
    return target.read_bytes()


if __name__ == "__main__":
    with TemporaryDirectory() as name:
        outcar = Path(name) / "OUTCAR"
        write_outcar(outcar, float(sys.argv[1] if len(sys.argv) > 1 else 1) * 1e9)
        result = convert(outcar, Path(name) / "large.magres")
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        assert result == convert(SAMPLE, Path(name) / "small.magres")
        peak = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
        seconds = usage.ru_utime + usage.ru_stime
        print(f"{outcar.stat().st_size / 1e9:.2f} GB: {peak:.0f} MB at most, {seconds:.1f} s of CPU")
