"""Makes a user's arguments plain for the extension, and documents the library's tables of options."""
import datetime
import inspect
import os
import textwrap
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeGuard, TypeVar, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError

Array = NDArray[np.float64]
Path = Union[str, "os.PathLike[str]"]
OptionRow = tuple[str, str, list[str], object, str]
"""An option's keyword, its kind, its words, its default and its help."""
Function = TypeVar("Function", bound=Callable[..., object])

_KINDS = {"switch": "bool", "text": "str", "number": "float", "count": "int", "count_or_auto": 'int or "auto"',
          "per_input": "a number for each input, or one for all", "per_state": "{state: number}, or a number for each",
          "span": "{state: (low, high)}"}


def is_path(value: object) -> TypeGuard[Path]:
    return isinstance(value, (str, os.PathLike))


def encoded(path: Path) -> bytes:
    """A path as the operating system takes it."""
    result = os.fsencode(path)
    if b"\0" in result:
        raise InputError(f"the path {path!r} holds a null character")
    return result


def numbers(name: str, value: Any) -> Array:
    """Real numbers of any type and layout as doubles. One that is masked is NaN."""
    try:
        if np.ma.isMaskedArray(value):  # type: ignore[no-untyped-call]
            return np.where(value.mask, np.nan, numbers(name, value.data))
        if hasattr(value, "iloc") and hasattr(getattr(value, "dtype", None), "na_value"):
            value = value.to_numpy(dtype=float, na_value=np.nan)
        array = np.asarray(value)
        if array.dtype.kind in "cmM":
            raise TypeError(f"its type is {array.dtype}")
        return np.array(array, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold real numbers: {error}") from None


def finite(name: str, value: ArrayLike) -> Array:
    array = numbers(name, value)
    if not np.isfinite(array).all():
        raise InputError(f"{name} must hold finite numbers")
    return array


def frozen(value: ArrayLike) -> Array:
    """An array that belongs to a result, which writing to it would not change."""
    array = np.array(value, dtype=np.float64)
    array.flags.writeable = False
    return array


def names_in(value: Any) -> list[Any]:
    """One name, or several."""
    return [value] if isinstance(value, (str, int, np.integer)) else list(value)


def plain(value: Any) -> Any:
    """A value in terms of Python's own numbers, strings, lists and dicts."""
    if value is None or type(value) in (bool, int, float):
        return value
    if is_path(value):
        return os.fsdecode(encoded(value))
    if isinstance(value, (datetime.timedelta, np.timedelta64)):
        return float(np.timedelta64(value) / np.timedelta64(1, "s"))
    if isinstance(value, (list, tuple)):
        return [plain(one) for one in value]
    if isinstance(value, Mapping) or hasattr(value, "iloc") and not isinstance(next(iter(value.keys()), 0), int):
        return {key: plain(one) for key, one in value.items()}
    return value.tolist() if hasattr(value, "tolist") else value


def plain_options(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: plain(value) for name, value in options.items()}


class Cost(NamedTuple):
    """A cost as the extension takes it: a file, two diagonals, or two matrices."""

    file: bytes | None
    q: list[float]
    r: list[float]
    matrices: tuple[list[list[float]], list[list[float]]] | None = None


def cost_of(q: ArrayLike | None, r: ArrayLike | None, weights: Path | None) -> Cost:
    if q is None and r is None:
        return Cost(None if weights is None else encoded(weights), [], [])
    if weights is not None:
        raise InputError("weights excludes q and r")
    if q is None or r is None:
        raise InputError("r requires q" if q is None else "q requires r")
    Q, R = numbers("q", q), numbers("r", r)
    if max(Q.ndim, R.ndim) > 2:
        raise InputError("q and r must each be a diagonal or a matrix")
    if max(Q.ndim, R.ndim) < 2:
        return Cost(None, Q.ravel().tolist(), R.ravel().tolist())
    Q, R = (M if M.ndim == 2 else np.diag(M.ravel()) for M in (Q, R))
    return Cost(None, [], [], (Q.tolist(), R.tolist()))


def takes(table: list[OptionRow]) -> Callable[[Function], Function]:
    """Adds a table's options to the docstring and the signature of a function that passes on its `**options`."""

    def document(function: Function) -> Function:
        signature = inspect.signature(function)
        parameters = [one for one in signature.parameters.values() if one.kind != one.VAR_KEYWORD]
        lines = [inspect.cleandoc(function.__doc__ or ""), "", "Options", "-------"]
        for name, kind, words, default, purpose in table:
            if name in signature.parameters:
                continue
            parameters.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default))
            wanted = " or ".join(f'"{word}"' for word in words) if words else _KINDS[kind]
            lines.append(f"{name} : {wanted}" + ("" if default is None else f", default {default!r}"))
            lines.append(textwrap.indent(textwrap.fill(purpose, 100), "    "))
        function.__doc__ = "\n".join(lines)
        setattr(function, "__signature__", signature.replace(parameters=parameters))
        return function

    return document
