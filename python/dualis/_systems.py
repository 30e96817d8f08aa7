"""Linear systems: those of python-control and SciPy, and their form in past inputs and outputs, which dualis uses."""
import importlib
import math
from typing import Any, NamedTuple

import numpy as np

from ._arguments import Array, finite
from ._errors import InputError

# Of a row's length: a part this small, beyond the earlier rows, is rounding. It leaves four digits above epsilon.
_DEPENDENT = 1e-12
# The form in past samples must give the system's impulse response to this share of its size.
_FAITHFUL = 1e-6


class StateSpace(NamedTuple):
    """s(t+1) = A s(t) + B v(t), with the output C s(t) + D v(t). Unlike a plain tuple, it is in discrete time."""

    A: Array
    B: Array
    C: Array
    D: Array


def shaped(A: Any, B: Any, C: Any, D: Any) -> StateSpace:
    """The four as matrices of sizes that agree, also where there is no state."""
    A, B, C, D = (finite(name, M) for name, M in zip("ABCD", (A, B, C, D)))
    n = len(np.atleast_2d(A)) if A.size else 0
    if n > 0:
        A, C = np.atleast_2d(A), np.atleast_2d(C)
        B = B if B.ndim == 2 else B.reshape(1, -1) if n == 1 else B.reshape(-1, 1)
    D = np.zeros((len(C), B.shape[1])) if n > 0 and D.ndim == 0 and D == 0 else np.atleast_2d(D)
    if n == 0:
        A, B, C = np.zeros((0, 0)), np.zeros((0, D.shape[1])), np.zeros((len(D), 0))
    if D.ndim != 2 or D.size == 0 or (A.shape, B.shape, C.shape) != ((n, n), (n, D.shape[1]), (len(D), n)):
        raise InputError(f"the shapes of A, B, C and D do not agree: {A.shape}, {B.shape}, {C.shape} and {D.shape}")
    return StateSpace(A, B, C, D)


def to_scipy(system: StateSpace, dt: float | None) -> Any:
    return importlib.import_module("scipy.signal").StateSpace(*system, dt=dt or True)


def to_control(system: StateSpace, dt: float | None, inputs: list[str], outputs: list[str]) -> Any:
    # python-control keeps the dot for a signal of a subsystem.
    inputs, outputs = ([name.replace(".", "_") for name in names] for names in (inputs, outputs))
    return importlib.import_module("control").ss(*system, dt or True, inputs=inputs, outputs=outputs)


def labels(system: Any, side: str) -> list[str] | None:
    """python-control's names of the "input" or "output" signals, unless they are its defaults, such as u[0]."""
    names = getattr(system, side + "_labels", None)
    return None if not names or all(name.endswith("]") and name[1:2] == "[" for name in names) else list(names)


def _period(dt: Any) -> float | None:
    """The last of (A, B, C, D, dt). As in SciPy, True leaves it open."""
    if dt is True:
        return None
    period = finite("dt", dt)
    if period.size != 1 or period.item() <= 0:
        raise InputError(f"the system's dt is {dt}, but must be a positive number, or True if it is not known")
    return float(period.item())


def _matrices(system: Any) -> tuple[StateSpace, bool, float | None]:
    """Any system's matrices, whether it is continuous, and its period if it states one.

    A tuple means what it does in SciPy: four values are in continuous time, and five in discrete time.
    """
    if isinstance(system, (tuple, list)) and len(system) == 4:
        return shaped(*system), not isinstance(system, StateSpace), None
    if isinstance(system, (tuple, list)) and len(system) == 5:
        return shaped(*system[:4]), False, _period(system[4])
    from_scipy = type(system).__module__.startswith("scipy.")
    if not hasattr(system, "dt"):
        raise InputError("a system must come from python-control or SciPy, or be (A, B, C, D) or (A, B, C, D, dt), "
                         f"not {type(system)}")
    try:
        if not hasattr(system, "A"):
            system = system.to_ss() if from_scipy else importlib.import_module("control").ss(system)
    except (TypeError, ValueError, NotImplementedError) as error:
        raise InputError(f"this system has no state-space form: {error}") from error
    # Continuous time is dt = None in SciPy, and 0 in python-control, where None is a gain that suits either.
    if not from_scipy and system.dt is None and np.size(system.A) > 0:
        raise InputError("the system has dt=None, which leaves open whether it is in continuous time. Give it a dt")
    continuous = system.dt is None if from_scipy else system.dt == 0
    dt = None if continuous or system.dt is None or system.dt is True else float(system.dt)
    return shaped(system.A, system.B, system.C, system.D), continuous, dt


