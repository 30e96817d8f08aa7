"""$DUALIS names the command that the module is compared with."""
import json
import os
import subprocess
import warnings
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import dualis

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def examples():
    return ROOT / "examples"


@pytest.fixture
def paper():
    return ROOT / "tests/fixtures/v1/paper-model.json"


@pytest.fixture
def command():
    """Runs the command with --json. Words in a string are split, and a path stays whole."""
    def run(*parts):
        words = [word for part in parts for word in (part.split() if isinstance(part, str) else [part])]
        done = subprocess.run([os.environ["DUALIS"], *words, "--json"], capture_output=True, text=True)

        def lines(kind):
            return [line[len(kind):] for line in done.stderr.splitlines() if line.startswith(kind)]

        return SimpleNamespace(status=done.returncode, json=json.loads(done.stdout or "null"),
                               warnings=lines("warning: "), notes=lines("note: "), error="".join(lines("error: ")))
    return run


@pytest.fixture
def log():
    """A noisy plant of two states under white inputs, as arrays and as log.csv."""
    A, B, dt = np.array([[0.9, 0.1], [-0.05, 0.8]]), np.array([[0.0], [0.5]]), 0.01
    random = np.random.default_rng(1)
    u, y = random.normal(size=(2000, 1)), np.zeros((2000, 2))
    for k in range(len(u) - 1):
        y[k + 1] = A @ y[k] + B @ u[k] + 0.05 * random.normal(size=2)
    time = dt * np.arange(len(u))
    np.savetxt("log.csv", np.column_stack([time, y, u]), "%.17g", ",", header="time,x1,x2,u1", comments="")
    return SimpleNamespace(A=A, B=B, dt=dt, y=y, u=u, time=time)


@pytest.fixture
def model(log):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fitted = dualis.fit(log.y, log.u, dt=log.dt)
    fitted.save("model.json")
    return fitted
