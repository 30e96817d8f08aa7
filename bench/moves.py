#!/usr/bin/python3 -B
"""Tunes nonlinear machines over their ranges, and judges each controller on the true machine's moves.

The first seed is the machine as it is. In the others each constant is a quarter more or less, and a supply a tenth.
"""
import argparse
import json
import math
import os
import random
import statistics
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from shared_rigs import RIGS, ROOT, nonlinear


class Gearbox(nonlinear.Machine):  # type: ignore[misc]
    """A turntable in radians, behind gears with 0.5° of backlash either way. Its encoder is on the table."""
    dt, substeps, tick, inputs, envelope = 0.002, 20, 2 * math.pi / 16384, (-6, 6), (-3, 3)
    motor, table, play, stiffness, coulomb = 0.01, 0.02, 0.009, 600.0, 0.15
    rough, moves, dwell = (0, 0, 4, 8, 0.35, 0.01), (0, 1, 1.1, -1.5, 0), 2.5

    def start(self) -> None:
        self.shaft, self.spin = 0.0, 0.0

    def move(self, u: float, h: float) -> None:
        twist = self.shaft - self.y
        overlap = math.copysign(max(abs(twist) - self.play, 0), twist)
        torque = self.stiffness * overlap + (0.6 * (self.spin - self.speed) if overlap else 0)
        self.spin += h * (u - torque - 0.1 * self.spin) / self.motor
        self.shaft += h * self.spin
        self.slide(torque - 0.02 * self.speed, self.table, h, self.coulomb, 1.2 * self.coulomb, 0.05)


# The constants that vary, and the most that the error may be of the rough PID's.
MACHINES: dict[str, tuple[list[str], float]] = {
    "Cone": (["flow", "drain"], 0.25), "Propeller": (["thrust", "weight"], 0.2), "Stage": (["mass", "coulomb"], 0.15),
    "Joint": (["inertia", "weight", "coulomb"], 0.15), "Buck": (["supply", "load"], 0.15),
    "Hotend": (["watts", "capacity", "cooling"], 0.7), "Gearbox": (["table", "play", "coulomb"], 1)}
SUPPLIES = ("supply", "watts")


@dataclass
class Outcome:
    """Its figures are infinite if there was no controller."""
    message: str = ""
    ratio: float = math.inf
    seconds: float = math.inf
    scheduled: bool = False
    alarms: int = 0
    more: dict[str, float] = field(default_factory=dict)


def kind_of(name: str) -> Any:
    return Gearbox if name == "Gearbox" else getattr(nonlinear, name)


def settings_for(name: str, seed: int) -> list[str]:
    kind, draws = kind_of(name), random.Random(seed)
    while True:
        values = {key: getattr(kind, key) * (1 + draws.choice((-1, 1)) * (0.1 if key in SUPPLIES else 0.25))
                  for key in MACHINES[name][0] if seed > 0}
        if name == "Stage" and seed > 0:
            values["breakaway"] = values["coulomb"] * kind.breakaway / kind.coulomb
        settings = [f"seed={seed}", "disturbances=[]", *(f"{key}={value:.6g}" for key, value in values.items())]
        if math.isfinite(nonlinear.rough_error(nonlinear.made(kind, settings))):
            return settings


def cone_peak(cone: Any, law: Any) -> float:
    """The highest peak sensitivity of the true tank under the law, at rest at any of 131 levels of its range."""
    knots, lags = law["range"]["knots"], law["lags"]
    gains = np.array([knot.get("feedback", law["feedback"])[0] for knot in knots])
    gains[:, -1] /= 1 - gains[:, lags:-1].sum(axis=1)  # It is the load gain that is interpolated.
    delay = np.exp(-1j * np.geomspace(1e-4, math.pi, 2000))
    powers = delay[:, None] ** np.arange(lags)
    peak = 0.0
    for level in np.linspace(law["range"]["min"], law["range"]["max"], 131):
        gain = np.array([np.interp(level, [knot["point"][0] for knot in knots], column) for column in gains.T])
        integral = gain[-1] * (1 - gain[lags:-1].sum()) * cone.dt * delay / (1 - delay)
        controller = (powers @ gain[:lags] + integral) / (1 - powers[:, 1:] @ gain[lags:-1])
        leak = cone.drain / (2 * math.sqrt(level))
        pole = math.exp(-cone.dt * leak / (0.8 * level ** 2))
        plant = cone.flow / leak * (1 - pole) * delay ** (cone.delay + 1) / (1 - pole * delay)
        peak = max(peak, float(np.abs(1 / (1 - plant * controller)).max()))
    return peak


