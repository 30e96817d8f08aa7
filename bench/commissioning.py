#!/usr/bin/python3 -B
"""Runs `dualis tune` on nonlinear machines: how long it keeps each, and whether one ever leaves its envelope.

For the second, each machine's constants are halved to doubled at random, as far as its rough controller still holds
it. Each controller then follows its machine's moves, beside the rough one. The balancing robot does so through a push.
"""
import argparse
import collections
import json
import math
import os
import random
import statistics
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from shared_rigs import ROOT, nonlinear


class Oven(nonlinear.Machine):  # type: ignore[misc]
    """That of the examples, which starts cold."""
    dt, substeps, delay, noise, tick = 1.0, 1, 30, 0.1, 0.25
    inputs, envelope, gain, lag = (0, 100), (0, 160), 1.5, 180.0
    rough, moves, dwell = (120, 0, 1.5, 0.0079, 0, 0), (120,), 3000

    def start(self) -> None:
        self.y = self.air = 22.0

    def move(self, u: float, h: float) -> None:
        self.air += h * (22 + self.gain * u - self.air) / self.lag
        self.y += h * (self.air - self.y) / 15


# The constants that are varied, and the most steps that a tuning of the nominal machine should take.
MACHINES: dict[str, tuple[list[str], int | None]] = {
    "Hotend": (["watts", "capacity", "cooling"], 3000), "Oven": (["gain", "lag", "delay"], 2700),
    "Buck": (["load", "noise"], 20000), "Cone": (["flow", "drain", "delay"], None),
    "Propeller": (["thrust", "weight", "noise"], None), "Stage": (["mass", "delay"], None),
    "Joint": (["inertia", "weight", "coulomb"], None), "Balancer": (["body", "bias"], None)}
PUSH = 7  # Newtons.


@dataclass
class Outcome:
    name: str
    settings: list[str]
    status: int
    steps: int
    departed: bool
    message: str
    error: float = math.nan  # On the moves, over the rough controller's.


def kind_of(name: str) -> Any:
    return Oven if name == "Oven" else getattr(nonlinear, name)


def is_held(machine: Any) -> bool:
    """Its rough controller keeps it within the envelope, and is at the upper limit for under a fifth of the time."""
    machine.moves, commands, step = machine.moves[:1] * 2, [], machine.step

    def noted(command: float) -> None:
        commands.append(command >= machine.inputs[1])
        step(command)
    machine.step = noted
    return math.isfinite(nonlinear.rough_error(machine)) and statistics.mean(commands) < 0.2


def settings_for(name: str, seed: int, varied: bool) -> list[str]:
    kind, draws = kind_of(name), random.Random(seed)
    while True:
        settings = [f"seed={seed}", *(["disturbances=[]"] if seed % 16 < 8 else [])]
        settings += [f"{key}={getattr(kind, key) * 2 ** draws.uniform(-1, 1):.4g}"
                     for key in MACHINES[name][0] if varied]
        if not varied or is_held(nonlinear.made(kind, settings)):
            return settings


def commission(program: Path, varied: bool, case: tuple[str, int]) -> Outcome:
    name, seed = case
    kind, settings = kind_of(name), settings_for(name, seed, varied)
    with tempfile.TemporaryDirectory() as folder:
        def run(*words: str | Path) -> subprocess.CompletedProcess[str]:
            return subprocess.run([program, *words], cwd=folder, capture_output=True, text=True, check=False)
        tuned = run("tune", nonlinear.write_rig(kind, folder, settings), "-o", "c.json", "--json", "--seed", str(seed),
                    "--threads", "1", "--report", os.devnull)
        summary = json.loads(tuned.stdout)
        visit = summary["commissioning"]
        outcome = Outcome(name, settings, tuned.returncode, visit["steps"], visit["ending"] == "envelope",
                          summary.get("message") or "")
        if tuned.returncode == 0 and (varied or name == "Balancer"):
            pushed = nonlinear.made(kind, settings := settings if varied else [*settings, f"push={PUSH}"])
            run("drive", nonlinear.write_rig(kind, folder, settings), "--controller", "c.json",
                "--reference", "moves.csv", "--steps", str(nonlinear.steps(pushed)))
            outcome.error = nonlinear.error(pushed, nonlinear.traced(folder)[0]) / nonlinear.rough_error(pushed)
    return outcome


def line(title: str, figures: str, worst: float, most: float | None) -> bool:
    verdict = "" if most is None else f"target at most {most}  {'met' if worst <= most else 'MISSED'}"
    print(f"  {title:<34}{figures:<52}{verdict}")
    return most is None or worst <= most


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dualis", type=Path, default=ROOT / "build" / "dualis")
    parser.add_argument("--seeds", type=int, default=10, help="for each nominal machine")
    parser.add_argument("--varied", type=int, default=1000, help="commissionings of varied machines")
    parser.add_argument("--verbose", action="store_true", help="print each that gave no controller")
    arguments = parser.parse_args()
    names, program, met = list(MACHINES), arguments.dualis.resolve(), True
    with ProcessPoolExecutor() as pool:
        nominal = list(pool.map(partial(commission, program, False),
                                [(name, seed) for name in names for seed in range(1, arguments.seeds + 1)]))
        varied = list(pool.map(partial(commission, program, True),
                               [(names[k % len(names)], 100 + k) for k in range(arguments.varied)]))
    for name in names if nominal else []:
        own = [one for one in nominal if one.name == name]
        steps = [one.steps for one in own]
        met &= line(f"{name}: steps", f"median {statistics.median(steps):.0f}, most {max(steps)}; "
                    f"{sum(one.status == 0 for one in own)} of {len(own)} tuned", max(steps), MACHINES[name][1])
    if errors := [one.error for one in nominal if not math.isnan(one.error)]:
        met &= line(f"Balancer pushed by {PUSH} N",
                    f"error over the rough one's: median {statistics.median(errors):.2g}, worst {max(errors):.2g}",
                    max(errors), 0.5)
    departures = sum(one.departed for one in nominal + varied)
    met &= line("departures from the envelope", f"{departures} in {len(nominal + varied)}", departures, 0)
    refused = collections.Counter(one.name for one in varied if one.status)
    print("  without a controller:", dict(refused), "of", len(varied))
    if ratios := [one.error for one in varied if not math.isnan(one.error)]:
        worse = collections.Counter(one.name for one in varied if one.error > 1)
        met &= line("varied, on their moves", f"over the rough one's: median {statistics.median(ratios):.2g}, "
                    f"worse in {dict(worse)} ", sum(worse.values()), 0)
    for one in nominal + varied if arguments.verbose else []:
        if one.status or one.error > 1:
            print(" ", one)
    return 0 if met else 1


if __name__ == "__main__":
    if sys.argv[1:2] == ["play"]:
        nonlinear.main(globals())
    else:
        sys.exit(main())
