"""Models of machines."""
import json
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core, _systems
from ._arguments import Array, Path, encoded, finite, frozen, names_in, plain
from ._errors import InputError
from ._report import Reported


class Model:
    """The plant y(t+1) = A x(t) + B u(t) + offset + noise, with the region of plants that its data leaves plausible.

    x(t) is [y(t) ... y(t-lags+1), u(t-1) ... u(t-lags+1)], so it is the measurement itself when `lags` is 1.
    `fit` makes a model from data. One that is made here, or by `from_system`, is taken as exact.
    """

    _fit: Reported | None = None

    def __init__(self, A: ArrayLike, B: ArrayLike, dt: float | None = None, *, states: Sequence[str] | None = None,
                 inputs: Sequence[str] | None = None, lags: int = 1, offset: ArrayLike | None = None,
                 noise_covariance: ArrayLike | None = None) -> None:
        arrays = {"A": A, "B": B, "dt": dt, "offset": offset, "noise_covariance": noise_covariance}
        fields = {name: finite(name, value).tolist() for name, value in arrays.items() if value is not None}
        fields |= {key: names_in(names) for key, names in (("states", states), ("inputs", inputs)) if names is not None}
        self._model = _core.Model(json.dumps(fields | {"lags": plain(lags)}), "the model")

    @classmethod
    def _of(cls, model: _core.Model, fit: Reported | None = None) -> "Model":
        self = cls.__new__(cls)
        self._model, self._fit = model, fit
        return self

    @classmethod
    def from_system(cls, system: Any, dt: float | None = None, *, states: Sequence[str] | None = None,
                    inputs: Sequence[str] | None = None, noise_covariance: ArrayLike | None = None) -> "Model":
        """The exact model of a system from python-control or SciPy.

        As in SciPy, the tuple (A, B, C, D) is in continuous time, and (A, B, C, D, dt) in discrete time.
        A continuous system needs `dt`, and its input is held over each period. The model's states are the system's
        outputs. Unless those give the whole state, it has lags. D must be zero, since a measurement is taken before
        the input in its row is applied.
        """
        matrices, dt = _systems.sampled(system, dt, "zoh")
        if matrices.D.any():
            raise InputError("the system's D is not zero, but a measurement cannot depend on the input that is chosen "
                             "from it. Delay the input by a period, or add the actuator's lag")
        if np.array_equal(matrices.C, np.eye(len(matrices.A))):
            A, B, lags = matrices.A, matrices.B, 1
        else:
            past, fed = _systems.lagged(matrices)
            if len(past) == 0:
                raise InputError("the system's outputs show nothing of its state")
            A, B, lags = np.hstack([*past, *fed[2:]]), fed[1], len(past)
        return cls(A, B, dt, lags=lags, noise_covariance=noise_covariance,
                   states=_systems.labels(system, "output") if states is None else states,
                   inputs=_systems.labels(system, "input") if inputs is None else inputs)

    @cached_property
    def _fields(self) -> dict[str, Any]:
        return dict(json.loads(self._model.text()))

    @property
    def states(self) -> list[str]:
        """The names of the measurements."""
        return list(self._fields["states"])

    @property
    def inputs(self) -> list[str]:
        """The names of the inputs."""
        return list(self._fields["inputs"])

    @property
    def dt(self) -> float | None:
        """The period in seconds, where it is known."""
        return float(self._fields["dt"]) if self._fields["dt"] else None

    @property
    def lags(self) -> int:
        """Samples of the measurement in x."""
        return int(self._fields["lags"])

    @cached_property
    def A(self) -> Array:
        """A row for each measurement, and a column for each entry of x."""
        return frozen(self._fields["A"])

    @cached_property
    def B(self) -> Array:
        """A row for each measurement, and a column for each input."""
        return frozen(self._fields["B"])

    @cached_property
    def offset(self) -> Array:
        """The constant term."""
        return frozen(self._fields["offset"])

    @cached_property
    def noise_covariance(self) -> Array:
        """That of the noise in each step."""
        return frozen(self._fields["noise_covariance"])

    @property
    def gram(self) -> Array | None:
        """The plausible Θ have (Θ - [A B]) gram (Θ - [A B])ᵀ ⪯ radius noise_covariance. None for an exact model."""
        return frozen(self._fields["gram"]) if "gram" in self._fields else None

    @property
    def radius(self) -> float | None:
        """Of that region. None for an exact model."""
        return float(self._fields["radius"]) if "radius" in self._fields else None

    @property
    def warnings(self) -> dict[str, str]:
        """What the data had against the model, by codes such as "correlated-residuals"."""
        found: dict[str, str] = {}
        for warning in self._fields["warnings"]:
            found[warning["code"]] = f"{found.get(warning['code'], '')}\n{warning['message']}".lstrip()
        return found

    @property
    def notes(self) -> list[str]:
        """What `dualis fit` prints as notes."""
        return [] if self._fit is None else self._fit.notes

    def _fitted(self) -> Reported:
        if self._fit is None:
            raise InputError("only a model that fit has just returned has a summary and a report, which need its data")
        return self._fit

    @property
    def summary(self) -> dict[str, Any]:
        """What `dualis fit` prints with --json."""
        return self._fitted().summary

    def report(self, path: Path | None = None) -> str:
        """The HTML page of `dualis fit --report`. With a path, it is written there too."""
        return self._fitted().report(path)

    def save(self, path: Path) -> None:
        """Writes the file that `dualis fit` would, whole or not at all."""
        _core.write_text(encoded(path), self._model.text())

    def state_space(self) -> _systems.StateSpace:
        """(A, B, C, D) from the inputs to the measurements, with x as the state.

        It is in deviations from any equilibrium, so it has no offset. Nor has it the noise or the region.
        """
        ny, nu = self.B.shape
        n, first_input = self.A.shape[1], self.lags * ny
        A, B = np.zeros((n, n)), np.zeros((n, nu))
        A[:ny], B[:ny] = self.A, self.B
        if self.lags > 1:
            A[ny:first_input, :first_input] = np.eye(first_input - ny, first_input)
            A[first_input:, first_input:] = np.eye(n - first_input, k=-nu)
            B[first_input:first_input + nu] = np.eye(nu)
        return _systems.StateSpace(A, B, np.eye(ny, n), np.zeros((ny, nu)))

    def to_scipy(self) -> Any:
        """`state_space` as a discrete `scipy.signal.StateSpace`."""
        return _systems.to_scipy(self.state_space(), self.dt)

    def to_control(self) -> Any:
        """`state_space` as a discrete `control.StateSpace`, with the signals' names."""
        return _systems.to_control(self.state_space(), self.dt, self.inputs, self.states)

    def __repr__(self) -> str:
        if self._fit is not None:
            return repr(self._fit)
        origin = "exact" if self.radius is None else f"fitted to {self._fields['samples']} samples"
        return f"<dualis.Model from {self.inputs} to {self.states}, dt={self.dt}, lags={self.lags}, {origin}>"

    def _repr_html_(self) -> str | None:
        return None if self._fit is None else self._fit._repr_html_()

    def __getstate__(self) -> str:
        return self._model.text()

    def __setstate__(self, text: str) -> None:
        self._model = _core.Model(text, "the model")


def load_model(path: Path) -> Model:
    """Reads a model file, fitted or typed."""
    return Model._of(_core.Model(_core.read_text(encoded(path)), encoded(path)))
