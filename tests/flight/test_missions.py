"""Routes, taking turns, a changing world and landing."""

import numpy as np
import pytest
from scipy.spatial import KDTree

from rlss_hw.config.model import Config
from tests.missions import all_down, fault, fly, is_safe, time_of
from tools import scenarios
from tools.flights import Measured

IDEAL = {"model": "ideal", "airborne": True}


def circle(period, laps=1):
    """A timed unit circle in cubic pieces."""
    angles, step = np.linspace(0, 2 * np.pi * laps, 12 * laps + 1), np.pi / 6
    points = np.column_stack([np.cos(angles), np.sin(angles), np.ones_like(angles)])
    tangents = np.column_stack([-np.sin(angles), np.cos(angles), 0 * angles]) * step / 3
    pieces = zip(points, points + tangents, (points - tangents)[1:], points[1:])
    return {"bezier": [{"duration": period / 12, "points": np.array(piece).tolist()} for piece in pieces]}


def test_a_free_route_is_flown_in_shape_and_on_time():
    flown = fly([((1, 0, 1), circle(10, laps=2))], sim=IDEAL).positions[:, 0]
    t = np.arange(400, 1900) / 100  # once it has made up for starting at rest
    wanted = np.column_stack([np.cos(0.2 * np.pi * t), np.sin(0.2 * np.pi * t), np.ones_like(t)])
    assert np.linalg.norm(flown[400:1900] - wanted, axis=1).max() < 0.05
    speeds = np.linalg.norm(flown[110:1900:10] - flown[100:1890:10], axis=1) * 10
    assert speeds.min() > 0.55  # no stop and go


def test_a_route_that_is_too_fast_is_slowed_and_keeps_its_shape():
    flight = fly([((1, 0, 1), circle(3))], sim=IDEAL)
    assert "route_slowed" in flight.kinds()
    assert np.abs(np.linalg.norm(flight.positions[:, 0, :2], axis=1) - 1).max() < 0.06
    assert flight.positions[:, 0, 0].min() < -0.95


@pytest.mark.parametrize(("order", "limit"), [(3, 1), (4, 2), (5, 5)])
def test_a_limit_on_a_higher_derivative_is_kept_and_the_mission_is_still_flown(order, limit):
    step = 0.6  # s, about a piece; a difference never exceeds the derivative's peak
    routes = [((1.4, 0, 1), (-1.4, 0, 1)), ((-1.4, 0, 1), (1.4, 0, 1))]

    def peak(flight):
        assert flight.outcome == "completed"
        differences = flight.positions
        for _ in range(order):
            differences = (differences[round(100 * step) :] - differences[: -round(100 * step)]) / step
        return np.linalg.norm(differences, axis=2).max()

    limited = fly(routes, sim=IDEAL, vehicle={"max_derivatives": {order: limit}})
    assert peak(limited) < limit < peak(fly(routes, sim=IDEAL))
    assert len(limited.positions) < 2500


def test_a_route_is_left_only_round_an_obstacle():
    post = {"cylinder": {"base": [-1, 0, 0], "radius": 0.15, "height": 2.5}}
    flight = fly([((0, 0, 1), circle(16))], sim=IDEAL, obstacles=[post])
    assert flight.outcome == "completed" and is_safe(flight)
    angles = np.linspace(-2.2, 2.2, 50)
    wanted = np.column_stack([np.cos(angles), np.sin(angles), np.ones(50)])
    assert KDTree(flight.positions[:, 0]).query(wanted)[0].max() < 0.1


def test_waypoints_are_visited_in_order_even_when_the_last_is_the_start():
    waypoints = [(1, 1, 1), (-1, 1, 2), (1, 1.1, 1), (0, 0, 1)]
    flown, place = fly([((0, 0, 1), {"waypoints": waypoints})], sim=IDEAL).positions[:, 0], 0
    for waypoint in waypoints:
        near = np.flatnonzero(np.linalg.norm(flown[place:] - waypoint, axis=1) < 0.1)
        assert len(near)
        place += near[0]


def test_a_drone_with_no_route_hovers_above_its_start():
    flight = fly([((0, 1, 0), {}), ((1, 0, 0), (-1, 0, 1))])
    assert flight.outcome == "completed"
    assert np.allclose(flight.positions[600, 0], (0, 1, 0.5), atol=0.05)


