"""Uploads and starts, judged by what the emulated firmware received."""

import math
import random

import pytest

from firmware_bridge.emulator.releases import speaking
from firmware_bridge.link.commander import LATEST_START, START_GRACE
from firmware_bridge.messages import FlyLeg, Land, LegDropped, LegInDoubt, LegStarted, MotorsOff, TakeOff
from tests.bridge.rig import VirtualLab, assert_unharmed, builds, specs, starts


@pytest.fixture
def lab():
    return VirtualLab(specs(2)).connect().take_off()


def kinds(lab, leg):
    return [type(report) for report in lab.fates(leg)]


def cut_link_at(lab, prefix, arrives):
    """The link dies on the first packet with this prefix, before or after the drone has it."""
    radio = lab.swarm.radios["cf1"]
    receive = radio.unicast

    def unicast(now, payload):
        if bytes((payload[0] & 0xF3,)) + payload[1 : len(prefix)] != prefix:
            return receive(now, payload)
        radio.unicast, radio.loss = receive, 1.0
        return receive(now, payload) if arrives else b""

    radio.unicast = unicast
    return radio


def lose_reply(lab, prefix):
    crazyflie = lab.swarm.crazyflies["cf1"]
    transmit = crazyflie.transmit

    def lossy(now):
        packet = transmit(now)
        if not packet or not (bytes((packet[0] & 0xF3,)) + packet[1:]).startswith(prefix):
            return packet
        crazyflie.transmit = transmit
        return None

    crazyflie.transmit = lossy


@pytest.mark.parametrize("protocol", [6, 9, 10, 12])
def test_a_leg_starts_on_time_and_is_flown(protocol):
    lab = VirtualLab(specs(1), builds(1, release=speaking(protocol))).connect().take_off()
    leg = lab.leg("cf1")
    lab.run(1)
    (started,), (arrival,) = lab.fates(leg), starts(lab.heard["cf1"])
    assert started.at == pytest.approx(arrival, abs=0.001) and arrival <= started.latest
    assert arrival == pytest.approx(lab.legs[leg].start_at, abs=0.001)
    assert lab.swarm.crazyflies["cf1"].setpoint == pytest.approx((0.051, 0.051, 1.051), abs=1e-4)


