"""Controllers: their files, their linear part, and stepping them."""
import json
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _core, _systems
from ._arguments import Array, Path, encoded, finite, frozen, is_path, names_in, numbers
from ._errors import InputError
from ._model import Model


def _sign(sign: int) -> int:
    if sign not in (1, -1):
        raise InputError(f"sign is {sign!r}, but must be 1 for u = K y, or -1 for u = K (setpoint - y)")
    return sign


def _one_each(role: str, values: ArrayLike, names: Sequence[str]) -> list[float]:
    array = numbers(role, values).ravel()
    if len(array) != len(names):
        raise InputError(f"{role} has {len(array)} values, but needs one for each of {names}")
    return list(array.tolist())


class Alarm(NamedTuple):
    """What the guard has found."""

    kind: str
    """"glitch", "no_response", "wrong_way", "frozen" or "oscillation"."""
    signal: str
    message: str
    number: int
    """Of all alarms so far, so it changes with each new one."""


class Controller:
    """The real-time controller, with its limits, integrators, governor and guard, for a simulation of your own.

    `Controller(source)` starts a fresh one from a design, a check, another controller or the path of a file. Any
    controller may be stepped. Only a certified one may be saved, exported or run.
    """

    def __init__(self, source: Any) -> None:
        if is_path(source):
            self._open(_core.read_text(encoded(source)), encoded(source))
            return
        other = source if isinstance(source, Controller) else getattr(source, "controller", None)
        if not isinstance(other, Controller):
            raise InputError(f"a controller comes from a design, a check or a file, and not from {type(source)}. "
                             "Controller.from_system takes a linear system")
        self._open(other._text, other._origin)

    def _open(self, text: str, origin: bytes | None = None) -> None:
        self._text: str = text
        self._origin: bytes | None = origin
        self._file = _core.ControllerFile(text, origin or "the controller")
        self._fields = self._file.fields()
        self._stepper = _core.Stepper(self._file)
        self.fault: str | None = None
        """Why the last step gave the safe input, if it did."""

    @classmethod
    def _of(cls, text: str) -> "Controller":
        self = cls.__new__(cls)
        self._open(text)
        return self

    @classmethod
    def from_system(cls, system: Any, dt: float | None = None, *, sign: int = 1, states: Sequence[str] | None = None,
                    inputs: Sequence[str] | None = None, setpoint: ArrayLike | None = None,
                    setpoint_input: ArrayLike | None = None, input_min: ArrayLike | None = None,
                    input_max: ArrayLike | None = None, safe_input: ArrayLike | None = None) -> "Controller":
        """A controller from a system of python-control or SciPy, or from a gain.

        As in SciPy, the tuple (A, B, C, D) is in continuous time, and (A, B, C, D, dt) in discrete time.
        The system K takes the measurements to the commands: u - setpoint_input = sign K (y - setpoint). So one that
        acts on the error, as a PID or the gain of `control.lqr` does, needs `sign=-1`. A continuous system needs `dt`,
        and is sampled by Tustin's method. The result has no certificate until `check` gives it one.

        It starts as if it had been at rest at its first measurement, and takes a new setpoint in the same way. So a
        PID starts without a bump, and meets a step of the setpoint with its integral alone.
        """
        if not hasattr(system, "dt") and not isinstance(system, tuple):
            system = ([], [], [], system)
        matrices, dt = _systems.sampled(system, dt, "bilinear")
        past, fed = _systems.lagged(matrices)
        nu, ny = matrices.D.shape
        states = _systems.labels(system, "input") if states is None else states
        inputs = _systems.labels(system, "output") if inputs is None else inputs
        fields: dict[str, Any] = {
            "states": [f"x{i + 1}" for i in range(ny)] if states is None else names_in(states),
            "inputs": [f"u{j + 1}" for j in range(nu)] if inputs is None else names_in(inputs),
            "dt": dt and float(dt), "lags": len(fed), "feedback": np.hstack([*(_sign(sign) * fed), *past]).tolist()}
        for name, value in {"setpoint": setpoint, "setpoint_input": setpoint_input, "safe_input": safe_input}.items():
            if value is not None:
                fields[name] = finite(name, value).ravel().tolist()
        for name, value, no_limit in (("input_min", input_min, -np.inf), ("input_max", input_max, np.inf)):
            if value is not None:
                limits = numbers(name, value)
                finite(name, limits[limits != no_limit])
                limits = np.full(nu, limits) if limits.ndim == 0 else limits.ravel()
                fields[name] = [None if limit == no_limit else limit for limit in limits.tolist()]
        return cls._of(json.dumps(fields))

    def step(self, measurement: ArrayLike, feedforward: ArrayLike | None = None) -> Array:
        """One period: the command for this measurement, within the limits.

        Any disturbances follow the states. One that is NaN, or all if they are left out, keep their last values.
        A `feedforward` of your own, for each input, is added inside the limits, and nothing winds up.
        After a measurement that is not finite or is outside the envelope, or once the guard has latched, it is the safe
        input, and `fault` says why.
        """
        added = [] if feedforward is None else _one_each("the feedforward", feedforward, self._fields["inputs"])
        names = self.states if np.size(measurement) == len(self.states) else self.states + self.disturbances
        command, self.fault = self._stepper.act(_one_each("the measurement", measurement, names), added)
        return np.array(command)

    def applied(self, command: ArrayLike) -> None:
        """Call after `step` if the machine got another input, as with dither. A controller with lags needs to know."""
        self._stepper.prepare(_one_each("the command", finite("the command", command), self._fields["inputs"]))

    def skip(self, periods: int = 1) -> None:
        """Call when periods passed without a `step`, while the machine kept its last input."""
        self._stepper.skip(periods)

    def reset(self) -> None:
        """Starts afresh, with no history, load, hand-over or latched stop. The setpoint and the envelope stay."""
        self._stepper.reset()
        self.fault = None

    @property
    def setpoint(self) -> Array:
        """The equilibrium to hold. Set it to a value for each state, or to a dict of some of them by name."""
        return frozen(self._stepper.setpoint())

    @setpoint.setter
    def setpoint(self, values: ArrayLike | Mapping[str, float]) -> None:
        wanted = self._by_name("the setpoint", values, self._stepper.setpoint())
        if not self._stepper.set_setpoint(wanted):
            raise InputError(f"the setpoint {wanted} is not finite, is outside the controller's range, "
                             "or the input that holds it breaks the limits")

    def set_target(self, samples: ArrayLike) -> None:
        """Before a `step` with a governor: the target of the `followed` states, and in further rows the next ones.

        With `lookahead` further rows, a moving target is followed with no lag.
        """
        if not self.followed:
            raise InputError("the controller has no governor: design it with govern=True, or change its setpoint")
        if not self._stepper.set_target(finite("the target", samples).ravel().tolist()):
            raise InputError(f"each sample of the target needs a value for each of {self.followed}, "
                             "within the controller's range if it has one")

    def set_envelope(self, low: ArrayLike | Mapping[str, float], high: ArrayLike | Mapping[str, float]) -> None:
        """After a measurement outside these bounds, each step gives the safe input until `reset`."""
        open_side = [np.inf] * len(self.states)
        self._stepper.set_envelope(self._by_name("the envelope", low, [-one for one in open_side]),
                                   self._by_name("the envelope", high, open_side))

    def _by_name(self, role: str, values: ArrayLike | Mapping[str, float], others: list[float]) -> list[float]:
        if not isinstance(values, Mapping):
            return _one_each(role, values, self.states)
        if unknown := [name for name in values if name not in self.states]:
            raise InputError(f"{role} names {unknown}, but the states are {self.states}")
        return _one_each(role, [values.get(name, other) for name, other in zip(self.states, others)], self.states)

    @property
    def reference(self) -> Array:
        """The measurement that the next step regulates about. A governor leads it to the setpoint."""
        return frozen(self._stepper.reference())

    @property
    def course(self) -> str:
        """"arrived", "moving", or "limited" if the governor cannot hold the target within the limits."""
        return self._stepper.course()

    @property
    def lookahead(self) -> int:
        """Samples after the present one that `set_target` can use now."""
        return self._stepper.lookahead()

    @property
    def saturated_steps(self) -> int:
        """Steps on which a limit cut the command. The certificate does not cover them."""
        return self._stepper.saturated_steps()

    @property
    def alarm(self) -> Alarm | None:
        """The guard's last alarm since a reset. It judges a step at the next `step`, or at `applied`."""
        found = self._stepper.alarm()
        return None if found is None else Alarm(*found)

    @property
    def handed_over(self) -> bool:
        """Whether the loop has oscillated, and the rough controller has taken over."""
        return self._stepper.handed_over()

    @property
    def overloads(self) -> int:
        """Times that an input at its limit did not bring a measurement back, and control went on."""
        return self._stepper.overloads()

    @property
    def states(self) -> list[str]:
        """The names of the measurements."""
        return list(self._fields["states"])

    @property
    def inputs(self) -> list[str]:
        """The names of the commands."""
        return list(self._fields["inputs"])

    @property
    def disturbances(self) -> list[str]:
        """The names of the signals that it feeds forward."""
        return list(self._fields["disturbances"])

    @property
    def followed(self) -> list[str]:
        """The states that a governor leads to their targets. Empty without one."""
        return [self.states[i] for i in self._fields.get("followed", [])]

    @property
    def dt(self) -> float | None:
        """The period in seconds, where it is known."""
        return float(self._fields["dt"]) if self._fields["dt"] else None

    @property
    def operating_point(self) -> tuple[Array, Array]:
        """y* and u*: the equilibrium that it was designed about, and the input that holds that."""
        return frozen(self._fields["setpoint"]), frozen(self._fields["setpoint_input"])

    @property
    def limits(self) -> tuple[Array, Array]:
        """The least and the most of each command. A side that is open is infinite."""
        return frozen(self._fields["input_min"]), frozen(self._fields["input_max"])

    @property
    def safe_input(self) -> Array:
        """What is commanded on a fault."""
        return frozen(self._fields["safe_input"])

    @property
    def weights(self) -> tuple[Array, Array] | None:
        """Q and R of its cost, if it has them."""
        weights = self._fields.get("weights")
        return None if weights is None else (frozen(weights[0]), frozen(weights[1]))

    @property
    def model(self) -> Model | None:
        """The model that it was certified on, if it has one."""
        model = self._file.model()
        return None if model is None else Model._of(model)

    def save(self, path: Path) -> None:
        """Proves the certificate again, and writes the controller's file. Raises `NotCertified` if that fails."""
        self._file.require_certificate("the controller is not written")
        _core.write_text(encoded(path), self._text)

    def state_space(self, sign: int = 1) -> _systems.StateSpace:
        """(A, B, C, D) of the linear part, with the integrators, and without the limits and the governor.

        It takes y - y* to u - u*, so the loop closes with positive feedback. With `sign=-1` it takes the error y* - y.
        """
        A, B, C, D = _systems.shaped(*self._file.state_space())
        return _systems.StateSpace(A, _sign(sign) * B, C, sign * D)

    def to_scipy(self, sign: int = 1) -> Any:
        """`state_space` as a discrete `scipy.signal.StateSpace`."""
        return _systems.to_scipy(self.state_space(sign), self.dt)

    def to_control(self, sign: int = 1) -> Any:
        """`state_space` as a discrete `control.StateSpace`, with the signals' names."""
        return _systems.to_control(self.state_space(sign), self.dt, self.states, self.inputs)

    def __repr__(self) -> str:
        fields = self._fields
        parts = [f"from {self.states} to {self.inputs}", f"dt={self.dt}", f"lags={fields['lags']}",
                 f"taps={fields['taps']}"]
        if fields["integrators"]:
            parts.append(f"integrates {[self.states[i] for i in fields['integrators']]}")
        if self.followed:
            parts.append("governed")
        parts.append("no certificate" if fields["certificate"] == "none" else f"{fields['certificate']} certificate")
        return f"<dualis.Controller {', '.join(parts)}>"

    def __getstate__(self) -> str:
        """A copy, or a pickle, starts afresh."""
        return self._text

    def __setstate__(self, text: str) -> None:
        self._open(text)


def load_controller(path: Path) -> Controller:
    """Reads a controller's file without trusting it: saving, exporting or running it proves its certificate again."""
    return Controller(path)
