"""Scripts that change the room, or ask for what cannot be done just now."""

import contextlib
import json

import numpy as np
import pytest

from rlss_hw import FlightError, open_swarm
from tests.missions import FULL_SIZE, fault

IDLE = [((-1, 0, 0), {}), ((1, 0, 0), {})]
TABLE = {"name": "table", "box": {"min": [-1.5, -0.5, 0], "max": [-0.5, 0.5, 0.7]}}


@pytest.fixture
def opened(bench):
    @contextlib.contextmanager
    def opened(routes=IDLE, **sections):
        config = bench.mission(routes, vehicle=FULL_SIZE, **sections)
        with open_swarm(config, sim=True, out=bench.folder / "run") as swarm:
            yield swarm

    return opened


def told(swarm):
    """Return the messages of a finished flight, by their kind."""
    events = json.loads((swarm.folder / "summary.json").read_text())["events"]
    return {event["kind"]: event["message"] for event in reversed(events)}


def trace(swarm):
    rows = np.loadtxt(swarm.folder / "trace.csv", delimiter=",", skiprows=1, usecols=(2, 3, 4))
    return rows.reshape(-1, len(swarm.names), 3)


def test_a_ball_that_grazes_the_margin_does_not_open_a_way_through_a_wall(opened):
    wall = {"box": {"min": [0.33, -0.5, 0], "max": [0.40, 0.5, 2.5]}}
    with opened([((0, 0, 0), {})], obstacles=[wall], mission={"land": "home"}) as swarm:
        swarm.takeoff()
        swarm.set_goal("cf1", (0.75, 0, 1))
        swarm.wait()
        swarm.sleep(2)
        swarm.add_obstacle("ball", sphere={"center": [0.99, 0, 1], "radius": 0.05})
    beside_the_wall = np.abs(trace(swarm)[:, 0, :2] - (0.365, 0)) - (0.035 + 0.12, 0.5 + 0.12)
    assert beside_the_wall.max(axis=1).min() > 0 and swarm.outcome == "completed"


def test_a_table_that_was_removed_is_not_landed_on(opened):
    with opened([((-1, 0, 0.7), {})], obstacles=[TABLE]) as swarm:
        swarm.takeoff()
        swarm.remove_obstacle("table")
    assert trace(swarm)[-1, 0, 2] == 0 and np.diff(trace(swarm)[:, 0, 2]).min() > -0.012
    assert swarm.outcome == "completed"


@pytest.mark.parametrize("name", ["cart", "cart{}"], ids=["one name", "new names"])
def test_an_obstacle_that_is_moved_onto_a_drone_is_a_contact(opened, name):
    with opened(IDLE[:1]) as swarm:
        swarm.takeoff()
        for k in range(30):  # too wide and too fast to escape
            y = -2 + 0.08 * k
            swarm.add_obstacle(name.format(k), box={"min": [-2.5, y - 0.5, 0], "max": [2.5, y, 2.5]})
            swarm.sleep(0.04)
        for k in range(30 if "{" in name else 1):
            swarm.remove_obstacle(name.format(k))
    assert "touched cart" in told(swarm)["contact"] and swarm.outcome == "incomplete"


def test_a_new_obstacle_round_a_drone_is_named(opened):
    with opened() as swarm:
        swarm.takeoff()
        swarm.add_obstacle("ball", sphere={"center": (1.1, 0, 0.5), "radius": 0.3})
        swarm.set_goal("cf2", (2, 1, 1))
        assert swarm.wait()
    assert told(swarm)["engulfed"].startswith("ball") and "contact" not in told(swarm)


def test_with_no_place_to_land_the_operator_is_told_and_the_flight_ends(opened):
    with opened(IDLE[:1]) as swarm:
        swarm.takeoff()
        swarm.set_goal("cf1", (0, 0, 1.5))
        swarm.wait()
        swarm.add_obstacle("stage", box={"min": [-2.5, -2.5, 0], "max": [2.5, 2.5, 0.6]})
    assert "no place to land" in told(swarm)["no_place"] and "forced_descent" in told(swarm)
    assert swarm.outcome == "incomplete" and np.diff(trace(swarm)[:, 0, 2]).min() > -0.012


def test_a_drone_with_no_place_lands_once_room_is_made(opened):
    with opened(IDLE[:1]) as swarm:
        swarm.takeoff()
        swarm.set_goal("cf1", (0, 0, 1.5))
        swarm.wait()
        swarm.add_obstacle("stage", box={"min": [-2.5, -2.5, 0], "max": [2.5, 2.5, 0.6]})
        swarm.land("cf1", wait=False)
        swarm.sleep(20)
        swarm.remove_obstacle("stage")
    assert "no_place" in told(swarm) and swarm.outcome == "completed"


