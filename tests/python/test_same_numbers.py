"""The module and the command agree bit for bit, in their results, files, warnings, errors and options."""
import inspect
import os
import re
import subprocess
from pathlib import Path

import pytest

import dualis


def timeless(summary):
    return {key: value for key, value in summary.items() if key != "seconds"}


def same_files(*paths):
    return len({Path(path).read_bytes() for path in paths}) == 1


@pytest.mark.parametrize("flags, options", [
    ("", {}),
    ("--lags auto --friction", {"lags": "auto", "friction": True}),
    ("--lags 2 --offset --decimate 2 --from 1 --to 15 --region chi2 --delta 0.05",
     {"lags": 2, "offset": True, "decimate": 2, "from_": 1, "to": 15, "region": "chi2", "delta": 0.05}),
])
def test_fit(command, log, flags, options):
    theirs = command("fit log.csv --states x1,x2 --inputs u1 --time time -o theirs.json", flags)
    for ours in (dualis.fit(log.y, log.u, time=log.time, **options),
                 dualis.fit("log.csv", states=["x1", "x2"], inputs="u1", time="time", **options)):
        ours.save("ours.json")
        assert ours.summary == theirs.json
        assert same_files("ours.json", "theirs.json")


@pytest.mark.parametrize("flags, options", [
    ("", {}),
    ("--solver csdp --tail none --taps 6", {"solver": "csdp", "tail": "none", "taps": 6}),
    ("--horizon 500 --explore 100 --grid 4", {"horizon": 500, "explore": 100, "grid": 4}),
    ("--risk 0.01 --peak-sensitivity 2 --integral x1 --setpoint x1=0.5 --input-min -3 --input-max 3 --state-max x2=9",
     {"risk": 0.01, "peak_sensitivity": 2, "integral": "x1", "setpoint": {"x1": 0.5}, "input_min": -3,
      "input_max": [3], "state_max": {"x2": 9}}),
])
def test_design(command, model, flags, options):
    theirs = command("design model.json --q 1,2 --r 0.5 -o theirs.json", flags)
    ours = dualis.design(model, q=[1, 2], r=0.5, **options)
    ours.save("ours.json")
    assert timeless(ours.summary) == timeless(theirs.json)
    assert (ours.cost, ours.risk, ours.notes) == (theirs.json["cost"], theirs.json["risk"], theirs.notes)
    assert same_files("ours.json", "theirs.json")


def test_tune(command, log):
    theirs = command("tune log.csv --states x1,x2 --inputs u1 --time time --effort 2 -o controller.json")
    ours = dualis.tune("log.csv", states=["x1", "x2"], inputs=["u1"], time="time", effort=2)
    assert timeless(ours.summary) == timeless(theirs.json)
    ours.save("ours.json")
    dualis.tune(log.y, log.u, time=log.time, effort=2).save("arrays.json")
    from_model = dualis.tune(ours.model, effort=2)
    from_model.save("model.json")
    assert same_files("ours.json", "arrays.json", "model.json", "controller.json")
    assert from_model.summary["flags"] == theirs.json["flags"] and from_model.summary["commands"] == []
    assert "dualis tune log.csv" in ours.report()


def test_check_and_export(command, model):
    design = dualis.design(model, [1, 1], [1])
    design.save("c.json")
    theirs = command("check model.json c.json --risk 0.05")
    assert dualis.check(model, design, risk=0.05).summary == theirs.json
    assert dualis.check("model.json", "c.json", risk=0.05).summary == theirs.json

    command("export c.json -o theirs --name servo --precision float")
    written = dualis.export(design, "ours", name="servo", precision="float").files
    assert [path.name for path in written] == ["servo.h", "servo.c"]
    assert all(same_files(path, Path("theirs", path.name)) for path in written)


def test_run_and_trials(command, examples):
    scenario = examples / "studies/paper.toml"
    theirs = command("run", scenario, "--no-pace --seed 3 --dither 0.5 --dither-hold 2 --record theirs.csv")
    ours = dualis.run(scenario, no_pace=True, seed=3, dither=0.5, dither_hold=2, record=Path("ours.csv"))
    assert ours.summary == theirs.json
    assert same_files("ours.csv", "theirs.csv")

    theirs = command("trials", scenario, "--trials 8 --seed 2 --strategies nominal,oracle")
    study = dualis.trials(scenario, trials=8, seed=2, strategies=["nominal", "oracle"])
    assert study.summary == theirs.json
    assert study.totals["oracle"].shape == (8,)
    assert study.totals["oracle"].mean() < study.totals["nominal"].mean()


def test_warnings(command, log):
    theirs = command("fit log.csv --states x1 --inputs u1 --dt 0.01 --lags 1 -o model.json")
    with pytest.warns(dualis.DualisWarning) as caught:
        dualis.fit(log.y[:, 0], log.u, dt=0.01, lags=1)
    assert [str(one.message) for one in caught] == theirs.warnings
    assert {one.filename for one in caught} == {__file__}


@pytest.mark.parametrize("flags, options, status, error", [
    ("--taps 0", {"taps": 0}, 2, dualis.InputError),
    ("--risk 2", {"risk": 2}, 2, dualis.InputError),
    ("--setpoint nothing=1", {"setpoint": {"nothing": 1}}, 2, dualis.InputError),
    ("--gain-limit 0.01", {"gain_limit": 0.01}, 3, dualis.NotCertified),
    ("--time-limit 1e-9", {"time_limit": 1e-9}, 1, dualis.Failure),
])
def test_errors(command, paper, flags, options, status, error):
    theirs = command("design", paper, "--q 1,0.001 --r 1000,1000 -o c.json", flags)
    with pytest.raises(error) as raised:
        dualis.design(paper, [1, 0.001], [1000, 1000], **options)
    assert (theirs.status, theirs.error) == (status, str(raised.value))
    assert timeless(raised.value.summary or {}) == timeless(theirs.json or {})


@pytest.mark.parametrize("name", ["fit", "design", "tune", "check", "export", "run", "trials"])
def test_every_flag_is_a_documented_keyword(name):
    usage = subprocess.run([os.environ["DUALIS"], name, "--help-all" if name == "tune" else "--help"],
                           capture_output=True, text=True).stdout
    flags = {flag.replace("-", "_") for flag in re.findall(r"^ +(?:-\w, *)?--([\w-]+)", usage, re.MULTILINE)}
    function = getattr(dualis, name)
    keywords = {keyword.rstrip("_") for keyword in inspect.signature(function).parameters}
    assert "help" in flags
    # Those that say where a result goes are methods of the result.
    methods = {"help", "help_all", "output", "report", "json"}
    assert flags - keywords <= methods | ({"controller"} if name == "trials" else set())
    assert "\nOptions\n" in function.__doc__
