#!/usr/bin/python3
"""Solves the equations of linalg_test.cpp with SciPy. Reads a JSON list of problems, and prints a list of answers."""
import json
import sys
from typing import Any

import numpy as np
import scipy.linalg  # type: ignore
import scipy.optimize  # type: ignore


def feedback(dynamics: Any, weight: Any, disturbance: Any) -> Any:
    """The gain of u, where u minimises and the disturbance maximises."""
    n, d = disturbance.shape
    m = dynamics.shape[1] - n
    a, b = dynamics[:, :n], np.hstack([dynamics[:, n:], disturbance])
    r = scipy.linalg.block_diag(weight[n:, n:], -np.eye(d))
    cross = np.hstack([weight[:n, n:], np.zeros((n, d))])
    x = scipy.linalg.solve_discrete_are(a, b, weight[:n, :n], r, s=cross)
    return -np.linalg.solve(r + b.T @ x @ b, b.T @ x @ a + cross.T)[:m]


def least_norm(rows: Any, bounds: Any) -> Any:
    """The shortest x with rows x <= bounds, from a non-negative least-squares problem, or None."""
    system = -np.hstack([rows, bounds]).T
    target = np.eye(len(system))[-1]
    multipliers, distance = scipy.optimize.nnls(system, target)
    residual = system @ multipliers - target
    return -residual[:-1, None] / residual[-1] if distance > 1e-9 else None


solvers: Any = {"lyapunov": scipy.linalg.solve_discrete_lyapunov, "feedback": feedback, "least_norm": least_norm}
answers = [solvers[kind](*map(np.array, matrices)) for kind, *matrices in json.load(sys.stdin)]
print(json.dumps([None if answer is None else answer.tolist() for answer in answers]))
