#!/usr/bin/python3
"""Learns on a drone and a servo that change, and compares that with leaving the first controller alone."""
import argparse
import json
import os
import re
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from field_models import DRONE_PLANT, SERVO_PLANT, write_drone, write_servo

DUALIS = Path(__file__).resolve().parents[1] / "build/dualis"


@dataclass
class Machine:
    write: Callable[..., None]
    tables: str
    log: int  # Steps of the first log.
    dither: str  # Throughout, for the learner and for the controller that is left alone.
    relearn_dither: float


DRONE = Machine(write_drone, DRONE_PLANT + """[cost]
q = [400, 10]
r = 0.3
[data]
steps = 4000
input_std = 1.5
hold = 5
gain = [[-4, -3]]
[fit]
lags = "auto"
[design]
risk = 0.01
input_min = 0
input_max = 22
setpoint = {height = 0}
integral = {height = 400}
""", 4000, "--dither 0.5 --dither-hold 5", 1.5)

SERVO = Machine(write_servo, SERVO_PLANT + """[cost]
q = 1e5
r = 1
[data]
steps = 10000
input_std = 3
hold = 20
gain = [[-5]]
[fit]
lags = "auto"
[design]
risk = 0.01
input_min = -12
input_max = 12
setpoint = {angle = 0}
integral = {angle = 3e7}
""", 10000, "--dither 3 --dither-hold 20", 3)


@dataclass
class Case:
    machine: Machine
    changed: dict[str, float]
    ramp: bool = False  # Over the length of the first log.
    pays: bool = False  # The change at least doubles the first controller's cost.


CASES = {
    "drone": Case(DRONE, {}), "drone-mass-1.5": Case(DRONE, {"mass": 1.5}),
    "drone-fading": Case(DRONE, {"thrust": 0.75}, ramp=True), "drone-thrust-4": Case(DRONE, {"thrust": 4}, pays=True),
    "servo": Case(SERVO, {}), "servo-inertia-1.5": Case(SERVO, {"inertia": 1.5}),
    "servo-inertia-8": Case(SERVO, {"inertia": 8}, pays=True)}

# The true gain over that of a bad controller's model, the flags of its design, and the envelope.
WITHDRAWALS = {
    "drone-bad": (DRONE, 8, "--q 400,10 --r 0.005 --setpoint height=0 --input-min 0 --input-max 22", 0.8),
    "servo-bad": (SERVO, -1, "--q 1e5 --r 1 --setpoint angle=0 --input-min -12 --input-max 12", 3.0)}


class Runs:
    """The change comes after half the length of the first log."""

    def __init__(self, folder: Path, case: Case, dither: bool) -> None:
        machine = case.machine
        self.folder, self.log, self.dither = folder, machine.log, machine.dither if dither else ""
        machine.write(folder / "first.json")
        machine.write(folder / "changed.json", **case.changed)
        first, changed = (f'[plant]\nmodel = "{name}.json"\n{machine.tables}' for name in ("first", "changed"))
        event = f'[[events]]\nstep = {self.log // 2}\nmodel = "changed.json"\nramp = {self.log * case.ramp}\n'
        learning = (f'[schedule]\nreplan_every = {self.log // 2}\nmemory = "auto"\nsupervise = true\n'
                    f'relearn_dither = {machine.relearn_dither}\n')
        for name, text in {"alone": first + event, "learning": first + learning + event, "afresh": changed}.items():
            (folder / f"{name}.toml").write_text(text)

    def dualis(self, arguments: str) -> Any:
        done = subprocess.run([DUALIS, *arguments.split(), "--json"], cwd=self.folder, capture_output=True)
        return json.loads(done.stdout)

    def run(self, name: str, seed: int, logs: float) -> Any:
        return self.dualis(f"run {name}.toml --no-pace --seed {seed} --steps {int(logs * self.log)} {self.dither}")

    def late_cost(self, name: str, seed: int) -> float:
        """Over a log's length, from two of those after the change."""
        before, after = (self.run(name, seed, logs) for logs in (2.5, 3.5))
        return float("inf") if after["diverged"] else float(after["total_cost"] - before["total_cost"]) / self.log


