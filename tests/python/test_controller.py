"""Stepping a controller, what it may be used for, and how results show themselves."""
import html
import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import dualis


def settle(controller, log, load=0.0):
    y, commands = np.zeros(2), []
    for _ in range(3000):
        commands.append(controller.step(y))
        y = log.A @ y + log.B @ (commands[-1] + load)
    return y, np.array(commands)


def test_steps_follow_the_state_space(model):
    design = dualis.design(model, np.diag([1, 1]), [1], integral={"x1": 50})
    A, B, C, D = design.state_space()
    state = np.zeros(len(A))
    for y in [np.zeros(2), *np.random.default_rng(0).normal(size=(40, 2))]:
        np.testing.assert_allclose(design.controller.step(y), C @ state + D @ y, atol=1e-9)
        state = A @ state + B @ y


@pytest.mark.parametrize("govern", [False, True])
def test_it_holds_a_setpoint_against_a_load_within_its_limits(model, log, govern):
    controller = dualis.design(model, [100, 1], [0.1], integral={"x1": 1e3}, input_min=-1, input_max=1,
                               govern=govern).controller
    y = np.linalg.solve(np.eye(2) - model.A, model.B[:, 0])
    controller.setpoint = 0.5 * y / y[0]
    y, commands = settle(controller, log, load=0.1)
    assert y[0] == pytest.approx(0.5, abs=1e-4)
    assert np.abs(commands).max() <= 1
    assert govern or controller.saturated_steps > 0


def test_faults_give_the_safe_input(model):
    controller = dualis.design(model, [1, 1], [1], safe_input=0.25).controller
    assert controller.step([np.nan, 0]) == 0.25 and controller.fault
    assert controller.step([1, 1]) != 0.25 and controller.fault is None
    controller.set_envelope({"x1": -2}, {"x1": 2})
    assert controller.step([3, 0]) == controller.step([1, 1]) == 0.25
    controller.reset()
    assert controller.step([1, 1]) == dualis.Controller(controller).step([1, 1]) != 0.25
    with pytest.raises(dualis.InputError, match="one for each"):
        controller.step(1)


def test_a_controller_with_lags_is_told_what_was_applied():
    integrator = dualis.Controller.from_system((1, 1, 1, 0, True))
    integrator.step(0)
    integrator.applied(5)
    assert integrator.step(0) == pytest.approx(5)


def test_an_outside_controller_is_deployed_only_after_its_check(model, examples, command):
    outside = dualis.Controller.from_system([[0.1, 0.2]], dt=0.01, sign=-1)
    for deploy in (lambda: outside.save("c.json"), lambda: dualis.export(outside, "code"),
                   lambda: dualis.run(examples / "motor/scenario.toml", outside, steps=5)):
        with pytest.raises(dualis.NotCertified):
            deploy()
    assert not Path("c.json").exists() and not Path("code").exists()
    dualis.check(model, outside).save("c.json")
    assert command("export c.json -o code").status == 0


def test_a_failed_check_gives_no_controller(model):
    verdict = dualis.check(model, dualis.Controller.from_system([[5, 5]]))
    assert not verdict and not verdict.stable and "unstable" in repr(verdict)
    with pytest.raises(dualis.NotCertified):
        verdict.save("c.json")


def test_a_file_is_not_taken_at_its_word(model):
    dualis.design(model, [1, 1], [1]).save("c.json")
    fields = json.loads(Path("c.json").read_text())
    fields["feedback"] = [[5, 5]]
    Path("c.json").write_text(json.dumps(fields))
    forged = dualis.load_controller("c.json")
    for deploy in (lambda: forged.save("copy.json"), lambda: dualis.export(forged, "code")):
        with pytest.raises(dualis.NotCertified):
            deploy()


def test_an_export_does_not_replace_its_source(model):
    dualis.design(model, [1, 1], [1]).save("controller.json")
    with pytest.raises(dualis.InputError):
        dualis.export("controller.json", ".", format="state-space")


