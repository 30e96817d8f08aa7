"""What `fit` and `tune` read: logs, arrays or DataFrames, as paths or as tables with named columns."""
import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ._arguments import Array, encoded, is_path, names_in, numbers
from ._errors import InputError

Columns = dict[str, Any]


@dataclass
class Data:
    """Either paths, or a table of doubles for each run."""

    states: list[str]
    inputs: list[str]
    paths: list[bytes] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)
    tables: list[Array] = field(default_factory=list)
    disturbances: list[str] = field(default_factory=list)


def _is_frame(value: Any) -> bool:
    return isinstance(value, Mapping) or hasattr(value, "columns") or bool(
        getattr(getattr(value, "dtype", None), "names", None))


def _name(label: Any) -> str:
    """A header is told from a row by its words, so a label that is a number gets one."""
    if any(letter in str(label) for letter in "\r\n\0"):
        raise InputError(f"the name {label!r} must be one line of text")
    try:
        float(label)
    except (TypeError, ValueError):
        return str(label)
    return f"column {label}"


def _column(frame: Any, label: Any) -> Any:
    labels = list(frame.keys() if hasattr(frame, "keys") else getattr(frame, "columns", None) or frame.dtype.names)
    if labels.count(label) > 1:
        raise InputError(f'the data has several columns named "{label}"')
    if label in labels:
        return frame[label]
    if hasattr(frame, "iloc") and label in frame.index.names:
        return frame.index.get_level_values(label)
    raise InputError(f'the data has no column "{label}". It has ' + ", ".join(f'"{one}"' for one in labels))


def _index_time(source: Any) -> Columns:
    """A pandas index as a column of times, if it holds dates, durations or fractions, and so is no mere count."""
    if hasattr(source, "iloc") and source.index.dtype.kind in "Mmf":
        return {_name(source.index.name or "time"): source.index}
    return {}


def _seconds(times: Any) -> Array | None:
    """Dates or durations as seconds from the first, which keeps their nanoseconds. None for anything else."""
    array = np.asarray(times.values if hasattr(times, "to_numpy") and hasattr(times, "values") else times)
    if array.dtype.kind == "O" and array.size and isinstance(array.flat[0], (datetime.datetime, datetime.timedelta)):
        return np.array([(one - array.flat[0]).total_seconds() for one in array], dtype=np.float64)
    if array.dtype.kind in "OU" and array.size and isinstance(array.flat[0], str) and ":" in array.flat[0]:
        try:
            array = array.astype("datetime64[ns]")
        except ValueError as error:
            raise InputError(f"the times are text, and no ISO dates. Convert them with pandas.to_datetime: {error}")
    if array.dtype.kind not in "Mm":
        return None
    known = array[~np.isnat(array)]
    return numbers("time", (array - (known[0] if known.size else array)) / np.timedelta64(1, "s"))


def _run_numbers(labels: Any) -> Array:
    """Labels of any kind as numbers that change where they do."""
    texts = np.asarray(labels).astype(str).ravel()
    return numbers("run", np.cumsum(np.concatenate([[False], texts[1:] != texts[:-1]]))[:len(texts)])


def _signals(role: str, prefix: str, values: Any, names: Any) -> Columns:
    """The columns of `y` or `u`, named as the user says, or as pandas does, or else by number."""
    if hasattr(values, "iloc") and values.ndim == 2:
        columns = [values.iloc[:, i] for i in range(values.shape[1])]
        labels = list(values.columns)
    else:
        array = numbers(role, values)
        if array.ndim not in (1, 2) or array.size == 0:
            raise InputError(f"{role} has the shape {array.shape}, but needs a row for each sample")
        if array.ndim == 2 and array.shape[1] > array.shape[0]:
            raise InputError(f"{role} has the shape {array.shape}, but needs a row for each sample. Transpose it")
        columns = list(array.reshape(len(array), -1).T)
        labels = [getattr(values, "name", None)] * len(columns)
    if names is not None:
        labels = [_name(one) for one in names_in(names)]
        if len(labels) != len(columns):
            raise InputError(f"{role} has {len(columns)} columns, but {len(labels)} names")
    elif not all(isinstance(one, str) for one in labels):
        labels = [f"{prefix}{i + 1}" for i in range(len(columns))]
    if len(set(labels)) < len(labels):
        raise InputError(f"the columns of {role} need names that differ")
    return {_name(label): column for label, column in zip(labels, columns)}


def _is_runs(y: Any) -> bool:
    """A list of arrays is several runs. Nested lists are one, and so is a list of rows, as a simulation appends."""
    if not isinstance(y, (list, tuple)) or not y or not all(getattr(one, "ndim", 0) > 0 for one in y):
        return False
    is_rows = all(one.ndim == 1 and len(one) == len(y[0]) for one in y) and len(y[0]) < len(y)
    return not is_rows


