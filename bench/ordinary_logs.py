#!/usr/bin/python3
"""Tunes from ordinary logs of random processes, with no flags but the columns, and judges each loop on the true plant.

Usage: bench/ordinary_logs.py [steps] [loads] [setpoints] [--plants N] [--seed S] [--keep FOLDER]
"""
import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Callable, Optional

import numpy as np
from numpy.typing import NDArray
from scipy import signal  # type: ignore[import]

DUALIS = os.environ.get("DUALIS", str(Path(__file__).resolve().parents[1] / "build/dualis"))
Array = NDArray[np.float64]


@dataclass(frozen=True)
class Plant:
    """K e^(-ds) / ((a s + 1)(b s + 1)), with its times in the log's rows."""
    gain: float
    a: float
    b: float
    dead_time: float

    def impulse(self, period: float, count: int) -> Array:
        """Under an input that is held for the period."""
        t = np.maximum(period * np.arange(count + 1) - self.dead_time, 0)
        b = max(self.b, 1e-9)
        step = 1 - (self.a * np.exp(-t / self.a) - b * np.exp(-t / b)) / (self.a - b)
        return np.asarray(self.gain * np.diff(step, prepend=0)[:count])

    def response(self, u: Array) -> Array:
        return np.asarray(signal.fftconvolve(self.impulse(1, len(u)), u)[:len(u)])


Experiment = Callable[[np.random.Generator], tuple[Plant, Array, Array]]


@dataclass(frozen=True)
class Verdict:
    seconds: float
    message: str
    stable: bool = False
    peak: float = math.nan
    load_error: float = math.nan
    risk: float = math.nan

    @property
    def tuned(self) -> bool:
        return not math.isnan(self.risk)


def random_plant(random: np.random.Generator, span: float) -> Plant:
    dead_time = span * math.exp(random.uniform(math.log(0.03), math.log(0.7)))
    a = span - dead_time
    return Plant(random.choice([-1, 1]) * math.exp(random.uniform(-1, 2)), a,
                 a * random.uniform(0.03, 0.6) * random.integers(2), dead_time)


