#!/usr/bin/python3
"""Follows targets on simulated rigs, each a separate process, with a controller from a new log for every seed."""
import argparse
import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from rigs import PROGRAMS, rig_text

Figures = dict[str, float]


class Bench:
    """A folder with a rig in it. The machine's noise differs between its log and its trial."""

    def __init__(self, folder: str, kind: str, seed: int) -> None:
        self.folder, self.kind, self.seed = Path(folder), kind, seed

    def dualis(self, arguments: str) -> Any:
        done = subprocess.run(["dualis", *arguments.split(), "--json"], cwd=self.folder, text=True,
                              env={**os.environ, "PATH": PROGRAMS}, capture_output=True)
        return json.loads(done.stdout)

    def fit(self, recording: str, columns: str, change: tuple[str, str] = ("", "")) -> None:
        (self.folder / "rig.toml").write_text(rig_text(self.kind, 1, 1, self.seed).replace(*change))
        self.dualis(f"drive rig.toml {recording} --seed {self.seed} --record log.csv")
        self.dualis(f"fit log.csv --time time {columns} -o model.json")

    def drive(self, arguments: str) -> Any:
        text = rig_text(self.kind, 1, 1, self.seed + 1000)
        roomy = text.replace("min = -3\n", "min = -30\n").replace("max = 3\n", "max = 30\n")
        (self.folder / "rig.toml").write_text(roomy)
        return self.dualis(f"drive rig.toml --controller c.json {arguments} --record run.csv")

    def column(self, index: int) -> list[float]:
        return [float(line.split(",")[index]) for line in (self.folder / "run.csv").read_text().splitlines()[1:]]


def follow(bench: Bench) -> Figures:
    rows = "".join(f"{t / 1000},{math.sin(math.tau * t / 1000)}\n" for t in range(6000))
    (bench.folder / "sine.csv").write_text("time,angle\n" + rows)
    (bench.folder / "turn.csv").write_text(f"time,angle\n0.2,0\n0.2,{math.tau}\n")
    bench.drive("--reference sine.csv --steps 5000")
    errors = [angle - math.sin(math.tau * t / 1000) for t, angle in enumerate(bench.column(2))]
    turn = bench.drive("--reference turn.csv --steps 1500")
    return {"sine's rms error after its first period, mrad (10)": 1000 * math.hypot(*errors[1000:]) / math.sqrt(4000),
            "with its start from rest, mrad": 1000 * math.hypot(*errors) / math.sqrt(5000),
            "turn's overshoot, % (1)": 100 * turn["tracking"][0]["overshoot"],
            "turn's settling time, s": turn["tracking"][0]["settling_time"] or math.inf,
            "turn's saturated ticks, % (1)": turn["saturated"] / 15}


def servo(bench: Bench) -> Figures:
    weak = ("pid = {kp = 60, ki = 300, kd = 0.9, filter = 0.003}", "gain = [[-5]]")
    bench.fit("--dither 3 --dither-hold 20 --steps 20000", "--states angle --inputs volts", weak)
    bench.dualis("design model.json --q 2e4 --r 1 --integral angle=1e6 --input-min -12 --input-max 12 "
                 "-o c.json")
    return follow(bench)


def tuned_servo(bench: Bench) -> Figures:
    (bench.folder / "rig.toml").write_text(rig_text("servo", 1, 1, bench.seed))
    bench.dualis(f"tune rig.toml --seed {bench.seed} -o c.json")
    return follow(bench)


def oven(bench: Bench) -> Figures:
    bench.fit("--dither 15 --dither-hold 20 --steps 6000", "--states temperature --inputs heater")
    bench.dualis("design model.json --q 100 --r 1 --integral temperature=0.02 --input-min 0 --input-max 100 "
                 "--setpoint 120 --state-max temperature=121 -o c.json")
    bench.drive("--steps 1500")
    measured = bench.column(2)
    return {"highest reading, °C (121)": max(measured),
            "time to stay within 1 °C, s (478)": 1 + max(t for t, y in enumerate(measured) if abs(y - 120) > 1)}


def cartpole(bench: Bench) -> Figures:
    bench.fit("--dither 5 --dither-hold 2 --steps 4000", "--states cart,pole,cart_rate,pole_rate --inputs force")
    design = ("design model.json --q 1000,1e4,200,100 --r 1 --integral cart=1e4 --input-min -30 "
              "--input-max 30 --setpoint cart=2 -o c.json")
    bench.dualis(design)
    plain = bench.drive("--steps 800")
    bench.dualis(design + " --state-min pole=-0.15 --state-max pole=0.15")
    governed = bench.drive("--steps 800")
    return {"a plain step of 2 m: saturated ticks": plain["saturated"],
            "and whether it left the envelope": plain["ending"] == "envelope",
            "governed: saturated ticks": governed["saturated"],
            "largest angle, rad (0.15)": max(abs(angle) for angle in bench.column(3)),
            "settling time, s": governed["tracking"][0]["settling_time"] or math.inf}


STUDIES: dict[str, tuple[str, Callable[[Bench], Figures], int]] = {
    "servo": ("servo", servo, 20), "tuned-servo": ("servo", tuned_servo, 20), "oven": ("oven", oven, 100),
    "cartpole": ("cartpole", cartpole, 20)}


def study(name: str, seeds: int | None) -> None:
    kind, trial, usual_seeds = STUDIES[name]

    def one(seed: int) -> Figures:
        with tempfile.TemporaryDirectory() as folder:
            return trial(Bench(folder, kind, seed))

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        outcomes = list(pool.map(one, range(seeds or usual_seeds)))
    print(f"{f'{name}, {len(outcomes)} seeds':56}    least   median     most")
    for figure in outcomes[0]:
        values = [outcome[figure] for outcome in outcomes]
        print(f"  {figure:54}{min(values):9.4g}{statistics.median(values):9.4g}{max(values):9.4g}", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=list(STUDIES))
    parser.add_argument("--seeds", type=int)
    arguments = parser.parse_args()
    for name in arguments.studies:
        study(name, arguments.seeds)
    return 0


if __name__ == "__main__":
    sys.exit(main())