def sampled(system: Any, dt: float | None, method: str) -> tuple[StateSpace, float | None]:
    """A system in discrete time, and its period. A continuous one is sampled at `dt` by SciPy's `method`."""
    matrices, continuous, own = _matrices(system)
    if dt is not None and not 0 < dt < math.inf:
        raise InputError(f"dt is {dt}, but must be positive and finite")
    if own is not None and dt is not None and not math.isclose(own, dt):
        raise InputError(f"dt is {dt} s, but the system is in discrete time with a period of {own} s")
    if not continuous or matrices.A.size == 0:
        return matrices, own or dt
    if dt is None:
        raise InputError("the system is in continuous time, so it needs dt, the period to sample it at. "
                         "A tuple in discrete time is (A, B, C, D, dt)")
    return shaped(*importlib.import_module("scipy.signal").cont2discrete(matrices, dt, method)[:4]), dt


def _impulse_response(system: StateSpace, steps: int) -> list[Array]:
    A, B, C, D = system
    return [D] + [C @ np.linalg.matrix_power(A, k) @ B for k in range(steps - 1)]


def _observed_rows(A: Array, C: Array) -> tuple[dict[tuple[int, int], Array], list[int], Array]:
    """Luenberger's choice among the rows C[i] A^k, by (i, k); how many each output has; and an orthonormal basis."""
    rows: dict[tuple[int, int], Array] = {}
    counts = [0] * len(C)
    basis = np.zeros((0, len(A)))
    # A fast rate brings A near the identity, where its powers look alike. Those of A - I span the same rows.
    change = A - np.eye(len(A))
    newest = list(C)
    for k in range(len(A)):
        for i in range(len(C)):
            if counts[i] < k or len(basis) == len(A):
                continue
            size = np.linalg.norm(newest[i]) if k == 0 else np.linalg.norm(np.abs(newest[i]) @ np.abs(change))
            rest = newest[i] if k == 0 else newest[i] @ change
            for _ in range(2):  # A second pass removes what rounding left of the first.
                rest = rest - basis.T @ (basis @ rest)
            if np.linalg.norm(rest) > _DEPENDENT * size:
                newest[i] = rest / np.linalg.norm(rest)
                basis = np.vstack([basis, newest[i]])
                rows[i, k] = C[i] @ np.linalg.matrix_power(A, k)
                counts[i] += 1
    return rows, counts, basis


def _require_no_hidden_instability(A: Array, basis: Array) -> None:
    hidden = np.linalg.svd(basis)[2][len(basis):] if len(basis) else np.eye(len(A))
    radius = max(np.abs(np.linalg.eigvals(hidden @ A @ hidden.T)), default=0.0)
    if radius >= 1 - _DEPENDENT:
        raise InputError(f"the system has a mode of magnitude {radius:.6g} that its outputs do not show. It is not "
                         "stable, so no certificate could hold: add an output, or remove the mode")


def _require_faithful(system: StateSpace, past: Array, fed: Array) -> None:
    # Two systems of order n that agree for 2n + 1 steps agree for ever.
    wanted = _impulse_response(system, 2 * len(system.A) + 1)
    found: list[Array] = []
    for t in range(len(wanted)):
        step = fed[t] if t < len(fed) else np.zeros_like(fed[0])
        found.append(sum((past[k - 1] @ found[t - k] for k in range(1, min(t, len(past)) + 1)), step))
    if (np.abs(np.subtract(found, wanted)).max(axis=(0, 2)) > _FAITHFUL * np.abs(wanted).max(axis=(0, 2))).any():
        raise InputError("the system is too ill-conditioned to be put in terms of its past inputs and outputs. "
                         "Reduce its order, or sample it more slowly")


def lagged(system: StateSpace) -> tuple[Array, Array]:
    """`past` and `fed`, such that the output is w(t) = Σ past[k - 1] w(t - k) + Σ fed[k] v(t - k).

    Each output looks back only as far as it needs to, so the form has the system's own poles and others at 0 alone.
    Stable modes that no output shows are left out, since they change nothing that is measured.
    """
    A, _, C, D = system
    rows, counts, basis = _observed_rows(A, C)
    _require_no_hidden_instability(A, basis)
    depth = max(counts)
    response = _impulse_response(system, depth + 1)
    # The relation of output i is Σ left[k, i] w(t - k) = Σ right[k, i] v(t - k).
    left, right = np.zeros((depth + 1, len(C), len(C))), np.zeros((depth + 1, *D.shape))
    for i, count in enumerate(counts):
        earlier = [(j, k) for j, k in rows if (k, j) < (count, i)]
        known = np.array([rows[key] for key in earlier]).reshape(len(earlier), len(A))
        # Rows of unit length, so that the outputs' units do not decide what is taken for rounding.
        lengths = np.linalg.norm(known, axis=1)
        target = C[i] @ np.linalg.matrix_power(A, count)
        shares = np.linalg.lstsq(known.T / lengths, target, rcond=-1)[0] / lengths if earlier else []
        for (j, k), factor in [((i, count), 1.0), *zip(earlier, np.negative(shares))]:
            # w[j] at t - count + k is its row times the state at t - count, plus the response to the inputs since.
            left[count - k, i, j] += factor
            for age in range(k + 1):
                right[count - k + age, i] += factor * response[age][j]
    lead = np.linalg.inv(left[0])
    past, fed = -lead @ left[1:], lead @ right
    _require_faithful(system, past, fed)
    return past, fed
