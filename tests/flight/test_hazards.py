"""What goes wrong in the air is ridden out, landed or stopped."""

from pathlib import Path

import numpy as np
import pytest

from rlss_hw.flight.messages import Order
from rlss_hw.flight.records.lifecycle import POWERED, TRANSITIONS, State, Trigger
from rlss_hw.flight.safety.hazards import Finding, Hazard
from tests.missions import all_down, at, fault, fly, grid, is_safe
from tools.hazard_table import page

HIT = {"drone": "cf2", "at": 5.0}
IN_THE_AIR = {"airborne": True}


def name(value):
    return f"{value['kind']}-{value.get('duration', 'for good')}" if isinstance(value, dict) else ""


def test_the_docs_hold_the_table():
    path = Path(__file__).parents[2] / "docs" / "safety.md"
    assert page(path.read_text()) == path.read_text(), "run python -m tools.hazard_table"


@pytest.mark.parametrize("hazard", Hazard)
def test_every_hazard_has_words(hazard):
    assert "{" not in Finding(hazard, 1.0, "x").message


def test_only_a_takeoff_gives_a_drone_power_and_a_cut_always_takes_it():
    for (state, trigger), after in TRANSITIONS.items():
        assert state in POWERED or after not in POWERED or trigger in (Trigger.LAUNCHED, Trigger.HOVERS)
    assert all(TRANSITIONS[state, Trigger.CUT] is State.FALLING for state in POWERED)


@pytest.mark.parametrize(
    ("trouble", "kind"),
    [
        (fault("mocap_dropout", duration=0.4, **HIT), "pose_missing"),
        (fault("mocap_freeze", duration=0.4, **HIT), "pose_frozen"),
        (fault("mocap_zero", duration=0.4, **HIT), "pose_zero"),
        (fault("mocap_jump", duration=0.2, **HIT), "pose_jump"),
        (fault("mocap_flip", duration=0.1, **HIT), "pose_flip"),
        (fault("mocap_flip", **HIT), "pose_flip"),
        (fault("mocap_swap", other="cf1", duration=0.2, **HIT), "pose_swap"),
        (fault("mocap_error", at=5, duration=0.3), "pose_missing"),
        (fault("mocap_burst", at=5), "pose_missing"),
        (fault("link_loss", duration=0.6, **HIT), "link_slow"),
        (fault("upload_loss", share=0.5, **HIT), "upload_lost"),
        (fault("start_loss", duration=1, **HIT), "upload_lost"),
        (fault("start_delay", duration=0.15, **HIT), "upload_lost"),
        (fault("radio_congestion", rate=400), "radio_slow"),
        (fault("planner_failure", duration=3, **HIT), "plan_failed"),
        (fault("planner_exception", at=5, duration=1), "plan_failed"),
        (fault("planner_stuck", at=5, duration=1), "planner_slow"),
        (fault("push", velocity=(1, 0, 0), drone="cf2", at=3.9), "tracking_error"),
    ],
    ids=name,
)
def test_a_passing_fault_is_ridden_out(trouble, kind):
    flight = fly(faults=[trouble])
    assert kind in flight.kinds()
    assert flight.outcome == "completed"
    assert is_safe(flight) and all_down(flight)


@pytest.mark.parametrize(
    ("trouble", "kind", "state"),
    [
        (fault("battery_low", **HIT), "battery_low", State.LANDED),
        (fault("mocap_dropout", **HIT), "pose_lost", State.DOWN),
        (fault("mocap_freeze", **HIT), "pose_lost", State.DOWN),
        (fault("mocap_jump", **HIT), "pose_lost", State.DOWN),
        (fault("link_loss", **HIT), "link_lost", State.DOWN),
        (fault("upload_cut", **HIT), "link_lost", State.DOWN),
        (fault("upload_loss", **HIT), "no_legs", State.LANDED),
        (fault("planner_failure", **HIT), "no_legs", State.LANDED),
        (fault("estimate_offset", offset=(0, 0.5, 0), drone="cf2", at=3.9), "estimate_off", None),
        (fault("stray_setpoint", **HIT), "tracking_error", State.DOWN),
        (fault("thrust_loss", **HIT), "crash", State.DOWN),
        (fault("motor_failure", **HIT), "tumble", State.DOWN),
        (fault("tumble", **HIT), "tumble", State.DOWN),
        (fault("reboot", **HIT), "crash", State.DOWN),
        (fault("locked", **HIT), "motors_locked", State.DOWN),
    ],
    ids=name,
)
def test_a_lasting_fault_brings_one_drone_down_and_the_rest_finish(trouble, kind, state):
    flight = fly(faults=[trouble])
    assert kind in flight.kinds("cf2")
    assert flight.outcome == "incomplete"
    assert "arrived" in flight.kinds()
    assert state in (None, flight.run.station.drones[1].state)
    assert flight.score.collisions == 0 and all_down(flight)


