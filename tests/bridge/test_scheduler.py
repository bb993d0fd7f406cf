"""Stops, the watchdog, poses and telemetry, on the virtual clock."""

from dataclasses import replace

import numpy as np
import pytest

from firmware_bridge.emulator.releases import speaking
from firmware_bridge.messages import (
    Arm,
    EmergencyStop,
    KeepAlive,
    Land,
    LegDropped,
    LinkHealth,
    MotorsOff,
    PacketsSent,
    Poses,
    ResetEstimator,
    Telemetry,
)
from tests.bridge.rig import VirtualLab, assert_unharmed, builds, specs

DISARM = b"\x91\x01\x00"
STOPS = (b"\x61\x03", b"\x91\x03", DISARM)


def since(lab, name, moment):
    return [packet for t, packet in lab.heard[name] if t > moment]


@pytest.mark.parametrize("inline", [True, False])
def test_a_stop_of_all_goes_first_and_is_repeated_until_confirmed(inline):
    lab = VirtualLab(specs(4, 0.2), inline=inline, loss=0.3).connect().take_off()
    legs = [lab.leg(drone.name) for drone in lab.drones]
    asked = lab.now
    lab.send(EmergencyStop(None))
    legs.append(lab.order(Land, "cf1", 0.0, 1.0))
    lab.run(1.5)
    sent = [entry for report in lab[PacketsSent] for entry in report.packets if entry[0] >= asked]
    assert sent[0][1:] == (None, b"\x61\x03") and all(packet in STOPS for _, _, packet in sent)
    assert {name for _, name, _ in sent} == {None, "cf1", "cf2", "cf3", "cf4"}
    assert sent[-1][0] < asked + 1
    assert all(crazyflie.locked for crazyflie in lab.swarm.crazyflies.values())
    assert all(isinstance(lab.fates(leg)[0], LegDropped) for leg in legs)


def test_a_stop_of_one_outlasts_an_outage_and_spares_the_others():
    lab = VirtualLab(specs(2)).connect().take_off()
    lab.swarm.radios["cf1"].loss = 1.0
    lab.leg("cf1")
    lab.run(0.02)
    asked = lab.now
    lab.send(EmergencyStop("cf1"), Arm("cf1", True), ResetEstimator("cf1"))
    lab.run(0.3)
    lab.swarm.radios["cf1"].loss = 0.0
    lab.run(1)
    assert lab.swarm.crazyflies["cf1"].tally.motors_stopped_by == "emergency stop"
    assert lab.of(Telemetry, "cf1")[-1].locked and lab.swarm.crazyflies["cf2"].motors_on
    own = {packet for packet in since(lab, "cf1", asked) if packet[:3] != b"\x61\x09\x02"}
    assert own - {DISARM} == {b"\x91\x03", b"\xf3"}


@pytest.mark.parametrize("inline", [True, False])
def test_the_watchdog_is_fed_through_heavy_loss_and_only_while_the_station_lives(inline):
    lab = VirtualLab(specs(4, 0.2), inline=inline).connect().take_off()
    lab.dongle.loss, lab.dongle.retries = 0.3, 0
    lab.fly(10)
    assert_unharmed(lab.swarm)
    lab.feeding = False
    lab.run(1.5)
    assert all(crazyflie.locked for crazyflie in lab.swarm.crazyflies.values())


def test_keep_alives_arm_neither_strangers_nor_drones_left_out():
    lab = VirtualLab(specs(2), builds(3)).connect()
    lab.send(KeepAlive(("cf1",)))
    lab.run(2)
    assert [crazyflie.locked for crazyflie in lab.swarm.crazyflies.values()] == [True, False, False]


@pytest.mark.parametrize(("count", "period", "inline"), [(8, 0.1, True), (4, 0.2, False)])
def test_a_silent_drone_does_not_starve_the_others(count, period, inline):
    lab = VirtualLab(specs(count, period), inline=inline).connect().take_off()
    lab.swarm.radios["cf1"].loss = 1.0
    silenced = lab.now
    assert lab.fly(4) >= 0.95 * (count - 1) / count
    health = lab[LinkHealth][-1]
    assert health.heard["cf1"] <= silenced + 0.01 and health.quality["cf1"] < 0.5 < health.quality["cf2"]
    assert health.poses_sent["cf2"] >= 50 * 4


def test_an_order_does_not_arrive_long_after_its_time():
    lab = VirtualLab(specs(1)).connect()
    lab.swarm.radios["cf1"].loss = 1.0
    asked = lab.now
    lab.send(ResetEstimator("cf1"))
    lab.run(1.2)
    lab.swarm.radios["cf1"].loss = 0.0
    lab.run(2.5)
    assert not [packet for packet in since(lab, "cf1", asked) if packet[0] == 0x22]
    lab.send(ResetEstimator("cf1"))
    lab.run(0.1)
    assert len([packet for packet in since(lab, "cf1", asked) if packet[0] == 0x22]) == 2  # yaw, reset


