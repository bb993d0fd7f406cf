import re
from pathlib import Path

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.spatial.transform import Rotation

from firmware_bridge.emulator import board as b
from firmware_bridge.emulator.quaternions import yaw_of
from firmware_bridge.messages import (
    Connected,
    ConnectFailed,
    LegDropped,
    LegInDoubt,
    LegStarted,
    ResetEstimator,
    Telemetry,
)
from rlss_hw.config.model.simulation import FAULT_KINDS
from rlss_hw.errors import InputError
from rlss_hw.mocap.frame import Frame, TrackerTrouble


@pytest.fixture
def hovering(pilot):
    def make(kind, count=1, model="quadrotor", **keys):
        return pilot(count, model=model, airborne=True, faults=[{"kind": kind, "at": 0, **keys}]).connect()

    return make


@pytest.fixture
def seen(pilot):
    """The frames of one second in which two drones hover at (2, 1, 1) and (1, 1, 1)."""

    def look(*faults, **config):
        p = pilot(2, model="ideal", airborne=True, faults=list(faults), **config)
        p.forward = False
        p.run(1)
        return p.of(Frame | TrackerTrouble)

    return look


def test_the_docs_list_every_kind():
    page = (Path(__file__).parents[2] / "docs" / "simulator.md").read_text().partition("## Faults")[2]
    cells = [line.split("|")[1] for line in page.splitlines() if line.startswith("| `")]
    assert set(re.findall(r"`(\w+)`", " ".join(cells))) == set(FAULT_KINDS)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"kind": "link_los"}, "did you mean `link_loss`"),
        ({"kind": "reboot", "share": 0.5}, "no use for share"),
        ({"kind": "old_protocol", "at": 1}, "no use for at"),
        ({"kind": "mocap_swap", "drone": "cf1"}, "two different drones"),
        ({"kind": "push"}, "model: quadrotor"),
        ({"kind": "mocap_swap", "drone": "cf1", "other": "cf9"}, "no drone is named 'cf9'"),
    ],
)
def test_a_bad_fault_is_explained(pilot, fault, message):
    with pytest.raises((ValidationError, InputError), match=message):
        pilot(model="ideal", faults=[fault])


def test_a_fault_lasts_its_duration_in_trace_time(hovering):
    p = hovering("planner_failure", 2, at=0.5, duration=0.2, drone="cf2")
    ticks = [
        tick for tick in range(1, 100) if p.run(0.01).size and p.lab.fault_active("planner_failure", "cf2")
    ]
    assert ticks == list(range(50, 70))
    lab = hovering("estop", 2, drone="cf2").lab
    assert [lab.fault_active("estop", drone) for drone in ("cf1", "cf2", None)] == [False, True, True]


@pytest.mark.parametrize(
    ("fault", "position"),
    [
        ({"kind": "mocap_y_up"}, (2, 1, -1)),
        ({"kind": "mocap_mirrored"}, (2, -1, 1)),
        ({"kind": "mocap_millimetres"}, (2000, 1000, 1000)),
        (
            {"kind": "mocap_frame", "rotation": (0, 0, np.pi / 2), "offset": (1, 0, 0), "scale": 0.5},
            (2, -2, 2),
        ),
        ({"kind": "mocap_zero"}, (0, 0, 0)),
        ({"kind": "mocap_jump"}, (3, 1, 1)),
        ({"kind": "mocap_offset", "offset": (0, 0, -0.02)}, (2, 1, 1.02)),
        ({"kind": "mocap_swap", "drone": "cf1", "other": "cf2"}, (1, 1, 1)),
        ({"kind": "mocap_swap", "drone": "cf1", "other": "cf2", "distance": 0.4}, (2, 1, 1)),
    ],
)
def test_where_a_faulty_tracker_sees_a_drone(seen, fault, position):
    assert seen(fault)[-1].positions[0] == pytest.approx(position)


def test_the_tracker_has_the_configured_axes_unless_a_fault_hides_others(seen):
    top = {"mocap": {"transform": {"up": "y", "scale": 0.001}}}
    frame = seen(top=top)[0]
    assert frame.positions[0] == pytest.approx((2000, 1000, -1000))
    frame = seen({"kind": "mocap_yaw", "angle": 0.5}, top=top)[-1]
    assert Rotation.from_quat(frame.quaternions[0]).as_rotvec() == pytest.approx((0, 0.5, 0))
    assert seen({"kind": "mocap_y_up"}, top=top)[-1].positions[0] == pytest.approx((2, 1, -1))


