import numpy as np
import pytest
from scipy.integrate import quad
from scipy.interpolate import BPoly

from rlss_hw import Planner, PlannerSettings, PlanningError, Robot, Shape
from rlss_hw.planner import solvers
from rlss_hw.planner.cost import Objective, plan_cost
from rlss_hw.planner.goal import STEP
from rlss_hw.planner.leg import leg_map
from rlss_hw.planner.problem import plan_map

PILLAR = Shape.cylinder((0, 0, 0), 0.4, 3)
MOVING = np.array([[-1.5, 0.1, 1], [0.6, 0.1, 0], [0.5, -0.3, 0.2]])
GOAL = (2, 0, 1.5)


def planner(obstacles=(PILLAR,), limits=None, **settings):
    robot = Robot((0.2, 0.2, 0.4), 1.0, 2.5, 0.01, limits or {}, PlannerSettings(**settings))
    return Planner(robot, (-3, -3, 0), (3, 3, 3), obstacles)


def spline(curve):
    return BPoly(curve.points.transpose(1, 0, 2), np.append(0, curve.durations.cumsum()))


def fly(planner, state, goal, steps=120):
    legs = []
    for _ in range(steps):
        claim = planner.claim(legs[-1].remaining(0.1)) if legs else None
        legs.append(planner.plan(state, goal, claim=claim).leg)
        state = legs[-1].state(0.1)
    return legs


@pytest.mark.parametrize("degree", [3, 5, 7])
def test_the_cost_equals_its_integrals(degree):
    settings = PlannerSettings(degree=degree, energy_weights=(0.3, 0.02, 0.01), endpoint_weight=2)
    durations = np.array([0.2, 0.4, 0.8])
    reference = MOVING[0] + STEP * np.arange(40)[:, None] * (0.7, -0.2, 0.1)
    objective = Objective.of(settings)
    terms = plan_map(objective, leg_map(MOVING, np.array([0.2, 0.2, 0.5])), durations)
    hessian, gradient = plan_cost(objective, terms, durations, reference, tuple(MOVING[0]))

    def integrated(x):
        points = MOVING[0] + terms[:, :, :3] + terms[:, :, 3:] @ x.reshape(-1, 3)
        ends = durations.cumsum()
        f = BPoly(points.transpose(1, 0, 2), np.append(0, ends))

        def miss(t):
            return np.sum((f(t) - MOVING[0] - t * np.array([0.7, -0.2, 0.1])) ** 2)

        def effort(t):
            squares = sum(w * f(t, k + 1) ** 2 for k, w in enumerate(settings.energy_weights))
            return squares @ (1, 1, settings.vertical_weight)

        along = quad(lambda t: effort(t) + settings.tracking_weight * miss(t), 0, ends[-1], points=ends[:-1])
        return along[0] + settings.endpoint_weight * sum(map(miss, ends))

    x = np.random.default_rng(degree).normal(size=len(gradient))
    assert x @ hessian @ x / 2 + gradient @ x == pytest.approx(integrated(x) - integrated(0 * x), rel=1e-7)


def test_the_two_solvers_agree(monkeypatch):
    differences, binding = [], 0

    def both(problem, rows):
        nonlocal binding
        x, other = solvers.solve_daqp(problem, rows), solvers.solve_osqp(problem, rows)
        assert (x is None) == (other is None)
        if x is None:
            return None
        differences.append(np.abs(x - other).max())
        binding += not np.allclose(problem.hessian @ x, -problem.gradient, atol=1e-6)
        return x

    monkeypatch.setitem(solvers.SOLVERS, "daqp", both)
    fly(
        planner([Shape.box((-1, -3, 0), (0, -0.05, 3)), Shape.box((-1, 0.2, 0), (0, 3, 3))]),
        MOVING * [[1], [0.5], [0.5]] - [[0.5, 0, 0], [0, 0, 0], [0, 0, 0]],
        GOAL,
        60,
    )
    assert binding > 10
    assert max(differences) < 0.01


@pytest.mark.parametrize(
    ("pieces", "degree", "continuity"),
    [(1, 3, 2), (2, 3, 2), (4, 4, 1), (4, 6, 0), (4, 6, 3), (9, 7, 4), (24, 5, 2)],
)
def test_any_shape_of_plan_is_continuous_and_arrives(pieces, degree, continuity):
    own = planner(pieces=pieces, degree=degree, continuity=continuity)
    plan = own.plan(MOVING, GOAL)
    assert plan.trajectory.points.shape == (pieces, degree + 1, 3)
    assert np.allclose(plan.trajectory.state(0), MOVING)
    assert np.allclose(plan.trajectory.state(0.15), plan.leg.state(0.15))
    f = spline(plan.trajectory)
    for joint in plan.trajectory.durations.cumsum()[:-1]:
        for order in range(continuity + 1):
            assert np.allclose(f(joint - 1e-10, order), f(joint + 1e-10, order), atol=1e-3)
    assert np.allclose(fly(own, MOVING, GOAL)[-1].end, GOAL, atol=0.02)


@pytest.mark.parametrize("limits", [{}, {3: 4.0}])
def test_every_leg_keeps_its_limits_and_its_distance_and_ends_at_rest(limits):
    for leg in fly(planner(limits=limits), MOVING[0], GOAL, 60):
        f, times = spline(leg), np.linspace(0, leg.duration, 300)
        for order, limit in ({1: 1.0, 2: 2.5} | limits).items():
            assert np.linalg.norm(f(times, order), axis=1).max() <= limit
        assert np.linalg.norm(np.maximum(np.abs(f(times)[:, :2]) - 0.11, 0), axis=1).min() > 0.4
        assert np.allclose([f(leg.duration, 1), f(leg.duration, 2)], 0, atol=1e-9)


def test_a_broken_limit_stretches_time_a_bounded_number_of_times():
    assert (
        planner(limits={3: 3.0}).plan(MOVING[0], GOAL).leg.durations[0]
        > planner().plan(MOVING[0], GOAL).leg.durations[0]
    )
    with pytest.raises(PlanningError, match=r"validity: jerk reaches"):
        planner(limits={3: 3.0}, rescale_tries=1).plan(MOVING[0], GOAL)


@pytest.mark.parametrize("acceleration", [0.05, 0.1, 0.15])
def test_a_robot_that_is_still_gaining_just_below_its_top_speed_gets_a_leg(acceleration):
    state = np.array([[-2, 0, 1], [0.997, 0, 0], [acceleration, 0, 0]])
    free = planner(obstacles=())
    leg = free.plan(state, (2.5, 0, 1), claim=free.claim([(-2, 0, 1), (0, 0, 1)])).leg
    speeds = np.linalg.norm(spline(leg)(np.linspace(0, leg.duration, 500), 1), axis=1)
    assert speeds.max() <= 1


def test_a_robot_that_cannot_stop_in_time_gets_no_leg():
    with pytest.raises(PlanningError) as caught:
        planner().plan([[-0.6, 0, 1], [0.95, 0, 0]], GOAL)
    assert caught.value.stage == "optimisation"


def test_only_hard_soft_retreats_from_what_has_come_too_close():
    intruder = Shape.box((-1.45, -0.5, 0), (-1, 0.5, 3))
    with pytest.raises(PlanningError, match="`hard`"):
        planner(strategy="hard").plan((-1.5, 0, 1), GOAL, [intruder])
    plan = planner().plan((-1.5, 0, 1), GOAL, [intruder])
    assert plan.soft
    assert plan.leg.end[0] < -1.52
    assert not planner().plan((-1.7, 0, 1), GOAL, [intruder]).soft
