"""From a machine's log to a certified controller.

    model = dualis.fit(y, u, dt=0.001, lags="auto")
    design = dualis.design(model, q=[1e4], r=[0.1])
    command = design.controller.step(measurement)

Each function does what the `dualis` command of its name does, and takes that command's flags as keywords, with
underscores for dashes. `help(dualis.design)` lists them. Long calls let other threads run, and stop on Ctrl-C.
"""
import os

from . import _core
from ._controller import Alarm, Controller, load_controller
from ._errors import DualisWarning, Error, Failure, InputError, NotCertified
from ._model import Model, load_model
from ._results import Check, Design, Export, Margins, Run, Study, Trace
from ._systems import StateSpace
from ._tasks import check, design, export, fit, run, trials, tune

__version__ = _core.version
__all__ = [
    "fit", "design", "tune", "check", "export", "run", "trials", "load_model", "load_controller",
    "Model", "Controller", "Alarm", "StateSpace", "Design", "Check", "Margins", "Export", "Run", "Trace", "Study",
    "Error", "InputError", "Failure", "NotCertified", "DualisWarning",
]

_core.set_worker(os.fsencode(os.path.join(os.path.dirname(os.path.abspath(_core.__file__)), "dualis-csdp-worker")))

# Tracebacks, help and pickles then show the public names.
for _name in __all__:
    globals()[_name].__module__ = __name__
