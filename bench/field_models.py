"""Models of a drone's altitude and of a servo, as scenarios read them, each with a state that is not measured."""
import json
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import expm  # type: ignore

Array = NDArray[np.float64]


def write_sampled(path: Path, states: list[str], input_name: str, dt: float, rates: list[list[float]],
                  noise: list[float]) -> None:
    """Each row of `rates` gives a state's derivative from the states, the input and 1."""
    n = len(states)
    step: Array = expm(np.vstack([rates, np.zeros((2, n + 2))]) * dt)
    path.write_text(json.dumps({
        "states": states, "inputs": [input_name], "dt": dt, "A": step[:n, :n].tolist(),
        "B": step[:n, n:n + 1].tolist(), "offset": step[:n, n + 1].tolist(),
        "noise_covariance": np.diag(np.square(noise)).tolist()}))


def write_drone(path: Path, mass: float = 1, thrust: float = 1) -> None:
    rates: list[list[float]] = [
        [0, 1, 0, 0, 0], [0, -0.3 / mass, thrust / mass, 0, -9.81], [0, 0, -1 / 0.03, 1 / 0.03, 0]]
    write_sampled(path, ["height", "climb", "motor"], "thrust", 0.01, rates, [1e-6, 0.5 * 0.01 / mass, 1e-6])


def write_servo(path: Path, inertia: float = 1) -> None:
    j = 1.8e-3 * inertia
    rates: list[list[float]] = [
        [0, 1, 0, 0, 0], [0, -1e-3 / j, 0.33 / j, 0, 0], [0, -0.33 / 1.5e-3, -2.4 / 1.5e-3, 1 / 1.5e-3, 0]]
    write_sampled(path, ["angle", "angle_rate", "current"], "volts", 0.001, rates, [1e-7, 0.01 / inertia, 1e-6])


DRONE_PLANT = """delay = 1
measure = ["height", "climb"]
sensor_std = [0.012, 0.05]
envelope_min = -100
envelope_max = 100
"""

SERVO_PLANT = """delay = 1
friction = 0.6
dead_band = 0.3
measure = ["angle"]
sensor_std = 0.001
sensor_step = 0.003272
envelope_min = -1000
envelope_max = 1000
"""
