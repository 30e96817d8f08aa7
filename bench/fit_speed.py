#!/usr/bin/python3
"""Times `dualis fit` on a long log against numpy.loadtxt and lstsq, and prints each ratio beside its target."""
import argparse
import io
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

BLOCK_ROWS = 100_000
PERIOD = 0.001


class Fit(NamedTuple):
    seconds: float
    dynamics: list[list[float]]  # [A B]
    megabytes: float = 0.0


def simulated_block() -> list[str]:
    """The states and inputs of an open-loop run of the paper's plant, one line of text a sample."""
    generator = np.random.default_rng(1)
    dynamics = np.array([[0.5, 1.1, 1.0, 0.0], [0.0, 0.8, 0.0, 1.0]])
    samples = generator.standard_normal((BLOCK_ROWS, 4))
    for t in range(1, BLOCK_ROWS):
        samples[t, :2] += dynamics @ samples[t - 1]
    text = io.StringIO()
    np.savetxt(text, samples, fmt="%.9g", delimiter=",")
    return text.getvalue().splitlines(keepends=True)


def write_log(path: Path, rows: int, block: list[str]) -> None:
    """Repeats the block under a running clock. Reading costs the same whether or not the numbers recur."""
    with path.open("w") as log:
        log.write("time,x1,x2,u1,u2\n")
        log.writelines(f"{row * PERIOD:.3f},{block[row % BLOCK_ROWS]}" for row in range(rows))


def numpy_fit(log: Path) -> Fit:
    """Runs in this process, so that starting Python is not counted."""
    start = time.perf_counter()
    table = np.loadtxt(log, delimiter=",", skiprows=1)
    solution = np.linalg.lstsq(table[:-1, 1:], table[1:, 1:3], rcond=None)[0]
    return Fit(time.perf_counter() - start, solution.T.tolist())


def peak_megabytes(pid: int) -> float:
    """The process's own peak so far. The figure from `wait` would include this script's memory at the fork."""
    status = Path(f"/proc/{pid}/status").read_text()
    kibibytes = [int(line.split()[1]) for line in status.splitlines() if line.startswith("VmHWM")]
    return max(kibibytes, default=0) * 1024 / 1e6


def dualis_fit(program: Path, log: Path) -> Fit:
    output = log.with_suffix(".json")
    command = [str(program), "fit", str(log), "--states", "x1,x2", "--inputs", "u1,u2", "--time", "time",
               "--lags", "1", "--no-friction"]
    megabytes = 0.0
    start = time.perf_counter()
    with subprocess.Popen([*command, "-o", str(output)], stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            megabytes = max(megabytes, peak_megabytes(process.pid))
            time.sleep(0.001)
    seconds = time.perf_counter() - start
    if process.returncode != 0:
        sys.exit(f"dualis fit ended with status {process.returncode}")
    model = json.loads(output.read_text())
    return Fit(seconds, np.hstack([model["A"], model["B"]]).tolist(), megabytes)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dualis", type=Path, default=Path(__file__).resolve().parents[1] / "build" / "dualis")
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--repeats", type=int, default=3, help="each time is the best of this many")
    arguments = parser.parse_args()
    program = arguments.dualis.resolve()

    with tempfile.TemporaryDirectory() as folder:
        long_log, short_log = Path(folder, "long.csv"), Path(folder, "short.csv")
        block = simulated_block()
        write_log(long_log, arguments.rows, block)
        write_log(short_log, arguments.rows // 10, block)
        rounds = [(dualis_fit(program, long_log), dualis_fit(program, short_log), numpy_fit(long_log))
                  for _ in range(arguments.repeats)]
    ours, tenth, theirs = (min(fits) for fits in zip(*rounds))
    if not np.allclose(ours.dynamics, theirs.dynamics, rtol=0, atol=1e-9):
        sys.exit("dualis and NumPy fitted different models")

    speed = theirs.seconds / ours.seconds
    growth = ours.seconds / tenth.seconds
    memory = max(fits[0].megabytes for fits in rounds)
    results = [("speed against loadtxt + lstsq", f"{speed:.2f}x", "at least 1x", speed >= 1),
               ("time for ten times the rows", f"{growth:.2f}x", "at most 12x", growth <= 12),
               ("peak memory", f"{memory:.1f} MB", "under 100 MB", memory < 100)]
    print(f"fit of {arguments.rows:,} rows: dualis {ours.seconds:.2f} s, NumPy {theirs.seconds:.2f} s")
    for name, value, target, met in results:
        print(f"  {name:<32}{value:>10}   target {target:<14}{'met' if met else 'MISSED'}")
    return 0 if all(met for *_, met in results) else 1


if __name__ == "__main__":
    sys.exit(main())
