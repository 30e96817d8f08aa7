#!/usr/bin/python3
"""Runs `dualis tune` on simulated rigs, each a separate process, and judges every controller on the machine itself."""
import argparse
import json
import os
import re
import statistics
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PROGRAMS = f"{ROOT}/build:{ROOT}/build/tests:{os.environ['PATH']}"
RIGS = ["servo", "oven", "cartpole", "encoders", "servo-plain", "oven-plain"]
FACTORS = [(1, 1), (0.5, 1), (2, 1), (1, 0.5), (1, 2)]  # Of the gain, and of the lags.
# What a user with no PID would write: a weak gain, and a constant input.
PLAIN = {"servo": "gain = [[-5]]", "oven": "input = 50"}


@dataclass
class Outcome:
    """Of one tuning. The figures are those of the true machine."""
    certified: bool
    left_envelope: bool
    fall_backs: int
    seconds: float  # Of the machine's time.
    peak: float = 0  # Infinite if the loop is unstable.
    load_ratio: float = 0  # Of the integrated error, to that of the rig's PID.


def rig_text(rig: str, gain: float, lag: float, seed: int) -> str:
    kind = rig.removesuffix("-plain")
    text = (ROOT / "tests/live/rigs" / f"{kind}.toml").read_text()
    text = text.replace('"1", "1", "0"', f'"{gain}", "{lag}", "{seed}"')
    return text.replace("setpoint = 120", "setpoint = 70") if gain < 1 else text  # Half the heat cannot reach 120.


def tune(rig: str, gain: float, lag: float, seed: int) -> Outcome:
    kind = rig.removesuffix("-plain")
    text = rig_text(rig, gain, lag, seed)
    with tempfile.TemporaryDirectory() as folder:
        def run(*command: object) -> str:
            return subprocess.run([*map(str, command)], cwd=folder, env={**os.environ, "PATH": PROGRAMS},
                                  capture_output=True, text=True).stdout

        Path(folder, "pid.toml").write_text(text)
        Path(folder, "rig.toml").write_text(text if rig == kind else re.sub("pid = .*", PLAIN[kind], text))
        summary = json.loads(run("dualis", "tune", "rig.toml", "-o", "tuned.json", "--seed", seed, "--json"))
        ran = summary["commissioning"]
        outcome = Outcome(summary["status"] == "certified", ran["ending"] == "envelope", ran["fall_backs"],
                          ran["steps"] * float(re.findall("dt = (.*)", text)[0]))
        if outcome.certified:
            truth = json.loads(run("field-machine", kind, gain, lag, seed, "tuned.json", "pid.toml"))
            outcome.peak = truth["tuned"]["peak"] or float("inf")
            outcome.load_ratio = truth["tuned"]["load_error"] / truth["rough"]["load_error"]
        return outcome


def spread(values: list[float]) -> str:
    return f"{statistics.median(values):.2f} to {max(values):.2f}" if values else "none"


def study(rig: str, gain: float, lag: float, seeds: range) -> bool:
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        outcomes = list(pool.map(lambda seed: tune(rig, gain, lag, seed), seeds))
    tuned = [one for one in outcomes if one.certified]
    harmful = sum(one.left_envelope or one.peak == float("inf") for one in outcomes)
    met = len(tuned) >= 0.95 * len(outcomes) and harmful == 0
    has_pid = rig.startswith(("servo", "oven"))
    if has_pid:
        met = met and all(one.peak <= 2.2 and (one.load_ratio <= 0.7 or (gain, lag) != (1, 1)) for one in tuned)
    load = spread([one.load_ratio for one in tuned if has_pid])
    print(f"{rig:12}{gain:5}{lag:5}{len(tuned):7}/{len(outcomes):<3}{harmful:8}"
          f"{sum(one.fall_backs for one in outcomes):11}{statistics.median(one.seconds for one in outcomes):10.0f}"
          f"{spread([one.peak for one in tuned]):>15}{load:>15}  {'met' if met else 'MISSED'}", flush=True)
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rigs", nargs="*", default=RIGS)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--as-built", action="store_true", help="leave out the halved and doubled machines")
    parser.add_argument("--first-seed", type=int, default=0)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    print("The peak sensitivity (at most 2.2) and the load's error over the PID's (0.7) go from median to worst.")
    print("rig          gain  lag  certified harmful fall-backs   seconds      true peak     load error")
    factors = FACTORS[:1] if arguments.as_built else FACTORS
    results = [study(rig, gain, lag, seeds) for rig in arguments.rigs for gain, lag in factors]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