def study(name: str, seeds: int, dither: bool) -> None:
    case = CASES[name]
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(os.cpu_count()) as pool:
        runs = Runs(Path(folder), case, dither)
        if case.pays:
            alone, learning, afresh = (list(pool.map(runs.late_cost, [kind] * seeds, range(seeds)))
                                       for kind in ("alone", "learning", "afresh"))
            ratio, bound, fresh = sum(learning) / sum(afresh), 1.25, statistics.mean(afresh)
            remark = f"of a fresh one's; left alone {statistics.median(alone) / fresh:.3g}"
        else:
            still, learnt = (list(pool.map(runs.run, [kind] * seeds, range(seeds), [3.5] * seeds))
                             for kind in ("alone", "learning"))
            alone, learning, afresh = ([one["cost"] for one in results] for results in (still, learnt, still))
            ratio, bound = sum(learning) / sum(alone), 1.1
            remark = "of the first one's; " + ", ".join(
                f"{key} {sum(one[key] for one in learnt)}" for key in ("changes", "loads", "swaps", "rollbacks"))
    worst = max(own / other for own, other in zip(learning, afresh))
    print(f"{name:18}{ratio:6.3f} (at most {bound}), worst seed {worst:.3g}, {remark}  "
          f"{'met' if ratio <= bound else 'MISSED'}", flush=True)


def misled(model: dict[str, Any], factor: float, hold: float) -> dict[str, Any]:
    """The model with its input's effect divided, and as sure of itself. The same input holds it."""
    first = model["lags"] * len(model["states"])
    theta, scale = np.hstack([model["A"], model["B"]]), np.ones(len(model["gram"]))
    offset = model["offset"] + theta[:, first:].sum(1) * hold * (1 - 1 / factor)
    scale[first:] = factor
    theta /= scale
    return {**model, "A": theta[:, :-1].tolist(), "B": theta[:, -1:].tolist(), "offset": offset.tolist(),
            "gram": (model["gram"] * np.outer(scale, scale)).tolist()}


def withdrawal(name: str, seeds: int) -> None:
    """Starts under a controller that is certified on a wrong model."""
    machine, factor, flags, envelope = WITHDRAWALS[name]
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(os.cpu_count()) as pool:
        runs = Runs(Path(folder), Case(machine, {}), False)
        runs.dualis("run learning.toml --no-pace --steps 1 --state state.json")
        first = json.loads(Path(folder, "state.json").read_text())["controller"]
        Path(folder, "bad.json").write_text(json.dumps(misled(first["model"], factor, 9.81 * (machine is DRONE))))
        runs.dualis(f"design bad.json {flags} --peak-sensitivity inf -o controller.json")
        text = re.sub(r"(envelope_m.. = -?)\d+", rf"\g<1>{envelope}", Path(folder, "learning.toml").read_text())
        Path(folder, "supervised.toml").write_text(text.replace("supervise =", 'fallback = "rough"\nsupervise ='))
        command = f"run supervised.toml --no-pace --steps 600 {machine.dither} --controller controller.json --seed"
        alone, watched = (list(pool.map(runs.dualis, [f"{command} {seed} {learn}" for seed in range(seeds)]))
                          for learn in ("", "--learn"))
    trips = sum(one["diverged"] for one in watched)
    print(f"{name:18}envelope left in {trips} of {seeds} (none), and {sum(one['diverged'] for one in alone)} "
          f"unsupervised; withdrawn within {max(one['controllers'][0]['steps'] for one in watched)} steps  "
          f"{'MISSED' if trips else 'met'}", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=[*CASES, *WITHDRAWALS])
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--no-dither", action="store_true", help="add none but the learner's, after a change")
    arguments = parser.parse_args()
    for name in arguments.cases:
        if name in WITHDRAWALS:
            withdrawal(name, arguments.seeds)
        else:
            study(name, arguments.seeds, not arguments.no_dither)
    return 0


if __name__ == "__main__":
    sys.exit(main())
