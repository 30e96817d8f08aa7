#!/usr/bin/python3
"""Times a tolerance study of the drone against the same loop in NumPy, and compares their unstable plants."""
import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

os.environ["OPENBLAS_NUM_THREADS"] = "1"
import numpy as np  # noqa: E402
from field_models import Array, write_drone  # noqa: E402

ROOT = Path(__file__).resolve().parents[1]
STEPS, TRIALS, NUMPY_TRIALS, REPETITIONS = 3000, 2000, 20, 5
SENSORS = [0.012, 0.05]
STUDY = f"""[plant]
model = "plant.json"
measure = ["height", "climb"]
sensor_std = {SENSORS}
start = [-0.1, 0]
[tolerance]
input_gain = [0.5, 4]
delay = [0, 5]
[cost]
q = [400, 10]
r = 0.3
[design]
input_min = 0
input_max = 22
[schedule]
horizon = {STEPS}
"""
PID = {"kp": 30, "ki": 30, "kd": 8}


def dualis(folder: str, arguments: str) -> float:
    start = time.perf_counter()
    subprocess.run([ROOT / "build/dualis", *arguments.split()], cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - start


def pid_system(dt: float) -> dict[str, Any]:
    """Its state is the last height and the integral."""
    kp, ki, rate = PID.values()
    return {"A": [[0, 0], [0, 1]], "B": [[1, 0], [dt, 0]], "C": [[rate / dt, -ki]], "D": [[-kp - rate / dt, 0]]}


class Loop:
    """The drone under a controller in state space, about its hover."""

    def __init__(self, plant: dict[str, Any], controller: dict[str, Any], gain: float, delay: int) -> None:
        self.A, self.B, self.gain, self.delay = np.array(plant["A"]), np.array(plant["B"])[:, 0], gain, delay
        self.noise = np.sqrt(np.diag(plant["noise_covariance"]))
        self.Ac, self.Bc, self.Cc, self.Dc = (np.array(controller[key], dtype=float) for key in "ABCD")

    def unstable(self) -> bool:
        own = 3 + self.delay
        loop = np.zeros((own + len(self.Ac),) * 2)
        command = np.concatenate([self.Dc[0], np.zeros(own - 2), self.Cc[0]])
        loop[:3, :3], loop[own:, :2], loop[own:, own:] = self.A, self.Bc, self.Ac
        if self.delay == 0:
            loop[:3] += self.gain * np.outer(self.B, command)
        else:
            loop[3], loop[4:own, 3:own - 1], loop[:3, own - 1] = command, np.eye(self.delay - 1), self.gain * self.B
        return bool(np.abs(np.linalg.eigvals(loop)).max() >= 1)

    def figures(self, random: np.random.Generator) -> tuple[float, float, float]:
        """The noise is drawn, and the figures are taken, for all steps at once."""
        gusts, sensors = random.normal(size=(STEPS, 3)) * self.noise, random.normal(size=(STEPS, 2)) * SENSORS
        x: Array = np.array([-0.1, 0, 0])
        s, y, u = np.zeros(len(self.Ac)), np.zeros((STEPS, 2)), np.zeros(STEPS + self.delay)
        push, bias = self.gain * self.B, 9.81 - 9.81 / self.gain
        for t in range(STEPS):
            seen = y[t] = x[:2] + sensors[t]
            u[t + self.delay] = min(max((self.Cc @ s + self.Dc @ seen)[0], -9.81), 12.19) + bias
            s = self.Ac @ s + self.Bc @ seen
            x = self.A @ x + push * u[t] + gusts[t]
        return float((y * y).sum(0) @ [400, 10] + 0.3 * u @ u), float(y[:, 0].max()), float(y[:, 0].std())


def compare(folder: str, name: str, system: dict[str, Any]) -> bool:
    plant = json.loads(Path(folder, "plant.json").read_text())
    trials = f"trials study.toml --controller {name}.json --trials {TRIALS}"
    dualis(folder, f"{trials} --csv {name}.csv")
    rows = list(csv.DictReader(Path(folder, f"{name}.csv").read_text().splitlines()))
    loops = [Loop(plant, system, float(row["input_gain"]), int(row["delay"])) for row in rows]
    verdicts = [loop.unstable() for loop in loops]
    agreed = sum(verdict == (row["unstable"] == "1") for verdict, row in zip(verdicts, rows))

    def in_numpy() -> float:
        start = time.perf_counter()
        for seed, loop in enumerate(loops[:NUMPY_TRIALS]):
            loop.unstable()
            loop.figures(np.random.default_rng(seed))
        return (time.perf_counter() - start) / NUMPY_TRIALS

    times = [(in_numpy(), *(dualis(folder, f"{trials} --threads {threads}") / TRIALS for threads in (1, 2)))
             for _ in range(REPETITIONS)]
    numpy, one, two = (min(column) for column in zip(*times))
    print(f"{name}, of {len(system['A'])} states: a trial takes {1e3 * one:.3g} ms, and {1e3 * numpy:.3g} ms in NumPy")
    checks = [(f"unstable: {sum(verdicts)} of {TRIALS}, the same verdict on {agreed}", agreed == TRIALS),
              (f"against NumPy: {numpy / one:.3g} times as fast, at least 50", numpy / one >= 50),
              (f"on two threads: {one / two:.3g} times as fast, at least 1.8", one / two >= 1.8)]
    for text, met in checks:
        print(f"  {text}  {'met' if met else 'MISSED'}", flush=True)
    return all(met for _, met in checks)


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        write_drone(Path(folder, "plant.json"))
        Path(folder, "study.toml").write_text(STUDY)
        Path(folder, "pid.json").write_text(json.dumps({"pid": {**PID, "state": "height"}}))
        dualis(folder, f"run {ROOT}/examples/drone/scenario.toml --no-pace --steps 1 --state state.json")
        state = json.loads(Path(folder, "state.json").read_text())
        Path(folder, "designed.json").write_text(json.dumps(state["controller"]))
        dualis(folder, "export designed.json --format state-space --name designed -o system")
        designed = json.loads(Path(folder, "system/designed.json").read_text())
        return 0 if all([compare(folder, "pid", pid_system(0.01)), compare(folder, "designed", designed)]) else 1


if __name__ == "__main__":
    sys.exit(main())