def _from_arrays(y: Any, u: Any, states: Any, inputs: Any, disturbances: Any,
                 options: dict[str, Any]) -> tuple[Data, list[Columns]]:
    extras = {key: options[key] for key in ("time", "run") if options.get(key) is not None}
    if any(isinstance(one, str) for one in extras.values()):
        raise InputError("arrays have no named columns, so time and run must be arrays too")
    given = {"y": y, "u": u, **extras, **({} if disturbances is None else {"disturbances": disturbances})}
    runs = [given]
    if _is_runs(y):
        if not all(isinstance(one, (list, tuple)) and len(one) == len(y) for one in given.values()):
            raise InputError(f"y is a list of {len(y)} runs, so {' and '.join(list(given)[1:])} must be one too")
        runs = [dict(zip(given, parts)) for parts in zip(*given.values())]
    tables = []
    for run in runs:
        measured, applied = _signals("y", "x", run["y"], states), _signals("u", "u", run["u"], inputs)
        felt = {} if disturbances is None else _signals("disturbances", "d", run["disturbances"], None)
        others = {key: run[key] for key in extras}
        options.update({key: key for key in extras})
        if "time" not in extras and options.get("dt") is None:
            for name, times in _index_time(run["y"]).items():
                others[name], options["time"] = times, name
        tables.append({**measured, **applied, **felt, **others})
        if len(tables[-1]) < len(names := [*measured, *applied, *felt, *others]):
            raise InputError(f"each signal needs a name of its own, but they are {names}")
    return Data(list(measured), list(applied), disturbances=list(felt)), tables


def _from_frames(frames: Any, states: Any, inputs: Any, disturbances: Any,
                 options: dict[str, Any]) -> tuple[Data, list[Columns]]:
    if states is None or inputs is None:
        raise InputError("a table needs states= and inputs=, which name its columns")
    extras = {key: options[key] for key in ("time", "run") if options.get(key) is not None}
    if not all(isinstance(one, (str, int)) for one in extras.values()):
        raise InputError("with a table, time and run each name one of its columns")
    felt = [] if disturbances is None else names_in(disturbances)
    labels = [*names_in(states), *names_in(inputs), *felt, *extras.values()]
    options.update({key: _name(label) for key, label in extras.items()})
    tables = [{_name(label): _column(frame, label) for label in labels} for frame in frames]
    if "time" not in extras and options.get("dt") is None:
        for frame, table in zip(frames, tables):
            for name, times in _index_time(frame).items():
                table[name], options["time"] = times, name
    return Data([_name(one) for one in names_in(states)], [_name(one) for one in names_in(inputs)],
                disturbances=[_name(one) for one in felt]), tables


def _table(columns: Columns, options: dict[str, Any]) -> Array:
    arrays = {}
    for name, values in columns.items():
        if name == options.get("time") and (seconds := _seconds(values)) is not None:
            arrays[name], options["time_unit"] = seconds, "s"
        else:
            arrays[name] = _run_numbers(values) if name == options.get("run") else numbers(f'"{name}"', values)
        if arrays[name].ndim == 2 and 1 in arrays[name].shape:  # SciPy's loadmat gives every vector two axes.
            arrays[name] = arrays[name].ravel()
    if len({array.shape for array in arrays.values()}) > 1 or any(array.ndim != 1 for array in arrays.values()):
        shapes = ", ".join(f'"{name}" {array.shape}' for name, array in arrays.items())
        raise InputError(f"each signal needs one number for each sample, but their shapes are {shapes}")
    return np.ascontiguousarray(np.column_stack(list(arrays.values())))


def gather(source: Any, u: Any, states: Any, inputs: Any, disturbances: Any, options: dict[str, Any]) -> Data:
    """The data behind the arguments. The options `time`, `time_unit` and `run` are changed to suit its columns."""
    sources = list(source) if isinstance(source, (list, tuple)) else [source]
    if sources and all(is_path(one) for one in sources):
        if u is not None:
            raise InputError("a log holds its own inputs: name its columns with states= and inputs=")
        named = [[] if names is None else [str(one) for one in names_in(names)]
                 for names in (states, inputs, disturbances)]
        return Data(named[0], named[1], [encoded(one) for one in sources], disturbances=named[2])
    if u is not None:
        data, runs = _from_arrays(source, u, states, inputs, disturbances, options)
    elif sources and all(_is_frame(one) for one in sources):
        data, runs = _from_frames(sources, states, inputs, disturbances, options)
    else:
        raise InputError("give two arrays, y and u; or a DataFrame or a path, with states= and inputs=")
    data.columns = list(runs[0])
    if any(list(run) != data.columns for run in runs):
        raise InputError("all runs must have the same signals")
    data.tables = [_table(run, options) for run in runs]
    return data