@pytest.mark.parametrize("kind", scenarios.HARD)
def test_no_deadlock(kind):
    flight = Measured(Config.model_validate(scenarios.generate(kind, seed=1000)))
    assert flight.outcome == "completed" and is_safe(flight)


def test_a_drone_that_is_stopped_short_of_its_rest_starts_afresh():
    """Or the one that stands in its way would plan as if it had arrived."""
    flight = Measured(Config.model_validate(scenarios.generate("flat", 100)), 100)
    assert flight.outcome == "completed" and is_safe(flight)


def test_an_arrived_drone_steps_out_of_a_dead_end_for_one_that_must_go_deeper():
    walls = [{"box": {"min": [0, y, 0], "max": [2.5, y + 2.33, 0.8]}} for y in (-2.5, 0.17)]
    room = {"min": [-2.5, -2.5, 0], "max": [2.5, 2.5, 0.8]}
    routes = [((1, 0, 0.4), (1, 0, 0.4)), ((-1.5, 1, 0.4), (2.2, 0, 0.4))]
    flight = fly(routes, sim=IDEAL, obstacles=walls, workspace=room)
    assert flight.outcome == "completed" and is_safe(flight)


def test_a_drone_with_an_unreachable_goal_soon_says_so_and_lands_and_the_other_finishes():
    wall = {"box": {"min": [0, -2.5, 0], "max": [0.1, 2.5, 2.5]}}
    flight = fly([((-1, 0, 0), (1, 0, 1)), ((-1, 1, 0), (-1, -2, 1))], obstacles=[wall])
    (event,) = [event for event in flight.events if event.kind == "unreachable"]
    assert (event.drone, event.action) == ("cf1", "land")
    assert time_of(flight, "unreachable") < 6
    assert "arrived" in flight.kinds() and all_down(flight)


def test_drones_pass_with_room_to_spare_where_there_is_room():
    assert fly([((-2, 0, 1), (2, 0, 1)), ((2, 0, 1), (-2, 0, 1))], sim=IDEAL).score.least_gap > 0.1


def test_a_fixed_height_is_kept():
    low_wall = {"box": {"min": [-0.2, -1, 0], "max": [0.2, 1, 0.9]}}
    routes = [((-2, 0, 1), (2, 0, 1)), ((2, 0, 1), (-2, 0, 1))]
    flight = fly(routes, sim=IDEAL, obstacles=[low_wall], planner={"fixed_height": 1})
    assert flight.outcome == "completed" and is_safe(flight)
    assert np.abs(flight.positions[:, :, 2] - 1).max() < 0.015


def test_drones_make_way_for_a_person_and_return():
    flight = Measured(Config.model_validate(scenarios.generate("walker", seed=1000)))
    assert flight.outcome == "completed" and is_safe(flight)
    assert np.abs(flight.positions - flight.positions[0]).max() > 0.5


@pytest.mark.parametrize("speed", [0.4, 0.9])
def test_a_drone_steps_aside_for_a_person_who_walks_straight_at_it(speed):
    person = {"body": "p", "cylinder": {"base": [0, 0, 0], "radius": 0.3, "height": 2.5}}
    sim = {"bodies": [{"name": "p", "path": [[-3, 0, 0], [4, 0, 0]], "speed": speed, "at": 4}]}
    flight = fly(
        [((0, 0, 0), (0, 0, 1))], sim=sim, obstacles=[person], mission={"min_duration": 4 + 7 / speed}
    )
    assert flight.outcome == "completed" and is_safe(flight)
    assert flight.positions[:, 0, 0].max() < 0.5


@pytest.mark.parametrize(
    "trouble", [[], [fault("planner_stuck", at=9.5)]], ids=["planned", "without a planner"]
)
def test_drones_above_a_table_and_one_another_land_on_free_floor(trouble):
    table = {"box": {"min": [0.5, -0.5, 0], "max": [1.5, 0.5, 0.7]}}
    routes = [((-1, 0, 0), (1, 0, 1.2)), ((-1, 1, 0), (1, 0, 2.1))]
    flight = fly(routes, trouble, obstacles=[table], mission={"min_duration": 10})
    assert flight.kinds().count("landed") == 2
    assert is_safe(flight) and all_down(flight)
