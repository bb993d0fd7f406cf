import struct

import pytest
from cflib.utils.encoding import compress_quaternion
from hypothesis import given
from hypothesis import strategies as st

from firmware_bridge.emulator import board as b
from firmware_bridge.emulator.releases import speaking
from firmware_bridge.emulator.variables import VARIABLES

BLOCKED = 16
LEG = struct.pack("<4hBH3h3x", 0, 0, 1000, 0, 0b010101, 1000, 500, 0, 1000)


def start_logging(drone, name, period=1):
    ident = drone.cf.build.release.variables - len(VARIABLES) + list(VARIABLES).index(name)
    assert drone.ask(0x51, "BBBH", 6, 1, VARIABLES[name][0], ident) == b"\6\1\0"
    assert drone.ask(0x51, "BBB", 3, 1, period) == b"\3\1\0"


@pytest.mark.parametrize("protocol", range(6, 13))
def test_a_brushless_drone_flies_only_once_armed(bench, protocol):
    drone = bench(brushless=True, release=speaking(protocol))
    assert drone.take_off() == BLOCKED
    assert drone.ask(0xD0, "BB", 1, 1) == b"\1\1\1"[: 2 + (protocol >= 12)]
    drone.wait(0.6)
    assert drone.take_off() == 0
    drone.wait(1.1)
    assert drone.cf.setpoint == pytest.approx((0, 0, 1))


def test_an_idle_brushless_drone_disarms(bench):
    drone = bench(brushless=True)
    drone.ask(0x91, "BB", 1, 1)
    drone.wait(31)
    assert drone.take_off() == BLOCKED


def test_old_protocols_lack_the_newer_commands(bench):
    start_2 = ("BB???Bf", 13, 0, False, False, False, 0, 1.0)
    assert [bench(release=speaking(version)).ask(0x80, *start_2)[3] for version in (9, 10)] == [8, 0]
    assert [len(bench(release=speaking(version)).ask(0x90, "B", 12)) for version in (11, 12)] == [0, 3]


def test_the_watchdog_starts_with_its_first_keep_alive(bench):
    drone = bench()
    drone.take_off()
    drone.wait(3)
    drone.ask(0x61, "B", 4)
    drone.wait(0.95)
    assert drone.cf.motors_on
    drone.wait(0.2)
    assert (drone.cf.locked, drone.cf.tally.motors_stopped_by) == (True, "watchdog")
    assert drone.take_off() == BLOCKED
    drone.cf.reboot(drone.swarm.now)
    drone.wait(2.7)
    assert drone.take_off() == 0


def test_an_emergency_stop_waits_for_the_landed_state_to_end(bench):
    drone = bench()
    drone.take_off()
    drone.wait(0.5)
    drone.ask(0x80, "BB", 3, 0)
    drone.wait(2.5)
    drone.ask(0x91, "B", 3)
    drone.wait(1)
    assert not drone.cf.locked
    drone.wait(2)
    assert drone.cf.locked


@pytest.mark.parametrize("released", [False, True])
def test_a_streamed_setpoint_outranks_the_commander_until_released(bench, released):
    drone = bench()
    drone.ask(0x70, "B4f", 7, 0, 0, 0.5, 0)
    drone.wait(0.1)
    if released:
        drone.ask(0x71, "BI", 0, 0)
    drone.take_off()
    drone.wait(1.2)
    assert (drone.cf.row[b.MODE], drone.cf.setpoint[2]) == ((b.PLAYING, 1) if released else (b.LEVEL, 0.5))
    drone.wait(1)
    assert drone.cf.locked != released


def test_the_zero_setpoint_that_cflib_sends_on_closing_cuts_the_motors(bench):
    drone = bench()
    drone.take_off()
    drone.wait(1)
    drone.ask(0x30, "fffH", 0, 0, 0, 0)
    drone.wait(0.01)
    assert drone.cf.tally.motors_stopped_by == "zero setpoint"


def test_a_tumble_needs_a_recovery(bench):
    drone = bench()
    drone.take_off()
    drone.wait(0.5)
    drone.cf.row[b.ACCELEROMETER + 2] = -1
    drone.wait(0.2)
    assert not drone.cf.motors_on and drone.ask(0x91, "B", 2) == b"\x82\0\0"
    drone.cf.row[b.ACCELEROMETER + 2] = 1
    drone.wait(0.5)
    assert drone.take_off() == BLOCKED and drone.ask(0x91, "B", 2) == b"\x82\1\1"
    drone.wait(0.3)
    assert drone.take_off() == 0


def test_unpolled_replies_end_in_an_assert(bench):
    drone = bench()
    room = 201 + 1 + 16 + 1 + 5  # transmit queue, blocked task, its queue, receive task, delivery queue
    for _ in range(room):
        drone.cf.receive(0, b"\xf0echo")
    drone.cf.receive(0, b"\xf0echo", broadcast=True)
    assert drone.cf.reboots == 0
    drone.cf.receive(0, b"\xf0echo")
    assert drone.cf.reboots == drone.cf.tally.asserts == 1
    drone.wait(1)
    assert b"Assert failed" in b"".join(packet[1:] for packet in drone.drain())


