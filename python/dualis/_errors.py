"""Exceptions and warnings, and how the library's remarks become them."""
import inspect
import logging
import sys
import warnings
from typing import Any

_log = logging.getLogger("dualis")


class Error(Exception):
    """The base of all that dualis raises. The message is the command's."""

    summary: dict[str, Any] | None = None
    """What the command would print with --json, such as `more_samples` for a design with too little data."""
    result: Any = None
    """For a run that ended badly, the `Run` up to then."""

    def __reduce__(self) -> tuple[Any, ...]:
        # A result cannot be sent to another process, and the error must still get there.
        return type(self), self.args, {"summary": self.summary}


class InputError(Error, ValueError):
    """Bad usage or bad input, for which the command's exit status is 2."""


class Failure(Error, RuntimeError):
    """A machine or a solver failed, a time limit passed, or a simulated plant diverged: exit status 1."""


class NotCertified(Error):
    """No certified controller exists for the request, or this one is not certified: exit status 3."""


class DualisWarning(UserWarning):
    """What the command prints as a warning."""


def _callers_level() -> int:
    """The `stacklevel`, as this function's caller counts, of the nearest code outside the package."""
    level, frame = 0, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    return level


class Listener:
    """Takes the remarks of one call. Notes are kept and logged, and what a real machine is doing is printed."""

    def __init__(self) -> None:
        self.notes: list[str] = []

    def __call__(self, kind: str, message: str) -> None:
        if kind == "warning":
            warnings.warn(message, DualisWarning, stacklevel=_callers_level())
        elif kind == "notice":
            print(message, file=sys.stderr)
        else:
            self.notes.append(message)
            _log.info("%s", message)
