"""The commands, as functions."""
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from numpy.typing import ArrayLike

from . import _core, _errors
from ._arguments import Path, cost_of, encoded, is_path, plain_options, takes
from ._controller import Controller
from ._data import gather
from ._errors import InputError, Listener
from ._model import Model, load_model
from ._report import Reported
from ._results import Check, Design, Export, Run, Study

Names = str | int | Sequence[str | int]
AnyController = Controller | Design | Check | Path
Outcome = TypeVar("Outcome", Design, Run)


def _model_in(model: Model | Path) -> _core.Model:
    if isinstance(model, Model):
        return model._model
    if not is_path(model):
        raise InputError(f"a model must be a dualis.Model or a path, and not {type(model)}. "
                         "Model.from_system takes a linear system")
    return load_model(model)._model


def _controller_in(source: AnyController) -> Controller:
    return source if isinstance(source, Controller) else Controller(source)


def _unless_failed(outcome: Outcome) -> Outcome:
    failure = outcome._result.failure()
    if failure is None:
        return outcome
    error = getattr(_errors, failure[0])(failure[1])
    error.summary = outcome.summary
    error.result = outcome if isinstance(outcome, Run) else None
    raise error


@takes(_core.fit_options())
def fit(y: Any, u: Any = None, *, states: Names | None = None, inputs: Names | None = None, disturbances: Any = None,
        **options: Any) -> Model:
    """Fits a model and its credible region to data, and warns of what speaks against it.

    Parameters
    ----------
    y : array, DataFrame, dict of arrays or path; or a list of them, for several runs
        With `u`, the measurements: a row for each sample. Without it, a table or a log that holds the inputs too.
        A row with a NaN is left out, and no pair of samples crosses it.
    u : array, or a list of them
        The inputs, each applied after the measurement in its row.
    states, inputs : a name, or a list of names
        The columns of a table or a log. For arrays, what to call them.
    disturbances : names, or for arrays an array
        Signals that are measured and cannot be set. A design feeds them forward.

    With arrays, `time` and `run` are arrays too. Without `time` or `dt`, a pandas index of dates, durations or floats
    gives the times.
    """
    data, listener = gather(y, u, states, inputs, disturbances, options), Listener()
    if not data.states or not data.inputs:
        raise InputError("a log needs states= and inputs=, which name its columns")
    result = _core.fit(data, plain_options(options), listener)
    return Model._of(result.model(), Reported(result, listener.notes))


@takes(_core.design_options())
def design(model: Model | Path, q: ArrayLike | None = None, r: ArrayLike | None = None, *, weights: Path | None = None,
           **options: Any) -> Design:
    """Designs a controller for a model, and certifies it. Raises `NotCertified`, with what to do, if there is none.

    Parameters
    ----------
    model : Model or path
    q, r : diagonals or matrices
        A step costs yᵀ Q y + uᵀ R u.
    weights : path
        In place of those, a file with Q and R.

    `integral` may also be a state's name or a list of names, and their weights are then chosen.
    """
    listener = Listener()
    result = _core.design(_model_in(model), cost_of(q, r, weights), plain_options(options), listener)
    return _unless_failed(Design(result, listener.notes))


@takes(_core.tune_options())
def tune(y: Any, u: Any = None, *, states: Names | None = None, inputs: Names | None = None, disturbances: Any = None,
         q: ArrayLike | None = None, r: ArrayLike | None = None, weights: Path | None = None, **options: Any) -> Design:
    """From data, a model or a rig to a tuned controller in one step. It chooses the cost, unless that is given.

    Data is given as for `fit`, and a cost as for `design`. A path that ends in .toml is a scenario, or a rig whose
    machine will move. What that is doing is printed on standard error, and its log goes to `record`, or else to
    tuned.csv. Ctrl-C and any other signal that would end the process first give the machine its safe input, and keep
    the log.
    """
    cost, listener = cost_of(q, r, weights), Listener()
    if not isinstance(y, Model):
        data = gather(y, u, states, inputs, disturbances, options)
        result = _core.tune(data, cost, plain_options(options), listener)
    elif u is None and states is None and inputs is None and disturbances is None:
        result = _core.tune_for(y._model, cost, plain_options(options), listener)
    else:
        raise InputError("a model names its own signals, so it takes no u, states or inputs, nor disturbances")
    return _unless_failed(Design(result, listener.notes))


@takes(_core.check_options())
def check(model: Model | Path, controller: AnyController, **options: Any) -> Check:
    """Certifies any controller against any model with its signals and period. It trusts only the taps.

    The result is false if the certificate fails, and its `reason` says why. Otherwise its `controller` carries the
    certificate, and may be saved, exported and run. A path may also be that of a PID's file.
    """
    listener = Listener()
    given: _core.ControllerFile | bytes = encoded(controller) if is_path(controller) else Controller(controller)._file
    return Check(_core.check(_model_in(model), given, plain_options(options), listener), listener.notes)


@takes(_core.export_options())
def export(controller: AnyController, folder: Path, **options: Any) -> Export:
    """Certifies a controller again, and writes it to a folder as C99 or as state-space matrices."""
    given, listener = _controller_in(controller), Listener()
    if given.model is None:
        given._file.require_model("nothing is exported")
    result = _core.export(given._file, given._origin, encoded(folder), plain_options(options), listener)
    return Export(result, listener.notes)


@takes(_core.run_options())
def run(scenario: Path, controller: AnyController | None = None, **options: Any) -> Run:
    """Runs a scenario's simulated plant in the fixed-rate loop: under a certified controller, or else learning one.

    It runs in real time, unless `no_pace=True`. If the plant diverges it raises `Failure`, whose `result` is the run.
    """
    given, listener = None, Listener()
    options["controller"] = controller
    if controller is not None and not is_path(controller):
        given, options["controller"] = _controller_in(controller)._file, "the controller"
        if given.model() is None:
            given.require_model("the controller is not run")
    result, trace = _core.run(encoded(scenario), given, plain_options(options), listener)
    return _unless_failed(Run(result, listener.notes, trace))


@takes(_core.trials_options())
def trials(scenario: Path, controllers: AnyController | Sequence[AnyController] | Mapping[str, AnyController] = (),
           **options: Any) -> Study:
    """Compares strategies, or controllers, over many simulated runs of a scenario.

    `controllers` are tried as they are, certified or not, in place of the scenario's strategies. A dict names them.
    Otherwise a file is named by its stem, and any other by its place. `strategies` may be a list.
    """
    given: list[bytes | tuple[str, _core.ControllerFile]] = []
    if isinstance(controllers, Mapping):
        given += [(str(name), _controller_in(one)._file) for name, one in controllers.items()]
    else:
        listed = controllers if isinstance(controllers, (list, tuple)) else [controllers]
        given += [encoded(one) if is_path(one) else (f"controller{i + 1}", _controller_in(one)._file)
                  for i, one in enumerate(listed)]
    if isinstance(options.get("strategies"), (list, tuple)):
        options["strategies"] = ",".join(options["strategies"])
    listener = Listener()
    result, totals = _core.trials(encoded(scenario), given, plain_options(options), listener)
    return Study(result, listener.notes, totals)