def test_a_brushless_drone_flies_once_armed():
    lab = VirtualLab(specs(1), builds(1, brushless=True)).connect()
    lab.send(Arm("cf1", True))
    assert lab.run(2, lambda: lab[Telemetry] and lab[Telemetry][-1].can_fly)
    assert lab.take_off().run(1, lambda: lab[Telemetry][-1].flying)


@pytest.mark.parametrize("inline", [True, False])
def test_each_drone_gets_its_own_pose_and_never_a_bad_one(inline):
    lab = VirtualLab(specs(6, 0.5), inline=inline).connect()
    positions, quaternions = lab.poses.positions + 1.0, lab.poses.quaternions.copy()
    expected = positions.copy()
    quaternions[1], positions[2, 0], expected[2] = np.nan, np.nan, lab.poses.positions[2]
    lab.run(0.1)
    lab.poses = replace(lab.poses, positions=positions, quaternions=quaternions)
    lab.run(0.5)
    assert np.array([lab.of(Telemetry, d.name)[-1].estimate for d in lab.drones]) == pytest.approx(expected)


@pytest.mark.parametrize("outage", [0.0, 0.8, 2.5])
def test_telemetry_is_fresh_again_soon_after_an_outage(outage):
    lab = VirtualLab(specs(2)).connect().take_off()
    lab.swarm.radios["cf1"].loss = 1.0
    lab.run(outage)
    lab.swarm.radios["cf1"].loss = 0.0
    lab.run(0.4)
    lab[Telemetry].clear()
    lab.run(2)
    samples, booted = lab.of(Telemetry, "cf1"), -20.0
    assert len(samples) >= 19 and max(s.t - (booted + s.uptime) for s in samples) < 0.11


def test_a_drone_that_restarts_shows_it_and_is_sent_no_more_legs():
    lab = VirtualLab(specs(1)).connect().take_off()
    lab.run(2)
    before = lab[Telemetry][-1].uptime
    lab.swarm.radios["cf1"].power_cycle(lab.now)
    assert lab.run(3, lambda: lab[Telemetry][-1].uptime < before)
    leg = lab.leg("cf1")
    lab.run(0.1)
    assert "restarted" in lab.fates(leg)[0].reason


def test_the_same_seed_gives_the_same_bytes():
    labs = [VirtualLab(specs(3), loss=0.1).connect().take_off() for _ in range(2)]
    assert labs[0].fly(1) == labs[1].fly(1) and labs[0].heard == labs[1].heard


def test_the_ideal_radio_meets_every_start_exactly_and_does_not_poll_for_ever():
    lab = VirtualLab(specs(24), unlimited=True).connect().take_off()
    assert lab.fly(0.5) == 1
    before = lab.dongle.transfers
    lab.fleet.advance(lab.now + 1)
    assert lab.dongle.transfers - before <= 24 * 25


def test_a_stop_reaches_a_drone_that_has_just_landed():
    lab = VirtualLab(specs(1)).connect().take_off()
    lab.run(0.5)
    lab.send(MotorsOff("cf1"))
    lab.run(2.3)
    assert lab[Telemetry][-1].can_fly and not lab[Telemetry][-1].flying
    lab.send(EmergencyStop("cf1"))
    assert lab.run(0.6, lambda: lab[Telemetry][-1].locked)


@pytest.mark.parametrize("brushless", [False, True])
def test_a_lock_is_told_from_a_landing_on_firmware_that_does_not_report_it(brushless):
    lab = VirtualLab(specs(1), builds(1, release=speaking(6), brushless=brushless)).connect()
    lab.send(Arm("cf1", True))
    lab.run(0.5)
    lab.take_off().run(0.5)
    lab.send(MotorsOff("cf1"))
    lab.run(3)
    assert not any(sample.locked for sample in lab[Telemetry])
    lab.send(EmergencyStop(None))
    assert lab.run(0.7, lambda: lab[Telemetry][-1].locked)
    assert not lab.swarm.crazyflies["cf1"].firmware.info() & 0x40


def test_each_drone_gets_its_own_pose_as_the_fleet_in_view_changes():
    lab = VirtualLab(specs(2)).connect()
    for names in ("far", "cf2", "cf1"), ("cf1", "far", "cf2"):
        lab.poses = Poses(names, np.arange(9.0).reshape(3, 3), np.tile((0.0, 0.0, 0.0, 1.0), (3, 1)))
        lab.run(0.1)
        for name, crazyflie in lab.swarm.crazyflies.items():
            assert crazyflie.estimate == pytest.approx(lab.poses.positions[names.index(name)])