@pytest.mark.parametrize(
    ("keys", "kind"),
    [
        ({"faults": [fault("mocap_silent", at=5)]}, "tracker_lost"),
        ({"faults": [fault("planner_stuck", at=5)]}, "planner_stuck"),
        ({"mission": {"timeout": 5}}, "mission_timeout"),
        ({"watch": at(5, Order.LAND)}, "operator_land"),
        ({"watch": at(0.7, Order.LAND)}, "operator_land"),
    ],
)
def test_everyone_lands(keys, kind):
    flight = fly(**keys)
    assert kind in flight.kinds()
    assert flight.outcome == "incomplete"
    assert is_safe(flight) and all_down(flight)
    assert np.abs(np.diff(flight.positions[:, :, 2], axis=0)).max() < (
        0.017 if kind == "tracker_lost" else 0.013
    )  # nobody fell; the blind hurry


def test_the_fences_land_and_cut():
    hovering = [((2.0, 0, 0), (2.0, 0, 1))]
    nudged = fly(
        hovering, [fault("push", at=5, velocity=(1, 0, 0), duration=0.5)], mission={"min_duration": 9}
    )
    assert "inner_fence" in nudged.kinds() and "outer_fence" not in nudged.kinds()
    thrown = fly(
        hovering, [fault("push", at=5, velocity=(2, 0, 0), duration=0.5)], mission={"min_duration": 9}
    )
    assert "outer_fence" in thrown.kinds()
    assert all_down(nudged) and all_down(thrown)


def test_a_neighbour_retreats_from_a_drone_that_is_pushed_at_it():
    pair = [((0, 0, 0), (0, 0, 1)), ((0.7, 0, 0), (0.7, 0, 1))]
    push = fault("push", drone="cf1", at=6, velocity=(0.6, 0, 0), duration=0.9)
    flight = fly(pair, [push], mission={"min_duration": 9})
    assert "claim_overlap" in flight.kinds("cf2")
    assert flight.positions[600:, 1, 0].max() > 0.8


def test_hold_stops_everyone_until_resumed():
    flight = fly(watch=at(5, Order.HOLD, Order.RESUME))
    assert np.abs(flight.positions[650:700] - flight.positions[700]).max() < 0.1  # the margin
    assert np.abs(flight.positions[700, 0] - (-1.4, 0, 1)).max() > 0.5
    assert flight.outcome == "completed"


@pytest.mark.parametrize("loss", [0, 0.3])
def test_an_emergency_stop_is_confirmed_from_telemetry(loss):
    flight = fly(faults=[fault("estop", at=5), fault("link_loss", at=4.9, share=loss)])
    assert (flight.outcome, flight.kinds()[-1]) == ("emergency_stop", "stop_confirmed")
    assert all(cf.locked for cf in flight.crazyflies.values()) and all_down(flight)


def test_a_drone_that_cannot_confirm_the_stop_is_named():
    flight = fly(faults=[fault("estop", at=5.1), fault("link_loss", **HIT)])
    assert "cf2 did not confirm" in flight.reason
    assert all_down(flight)  # by its watchdog


def test_a_radio_that_is_slower_than_its_budget_gets_fewer_legs_and_loses_few():
    routes = [(start, (-start[0], start[1], 1)) for start, _ in grid(4, spacing=1.0)]
    flight = fly(routes, [fault("radio_congestion", rate=850, duration=100)], planner={"period": 0.2})
    assert flight.outcome == "completed" and is_safe(flight)
    assert any(event.kind == "radio_slow" and "1.2 ms" in event.message for event in flight.events)
    assert sum(drone.legs.drops for drone in flight.run.station.drones) < 0.02 * len(flight.plan_ms)
    assert "link_slow" not in flight.kinds()


def test_a_long_wait_for_the_radio_is_not_blamed_on_a_heading():
    flight = fly(faults=[fault("radio_congestion", rate=250)])
    assert "radio_slow" in flight.kinds() and "wrong_heading" not in flight.kinds()
    assert is_safe(flight) and all_down(flight)


def test_after_a_slow_round_the_fleet_is_not_planned_all_at_once():
    sizes = []

    def watch(run, tick):
        sizes.extend([len(tick.snapshot.tasks)] if tick.snapshot else [])

    routes = [((x, y, z), (x, y + 1, 2)) for _, (x, y, z) in grid(3, spacing=1.0)[:8]]
    flight = fly(routes, [fault("planner_stuck", at=0.5, duration=1)], sim=IN_THE_AIR, watch=watch)
    assert "planner_slow" in flight.kinds() and flight.outcome == "completed"
    assert max(sizes) == 2


def test_a_drone_that_is_only_held_up_on_anothers_goal_does_not_make_it_unreachable():
    routes = [((-0.7, 0, 1), (0, 0, 1)), ((0, 0, 1), (0, 2, 1))]
    failure = fault("planner_failure", drone="cf2", duration=10)
    flight = fly(routes, [failure], sim=IN_THE_AIR, safety={"no_legs": 20})
    assert flight.outcome == "completed"
    assert any(event.kind == "goal_blocked" and "cf2 is there" in event.message for event in flight.events)
