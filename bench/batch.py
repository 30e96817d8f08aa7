#!/usr/bin/python3 -B
"""Runs `dualis tune` on Åström and Hägglund's batch of processes, and judges each controller on the true one.

The baseline is the best PID for the true process, within the same limits on the peak and on the command's noise.
"""
import argparse
import importlib
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
RIGS = Path(os.environ.get("DUALIS_SHARED", ROOT.parent / "shared")) / "rigs"
MORE_DEAD_TIME = [0.5, 1, 2]  # In samples.
# Each with its flags, and its targets for the median and the worst load error.
KINDS: list[tuple[str, list[str], tuple[float, float]]] = [("pid", ["--pid", "parallel"], (1.03, 1.12)),
                                                           ("full", [], (0.7, 1.0))]


@dataclass
class Outcome:
    """Of one tuning, on the true process. The figures are infinite without a stable controller."""
    name: str
    error: float  # After a load, over the best PID's.
    peak: float  # Of S and T.
    noise: float
    bears_delay: bool
    time: float  # That of the last design, over that of the search for the best PID.


def batch() -> Any:
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    sys.path.insert(0, str(RIGS))
    return importlib.import_module("processes")


def delayed(processes: Any, name: str, samples: float) -> Any:
    """The process with more dead time. A part of a sample is interpolated."""
    import numpy as np
    b, a = processes.sampled(*processes.processes()[name])
    whole, part = divmod(samples, 1)
    return np.convolve(b, [0] * int(whole) + [1 - part, part]), a


def tune(program: Path, flags: list[str], name: str) -> Outcome:
    processes = batch()
    plant = processes.sampled(*processes.processes()[name])
    start = time.process_time()
    best = processes.judge(plant, processes.best_pid(plant))
    searched = time.process_time() - start
    with tempfile.TemporaryDirectory() as folder:
        tuned = subprocess.run([program, "tune", processes.write_rig(plant, folder), *flags, "-o", "c.json", "--json"],
                               cwd=folder, capture_output=True)
        subprocess.run([program, "export", "c.json", "--format", "state-space", "-o", "."], cwd=folder,
                       capture_output=True)
        law = processes.read_system(Path(folder, "controller.json")) if tuned.returncode == 0 else None
    found = law and processes.judge_system(plant, *law)
    if not found:
        return Outcome(name, float("inf"), float("inf"), float("inf"), False, float("inf"))
    bears_delay = all(processes.judge_system(delayed(processes, name, more), *law, 1) for more in MORE_DEAD_TIME)
    return Outcome(name, found["iae"] / best["iae"], found["peak"], found["noise"], bears_delay,
                   json.loads(tuned.stdout)["seconds"] / searched)


def report(outcomes: list[Outcome], median_error: float, worst_error: float) -> bool:
    def worst(figure: str) -> tuple[float, str]:
        return max((getattr(one, figure), one.name) for one in outcomes)

    rows = [("load error over the best PID's, median", (statistics.median(one.error for one in outcomes), ""),
             median_error),
            ("the same, at worst", worst("error"), worst_error),
            ("peak of S and T, at worst", worst("peak"), 2.15),
            ("the command's noise, median", (statistics.median(one.noise for one in outcomes), ""), 0.04),
            ("unstable with up to two more samples", (sum(not one.bears_delay for one in outcomes), ""), 0),
            ("a design's time over the search's, at worst", worst("time"), 1)]
    for title, (value, name), most in rows:
        print(f"  {title:<46}{value:>8.3g} {name:<12} target at most {most}  {'met' if value <= most else 'MISSED'}")
    return all(value <= most for _, (value, _), most in rows)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dualis", type=Path, default=ROOT / "build" / "dualis")
    parser.add_argument("--every", type=int, default=1, help="take one process in this many")
    parser.add_argument("--only", choices=["pid", "full"], help="tune one kind of controller")
    parser.add_argument("--verbose", action="store_true", help="print each process")
    arguments = parser.parse_args()
    if not RIGS.exists():
        print("  skipped: the reference folder is absent")
        return 0
    names = list(batch().processes())[::arguments.every]
    met = True
    for kind, flags, targets in KINDS:
        if arguments.only not in (None, kind):
            continue
        with ProcessPoolExecutor() as pool:
            outcomes = list(pool.map(partial(tune, arguments.dualis.resolve(), flags), names))
        print(f"dualis tune {' '.join(flags)} on {len(names)} processes")
        for outcome in outcomes if arguments.verbose else []:
            print(" ", outcome)
        met &= report(outcomes, *targets)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