def test_an_unreachable_goal_costs_nothing_but_that_goal(opened):
    with opened(obstacles=[{"name": "shelf", "box": {"min": [2, 2, 0], "max": [2.5, 2.5, 1]}}]) as swarm:
        swarm.add_obstacle("shelf", box={"min": [-0.5, 0.5, 0], "max": [0.5, 1.5, 1.8]})
        swarm.takeoff()
        swarm.set_goal("cf1", (0, 1, 1))
        assert not swarm.wait("cf1")
        swarm.sleep(12)
        swarm.set_goal("cf1", (-1, -1, 1))
        assert swarm.wait("cf1")
    assert "out_of_reach" in told(swarm) and swarm.outcome == "completed"


@pytest.mark.parametrize("release", ["2024.10", "2026.08"])
def test_drones_take_off_again_from_beside_a_wall(opened, release):
    with opened(sim={"firmware": release}) as swarm:
        swarm.takeoff()
        swarm.move("cf1", (-2.5, 0, 1), 2)
        swarm.move("cf2", (2.5, 2.5, 1), 3)
        swarm.sleep(8)
        swarm.land("cf1", "cf2")
        swarm.takeoff()
        assert min(swarm.state(name).position[2] for name in swarm.names) > 0.4
    assert "route_clipped" in told(swarm) and swarm.outcome == "completed"


def test_a_hovering_drone_makes_way_for_one_that_takes_off_below_it(opened):
    with opened() as swarm:
        swarm.takeoff("cf1")
        swarm.set_goal("cf1", (1, 0, 1))
        swarm.wait("cf1")
        swarm.takeoff("cf2")
        assert swarm.state("cf2").position[2] > 0.4
    assert swarm.outcome == "completed"


def test_a_takeoff_that_is_blocked_raises_and_can_be_asked_for_again(opened):
    with opened() as swarm:
        swarm.takeoff("cf1")
        swarm.add_obstacle("lid", box={"min": [0.7, -0.3, 0.5], "max": [1.3, 0.3, 0.6]})
        with pytest.raises(FlightError, match=r"cf2 is not flying.*lid is in its way"):
            swarm.takeoff("cf2")
        swarm.remove_obstacle("lid")
        swarm.takeoff("cf2")
        assert swarm.state("cf2").state == "flying"
    assert "takeoff_refused" in told(swarm) and swarm.outcome == "completed"


def test_a_drone_whose_flight_has_ended_is_not_taken_to_have_taken_off(opened):
    with opened() as swarm:
        swarm.takeoff()
        swarm.emergency_stop("cf2")
        swarm.sleep(2)
        with pytest.raises(FlightError, match="motors_cut has ended its flight"):
            swarm.takeoff("cf2")
        swarm.takeoff()  # all that can fly
    assert "motors_cut" in told(swarm)


def test_a_tracked_pad_that_stands_still_is_landed_on_and_left_again(opened):
    pad = {"body": "pad", "surface": True, "box": {"min": [-0.5, -0.5, -0.3], "max": [0.5, 0.5, 0]}}
    sim = {"bodies": [{"name": "pad", "path": [[1, 0, 0.3]]}]}
    with opened(IDLE[:1], obstacles=[pad], sim=sim) as swarm:
        swarm.takeoff()
        swarm.set_goal("cf1", (1, 0, 1.5))
        swarm.wait()
        swarm.land("cf1")
        swarm.sleep(1)
        assert swarm.state("cf1").position[2] == pytest.approx(0.3, abs=0.005)
        swarm.takeoff()
        swarm.set_goal("cf1", (-1, 0, 1))
        assert swarm.wait()
    assert swarm.outcome == "completed"


def test_a_parameter_that_does_not_exist_is_named(opened):
    with opened() as swarm:
        swarm.takeoff()
        swarm.set_param("cf1", "no.such", 1)
        swarm.sleep(1)
    assert "no.such" in told(swarm)["parameter_failed"]


def test_a_refused_takeoff_launches_nobody_else(opened):
    with opened() as swarm:
        swarm.emergency_stop("cf1")
        with pytest.raises(FlightError):
            swarm.takeoff("cf1")
        assert swarm.state("cf2").position[2] < 0.01


@pytest.mark.parametrize("delay", [0.0, 0.01, 0.02])
def test_an_old_crash_does_not_end_a_later_takeoff(opened, delay):
    with opened([*IDLE, ((0, 2, 0), {})], faults=[fault("tumble", drone="cf1", at=7)]) as swarm:
        swarm.takeoff("cf1", "cf2")
        swarm.sleep(7 + delay)
        swarm.takeoff("cf3")
    assert "tumble" in told(swarm) and "hop_failed" not in told(swarm)


def test_a_drone_that_was_hidden_on_the_floor_lets_its_estimate_settle(opened):
    with opened(faults=[fault("mocap_dropout", drone="cf2", at=5, duration=3)]) as swarm:
        swarm.takeoff("cf1")
        swarm.sleep(6 - swarm.time)
        swarm.takeoff("cf2")
    assert swarm.outcome == "completed"
