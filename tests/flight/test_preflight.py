"""What goes wrong in a lab before takeoff is refused, with its cause, and no motor turns."""

import math

import pytest

from firmware_bridge.messages import Arm, Telemetry
from rlss_hw.config.model import Config
from rlss_hw.flight.messages import Operator, Options, Order
from rlss_hw.flight.station import Station
from rlss_hw.run.flight import Flight
from rlss_hw.run.simulated.rig import SimulatedRig
from tests.missions import SWAP, all_down, fault, fly, is_safe, written

CF2 = {"drone": "cf2"}


@pytest.mark.parametrize(
    ("trouble", "told"),
    [
        (fault("mocap_y_up"), "Y up"),
        (fault("mocap_millimetres"), "millimetres"),
        (fault("mocap_mirrored"), "y mirrored"),
        (fault("mocap_frame", offset=(0, 0, 0.4)), "off the floor"),
        (fault("mocap_silent"), "no frames arrive"),
        (
            fault("mocap_rename", name="CF_2", **CF2),
            "no body named cf2; the bodies in view are cf1, CF_2, cf3",
        ),
        (fault("mocap_freeze", **CF2), "never changes"),
        (fault("mocap_zero", **CF2), "zeros"),
        (fault("mocap_noise", **CF2), "wanders"),
        (fault("mocap_rate", rate=15), "15 frames/s"),
        (fault("mocap_burst"), "longest gap 150 ms"),
        (fault("estimate_offset", **CF2), "has not settled"),
        (fault("wrong_rate", **CF2), "rlss-hw scan"),
        (fault("switched_off", **CF2), "--skip-missing"),
        (fault("battery_weak", **CF2), "3.60 V"),
        (fault("never_ready", **CF2), "not ready"),
        (fault("old_protocol", **CF2), "protocol 5"),
        (fault("missing_parameter", **CF2), "stabilizer.controller"),
    ],
    ids=lambda value: value["kind"] if isinstance(value, dict) else "",
)
def test_a_faulty_lab_is_refused(trouble, told):
    flight = fly(faults=[trouble])
    assert flight.outcome == "refused"
    assert told in flight.reason
    assert all(cf.tally.first_takeoff_at is None for cf in flight.crazyflies.values())


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        ({"routes": [((0, 0, 0), (0, 1, 1)), ((0.3, 0, 0), (1, 1, 1))]}, "too near cf2"),
        ({"routes": [((2.38, 0, 0), (0, 1, 1))]}, "inwards"),
        ({"obstacles": [{"box": {"min": [1, -1, 0.5], "max": [2, 1, 0.6]}}]}, "on the way up"),
        ({"mocap": {"send": "position"}, "faults": [fault("turned", **CF2)]}, "faces 90°"),
        ({"routes": [((k % 6 * 0.7 - 2, k // 6 - 2, 0), {}) for k in range(24)]}, "period"),
        (
            {
                "routes": [(start, {"uri": "radio://0/80/2M/E7E7E7E701"}) for start, _ in SWAP[:1]]
                + [((0, 0, 0), {"uri": "radio://0/80/2M/AAE7E7E701"})]
            },
            "cf1",
        ),
    ],
)
def test_a_faulty_layout_is_refused(keys, told):
    flight = fly(**keys)
    assert flight.outcome == "refused"
    assert told in flight.reason


@pytest.mark.parametrize(
    "harmless",
    [
        fault("mocap_negate"),
        fault("mocap_rate", rate=360),
        fault("estimate_slow", **CF2),
        fault("turned", angle=3.1, **CF2),
        fault("old_protocol", protocol=6),
        fault("link_loss", share=0.1),
        fault("battery_dip", at=5, duration=0.2),
        fault("downwash"),
    ],
    ids=lambda value: value["kind"],
)
def test_harmless_oddities_trigger_nothing(harmless):
    flight = fly(faults=[harmless])
    assert flight.outcome == "completed"
    assert set(flight.kinds()) == {"arrived", "landed"}


def test_a_tracker_in_other_axes_flies_once_the_config_says_so():
    mocap = {"transform": {"up": "y", "scale": 0.001}}
    drones = [
        (start, {"goal": goal, "body_yaw": math.pi / 6, "body_offset": (0.02, 0, 0.03)})
        for start, goal in SWAP
    ]
    flight = fly(drones, [fault("mocap_y_up"), fault("mocap_millimetres")], mocap=mocap)
    assert flight.outcome == "completed"
    assert abs(flight.errors).max() < 0.08


def test_positions_alone_fly_with_a_drifting_heading():
    assert fly(faults=[fault("heading_drift")], mocap={"send": "position"}).outcome == "completed"


def test_skip_missing_flies_round_the_absent_drone():
    routes = [((1, 0, 0), (-1, 0, 0.4)), ((0, 0, 0), (0, 1, 1))]
    flight = fly(routes, [fault("switched_off", **CF2)], skip_missing=True)
    assert flight.outcome == "completed"
    assert flight.kinds("cf2") == ["skipped"]
    assert is_safe(flight)


def test_a_locked_drone_is_rebooted():
    flight = fly(faults=[fault("locked", **CF2)])
    assert flight.outcome == "completed"
    assert [cf.reboots for cf in flight.crazyflies.values()] == [0, 1, 0]


def test_a_brushless_drone_is_armed_just_before_takeoff_however_long_the_wait():

    config = Config.model_validate(written(SWAP[:1], vehicle={"airframe": "cf21bl", "mass": 0.043}))
    flight = Flight(Station(config, Options()), SimulatedRig(config))
    while flight.now < 35:
        flight.step()
    assert not flight.station.drones[0].link.telemetry.armed
    flight.rig.put(Operator(Order.GO, "a test"))
    assert flight.run().outcome == "completed"


def test_swapped_bodies_are_found_in_the_first_centimetres():
    flight = fly(faults=[fault("mocap_swap", other="cf3", **CF2)])
    assert flight.kinds("cf2") == ["wrong_body"]
    assert flight.positions[:, 1:, 2].max() < 0.25
    assert all_down(flight)


@pytest.mark.parametrize(
    ("degrees", "kind"), [(30, "wrong_heading"), (-30, "wrong_heading"), (90, "runaway"), (180, "runaway")]
)
def test_a_wrong_heading_ends_at_the_hop(degrees, kind):
    flight = fly(faults=[fault("mocap_yaw", angle=math.radians(degrees), **CF2)])
    assert kind in flight.kinds("cf2")
    assert flight.positions[:, 1, 2].max() < 0.7
    assert is_safe(flight) and all_down(flight)


def test_a_heavy_drone_is_weighed_by_its_sag():
    flight = fly(faults=[fault("wrong_mass", mass=0.042, max_lift=0.06, **CF2)])
    (note,) = [event.message for event in flight.events if event.kind == "sagging"]
    assert float(note.split("weighed ")[1].split()[0]) == pytest.approx(0.042, abs=0.005)
    assert is_safe(flight)


def test_a_takeoff_that_is_called_off_while_arming_leaves_no_drone_armed():
    config = Config.model_validate(written(SWAP[:1], vehicle={"airframe": "cf21bl", "mass": 0.043}))
    flight = Flight(Station(config, Options()), SimulatedRig(config))
    flight.rig.put(Operator(Order.GO, "a test"))
    while not any(isinstance(command, Arm) for command in flight.step().commands):
        pass
    flight.rig.put(Operator(Order.LAND, "a test"))
    assert flight.run().outcome == "refused"
    samples = [m for _ in range(50) for m in flight.rig.wait()[1] if isinstance(m, Telemetry)]
    assert not samples[-1].armed
