#!/usr/bin/python3
"""Times `fit --no-friction` and `design --peak-sensitivity inf` on the reference machines, against NumPy and SciPy.

A fit is a whole process, from its start to its file on the disk. A design is the time that the command reports for
solving and certifying. The baselines run in this process, so that starting Python is not counted.
"""
import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_discrete_are  # type: ignore[import]

ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("DUALIS_SHARED", ROOT.parent / "shared"))
Matrix = NDArray[np.float64]


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def summary(*command: object) -> Any:
    return json.loads(subprocess.run([*map(str, command), "--json"], check=True, capture_output=True).stdout)


def numpy_fit(log: Path, states: int, lags: int) -> None:
    """Reads the log, and factorises the regressors of the longest order beside the next measurement."""
    table = np.loadtxt(log, delimiter=",", skiprows=1)
    past = [table[lags - lag:len(table) - lag] for lag in range(1, lags + 1)]
    np.linalg.qr(np.hstack([*past, table[lags:, :states]]), mode="r")


def lagged_system(model: Any, machine: Any) -> tuple[Matrix, Matrix, Matrix, Matrix]:
    """A, B, Q and R on the model's whole state."""
    states, inputs, size = len(model["A"]), len(machine["r"]), len(model["A"][0])
    past = model["lags"] * states
    A, B, Q = np.zeros((size, size)), np.zeros((size, inputs)), np.zeros((size, size))
    A[:past, :past], A[past:, past:] = np.eye(past, k=-states), np.eye(size - past, k=-inputs)
    B[past:] = np.eye(size - past, inputs)
    A[:states], B[:states], Q[:states, :states] = model["A"], model["B"], np.diag(machine["q"])
    return A, B, Q, np.diag(machine["r"])


def compare(program: Path, source: Path, folder: Path, repeats: int) -> bool:
    machine = json.loads(source.read_text())
    log, model = folder / "log.csv", folder / "model.json"
    subprocess.run([sys.executable, SHARED / "judge.py", "log", source, "0", log], check=True)
    states, inputs = (",".join(f"{letter}{i + 1}" for i in range(len(machine[weights])))
                      for letter, weights in [("y", "q"), ("u", "r")])
    fit = [program, "fit", log, "--states", states, "--inputs", inputs, "--dt", machine["dt"], "--no-friction",
           "-o", model]
    design = [program, "design", model, "--q", ",".join(map(str, machine["q"])), "--r",
              ",".join(map(str, machine["r"])), "--peak-sensitivity", "inf", "-o", folder / "controller.json"]
    longest = summary(*fit)["choice"]["longest"]
    system = lagged_system(json.loads(model.read_text()), machine)

    rounds = [(seconds(lambda: summary(*fit)), seconds(lambda: numpy_fit(log, len(machine["q"]), longest)),
               summary(*design)["seconds"], seconds(lambda: solve_discrete_are(*system))) for _ in range(repeats)]
    best = np.min(rounds, axis=0)
    met = True
    for title, ours, theirs, most in [(f"fit up to {longest} lags", best[0], best[1], 1),
                                      (f"design of {len(system[0])} states", best[2], best[3], 2)]:
        met &= ours <= most * theirs
        print(f"  {source.stem:<13}{title:<23}{1e3 * ours:>7.1f} ms against{1e3 * theirs:>7.1f} ms"
              f"{ours / theirs:>7.2f}x   target at most {most}x  {'met' if ours <= most * theirs else 'MISSED'}")
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dualis", type=Path, default=ROOT / "build" / "dualis")
    parser.add_argument("--repeats", type=int, default=7, help="each time is the best of this many")
    arguments = parser.parse_args()
    sources = sorted(SHARED.glob("reference/machines/*.json"))
    if not sources:
        print("  skipped: the reference folder is absent")
    with tempfile.TemporaryDirectory() as folder:
        results = [compare(arguments.dualis.resolve(), source, Path(folder), arguments.repeats) for source in sources]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