def counts_at_rest(machine: Any, outputs: list[float]) -> float:
    """The largest true error in the second half of any dwell, up to where the next move may begin."""
    dwell = round(machine.dwell / machine.dt)
    return float(max(abs(y - target) for k, target in enumerate(machine.moves)
                     for y in outputs[k * dwell + dwell // 2:(k + 1) * dwell - dwell // 50]) / machine.tick)


def run(program: Path, folder: str, *words: object) -> Any:
    done = subprocess.run([program, *map(str, words), "--json"], cwd=folder, capture_output=True, text=True)
    return json.loads(done.stdout)


def judge(program: Path, case: tuple[str, int]) -> Outcome:
    name, seed = case
    kind, settings = kind_of(name), settings_for(name, seed)
    machine = nonlinear.made(kind, settings)
    with tempfile.TemporaryDirectory() as folder:
        rig = nonlinear.write_rig(kind, folder, settings)
        tuned = run(program, folder, "tune", rig, "-o", "c.json", "--seed", seed, "--report", os.devnull,
                    f"--range=y={min(kind.moves)}:{max(kind.moves)}")
        if tuned["status"] != "certified":
            return Outcome(tuned["message"])
        driven = run(program, folder, "drive", rig, "--controller", "c.json", "--reference", "moves.csv",
                     "--steps", nonlinear.steps(machine))
        outputs = nonlinear.traced(folder)[0]
        outcome = Outcome("", nonlinear.error(machine, outputs) / nonlinear.rough_error(machine),
                          tuned["machine_seconds"], tuned["working_range"]["scheduled"], len(driven["alarms"]))
        if name == "Cone":
            outcome.more["true peak"] = cone_peak(machine, json.loads(Path(folder, "c.json").read_text()))
        if name in ("Stage", "Joint", "Gearbox") and math.isfinite(outcome.ratio):
            outcome.more["counts at rest"] = counts_at_rest(machine, outputs)
    return outcome


def cold_start(program: Path, *flags: str) -> tuple[float, float]:
    """Seconds until the heater's reading stays within 1 °C of its setpoint, and its overshoot."""
    rig = RIGS / "cold_start.toml"
    with tempfile.TemporaryDirectory() as folder:
        run(program, folder, "tune", rig, "-o", "c.json", "--report", os.devnull, *flags)
        run(program, folder, "drive", rig, "--controller", "c.json", "--steps", 2400, "--record", "run.csv")
        time, _, reading, _ = np.loadtxt(Path(folder, "run.csv"), delimiter=",", skiprows=1).T
    return float(time[abs(reading - 220) > 1].max()), float(reading.max() - 220)


def nozzle_with_fan(program: Path, seed: int, holds: bool) -> tuple[float, float]:
    """The rms errors of the tuned and the rough controller, with no range."""
    settings = [f"seed={seed}", *(["moves=[210, 210, 210, 210]"] if holds else [])]
    machine = nonlinear.made(nonlinear.Hotend, settings)
    with tempfile.TemporaryDirectory() as folder:
        rig = nonlinear.write_rig(nonlinear.Hotend, folder, settings)
        run(program, folder, "tune", rig, "-o", "c.json", "--seed", seed, "--report", os.devnull)
        run(program, folder, "drive", rig, "--controller", "c.json", "--reference", "moves.csv",
            "--steps", nonlinear.steps(machine))
        return nonlinear.error(machine, nonlinear.traced(folder)[0]), nonlinear.rough_error(machine)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("machines", nargs="*", default=list(MACHINES))
    parser.add_argument("--dualis", type=Path, default=ROOT / "build" / "dualis")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--first-seed", type=int, default=0)
    arguments = parser.parse_args()
    program, met = arguments.dualis.resolve(), True
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    print("             error over the rough PID's: median, worst, limit  scheduled  alarms  seconds of tuning")
    for name in arguments.machines:
        with ProcessPoolExecutor() as pool:
            outcomes = list(pool.map(partial(judge, program), [(name, seed) for seed in seeds]))
        ratios, more = [one.ratio for one in outcomes], {key for one in outcomes for key in one.more}
        met &= max(ratios) <= MACHINES[name][1]
        print(f"  {name:<32}{statistics.median(ratios):13.2g}{max(ratios):8.2g}{MACHINES[name][1]:7}"
              f"{sum(one.scheduled for one in outcomes):11}{sum(one.alarms for one in outcomes):8}"
              f"{statistics.median(one.seconds for one in outcomes):10.3g}",
              "".join(f"  {key} at most {max(one.more.get(key, 0) for one in outcomes):.3g}" for key in more),
              flush=True)
        for seed, one in zip(seeds, outcomes):
            if one.message:
                print(f"    seed {seed}: {one.message}")
    for title, flags in {"governed": list[str](), "plain": ["--no-governor"]}.items():
        seconds, beyond = cold_start(program, *flags)
        print(f"  a cold heater, {title}: within 1 °C after {seconds:g} s, and {beyond:.2f} °C beyond")
    for title, holds in {"on its moves": False, "holding 210 °C": True}.items():
        errors = [nozzle_with_fan(program, seed, holds) for seed in seeds]
        print(f"  a nozzle whose fan is measured, {title}: errors in °C of",
              ", ".join(f"{tuned:.2g} (rough {rough:.2g})" for tuned, rough in errors))
    return 0 if met else 1


if __name__ == "__main__":
    if sys.argv[1:2] == ["play"]:
        nonlinear.main(globals())
    else:
        sys.exit(main())
