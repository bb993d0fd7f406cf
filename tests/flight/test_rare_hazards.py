"""The hazards that the usual faults do not reach. With these, every hazard is raised by some test."""

from pathlib import Path

import pytest

from firmware_bridge.messages import TakeOff
from rlss_hw.flight.messages import Order
from rlss_hw.flight.records.lifecycle import State
from rlss_hw.flight.safety.hazards import Hazard
from tests.missions import all_down, at, fault, fly

HOVER = [((0, 0, 0), (0, 0, 1))]
PAIR = [((0, 0, 0), (0, 0, 1)), ((1, 0, 0), (1, 0, 1))]
DASH = [((-2, 0, 0), (2.2, 0, 1))]
MARKERS = {"vehicle": {"markers": [[0, 0, 0.02]]}, "mocap": {"tracking": "markers"}}
CART = {
    "obstacles": [{"body": "cart", "box": {"min": [0, 0, 0], "max": [0.2, 0.2, 0.2]}}],
    "sim": {"bodies": [{"name": "cart", "path": [[2, 2, 0]]}]},
}


def lift_during_the_descent(run, tick):
    if run.station.drones[0].state is State.LANDING and run.rig.lab.positions[0, 2] < 0.2:
        run.rig.lab.world.airframes.place(0, (0, 0, 0.19), 0.0, held=True)


def hide_the_cart(run, tick):
    if run.station.began and tick.t - run.station.began > 4:
        run.rig.lab.world.bodies.place("cart", [float("nan")] * 3)


def turn_it_whenever_it_lifts_off(run, tick):
    if any(isinstance(command, TakeOff) for command in tick.commands):
        lab = run.rig.lab
        lab.world.airframes.place(0, lab.positions[0], lab.headings[0] + 2.0)


def stop_the_telemetry(run, tick):
    if run.station.began and tick.t - run.station.began > 4:
        run.rig.lab.crazyflies["cf1"].firmware.logs.reset()


CASES = {
    "pose_twin": {"faults": [fault("mocap_twin", at=5, duration=0.3)]},
    "pose_dead": {"faults": [fault("mocap_dropout", at=5)], "safety": {"pose_dead": 0.65}},
    "blind_fence": {
        "routes": DASH,
        "faults": [fault("mocap_dropout", at=6.2)],
        "sim": {"firmware": "2025.02"},
        "safety": {"outer_fence": 0.05},
    },
    "blind_move": {"faults": [fault("mocap_dropout", at=5)]},
    "tracker_too_late": {"faults": [fault("mocap_latency", delay=0.16)]},
    "obstacle_lost": CART | {"watch": hide_the_cart},
    "link_dead": {"faults": [fault("link_loss", at=5)], "safety": {"link_dead": 0.9}},
    "positioning_gap": {
        "faults": [fault("no_positioning", at=5)],
        "mocap": {"type": "onboard", "deck": "lighthouse"},
        "safety": {"pose_gap": 0.25},
    },
    "poses_unheard": {"faults": [fault("deaf_to_broadcasts", at=5)]},
    "telemetry_lost": {"watch": stop_the_telemetry},
    "no_climb": {"faults": [fault("thrust_loss", share=0.8)]},
    "wrong_start": MARKERS | {"routes": PAIR, "faults": [fault("swapped_starts", drone="cf1", other="cf2")]},
    "hop_failed": {"routes": PAIR, "faults": [fault("thrust_loss", drone="cf1", share=0.8)]},
    "heading_lost": MARKERS | {"watch": turn_it_whenever_it_lifts_off},
    "off_course": {"faults": [fault("estimate_offset", at=5, offset=(0, 0.2, 0))]},
    "no_touchdown": {"watch": lift_during_the_descent},
    "operator_hold": {"watch": at(5, Order.HOLD, Order.RESUME)},
}


@pytest.mark.parametrize("kind", CASES)
def test_it_is_raised_and_the_flight_ends_on_the_ground(kind):
    flight = fly(**{"routes": HOVER, "mission": {"min_duration": 10}} | CASES[kind])
    assert kind in flight.kinds()
    assert not any(cf.motors_on for cf in flight.crazyflies.values())
    assert kind == "no_touchdown" or all_down(flight)


def test_every_hazard_is_named_by_a_test():
    tests = " ".join(path.read_text() for path in Path(__file__).parents[1].rglob("test_*.py"))
    assert [hazard.kind for hazard in Hazard if f'"{hazard.kind}"' not in tests] == []