@pytest.mark.parametrize("inline", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_reports_stay_true_under_loss_outages_and_swallowed_packets(inline, seed):
    lab = VirtualLab(specs(3, 0.2), inline=inline, seed=seed).connect().take_off()
    draw = random.Random(seed)
    lab.dongle.retries, lab.dongle.loss = draw.choice([0, 3]), 0.15
    for crazyflie in lab.swarm.crazyflies.values():
        crazyflie.misbehave().upload_loss = crazyflie.misbehave().start_loss = 0.1
    for _ in range(500):
        for name, radio in lab.swarm.radios.items():
            radio.loss = float(draw.random() < (0.5 if radio.loss else 0.05))
            if name not in lab.open and draw.random() < 0.2:
                lab.leg(name, draw.uniform(0.005, 0.05))
        lab.run(0.02)
    assert lab.run(0.2, lambda: not lab.open)
    assert_unharmed(lab.swarm)
    assert all(lab[kind] for kind in (LegStarted, LegDropped, LegInDoubt))
    for name, heard in lab.heard.items():
        legs = {
            leg.data[:25]: leg for leg in lab.legs.values() if isinstance(leg, FlyLeg) and leg.drone == name
        }
        slots, arrivals = {}, {}
        for t, packet in heard:
            if packet[0] == 0x42 and packet[6:] in legs:
                slots[int.from_bytes(packet[2:6], "little") // 128] = legs[packet[6:]]
            elif packet[:2] == b"\x80\x0d":
                arrivals.setdefault(slots[packet[6]].leg, []).append(t)
        for leg in legs.values():
            fates, times = lab.fates(leg.leg), arrivals.get(leg.leg, [])
            assert len(times) in {LegStarted: [1], LegInDoubt: [0, 1], LegDropped: [0]}[type(fates[-1])]
            assert all(t <= fate.latest for t in times for fate in fates)
            assert all(t <= leg.start_at + START_GRACE + 0.003 for t in times)


def test_a_lost_write_is_never_started_and_costs_at_most_seven_packets(lab):
    lab.swarm.crazyflies["cf1"].misbehave().upload_loss = 1.0
    writes, radio = [], lab.swarm.radios["cf1"]
    receive = radio.unicast
    radio.unicast = lambda now, payload: writes.append(payload[0] & 0xF3 == 0x42) or receive(now, payload)
    leg = lab.leg("cf1", lead=0.08)
    lab.run(0.2)
    assert kinds(lab, leg) == [LegDropped] and not starts(lab.heard["cf1"])
    assert sum(writes) == 6


def test_a_write_whose_reply_is_lost_is_written_again(lab):
    lose_reply(lab, b"\x42")
    leg = lab.leg("cf1")
    lab.run(0.2)
    assert kinds(lab, leg) == [LegStarted]


@pytest.mark.parametrize(("arrives", "fates"), [(True, [LegInDoubt, LegStarted]), (False, [LegInDoubt] * 2)])
def test_an_unacknowledged_start_is_not_sent_late_and_the_link_stays_in_step(lab, arrives, fates):
    radio = cut_link_at(lab, b"\x80\x0d", arrives)
    leg = lab.leg("cf1")
    lab.run(0.3)
    radio.loss = 0.0
    lab.run(0.2)
    assert kinds(lab, leg) == fates and len(starts(lab.heard["cf1"])) == arrives
    following = lab.leg("cf1")
    lab.run(0.1)
    assert kinds(lab, following) == [LegStarted] and kinds(lab, leg) == fates


def test_a_start_held_up_on_board_is_withdrawn_and_does_nothing(lab):
    crazyflie = lab.swarm.crazyflies["cf1"]
    crazyflie.misbehave().start_delay = 0.4
    lab.run(1)
    before, leg = crazyflie.setpoint, lab.leg("cf1")
    lab.run(1)
    doubt, withdrawn, dropped = lab.fates(leg)
    assert doubt.latest == math.inf and withdrawn.latest < lab.legs[leg].start_at + 0.2
    assert "late" in dropped.reason and crazyflie.setpoint == before


def test_slots_that_may_be_playing_are_not_reused_until_their_legs_are_over(lab):
    mishaps = lab.swarm.crazyflies["cf1"].misbehave()
    playing = lab.leg("cf1")
    lab.run(0.1)
    mishaps.start_loss = 1.0
    for _ in range(20):
        last = lab.leg("cf1", lead=0.01)
        lab.run(0.2)
    assert "every memory slot" in lab.fates(last)[0].reason
    mishaps.start_loss = 0.0
    lab.run(LATEST_START + 1)
    following = lab.leg("cf1")
    lab.run(0.1)
    assert kinds(lab, playing) == kinds(lab, following) == [LegStarted]
    assert sum(packet[:6] == b"\x42\0\0\0\0\0" for _, packet in lab.heard["cf1"]) == 1


@pytest.mark.parametrize("delay", [0.0, 0.002, 0.02])
def test_a_landing_purges_the_leg_that_would_cancel_it(lab, delay):
    leg = lab.leg("cf1")
    lab.run(delay)
    landing = lab.order(Land, "cf1", 0.0, 1.0)
    lab.run(1.2)
    assert kinds(lab, leg) == [LegDropped] and kinds(lab, landing) == [LegStarted]
    assert lab.swarm.crazyflies["cf1"].tally.motors_stopped_by == "landing"


def test_motors_off_purges_the_leg_that_would_spin_them_up_again(lab):
    leg = lab.leg("cf1")
    lab.send(MotorsOff("cf1"))
    lab.run(0.3)
    assert kinds(lab, leg) == [LegDropped] and not lab.swarm.crazyflies["cf1"].motors_on


def test_a_landing_whose_reply_is_lost_is_confirmed_by_the_refusal_of_its_repeat(lab):
    lose_reply(lab, b"\x80\x08")
    landing = lab.order(Land, "cf1", 0.0, 2.0)
    lab.run(0.5)
    first, _ = (t for t, packet in lab.heard["cf1"] if packet[:2] == b"\x80\x08")
    (started,) = lab.fates(landing)
    assert started.at == pytest.approx(first, abs=0.001)


def test_the_reply_to_a_landing_in_doubt_is_not_taken_for_the_next_ones(lab):
    radio = cut_link_at(lab, b"\x80\x08", arrives=True)
    first = lab.order(Land, "cf1", 0.0, 2.0)
    lab.run(0.52)
    assert kinds(lab, first) == [LegInDoubt]
    second = lab.order(Land, "cf1", 0.0, 2.0)
    radio.loss = 0.0
    lab.run(0.3)
    (arrival, _) = (t for t, packet in lab.heard["cf1"] if packet[:2] == b"\x80\x08")
    assert kinds(lab, first) == [LegInDoubt, LegStarted] and kinds(lab, second) == [LegDropped]
    assert arrival <= lab.fates(first)[1].latest


def test_a_refused_takeoff_says_why():
    lab = VirtualLab(specs(1), builds(1, brushless=True)).connect()
    leg = lab.order(TakeOff, "cf1", 1.0, 1.0)
    lab.run(0.1)
    assert "supervisor" in lab.fates(leg)[0].reason


@pytest.mark.parametrize("data", [b"\1" * 74, bytes(129)])
def test_bytes_that_would_play_past_their_slot_are_not_written(lab, data):
    leg = lab.order(FlyLeg, "cf1", data, lab.now + 0.03)
    lab.run(0.1)
    assert kinds(lab, leg) == [LegDropped] and all(packet[0] != 0x42 for _, packet in lab.heard["cf1"])