def test_names_and_attitudes_go_wrong(seen):
    frames = seen({"kind": "mocap_dropout", "drone": "cf1", "duration": 0.5}, {"kind": "mocap_rename"})
    assert (frames[0].names, frames[-1].names) == (("CF_2",), ("CF_1", "CF_2"))
    assert sum(abs(frame.quaternions[0, 2]) > 0.99 for frame in seen({"kind": "mocap_flip"})) == 3
    assert {frame.quaternions[0, 3] for frame in seen({"kind": "mocap_negate"})} == {-1, 1}
    noisy = [frame.positions for frame in seen({"kind": "mocap_noise"})]
    assert np.std(noisy, axis=0).mean() == pytest.approx(0.01, rel=0.15)


def test_frames_come_at_the_wrong_times(seen):
    assert [len(seen({"kind": "mocap_rate", "rate": rate})) for rate in (15, 360)] == [15, 360]
    frames = seen({"kind": "mocap_burst", "delay": 0.2})
    assert len(frames) == 100 and sorted({frame.t for frame in frames}) == pytest.approx(
        [0.2, 0.4, 0.6, 0.8, 1]
    )
    assert seen({"kind": "mocap_silent"}) == []
    assert {type(event) for event in seen({"kind": "mocap_error"})} == {TrackerTrouble}


@pytest.mark.parametrize(("kind", "tick"), [("mocap_freeze", 0), ("mocap_latency", -11)])
def test_frames_show_the_past(hovering, kind, tick):
    p = hovering(kind, model="ideal")
    p.fly("cf1", (2, 1, 1), (3, 1, 1), 2)
    assert p.run(1)[tick, 0] == pytest.approx(p.of(Frame)[-1].positions[0])


@pytest.mark.parametrize("model", ["ideal", "quadrotor"])
def test_the_given_share_of_legs_never_starts(hovering, model):
    p = hovering("upload_loss", model=model, share=0.4)
    for _ in range(300):
        p.fly("cf1", (2, 1, 1), (2, 1, 1), 0.5)
        p.run(0.1)
    assert p.cf.tally.starts == len(p.of(LegStarted)) == pytest.approx(180, abs=25)
    assert p.cf.torn_trajectories == p.cf.duplicate_starts == 0


def test_a_start_is_lost(hovering):
    p = hovering("start_loss", model="ideal")
    p.fly("cf1", (2, 1, 1), (3, 1, 1), 1)
    assert p.run(1)[-1, 0, 0] == 2 and p.of(LegInDoubt)


def test_a_start_comes_late(hovering):
    p = hovering("start_delay", model="ideal")
    p.fly("cf1", (2, 1, 1), (3, 1, 1), 1)
    p.run(1)
    (late,) = p.of(LegDropped)  # the link has withdrawn it by then
    assert float(late.reason.split()[3]) == pytest.approx(0.4 + 0.05, abs=0.07)  # to its reply


@pytest.mark.parametrize("kind", ["link_loss", "upload_cut", "wrong_rate", "switched_off"])
def test_one_drone_falls_silent(hovering, kind):
    p = hovering(kind, 2, drone="cf1")
    p.fly("cf1", (2, 1, 1), (3, 1, 1), 1)
    p.run(0.2)
    p.events.clear()
    p.run(0.5)
    assert {sample.drone for sample in p.of(Telemetry)} == {"cf2"} and p.cf.tally.starts == 0


def test_congestion_caps_the_transfers(hovering):
    p = hovering("radio_congestion", 8, rate=200)
    (dongle,) = p.lab.world.dongles
    before = dongle.transfers
    p.run(1)
    assert dongle.transfers - before == pytest.approx(200, abs=2)


@pytest.mark.parametrize(
    ("kind", "words"), [("old_protocol", "protocol"), ("missing_parameter", "controller")]
)
def test_the_wrong_firmware_fails_to_connect(pilot, kind, words):
    (failure,) = pilot(faults=[{"kind": kind}]).connect().of(ConnectFailed)
    assert words in failure.reason


