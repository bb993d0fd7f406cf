"""Formations, gaps, waypoints, and goals that are taken."""

import json

import numpy as np
import pytest
import yaml
from click.testing import CliRunner

from rlss_hw.cli import main
from tests.missions import FULL_SIZE, fly, is_safe, time_of, written

ROOM = {"workspace": {"min": [-3, -3, 0], "max": [3, 3, 2.5]}}
IN_THE_AIR = {"airborne": True}


def arc(radius, phase, rate, quarters=4):
    """Quarter circles as cubics, at a height of 1 m."""
    pieces = []
    for quarter in range(quarters):
        first, last = (radius * np.exp(1j * (phase + k * np.pi / 2)) for k in (quarter, quarter + 1))
        points = [first, first * (1 + 0.5523j), last * (1 - 0.5523j), last]
        pieces.append(
            {"duration": np.pi / 2 / rate, "points": [[float(p.real), float(p.imag), 1] for p in points]}
        )
    return tuple(pieces[0]["points"][0]), {"bezier": pieces}


def validated(tmp_path, *args, **keys):
    (tmp_path / "c.yaml").write_text(yaml.safe_dump(written(*args, **keys)))
    return json.loads(CliRunner().invoke(main, ["validate", str(tmp_path / "c.yaml"), "--json"]).stdout)


def test_six_drones_turn_in_a_ring_as_slowly_as_validate_says(tmp_path):
    routes = [arc(1.0, k * np.pi / 3, 0.6) for k in range(6)]
    keys = {"vehicle": FULL_SIZE, "sim": IN_THE_AIR}
    flight, factor = fly(routes, **keys), validated(tmp_path, routes, **keys)["time_factor"]
    places = flight.positions[..., 0] + 1j * flight.positions[..., 1]
    in_step = places / np.exp(1j * np.pi / 3 * np.arange(6))
    assert np.abs(in_step - np.exp(1j * np.angle(in_step.mean(axis=1, keepdims=True)))).max() < 0.15
    assert 1 <= factor <= 1.5 and time_of(flight, "arrived") == pytest.approx(
        factor * 2 * np.pi / 0.6, abs=1.0
    )
    assert is_safe(flight) and "route_left" not in flight.kinds()


def test_a_route_that_is_too_fast_slows_those_that_start_with_it(tmp_path):
    routes = [arc(0.7, 0, 0.9, 2), arc(2.0, 0, 0.9, 2)]
    flight, said = fly(routes, sim=IN_THE_AIR, **ROOM), validated(tmp_path, routes, **ROOM)
    inner, outer = (flight.positions[:, k, 0] + 1j * flight.positions[:, k, 1] for k in (0, 1))
    assert np.abs(np.angle(inner / outer)).max() < 0.15
    assert (
        said["time_factor"] == pytest.approx(1.8 / 0.9, rel=0.15) and "limits" in said["time_factor_reason"]
    )


@pytest.mark.parametrize(
    "second", [[[0, 0.4, 1], [1, 0.4, 1]], [[0, 0, 1], [-1, 0, 1]]], ids=["gap", "hairpin"]
)
def test_a_flaw_in_a_route_slows_it_only_there(second):
    pieces = [{"duration": 2.2, "points": points} for points in ([[-1, 0, 1], [0, 0, 1]], second)]
    flight = fly([((-1, 0, 1), {"bezier": pieces})], sim=IN_THE_AIR)
    assert flight.outcome == "completed" and time_of(flight, "arrived") < 6.5
    assert np.linalg.norm(flight.positions[:, 0] - (0, 0, 1), axis=1).min() < 0.1


def test_laps_that_an_obstacle_swallows_are_no_completed_mission():
    _, circle = arc(0.5, 0, 1.6, 4)
    lines = [[[2, 0, 1], [0.5, 0, 1]], [[0.5, 0, 1], [2, 0.3, 1]]]
    come, go = ({"duration": 2.5, "points": points} for points in lines)
    block = {"box": {"min": [-0.8, -0.8, 0], "max": [0.8, 0.8, 2.5]}}
    flight = fly([((2, 0, 1), {"bezier": [come, *circle["bezier"], go]})], sim=IN_THE_AIR, obstacles=[block])
    assert flight.outcome == "incomplete" and "route_skipped" in flight.kinds() and is_safe(flight)


@pytest.mark.parametrize(("corners", "most_time"), [(24, 9.5), (8, 9.5), (4, 11.5)])
def test_waypoints_are_flown_through_in_order(corners, most_time):
    angles = 2 * np.pi * np.arange(1, corners + 1) / corners
    points = np.column_stack([1.2 * np.cos(angles), 1.2 * np.sin(angles), np.ones(corners)])
    flight = fly([((1.2, 0, 1), {"waypoints": points.tolist()})], sim=IN_THE_AIR)
    distances = np.linalg.norm(flight.positions[20:, 0, None] - points[:-1], axis=2)
    assert distances.min(axis=0).max() < 0.1 and (np.diff(distances.argmin(axis=0)) > 0).all()
    assert flight.outcome == "completed" and time_of(flight, "arrived") < most_time


def test_goals_that_are_too_near_are_named_before_the_flight_and_in_it(tmp_path):
    routes = [((-1, 0, 0), (-0.13, 0.5, 1)), ((1, 0, 0), (0.13, 0.5, 1))]
    (warning,) = validated(tmp_path, routes)["warnings"]
    assert "cf1 and cf2" in warning and "0.40 m" in warning
    flight = fly(routes)
    assert flight.outcome == "incomplete" and "cf1" in flight.reason and "cf2" in flight.reason
    assert len(flight.positions) < 2000 and is_safe(flight)


@pytest.mark.parametrize(("x", "arrives"), [(1.85, True), (1.2, False)])
def test_a_bystander_closes_only_the_space_round_them_and_is_named(x, arrives):
    person = {"body": "visitor", "cylinder": {"base": [0, 0, 0], "radius": 0.3, "height": 1.8}}
    sim = IN_THE_AIR | {"bodies": [{"name": "visitor", "path": [[x, 0, 0]]}]}
    flight = fly([((-1, 0, 1), (1, 0, 1))], sim=sim, obstacles=[person], mission={"timeout": 7})
    assert (flight.outcome == "completed") == arrives and is_safe(flight)
    assert arrives != any(
        event.kind == "goal_blocked" and "visitor" in event.message for event in flight.events
    )
