#!/usr/bin/python3 -B
"""Tunes Wood and Berry's distillation column from a log of step tests, and judges it on the true column.

The baseline is the best pair of PIs for the true column, within the same peak of S and T. It is searched once for loads
and once more for steps of the setpoints, so each figure is beside the pair that is best at it.
"""
import statistics
import sys
from collections.abc import Callable
from typing import Any

import dualis
import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize  # type: ignore[import]
from scipy.signal import lfilter  # type: ignore[import]

Array = NDArray[Any]
# Wood and Berry (1973), in minutes: from reflux and steam to the compositions at the top and the bottom.
GAIN = np.array([[12.8, -18.9], [6.6, -19.4]])
LAG = np.array([[16.7, 21.0], [10.9, 14.4]])
DEAD_TIME = np.array([[1.0, 3.0], [7.0, 3.0]])
PERIOD, NOISE, PEAK, STEPS, SEEDS = 0.5, 0.02, 2.0, 600, 5
POLE, DELAY = np.exp(-PERIOD / LAG), np.rint(DEAD_TIME / PERIOD).astype(int)
LOAD, MOVE = 0.05, 0.5  # Neither takes an input to its limit of 1.
Step = Callable[[Array], Array]


def step_tests(seed: int) -> tuple[Array, Array]:
    """Each input goes up and comes back, and then down and back, for 100 minutes at a time."""
    levels = [[0, 0], [1, 0], [0, 0], [0, 1], [0, 0], [-1, 0], [0, 0], [0, -1], [0, 0]]
    u = 0.1 * np.repeat(levels, round(100 / PERIOD), axis=0)
    y = NOISE * np.random.default_rng(seed).standard_normal(u.shape)
    for i, j in np.ndindex(2, 2):
        y[:, i] += lfilter([0] * (DELAY[i, j] + 1) + [GAIN[i, j] * (1 - POLE[i, j])], [1, -POLE[i, j]], u[:, j])
    return y, u


def error(step: Step, load: Array, setpoint: Array) -> float:
    """The integrated absolute error of both compositions, with no noise."""
    parts, applied, total = np.zeros((2, 2)), np.zeros((STEPS + DELAY.max(), 2)), 0.0
    for t in range(STEPS):
        y = parts.sum(axis=1)
        total += PERIOD * np.abs(y - setpoint).sum()
        applied[t] = np.clip(step(y), -1, 1) + load
        parts = POLE * parts + GAIN * (1 - POLE) * applied[t - DELAY, [0, 1]]
    return total


def errors(start: Callable[[Array], Step], of_loads: bool) -> float:
    """Summed over a load on each input, or over a step of each setpoint. `start` makes a controller for a setpoint."""
    cases = [(LOAD * one, 0 * one) if of_loads else (0 * one, MOVE * one) for one in np.eye(2)]
    return sum(error(start(setpoint), load, setpoint) for load, setpoint in cases)


def peak(controller: Callable[[Array], Array]) -> float:
    """The largest singular value of S or T at the inputs, for u = -K y."""
    z = np.exp(1j * np.geomspace(1e-3, np.pi, 500))[:, None, None]
    S = np.linalg.inv(np.eye(2) + controller(z) @ (GAIN * (1 - POLE) / (z - POLE) / z**DELAY))
    return float(np.linalg.norm(np.concatenate([S, np.eye(2) - S]), 2, axis=(1, 2)).max())


def best_pis(of_loads: bool) -> float:
    def penalised(logs: Array) -> float:
        kp, ki = np.exp(logs).reshape(2, 2) * [1, -1]

        def start(setpoint: Array) -> Step:
            total = np.zeros(2)

            def step(y: Array) -> Array:
                total[:] += setpoint - y
                return np.asarray(kp * (setpoint - y) + ki * PERIOD * total)
            return step
        excess = peak(lambda z: np.asarray(np.eye(2) * (kp + ki * PERIOD * z / (z - 1)))) / PEAK
        return float(np.log(errors(start, of_loads)) + 20 * np.log(max(excess, 1)))

    best = np.log([0.375, 0.075, 0.375 / 8.29, 0.075 / 23.6])  # Luyben's BLT settings.
    for stride in (0.5, -0.2):
        options = {"maxfev": 250, "initial_simplex": best + stride * np.eye(5, 4)}
        best = minimize(penalised, best, method="Nelder-Mead", options=options).x
    return float(np.exp(penalised(best)))


def tuned(seed: int) -> tuple[float, float, float]:
    """The errors after loads and after steps, and the true peak."""
    y, u = step_tests(seed)
    design = dualis.tune(y, u, dt=60 * PERIOD, decimate=1, input_min=-1, input_max=1, setpoint=[0, 0])

    def start(setpoint: Array) -> Step:
        controller = design.controller
        controller.reset()
        controller.setpoint = np.zeros(2)
        for _ in range(STEPS):
            controller.step(np.zeros(2))
        controller.setpoint = setpoint
        step: Step = controller.step
        return step

    system = design.controller.to_scipy()

    def response(z: Any) -> Any:
        return -system.D - system.C @ np.linalg.solve(z * np.eye(len(system.A)) - system.A, system.B[None])
    return errors(start, True), errors(start, False), peak(response)


def main() -> int:
    loads, steps, peaks = zip(*map(tuned, range(SEEDS)), strict=True)
    met = True
    print(f"the Wood-Berry column, tuned from {SEEDS} logs")
    for title, values, baseline, most in [("error after loads, over the best PIs'", loads, best_pis(True), 1),
                                          ("error after steps, over the best PIs'", steps, best_pis(False), 1),
                                          ("peak of S and T", peaks, 1, 2.15)]:
        median, worst = statistics.median(values) / baseline, max(values) / baseline
        print(f"  {title:<42} median {median:.3g}, worst {worst:.3g}  target at most {most}  "
              f"{'met' if worst <= most else 'MISSED'}")
        met &= worst <= most
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
