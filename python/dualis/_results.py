"""What the tasks return."""
import math
import pathlib
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from . import _core
from ._arguments import Array, Path, frozen
from ._controller import Controller
from ._errors import NotCertified
from ._model import Model
from ._report import Reported, Summarised
from ._systems import StateSpace


class Margins(NamedTuple):
    """Of the loop broken at one input. The gains are factors, and a margin that does not exist is None."""

    input: str
    peak_sensitivity: float | None
    gain_low: float | None
    gain_high: float | None
    phase_deg: float | None
    delay_s: float | None
    crossover_hz: float | None


class _Loop(Reported):
    """What is known of a controller's loop with a model."""

    def _bound(self, name: str) -> float:
        return math.inf if self.summary[name] is None else float(self.summary[name])

    @property
    def cost(self) -> float:
        """The expected cost per step on the model. Infinite for an unstable loop."""
        return self._bound("cost")

    @property
    def gain(self) -> float:
        """The proved bound on the gain that the model's error sees. Below 1, the whole region is stable."""
        return self._bound("gain")

    @property
    def risk(self) -> float:
        """The proved bound on the probability that the loop is unstable."""
        return min(1.0, self._bound("risk"))

    @property
    def guaranteed_cost(self) -> float:
        """The most that a step costs on any plant in the region. Infinite unless the gain is below 1."""
        return self._bound("guaranteed_cost")

    @property
    def margins(self) -> list[Margins]:
        """One for each input."""
        return [Margins(*(one[name] for name in Margins._fields)) for one in self.summary["margins"]]

    @cached_property
    def model(self) -> Model:
        """The model that all this is proved on."""
        return Model._of(self._result.model())

    @cached_property
    def controller(self) -> Controller:
        """The certified controller. It is the same one each time, and `Controller(result)` starts another."""
        if failure := self._result.failure():
            raise NotCertified(failure[1])
        return Controller._of(self._result.controller())

    def save(self, path: Path) -> None:
        """Writes the controller's file, as the command would."""
        self.controller.save(path)


class Design(_Loop):
    """A certified controller, from `design` or `tune`, and its review."""

    def state_space(self, sign: int = 1) -> StateSpace:
        """The controller's (A, B, C, D), from y - y* to u - u*. With `sign=-1`, from the error y* - y."""
        return self.controller.state_space(sign)

    def to_scipy(self, sign: int = 1) -> Any:
        """`state_space` as a discrete `scipy.signal.StateSpace`."""
        return self.controller.to_scipy(sign)

    def to_control(self, sign: int = 1) -> Any:
        """`state_space` as a discrete `control.StateSpace`."""
        return self.controller.to_control(sign)


class Check(_Loop):
    """The verdict of `check`. It is true if the controller is certified."""

    @property
    def certified(self) -> bool:
        """Whether the certificate holds."""
        return self.reason is None

    @property
    def stable(self) -> bool:
        """Whether the loop is stable on the model itself."""
        return bool(self.summary["stable"])

    @property
    def reason(self) -> str | None:
        """Why it is not certified, if it is not."""
        failure = self._result.failure()
        return None if failure is None else failure[1]

    def __bool__(self) -> bool:
        return self.certified

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n\n{self.reason or ''}".strip()


class Export(Summarised):
    """What `export` wrote."""

    @property
    def files(self) -> list[pathlib.Path]:
        """The header and the source, or the one file of matrices."""
        return [pathlib.Path(self.summary[role]) for role in ("header", "source", "file") if role in self.summary]

    def __repr__(self) -> str:
        return f"{super().__repr__()}\nWrote {' and '.join(map(str, self.files))}."


class Trace(NamedTuple):
    """The least and the most of a signal in each stretch of a run. In a short run the two are its samples."""

    low: Array
    high: Array


class Run(Reported):
    """What `run` did. Its signals take bounded memory, and `record=` keeps every sample in a log."""

    def __init__(self, result: _core.Result, notes: list[str], trace: dict[str, Any]) -> None:
        super().__init__(result, notes)
        states, inputs = trace["states"], trace["inputs"]
        traces = [Trace(frozen(low), frozen(high)) for low, high in zip(trace["low"], trace["high"])]
        self.states: dict[str, Trace] = dict(zip(states, traces))
        """The measurements, by name."""
        self.inputs: dict[str, Trace] = dict(zip(inputs, traces[len(states):]))
        """The inputs, by name."""
        self.setpoints: dict[str, Trace] = dict(zip(states, traces[len(states) + len(inputs):]))
        """The setpoint of each measurement, by its name."""
        self.stride: int = trace["stride"]
        """Steps in a stretch."""
        self.time = frozen(np.arange(len(traces[0].low) if traces else 0) * self.stride * (trace["dt"] or 1))
        """Where each stretch starts: in seconds, or in steps if the plant has no period."""

    @property
    def steps(self) -> int:
        """How many ran."""
        return int(self.summary["steps"])

    @property
    def cost(self) -> float:
        """The mean cost of a step."""
        return math.inf if self.summary["cost"] is None else float(self.summary["cost"])


class Study(Reported):
    """What `trials` found."""

    def __init__(self, result: _core.Result, notes: list[str], totals: dict[str, list[float]]) -> None:
        super().__init__(result, notes)
        self.totals = {name: frozen(costs) for name, costs in totals.items()}
        """For each strategy, the total cost of each trial. All met the same data and noise."""
