#!/usr/bin/python3 -B
"""Runs `dualis tune` on Åström and Hägglund's batch of processes, and judges each controller on the true one.

The baseline is the best PID for the true process, within the same limits on the peak and on the command's noise.
"""
import argparse
import importlib
import json
import os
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
# Each with its flags, the sensor's noise, and its targets for the median and the worst load error.
KINDS: dict[str, tuple[list[str], float, tuple[float, float] | None]] = {
    "pid": (["--pid", "parallel"], 0.005, (1.03, 1.12)), "full": ([], 0.005, (0.7, 1.0)), "noisy": ([], 0.05, None)}


@dataclass
class Outcome:
    """Of one tuning, on the true process. The figures are infinite without a stable controller."""
    name: str
    error: float  # After a load, over the best PID's.
    peak: float  # Of S and T.
    noise: float
    bears_delay: bool
    time: float  # That of the last design, over that of the search for the best PID.
    periods: float = float("inf")  # The machine's time, in its ultimate periods.
    seconds: float = float("inf")  # Of the processor, for the whole command and the simulated machine.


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


def write_rig(processes: Any, plant: Any, folder: str) -> Path:
    """With the module's noise, which its own program would not have."""
    rig: Path = processes.write_rig(plant, folder)
    play = f"import sys; sys.path.insert(0, {str(RIGS)!r}); import processes; processes.NOISE = {processes.NOISE}; " \
           f"processes.play({folder!r})"
    lines = [f"command = {json.dumps([sys.executable, '-B', '-c', play])}" if line.startswith("command") else line
             for line in rig.read_text().splitlines()]
    rig.write_text("\n".join(lines))
    return rig


def tune(program: Path, flags: list[str], noise: float, name: str) -> Outcome:
    processes = batch()
    processes.NOISE = noise
    plant = processes.sampled(*processes.processes()[name])
    start = time.process_time()
    best = processes.judge(plant, processes.best_pid(plant))
    searched = time.process_time() - start
    with tempfile.TemporaryDirectory() as folder:
        rig, before = write_rig(processes, plant, folder), os.times()
        tuned = subprocess.run([program, "tune", rig, *flags, "-o", "c.json", "--json"], cwd=folder,
                               capture_output=True)
        seconds = sum(os.times()[2:4]) - sum(before[2:4])
        subprocess.run([program, "export", "c.json", "--format", "state-space", "-o", "."], cwd=folder,
                       capture_output=True)
        law = processes.read_system(Path(folder, "controller.json")) if tuned.returncode == 0 else None
    found = law and processes.judge_system(plant, *law)
    if not found:
        return Outcome(name, float("inf"), float("inf"), float("inf"), False, float("inf"))
    bears_delay = all(processes.judge_system(delayed(processes, name, more), *law, 1) for more in MORE_DEAD_TIME)
    summary = json.loads(tuned.stdout)
    return Outcome(name, found["iae"] / best["iae"], found["peak"], found["noise"], bears_delay,
                   summary["seconds"] / searched, summary["commissioning"]["steps"] / processes.SAMPLES, seconds)


def report(outcomes: list[Outcome], errors: tuple[float, float] | None) -> bool:
    """Without targets for the errors, it is the noisy batch."""
    def at(share: float, figure: str) -> tuple[float, str]:
        return sorted((getattr(one, figure), one.name) for one in outcomes)[round(share * (len(outcomes) - 1))]

    median, worst = errors or (None, None)
    rows = [("load error over the best PID's, median", at(0.5, "error"), median),
            ("the same, at worst", at(1, "error"), worst),
            ("peak of S and T, 95% point", at(0.95, "peak"), 2.2),
            ("the same, at worst", at(1, "peak"), errors and 2.15),
            ("the command's noise, median", at(0.5, "noise"), errors and 0.04),
            ("the same, at worst", at(1, "noise"), None),
            ("unstable with up to two more samples", (sum(not one.bears_delay for one in outcomes), ""), 0),
            ("a design's time over the search's, at worst", at(1, "time"), errors and 1),
            ("the machine's ultimate periods, median", at(0.5, "periods"), errors and 35),
            ("the same, at worst", at(1, "periods"), errors and 70),
            ("processor seconds of a whole tuning, median", at(0.5, "seconds"), None)]
    for title, (value, name), most in rows:
        verdict = "" if most is None else f"target at most {most}  {'met' if value <= most else 'MISSED'}"
        print(f"  {title:<46}{value:>8.3g} {name:<12} {verdict}")
    return all(most is None or value <= most for _, (value, _), most in rows)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dualis", type=Path, default=ROOT / "build" / "dualis")
    parser.add_argument("--every", type=int, default=1, help="take one process in this many")
    parser.add_argument("--only", choices=KINDS, help="tune one kind of controller")
    parser.add_argument("--verbose", action="store_true", help="print each process")
    arguments = parser.parse_args()
    if not RIGS.exists():
        print("  skipped: the reference folder is absent")
        return 0
    names = list(batch().processes())[::arguments.every]
    met = True
    for kind, (flags, noise, targets) in KINDS.items():
        if arguments.only not in (None, kind):
            continue
        with ProcessPoolExecutor() as pool:
            outcomes = list(pool.map(partial(tune, arguments.dualis.resolve(), flags, noise), names))
        print(f"dualis tune {' '.join(flags)} on {len(names)} processes, with a noise of {noise}")
        for outcome in outcomes if arguments.verbose else []:
            print(" ", outcome)
        met &= report(outcomes, targets)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
