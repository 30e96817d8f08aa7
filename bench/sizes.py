#!/usr/bin/python3
"""Times the largest problems that dualis accepts: exact designs against SciPy, and a fit of 64 lags against NumPy.

A design is the time that the command reports for solving and certifying, and its whole process follows, with the
margins and the files. The fit is a whole process. The baselines run in this one, on arrays that are ready.
"""
import argparse
import json
import sys
import tempfile
from pathlib import Path

import numpy as np
from machines import ROOT, Matrix, seconds, summary
from scipy.linalg import solve_discrete_are  # type: ignore[import]

RANDOM = np.random.default_rng(1)


def random_plant(states: int, inputs: int, radius: float) -> tuple[Matrix, Matrix]:
    A = RANDOM.standard_normal((states, states))
    return radius * A / abs(np.linalg.eigvals(A)).max(), RANDOM.standard_normal((states, inputs))


def report(title: str, ours: float, theirs: float, most: float) -> bool:
    met = ours <= most * theirs
    print(f"  {title:<32}{1e3 * ours:>8.2f} ms against{1e3 * theirs:>7.2f} ms{ours / theirs:>7.2f}x"
          f"   target at most {most}x  {'met' if met else 'MISSED'}")
    return met


def exact_design(program: Path, folder: Path, states: int, repeats: int) -> bool:
    inputs = states // 4
    A, B = random_plant(states, inputs, 1.02)
    (folder / "model.json").write_text(json.dumps({"A": A.tolist(), "B": B.tolist()}))
    design = [program, "design", folder / "model.json", "--q", ",".join(["1"] * states), "--r",
              ",".join(["1"] * inputs), "-o", folder / "controller.json"]
    cost = np.trace(solve_discrete_are(A, B, np.eye(states), np.eye(inputs)))
    if not np.isclose(summary(*design)["cost"], cost, rtol=1e-7):
        sys.exit("dualis and SciPy found different costs")
    ours, whole, theirs = np.min([(summary(*design)["seconds"], seconds(lambda: summary(*design)),
                                   seconds(lambda: solve_discrete_are(A, B, np.eye(states), np.eye(inputs))))
                                  for _ in range(repeats)], axis=0)
    met = report(f"exact design of {states} states", ours, theirs, 5)
    return report("  its whole process", whole, theirs, 5) and met


def long_fit(program: Path, folder: Path, repeats: int) -> bool:
    rows, lags = 2000, 64
    A, B = random_plant(4, 4, 0.9)
    table = RANDOM.standard_normal((rows, 8))
    for t in range(1, rows):
        table[t, :4] = 0.1 * table[t, :4] + np.hstack([A, B]) @ table[t - 1]
    np.savetxt(folder / "log.csv", table, delimiter=",")
    past = np.hstack([table[lags - lag:rows - lag] for lag in range(1, lags + 1)])
    fit = [program, "fit", folder / "log.csv", "--states", "1,2,3,4", "--inputs", "5,6,7,8", "--dt", 1, "--lags", lags,
           "--no-friction", "-o", folder / "model.json"]
    ours, theirs = np.min([(seconds(lambda: summary(*fit)),
                            seconds(lambda: np.linalg.lstsq(past, table[lags:, :4], rcond=None)))
                           for _ in range(repeats)], axis=0)
    return report(f"fit of {lags} lags", ours, theirs, 10)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dualis", type=Path, default=ROOT / "build" / "dualis")
    parser.add_argument("--repeats", type=int, default=7, help="each time is the best of this many")
    arguments = parser.parse_args()
    program = arguments.dualis.resolve()
    with tempfile.TemporaryDirectory() as folder:
        results = [exact_design(program, Path(folder), states, arguments.repeats) for states in (32, 64, 128)]
        results.append(long_fit(program, Path(folder), arguments.repeats))
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