@pytest.mark.parametrize("kind", ["never_ready", "locked", "tumble"])
def test_it_connects_but_stays_on_the_floor(pilot, kind):
    p = pilot(faults=[{"kind": kind}]).connect()
    assert p.of(Connected) and p.take_off()[..., 2].max() == 0 and not p.of(Telemetry)[-1].can_fly


@pytest.mark.parametrize(
    "kind", ["reboot", "locked", "stray_setpoint", "motor_failure", "thrust_loss", "tumble"]
)
def test_it_falls(hovering, kind):
    assert hovering(kind).run(4)[:, 0, 2].min() < 1e-3


def test_batteries(hovering, pilot):
    def voltages(p):
        p.run(3)
        return np.array([sample.battery for sample in p.of(Telemetry)])

    assert voltages(hovering("battery_low"))[-1] == pytest.approx(2.9, abs=0.03)
    assert (voltages(hovering("battery_dip", at=1)) < 3.05).sum() == 2
    assert voltages(pilot(faults=[{"kind": "battery_weak"}]).connect())[-1] == pytest.approx(3.6, abs=0.002)


def test_a_push_throws_it_and_it_comes_back(hovering):
    x = hovering("push").run(4)[:, 0, 0]
    assert np.diff(x).max() * 100 == pytest.approx(2, abs=0.1) and x[-1] == pytest.approx(2, abs=0.05)


def test_extra_mass_makes_it_fly_low_by_the_weight_over_the_gain(hovering):
    assert 1 - hovering("wrong_mass").run(2)[-1, 0, 2] == pytest.approx(0.006 * 9.81 / 1.25, rel=0.3)


def test_downwash_hits_only_the_lower_drone(hovering):
    p = hovering("downwash", 2)
    p.fly("cf2", (1, 1, 1), (2, 1, 1.4), 2)
    lower, upper = p.run(4)[-100:, :, 2].T
    assert lower.min() < 0.9 and upper.min() > 1.38


def test_it_flies_where_its_estimate_says(hovering, pilot):
    assert hovering("estimate_offset", offset=(0.3, 0, 0)).run(3)[-1, 0, 0] == pytest.approx(1.7, abs=0.03)
    p = pilot(faults=[{"kind": "estimate_slow"}])
    p.connect().run(1)
    assert 0.5 < p.cf.estimate[0] < 1.8
    p.run(2)
    assert p.cf.estimate[0] == pytest.approx(2, abs=0.01)


@pytest.mark.parametrize(
    ("fault", "send", "stable"),
    [("turned", "pose", True), ("turned", "position", False), ("mocap_yaw", "pose", False)],
)
def test_a_wrong_heading_makes_it_spiral_away(pilot, fault, send, stable):
    p = pilot(faults=[{"kind": fault, "angle": 2.5}], top={"mocap": {"send": send}}).connect()
    p.take_off()
    assert (np.abs(p.run(4)[:, 0] - (2, 1, 1)).max() < 0.1) == stable


def test_positions_alone_leave_the_heading_to_drift(pilot):
    p = pilot(faults=[{"kind": "heading_drift", "rate": 0.1}], top={"mocap": {"send": "position"}})
    p.connect().run(3)
    drift = 1 - np.exp(-0.1 * p.now)  # on the floor the filter pulls back toward its initial yaw
    assert yaw_of(*p.cf.row[b.ESTIMATE_QUATERNION :][:4]) == pytest.approx(drift, abs=0.02)


@pytest.mark.parametrize("angle", [1.5, -3.1])
def test_a_turned_drone_knows_its_heading_only_after_a_reset(pilot, angle):
    p = pilot(faults=[{"kind": "turned", "angle": angle}]).connect()
    p.run(5)
    assert abs(yaw_of(*p.cf.row[b.ESTIMATE_QUATERNION :][:4]) - angle) > 0.15
    p.send(ResetEstimator("cf1"))
    for duration in 0.1, 5:
        p.run(duration)
        assert yaw_of(*p.cf.row[b.ESTIMATE_QUATERNION :][:4]) == pytest.approx(angle, abs=0.02)
