"""Conversions to and from SciPy, judged by frequency responses."""
import numpy as np
import pytest
from scipy import linalg, signal

import dualis


def response(A, B, C, D):
    return np.array([C @ np.linalg.solve(z * np.eye(len(A)) - A, B) + D for z in np.exp([0.01j, 0.3j, 2j])])


def of(system):
    return response(system.A, system.B, system.C, system.D)


@pytest.mark.parametrize("n, outputs, inputs", [(1, 1, 1), (4, 1, 1), (5, 2, 3), (7, 3, 1), (2, 4, 2), (3, 3, 2)])
def test_any_system_keeps_its_response_and_gains_no_pole(n, outputs, inputs):
    random = np.random.default_rng(n)
    A, B, C, D = (random.normal(size=shape) for shape in ((n, n), (n, inputs), (outputs, n), (outputs, inputs)))
    A /= np.sqrt(n)
    model = dualis.Model.from_system(signal.StateSpace(A, B, C, 0 * D, dt=0.1)).to_scipy()
    controller = dualis.Controller.from_system(signal.StateSpace(A, B, C, D, dt=0.1)).to_scipy()
    np.testing.assert_allclose(of(model), response(A, B, C, 0 * D), atol=1e-8)
    np.testing.assert_allclose(of(controller), response(A, B, C, D), atol=1e-8)
    for converted in (model, controller):
        assert converted.dt == 0.1
        np.testing.assert_allclose(np.poly(converted.A), np.pad(np.poly(A), (0, len(converted.A) - n)), atol=1e-7)


@pytest.mark.parametrize("dt", [0.1, 1e-3, 1e-4])
def test_a_continuous_plant_is_held_over_each_period(dt):
    plant = signal.lti([2, 30], [1, 3, 40, 0])
    wanted = response(*signal.cont2discrete(signal.tf2ss(plant.num, plant.den), dt)[:4])
    np.testing.assert_allclose(of(dualis.Model.from_system(plant, dt).to_scipy()), wanted, rtol=1e-5)


def test_a_tuple_means_what_it_does_in_scipy():
    plant = (np.array([[0, 1], [-4, -1]]), np.array([[0], [1]]), np.array([[1, 0]]), np.zeros((1, 1)))
    held = signal.cont2discrete(plant, 0.1)
    model = dualis.Model.from_system(held)
    assert model.dt == 0.1
    for same in (model, dualis.Model.from_system(plant, 0.1), dualis.Model.from_system(model.state_space())):
        np.testing.assert_allclose(of(same.to_scipy()), response(*held[:4]), rtol=1e-8)


def test_a_continuous_pid_is_sampled_by_tustin_and_can_be_certified():
    pid = signal.lti([0.5, 10, 20], [0.01, 1, 0])
    controller = dualis.Controller.from_system(pid, 0.001, sign=-1)
    s = 2000 * np.tanh(np.array([0.01j, 0.3j, 2j]) / 2)
    wanted = np.polyval(pid.num, s) / np.polyval(pid.den, s)
    np.testing.assert_allclose(of(controller.to_scipy(sign=-1)).ravel(), wanted)
    plant = dualis.Model.from_system(signal.lti([50], [1, 10, 0]), 0.001)
    assert dualis.check(plant, controller)
    assert not dualis.check(plant, dualis.Controller.from_system(pid, 0.001))


def test_the_design_for_an_exact_model_is_lqr():
    A, B = np.array([[1, 0.001], [0, 1]]), np.array([[5e-7], [0.001]])
    P = linalg.solve_discrete_are(A, B, np.eye(2), np.eye(1))
    K = np.linalg.solve(1 + B.T @ P @ B, B.T @ P @ A)
    found = response(*dualis.design(dualis.Model(A, B, 0.001), [1, 1], [1]).state_space(sign=-1))
    np.testing.assert_allclose(found, [K] * 3, rtol=1e-6)


@pytest.mark.parametrize("system, dt, message", [
    (signal.lti([1], [1, 1]), None, "needs dt"),
    (signal.dlti([1], [1, -0.5], dt=0.1), 0.2, "period of 0.1"),
    (signal.lti([1, 2], [1, 1]), 0.1, "D is not zero"),
    (signal.lti([1, 2, 3], [1, 1]), 0.1, "no state-space form"),
    ((np.diag([0.5, 1.1]), [[1], [1]], [[1, 0]], 0, True), None, "outputs do not show"),
    ((np.eye(2), [[1]], np.eye(2), 0), None, "do not agree"),
    ((-1, 1, 1, 0), None, r"needs dt.*\(A, B, C, D, dt\)"),
    ((0.5, 1, 1, 0, -1), None, "dt is -1"),
    ("plant", None, "must come from"),
])
def test_what_cannot_be_converted_is_refused(system, dt, message):
    with pytest.raises(dualis.InputError, match=message):
        dualis.Model.from_system(system, dt)
