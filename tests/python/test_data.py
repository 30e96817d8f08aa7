"""What fit takes."""
import numpy as np
import pandas as pd
import pytest

import dualis

NAMES = {"states": ["x1", "x2"], "inputs": "u1"}


def same(a, b):
    return np.array_equal(a.A, b.A) and np.array_equal(a.B, b.B) and a.dt == b.dt


def frame_of(log):
    return pd.DataFrame({"x1": log.y[:, 0], "x2": log.y[:, 1], "u1": log.u[:, 0]})


def test_the_fit_is_least_squares(log, model):
    theta = np.linalg.lstsq(np.hstack([log.y, log.u])[:-1], log.y[1:], rcond=None)[0].T
    np.testing.assert_allclose(np.hstack([model.A, model.B]), theta, atol=1e-12)
    assert (model.states, model.inputs, model.dt) == (["x1", "x2"], ["u1"], 0.01)


def test_any_layout(log, model):
    spread = np.repeat(log.y, 2, axis=0)[::2]
    for y in (np.asfortranarray(log.y), spread, log.y.astype(">f8"), log.y.tolist(), list(log.y)):
        assert same(dualis.fit(y, log.u[:, 0], dt=log.dt), model)


@pytest.mark.parametrize("kind", [np.float32, np.int16])
def test_any_type(log, kind):
    y, u = (1000 * log.y).astype(kind), (1000 * log.u).astype(kind)
    assert same(dualis.fit(y, u), dualis.fit(y.astype(float), u.astype(float)))


def test_no_pair_crosses_a_nan_or_joins_two_runs(log):
    y = log.y.copy()
    y[700, 1] = np.nan
    holed = dualis.fit(y, log.u)
    masked = dualis.fit(np.ma.masked_array(log.y, np.isnan(y)), log.u)
    assert "the data, row 700" in repr(holed)
    runs = dualis.fit([y[:700], y[701:]], [log.u[:700], log.u[701:]])
    labelled = dualis.fit(np.delete(y, 700, 0), np.delete(log.u, 700, 0), run=["a"] * 700 + ["b"] * 1299)
    assert [one.summary["samples"] for one in (holed, masked, runs, labelled)] == [1997] * 4
    np.testing.assert_allclose(holed.A, runs.A, atol=1e-12)


def test_frames_and_their_times(log, model):
    frame = frame_of(log)
    dates = pd.date_range("2024-03-31 01:59:50", periods=len(frame), freq="10ms", tz="Europe/Berlin")
    for table, options in [(frame, {"dt": 0.01}), (frame.assign(t=log.time), {"time": "t"}),
                           (frame.assign(t_ms=10 * np.arange(len(frame))), {"time": "t_ms"}),
                           (frame.assign(when=dates), {"time": "when"}), (frame.set_index(dates), {}),
                           (frame.set_index(dates - dates[0]), {}), (frame.set_index(log.time), {}),
                           (frame.set_index(dates.rename("when")), {"time": "when"}),
                           (frame.astype("Float64"), {"dt": 0.01}), (frame.to_records(), {"dt": 0.01}),
                           (dict(frame), {"dt": pd.Timedelta("10ms")})]:
        assert same(dualis.fit(table, **NAMES, **options), model)
    assert dualis.fit(frame, **NAMES).dt is None
    dated = frame.set_index(dates)
    assert same(dualis.fit(dated[["x1", "x2"]], dated["u1"]), model)
    assert dualis.fit([dated[:900], dated[900:]], **NAMES).summary["runs"] == 2


def test_a_gap_in_time_breaks_the_run(log):
    frame = frame_of(log).assign(t=log.time).drop(range(500, 510))
    model = dualis.fit(frame, **NAMES, time="t")
    assert model.summary["left_out"]["gaps"] == 1 and "row 500" in repr(model)


def test_awkward_names(log, model):
    names = ['x, "m"', "θ;s"]
    assert dualis.fit(log.y, log.u, states=names, inputs="# u").states == names
    assert same(dualis.fit(pd.DataFrame(np.hstack([log.y, log.u])), states=[0, 1], inputs=2, dt=0.01), model)


@pytest.mark.parametrize("call, message", [
    (lambda log: dualis.fit(log.y, log.u[1:]), "shapes"),
    (lambda log: dualis.fit(log.y.T, log.u), "Transpose"),
    (lambda log: dualis.fit(log.y + 1j, log.u), "real numbers"),
    (lambda log: dualis.fit(log.y), "two arrays"),
    (lambda log: dualis.fit(log.y, 0 * log.u), "u1"),
    (lambda log: dualis.fit(log.y, log.u, states=["a", "b"], inputs="a"), "name of its own"),
    (lambda log: dualis.fit(log.y, log.u, inputs="a\nb"), "one line"),
    (lambda log: dualis.fit(log.y, log.u, dt=-1), "dt is -1"),
    (lambda log: dualis.fit(log.y, log.u, dt=1, time=log.time), "dt excludes time"),
    (lambda log: dualis.fit(log.y, log.u, lags=1.5), "whole number"),
    (lambda log: dualis.fit(log.y, log.u, lags=2**40), "at most"),
    (lambda log: dualis.fit(log.y, log.u, offset="no"), "True or False"),
    (lambda log: dualis.fit(log.y, log.u, region="box"), "spectral|chi2"),
    (lambda log: dualis.fit(frame_of(log), states="x3", inputs="u1"), 'no column "x3"'),
    (lambda log: dualis.fit("absent.csv", **NAMES), "absent.csv"),
])
def test_bad_input(log, call, message):
    with pytest.raises(dualis.InputError, match=message):
        call(log)


def test_a_misspelt_option(log):
    with pytest.raises(TypeError, match="Did you mean 'lags'"):
        dualis.fit(log.y, log.u, lag=2)


def test_columns_as_loadmat_gives_them_and_half_precision(log):
    y, u = log.y.astype(np.float16), log.u.astype(np.float16)
    loaded = {"__header__": b"MATLAB", "x1": y[:, :1], "x2": y[:, 1:].T, "u1": u}
    assert same(dualis.fit(loaded, **NAMES), dualis.fit(y.astype(float), u.astype(float)))


def test_a_declared_wrap_is_undone(log):
    turn = 4 * np.abs(np.diff(log.y[:, 0])).max()
    wrapped = np.column_stack([log.y[:, 0] % turn, log.y[:, 1]])
    model = dualis.fit(wrapped, log.u, wrap={"x1": turn}, offset=True, lags=1)
    np.testing.assert_allclose(model.A, dualis.fit(log.y, log.u, offset=True, lags=1).A, atol=1e-9)