def judge(plant: Plant, system: dict[str, Array]) -> tuple[bool, float, float]:
    """Whether the loop is stable, its peak sensitivity, and its integrated error after a unit load."""
    period = float(system["dt"])
    count = 1 << 16
    g = plant.impulse(period, count)
    A, size = system["A"], len(system["A"]) + 1
    delays = np.exp(-2j * np.pi * np.arange(size) / size)
    denominator = np.fft.ifft([np.linalg.det(np.eye(size - 1) - delay * A) for delay in delays]).real
    _, (pulses,) = signal.dimpulse((A, system["B"], system["C"], system["D"], 1), n=size)
    numerator = np.convolve(denominator, pulses[:, 0])[:size]
    # On a circle just outside the unit one, the integrator's pole is no obstacle to counting the windings.
    weights = (1 + 8 / count) ** -np.arange(count)
    G = np.fft.fft(g * weights)
    N, D = (np.fft.fft(p * weights[:len(p)], count) for p in (numerator, denominator))
    characteristic = D - N * G
    stable = abs(np.sum(np.angle(np.roll(characteristic, -1) / characteristic))) < math.pi
    S = D / characteristic
    error = np.cumsum(np.fft.ifft(S * G).real[:count // 4] / weights[:count // 4])
    return bool(stable), float(np.abs(S).max()), float(period * np.abs(error).sum())


def tune(folder: Path, plant: Plant, y: Array, u: Array) -> Verdict:
    folder.mkdir(parents=True, exist_ok=True)
    np.savetxt(folder / "log.csv", np.column_stack([np.arange(len(y)), y, u]), "%.7g", ",", header="t,y,u", comments="")
    start = time.perf_counter()
    flags = "--time t --states y --inputs u --input-min 0 --input-max 100 --threads 1 -o c.json --json"
    done = subprocess.run([DUALIS, "tune", "log.csv", *flags.split()], cwd=folder, capture_output=True, text=True,
                          check=False)
    seconds = time.perf_counter() - start
    if done.returncode != 0:
        return Verdict(seconds, done.stderr.strip().splitlines()[-1])
    subprocess.run([DUALIS, "export", "c.json", "--format", "state-space", "-o", "."], cwd=folder, capture_output=True,
                   check=True)
    system = json.loads((folder / "controller.json").read_text())
    summary = json.loads(done.stdout)
    loop = judge(plant, {key: np.array(system[key], float) for key in ("A", "B", "C", "D", "dt")})
    return Verdict(seconds, f"period {system['dt']:g}, {summary['lags']} lags", *loop, summary["risk"])


def step_test(random: np.random.Generator) -> tuple[Plant, Array, Array]:
    """One step between rows 5 and 150, with noise of 0.1% to 2% of its effect."""
    span = math.exp(random.uniform(math.log(20), math.log(3000)))
    plant = random_plant(random, span)
    first = int(random.integers(5, 151))
    u = np.where(np.arange(first + int(plant.dead_time + random.uniform(3, 6) * (plant.a + plant.b))) < first, 0, 20.0)
    noise = 20 * abs(plant.gain) * math.exp(random.uniform(math.log(0.001), math.log(0.02)))
    return plant, 50 + plant.response(u) + noise * random.standard_normal(len(u)), 30.0 + u


def dithered(random: np.random.Generator, load: Optional[str]) -> tuple[Plant, Array, Array]:
    """Random steps, and a load on the input that is about as large. The same seed gives the same log without it."""
    plant = random_plant(random, random.uniform(15, 60))
    rows, hold = 4000, int(random.integers(4, 16))
    u = np.repeat(random.choice([-10.0, 10.0], rows // hold + 1), hold)[:rows]
    t = np.arange(rows)
    size = random.uniform(3, 15)
    loads = {None: 0.0 * t, "step": size * (t > random.uniform(0.2, 0.8) * rows), "drift": 2 * size * t / rows,
             "tone": size * np.sin(t * 2 * math.pi / math.exp(random.uniform(math.log(8), math.log(600))))}
    noise = abs(plant.gain) * random.uniform(0.02, 0.1) * random.standard_normal(rows)
    return plant, 50 + plant.response(u + loads[load]) + noise, 50.0 + u


def under_a_pi(random: np.random.Generator) -> tuple[Plant, Array, Array]:
    """A few changes of setpoint, under a cautious PI and a wandering load."""
    plant = random_plant(random, random.uniform(30, 100))
    rows, delay = 3000, plant.dead_time + plant.b / 2 + 1
    kp = min(plant.a / (4 * delay), 3) / plant.gain
    reset = min(plant.a, 16 * delay)
    g = plant.impulse(1, rows)
    setpoint = np.repeat(abs(plant.gain) * random.uniform(-4, 4, 6), rows // 6) * (np.arange(rows) > 100)
    load = np.cumsum(0.01 * random.standard_normal(rows))
    y, u = abs(plant.gain) * 0.02 * random.standard_normal(rows), np.zeros(rows)
    integral = 0.0
    for t in range(rows):
        y[t] += g[t:0:-1] @ (u[:t] + load[:t])
        u[t] = kp * (setpoint[t] - y[t] + integral)
        integral += (setpoint[t] - y[t]) / reset
    return plant, 50 + y, 50 + u


def report(name: str, verdicts: list[Verdict]) -> None:
    tuned = [verdict for verdict in verdicts if verdict.tuned]
    peaks = [verdict.peak if verdict.stable else math.inf for verdict in tuned] or [math.nan]
    print(f"{name}: {len(tuned)} of {len(verdicts)} tuned; {sum(not one.stable for one in tuned)} unstable, where the "
          f"risks add up to {sum(one.risk for one in tuned):.2g}; {sum(peak <= 2.4 for peak in peaks)} peak within 2.4 "
          f"(median {np.median(peaks):.2f}, worst {max(peaks):.2f}); the slowest answer took "
          f"{max(one.seconds for one in verdicts):.1f} s", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=["steps", "loads", "setpoints"])
    parser.add_argument("--plants", type=int, default=200, help="for the steps; the other studies take a tenth")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", type=Path, help="keep the logs here, and print a line for each")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(os.cpu_count()) as pool:
        def study(name: str, count: int, make: Experiment) -> list[Verdict]:
            def one(index: int) -> Verdict:
                plant, y, u = make(np.random.default_rng([arguments.seed, index]))
                verdict = tune((arguments.keep or Path(scratch)) / f"{name}-{index}", plant, y, u)
                if arguments.keep:
                    print(f"{name}-{index} a {plant.a:.0f} b {plant.b:.0f} d {plant.dead_time:.1f} rows {len(y)}: "
                          f"peak {verdict.peak:.2f} error {verdict.load_error / abs(plant.gain):.3g} "
                          f"{verdict.seconds:.1f} s, {verdict.message[:150]}", file=sys.stderr)
                return verdict
            verdicts = list(pool.map(one, range(count)))
            report(name, verdicts)
            return verdicts

        few = arguments.plants // 10
        if "steps" in arguments.studies:
            study("steps", arguments.plants, step_test)
        if "setpoints" in arguments.studies:
            study("setpoints", few, under_a_pi)
        if "loads" in arguments.studies:
            clean = study("clean", few, lambda random: dithered(random, None))
            for load in ("step", "drift", "tone"):
                loaded = study(load, few, lambda random: dithered(random, load))
                ratios = [one.load_error / other.load_error for one, other in zip(loaded, clean)]
                print(f"  load error over the clean log's: median {np.nanmedian(ratios):.2f}, "
                      f"worst {np.nanmax(ratios):.2f}; {sum(ratio <= 1.3 for ratio in ratios)} within 1.3")


if __name__ == "__main__":
    main()
