import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.interpolate import BPoly
from scipy.optimize import linprog

from rlss_hw.geometry.bezier import Curve, energy_matrix, halved

seeds = st.integers(0, 10_000)


def random_curve(seed):
    random = np.random.default_rng(seed)
    points = random.normal(size=(3, random.integers(4, 9), 3))
    points[1:, 0] = points[:-1, -1]
    durations = random.uniform(0.2, 2, 3)
    return Curve(points, durations), BPoly(points.transpose(1, 0, 2), np.append(0, durations.cumsum()))


@given(seeds, st.floats(0, 0.999))
def test_state_matches_scipy(seed, share):
    curve, reference = random_curve(seed)
    t = share * curve.duration
    assert np.allclose(curve.state(t), [reference(t, order) for order in range(3)])


def test_a_curve_rests_at_its_end():
    curve, _ = random_curve(0)
    assert np.array_equal(curve.state(curve.duration + 1), [curve.end, [0, 0, 0], [0, 0, 0]])
    assert np.array_equal(curve.remaining(curve.duration + 1), [curve.end])


@given(seeds, st.integers(1, 3))
def test_peak_bounds_the_whole_curve_closely(seed, order):
    curve, reference = random_curve(seed)
    sampled = np.linalg.norm(reference(np.linspace(0, curve.duration, 6000), order), axis=1).max()
    assert sampled <= curve.peak(order) * (1 + 1e-9) <= 1.2 * sampled


@given(seeds, st.floats(0, 0.99), st.floats(0, 1))
def test_remaining_points_hold_the_rest_of_the_curve(seed, passed, later):
    curve, reference = random_curve(seed)
    t = passed * curve.duration
    points = curve.remaining(t)
    assert np.allclose(points[0], reference(t))
    wanted = np.append(reference(t + later * (curve.duration - t)), 1)
    assert linprog(
        np.zeros(len(points)), A_eq=np.vstack([points.T, np.ones(len(points))]), b_eq=wanted
    ).success


@pytest.mark.parametrize("degree", range(3, 8))
@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_energy_equals_the_integral(degree, order):
    points, duration = np.random.default_rng(degree).normal(size=degree + 1), 0.7
    piece = BPoly(points[:, None], [0, duration])
    integral = quad(lambda t: piece(t, order) ** 2, 0, duration)[0]
    assert duration ** (1 - 2 * order) * points @ energy_matrix(degree, order) @ points == pytest.approx(
        integral
    )


def test_a_halved_curve_is_the_same_curve():
    curve = Curve(np.random.default_rng(0).uniform(-1, 1, (2, 8, 3)), np.array([1.0, 0.5]))
    for t in np.linspace(0, 1.49, 20):
        assert halved(curve).state(t) == pytest.approx(curve.state(t))
