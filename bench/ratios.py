#!/usr/bin/python3
"""Runs dualis-bench with its repetitions shuffled, and prints each ratio beside its target.

Other work on the machine only ever adds time, so a ratio is that of the best repetitions. That of the medians follows.
"""
import argparse
import json
import re
import statistics
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0}
PICKS: list[Callable[[list[float]], float]] = [min, statistics.median]
SIZES = ["2x2x12", "4x1x24", "12x4x12"]


class Target(NamedTuple):
    """The time of the fastest of `above`, over the time of `below`."""

    title: str
    above: list[str]
    below: str
    bound: float
    at_least: bool = True


TARGETS = [
    *(Target(f"step {size}, against Eigen and BLAS", [f"step/eigen/{size}", f"step/blas/{size}"],
             f"step/dualis/{size}", 2) for size in SIZES),
    *(Target(f"step {size}, decayed over busy", [f"step/decayed/{size}"], f"step/dualis/{size}", 1.05, False)
      for size in SIZES),
    *(Target(f"step {size}, against Eigen and BLAS", [f"step/eigen/{size}", f"step/blas/{size}"],
             f"step/dualis/{size}", 1) for size in ["lags-1x1x32", "lags-4x1x32"]),
    Target("act, 96 taps over 12", ["act/dualis/12x4x96"], "act/dualis/12x4x12", 1.2, False),
    Target("the same with AVX2 alone", ["act/avx2/12x4x96"], "act/avx2/12x4x12", 1.2, False),
    *(Target(f"act {size}, governed over plain", [f"act/governed/{size}"], f"act/plain/{size}", 1.2, False)
      for size in ["lags-1x1x32", "4x1x24", "12x4x12"]),
    Target("act, guarded over unguarded", ["act/guarded/lags-1x1x32"], "act/unguarded/lags-1x1x32", 1.1, False),
    Target("step, guarded over unguarded", ["step/guarded/lags-1x1x32"], "step/dualis/lags-1x1x32", 1.5, False),
    Target("design, native against CSDP", ["design/csdp/paper"], "design/native/paper", 100),
    Target("design with a tail over the finite one", ["design/native/paper-tail"], "design/native/paper", 2, False),
    Target("design for a risk over small gain", ["design/native/paper-risk"], "design/native/paper-tail", 10, False),
    Target("grid, native against CSDP", ["grid/csdp/paper/1"], "grid/native/paper/1", 300),
    Target("grid on CSDP, 2 threads against 1", ["grid/csdp/paper/1"], "grid/csdp/paper/2", 1.7),
    Target("grid, native, 2 threads against 1", ["grid/native/paper/1"], "grid/native/paper/2", 1.6),
    Target("design 12x4x12 over CSDP's 2x2x12", ["design/native/12x4x12"], "design/csdp/paper", 5, False),
    Target("quadrotor over CSDP's 2x2x12", ["design/native/quadrotor-100hz"], "design/csdp/paper", 20, False),
    Target("trials, native against CSDP", ["trials/csdp/paper/1"], "trials/native/paper/1", 250),
    Target("the same, with no design shared on CSDP", ["trials/csdp/paper-apart/1"], "trials/native/paper/1", 250),
    Target("trials, 2 threads against 1", ["trials/native/paper/1"], "trials/native/paper/2", 1.8),
]


def measure(program: Path, repetitions: int) -> dict[str, list[float]]:
    """For each benchmark that ran, the seconds of one iteration, or of one item, in each repetition."""
    with tempfile.NamedTemporaryFile(suffix=".json") as output:
        subprocess.run([program, f"--benchmark_repetitions={repetitions}", "--benchmark_min_time=0.15",
                        "--benchmark_enable_random_interleaving", "--benchmark_filter=-^loop/",
                        f"--benchmark_out={output.name}"], check=True, stdout=subprocess.DEVNULL)
        runs = json.load(output)["benchmarks"]
    times: dict[str, list[float]] = defaultdict(list)
    for run in runs:
        if run["run_type"] == "iteration" and not run.get("error_occurred"):
            name = re.sub(r"/(real_time|manual_time|iterations:\d+)", "", run["name"])
            rate = run.get("items_per_second")
            times[name].append(1 / rate if rate else run["real_time"] * SECONDS[run["time_unit"]])
    return times


def duration(seconds: float) -> str:
    unit = next((unit for unit, size in SECONDS.items() if seconds < 999.5 * size), "s")
    return f"{seconds / SECONDS[unit]:.3g} {unit}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=Path(__file__).resolve().parents[1] / "build" / "dualis-bench")
    parser.add_argument("--repetitions", type=int, default=15)
    arguments = parser.parse_args()
    times = measure(arguments.program, arguments.repetitions)

    print(f"{'best':>62}{'median':>11}")
    for name, seconds in sorted(times.items()):
        print(f"  {name:<50}{duration(min(seconds)):>10}{duration(statistics.median(seconds)):>11}")
    print()
    missed = False
    for target in TARGETS:
        if not times.keys() >= {*target.above, target.below}:
            print(f"  {target.title:<50}{'skipped':>10}   it could not run: see {arguments.program.name}")
            continue
        ratio, typical = (min(pick(times[name]) for name in target.above) / pick(times[target.below]) for pick in PICKS)
        met = ratio >= target.bound if target.at_least else ratio <= target.bound
        missed |= not met
        wanted = f"at {'least' if target.at_least else 'most'} {target.bound:g}x"
        print(f"  {target.title:<50}{ratio:>9.2f}x{typical:>10.2f}x   target {wanted:<14}{'met' if met else 'MISSED'}")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
