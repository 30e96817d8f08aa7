"""What all results share: the command's summary, and its page."""
import html
import json
from functools import cached_property
from typing import Any

from . import _core
from ._arguments import Path, encoded

_FRAME_HEIGHT = 600  # Pixels: the verdict and the first chart, without filling a notebook's window.


class Summarised:
    """A result that prints as the command's summary does."""

    def __init__(self, result: _core.Result, notes: list[str]) -> None:
        self._result = result
        self.notes = notes
        """What the command prints as notes. They also go to the logger "dualis"."""

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What the command prints with --json. A number that is not finite is None."""
        return dict(json.loads(self._result.summary()[1]))

    def __repr__(self) -> str:
        return "\n".join([self._result.summary()[0].rstrip(), *(f"note: {note}" for note in self.notes)])


class Reported(Summarised):
    """A result with an HTML page too, which a notebook shows."""

    def report(self, path: Path | None = None) -> str:
        """The self-contained page of the command's --report. With a path, it is written there too."""
        page = self._result.report()
        if path is not None:
            _core.write_text(encoded(path), page)
        return page

    def _repr_html_(self) -> str:
        # In a frame of its own, the page's styles cannot change the notebook's.
        return (f'<iframe sandbox title="dualis report" style="width: 100%; height: {_FRAME_HEIGHT}px; border: 0" '
                f'srcdoc="{html.escape(self.report())}"></iframe>')