def test_designs_run_and_are_tried_in_scenarios(examples):
    scenario = examples / "motor/scenario.toml"
    design = dualis.design(examples / "motor/plant.json", [1000, 0.1], 0.1, input_min=-12, input_max=12)
    run = dualis.run(scenario, design, steps=100, no_pace=True, record="run.csv")
    logged = np.genfromtxt("run.csv", delimiter=",", names=True)
    np.testing.assert_allclose(run.inputs["volts"].high, logged["volts"])
    np.testing.assert_allclose(run.states["speed"].low, logged["speed"])
    np.testing.assert_allclose(run.time, logged["time"])
    design.save("lqr.json")
    study = dualis.trials(examples / "motor/tolerance.toml", [design, "lqr.json"], trials=3)
    assert np.array_equal(study.totals["controller1"], study.totals["lqr"])
    assert "<svg" in run.report() and "<svg" in study.report()


def test_results_show_themselves(model):
    design = dualis.design(model, [1, 1], [1])
    for result, words in ((model, "Fitted"), (design, "Certified"), (dualis.check(model, design), "Certified")):
        assert words in repr(result)
        assert "<svg" in result.report("page.html") == Path("page.html").read_text()
        assert html.escape(result.report()) in result._repr_html_()
    assert "risk certificate" in repr(design.controller)
    assert "1999 samples" in repr(dualis.load_model("model.json"))


def test_models_and_controllers_can_be_pickled(model):
    controller = dualis.design(model, [1, 1], [1]).controller
    copies = pickle.loads(pickle.dumps((model, controller)))
    assert np.array_equal(copies[0].gram, model.gram)
    assert copies[1].step([1, 2]) == controller.step([1, 2])


def test_the_example_plots_a_loop_that_settles_in_under_20_lines(examples):
    script = examples / "06_numpy.py"
    assert len(script.read_text().splitlines()) < 20
    program = f"import runpy; print(runpy.run_path({str(script)!r})['speeds'][-50:].mean())"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert float(done.stdout) == pytest.approx(10, abs=0.1)
    assert Path("closed_loop.png").read_bytes().startswith(b"\x89PNG")


def test_the_guard_bridges_a_glitch_and_latches_on_a_frozen_sensor(model):
    controller = dualis.design(model, [100, 1], [0.1], integral={"x1": 1e3}, input_min=-1, input_max=1).controller
    for t in range(40):
        command = controller.step([1e6 if t == 30 else 0, 0])
        assert controller.fault is None and abs(command[0]) < 0.5
    assert controller.alarm[:2] == ("glitch", "x1")
    for _ in range(2000):
        command = controller.step([-1, 0])
    assert controller.alarm.kind == "frozen" and controller.alarm.signal in controller.fault
    assert command[0] == 0 and not controller.handed_over
    controller.reset()
    assert controller.alarm is None


def test_a_disturbance_is_fitted_from_arrays_and_follows_the_states_in_a_step():
    random = np.random.default_rng(0)
    u, d, y = random.normal(size=2000), np.repeat(random.normal(size=40), 50), np.zeros(2000)
    for t in range(1999):
        y[t + 1] = 0.9 * y[t] + 0.5 * (u[t] - 2 * d[t]) + 0.01 * random.normal()
    design = dualis.tune(y, u, disturbances=d, dt=0.1, decimate=1, setpoint=[0])
    assert design.summary["feedforward"]["d1"]["u1"] == pytest.approx(2, rel=0.02)
    calm, windy, own = (dualis.Controller(design) for _ in range(3))
    assert windy.disturbances == ["d1"]
    for controller in calm, windy, own:
        controller.step([0, 0])
    plain = calm.step([0])
    assert windy.step([0, 1]) - plain == pytest.approx(2, rel=0.1)
    assert own.step([0, np.nan], feedforward=[0.25]) - plain == pytest.approx(0.25)