def test_a_blocked_port_stalls_even_an_emergency_stop_and_loses_nothing(bench):
    drone = bench()
    for number in range(220):
        drone.cf.receive(0, bytes((0xF0, number)))
    drone.cf.receive(0, b"\x61\x03")
    drone.wait(0.2)
    assert not drone.cf.locked
    assert [packet[1] for packet in drone.drain()] == list(range(220))
    drone.wait(0.2)
    assert drone.cf.locked


def test_logging_keeps_its_period_and_ends_with_the_link(bench):
    drone = bench()
    start_logging(drone, "pm.vbatMV", period=10)
    drone.wait(0.5)
    samples = [struct.unpack("<BBHxH", packet) for packet in drone.drain()]
    assert samples == [(0x52, 1, 20000 + 100 * n, 4150) for n in range(1, 6)]
    drone.wait(0.7)
    assert drone.drain() == [] and drone.ask(0x51, "BBB", 3, 1, 10) == b"\3\1\2"


def test_a_log_block_holds_26_bytes(bench):
    assert bench().ask(0x51, "BB" + "BH" * 7, 6, 1, *(7, 0) * 7) == b"\6\1\7"


def test_a_parameter_is_set_by_name_only_with_its_type(bench):
    drone, name = bench(), b"stabilizer\0controller\0"
    assert drone.ask(0x23, "B22sBf", 0, name, 6, 2.0) == b"\0" + name + b"\x16"
    assert drone.ask(0x23, "B22sBB", 0, name, 8, 2) == b"\0" + name + b"\0"
    assert drone.cf.row[b.CONTROLLER] == 2


def test_a_packed_pose_reaches_the_drone_with_its_id(bench):
    drone, turn = bench(address=b"\xe7\xe7\xe7\xe7\x07"), (0.1, -0.5, 0.5, -0.7)
    drone.ask(0x61, "B" + "BhhhI" * 2, 9, 7, 100, -200, 300, compress_quaternion(turn), 8, 1, 1, 1, 0)
    assert list(drone.cf.row[b.POSE : b.POSE + 7]) == pytest.approx(
        [0.1, -0.2, 0.3, -0.1, 0.5, -0.5, 0.7], abs=2e-3
    )


@pytest.mark.parametrize(
    ("steps", "duplicate", "torn"),
    [
        ("head tail start wait head tail start", 0, 0),
        ("head tail start start", 1, 0),
        ("head tail start other", 0, 1),
        ("head tail start wait other start", 0, 1),
        ("tail start", 0, 1),
    ],
)
def test_it_counts_duplicate_starts_and_torn_trajectories(bench, steps, duplicate, torn):
    drone = bench()
    drone.ask(0x80, "BBBBIB", 6, 0, 1, 1, 0, 0)
    actions = {
        "head": lambda: drone.write(0, LEG[:12]),
        "other": lambda: drone.write(0, b"\1" + LEG[1:12]),
        "tail": lambda: drone.write(12, LEG[12:]),
        "start": lambda: drone.start(0),
        "wait": lambda: drone.wait(1.1),
    }
    for step in steps.split():
        assert not actions[step]()
    assert (drone.cf.duplicate_starts, drone.cf.torn_trajectories) == (duplicate, torn)


def test_memory_has_bounds_but_definitions_do_not(bench):
    drone = bench()
    assert drone.write(4090, bytes(7)) == 5
    assert drone.ask(0x80, "BBBBIB", 6, 0, 1, 0, 2, 1)[3] == 0
    drone.ask(0x80, "BB??Bf", 5, 0, False, False, 0, 1.0)
    assert drone.cf.tally.asserts == 1


@given(st.lists(st.tuples(st.integers(0, 255), st.integers(0, 13), st.binary(max_size=29)), max_size=40))
def test_any_bytes_get_only_well_formed_replies(bench, packets):
    drone = bench()
    for header, command, data in packets:
        drone.cf.receive(drone.swarm.now, bytes((header, command)) + data)
        drone.wait(0.02)
        assert all(1 <= len(reply) <= 31 for reply in drone.drain())


@pytest.mark.parametrize(("protocol", "locked"), [(6, True), (8, True), (9, False)])
def test_old_firmware_locks_if_disarmed_within_two_seconds_of_flying(bench, protocol, locked):
    drone = bench(release=speaking(protocol))
    drone.take_off()
    drone.wait(0.5)
    drone.ask(0x80, "BB", 3, 0)
    drone.ask(0xD0, "BB", 1, 0)
    drone.wait(0.5)
    assert drone.cf.locked == locked


def test_after_an_assert_it_flies_only_once_restarted(bench):
    drone = bench()
    while not drone.cf.tally.asserts:
        drone.cf.receive(0.0, b"\xf0echo")
    drone.wait(5)
    assert drone.take_off() == 16
    drone.cf.reboot(drone.swarm.now)
    drone.wait(5)
    assert drone.take_off() == 0
