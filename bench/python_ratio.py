#!/usr/bin/python3
"""Times the same designs from Python and from C++, in alternating rounds, and prints each ratio beside its target.

Both sides design, certify and review. Other work on the machine only ever adds time, so a ratio is that of the best
repetitions. That of the medians follows. The module must be on the PYTHONPATH.
"""
import json
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import dualis

ROOT = Path(__file__).resolve().parents[1]
TARGET = 1.2
ROUNDS = 10
REPETITIONS = 20


def servo_model(folder: Path) -> dualis.Model:
    dualis.run(ROOT / "examples/motor/scenario.toml", dither=2, steps=5000, no_pace=True, record=folder / "log.csv")
    return dualis.fit(folder / "log.csv", states="angle", inputs="volts", time="time")


def compare(title: str, model: dualis.Model, q: list[float], r: list[float], risk: float | None, folder: Path) -> bool:
    model.save(folder / "model.json")
    (folder / "weights.json").write_text(json.dumps({"Q": np.diag(q).tolist(), "R": np.diag(r).tolist()}))
    program = [str(ROOT / "build/dualis-design-time"), "model.json", "weights.json", str(REPETITIONS)]
    python: list[float] = []
    native: list[list[float]] = []
    for _ in range(ROUNDS):
        lines = subprocess.check_output(program + ([str(risk)] if risk else []), cwd=folder, text=True).splitlines()
        native += [[float(word) for word in line.split()] for line in lines]
        for _ in range(REPETITIONS):
            start = time.perf_counter()
            dualis.design(model, q, r, risk=risk, peak_sensitivity=float("inf"), small_gain=risk is None)
            python.append(time.perf_counter() - start)
    unreviewed, reviewed = zip(*native)
    ratio, typical = min(python) / min(reviewed), statistics.median(python) / statistics.median(reviewed)
    print(f"  {title:<28}{1e3 * min(unreviewed):>14.3f}{1e3 * min(reviewed):>10.3f}{1e3 * min(python):>10.3f}"
          f"{ratio:>9.2f}x{typical:>8.2f}x   target at most {TARGET:g}x  {'met' if ratio <= TARGET else 'MISSED'}")
    return bool(ratio <= TARGET)


def main() -> int:
    warnings.simplefilter("ignore", dualis.DualisWarning)
    paper = dualis.load_model(ROOT / "tests/fixtures/v1/paper-model.json")
    print(f"  {'ms for a design':<28}{'C++, no review':>14}{'C++':>10}{'Python':>10}{'best':>10}{'median':>9}")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        met = [compare("the paper's model", paper, [1, 0.001], [1000, 1000], None, folder),
               compare("the same for a risk", paper, [1, 0.001], [1000, 1000], 0.05, folder),
               compare("a servo with lags, for a risk", servo_model(folder), [1e4], [0.1], 0.01, folder)]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
