"""Conversions to and from python-control, judged by python-control. scripts/check-python runs these."""
import control
import numpy as np
import pytest

import dualis

POINTS = np.exp([0.01j, 0.3j, 2j])


def test_a_plant_keeps_its_response_and_its_names():
    plant = control.tf([2, 30], [1, 3, 40, 0], inputs="volts", outputs="angle")
    back = dualis.Model.from_system(plant, dt=0.01).to_control()
    np.testing.assert_allclose(back(POINTS), control.c2d(control.ss(plant), 0.01)(POINTS), rtol=1e-6)
    assert (back.dt, back.input_labels, back.output_labels) == (0.01, ["volts"], ["angle"])
    with pytest.raises(dualis.InputError, match="needs dt"):
        dualis.Model.from_system(plant)
    with pytest.raises(dualis.InputError, match="leaves open"):
        dualis.Model.from_system(control.ss(-1, 1, 1, 0, dt=None), dt=0.01)


def test_a_controller_with_several_signals_keeps_its_response():
    np.random.seed(2)
    system = control.drss(5, outputs=2, inputs=3, dt=0.5)
    back = dualis.Controller.from_system(system).to_control()
    np.testing.assert_allclose(back(POINTS), system(POINTS), atol=1e-7)
    assert back.dt == 0.5


def test_a_design_closes_the_loop_at_its_stated_cost(model):
    design = dualis.design(model, [1, 2], [0.5])
    K = design.to_control()
    loop = control.feedback(control.ss(model.A, np.eye(2), np.eye(2), 0, model.dt), model.B * K, sign=1)
    noise = np.linalg.cholesky(model.noise_covariance)
    cost = sum(control.norm(part * noise, 2) ** 2 for part in (np.diag([1, 2**0.5]) * loop, 0.5**0.5 * K * loop))
    assert cost == pytest.approx(design.cost, rel=1e-6)


def test_the_margins_of_a_pid_agree():
    plant, pid = control.tf([50], [1, 10, 0]), control.tf([0.5, 10, 20], [0.01, 1, 0])
    ours = dualis.check(dualis.Model.from_system(plant, 0.002), dualis.Controller.from_system(pid, 0.002, sign=-1))
    loop = control.c2d(control.ss(plant), 0.002) * control.c2d(control.ss(pid), 0.002, "tustin")
    gain, phase, *_ = control.stability_margins(control.frd(loop, np.geomspace(1, 1500, 2000)))
    assert ours.certified
    assert (ours.margins[0].gain_high, ours.margins[0].phase_deg) == pytest.approx((gain, phase), rel=1e-3)


def test_the_gain_of_lqr_costs_what_riccati_says():
    plant = control.ss([[1, 0.1], [0, 1]], [[0.005], [0.1]], np.eye(2), 0, 0.1)
    K, P, _ = control.dlqr(plant, np.eye(2), 1)
    verdict = dualis.check(dualis.Model.from_system(plant), dualis.Controller.from_system(K, sign=-1))
    assert verdict.cost == pytest.approx(np.trace(P))
