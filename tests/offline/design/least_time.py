#!/usr/bin/python3
"""Prints the fewest steps in which a model can go from rest at zero to rest at a target, by linear programs."""
import json
import sys
from typing import Any

import numpy as np
from scipy import optimize, sparse  # type: ignore


def feasible(case: dict[str, Any], steps: int) -> bool:
    """The unknowns are each step's input and next state."""
    A, B = np.array(case["A"]), np.array(case["B"])
    n, m = B.shape
    same, before = sparse.eye(steps), sparse.eye(steps, k=-1)
    dynamics = sparse.kron(same, np.hstack([-B, np.eye(n)])) + sparse.kron(before, np.hstack([0 * B, -A]))
    bounds = list(zip(case["min"], case["max"])) * steps
    bounds[-n - m:] = [(value, value) for value in case["rest"]]
    changes = sparse.kron(same - before, np.eye(m, m + n))
    most = np.tile(case["change"], steps)
    result = optimize.linprog(np.zeros(steps * (n + m)), sparse.vstack([changes, -changes]), np.r_[most, most],
                              dynamics, np.zeros(steps * n), bounds, method="highs-ipm")
    return bool(result.status == 0)


def least_steps(case: dict[str, Any]) -> int:
    too_few, enough = 0, int(case["enough"])
    if not feasible(case, enough):
        raise ValueError("the move is impossible in the steps that should be enough")
    while enough - too_few > 1 + enough // 50:
        middle = (too_few + enough) // 2
        too_few, enough = (too_few, middle) if feasible(case, middle) else (middle, enough)
    return too_few + 1


print(least_steps(json.load(sys.stdin)))
