import math
import struct
from types import SimpleNamespace

import numpy as np
import pytest
from cflib.crazyflie.high_level_commander import HighLevelCommander
from cflib.crazyflie.localization import Localization
from cflib.crazyflie.supervisor import Supervisor
from cflib.utils.encoding import compress_quaternion as cflib_compress

from firmware_bridge.clock import RemoteClock
from firmware_bridge.wire import packets
from firmware_bridge.wire.console import Console
from firmware_bridge.wire.poses import compress_quaternion, packed_poses, single_pose
from firmware_bridge.wire.telemetry import TelemetryReader


def sent_by_cflib(part, protocol, call):
    sent = []
    crazyflie = SimpleNamespace(
        send_packet=lambda pk: sent.append(bytes((pk.header & 0xF3,)) + pk.data),
        add_port_callback=lambda *_: None,
        platform=SimpleNamespace(get_protocol_version=lambda: protocol),
    )
    call(part(crazyflie))
    (packet,) = sent
    return packet


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("protocol", range(6, 13))
def test_commands_are_cflibs_bytes(protocol):
    cases = [
        (
            packets.start_trajectory(protocol, 9, 3),
            HighLevelCommander,
            lambda c: c.start_trajectory(9, group_mask=0x83),
        ),
        (packets.go_to(protocol, (1, 2, 3), 4), HighLevelCommander, lambda c: c.go_to(1, 2, 3, 0, 4)),
        (
            packets.define_compressed(9, 1152),
            HighLevelCommander,
            lambda c: c.define_trajectory(9, 1152, 1, 1),
        ),
        (packets.take_off(0.5, 2), HighLevelCommander, lambda c: c.takeoff(0.5, 2)),
        (packets.land(0.02, 2), HighLevelCommander, lambda c: c.land(0.02, 2, yaw=None)),
        (packets.MOTORS_OFF, HighLevelCommander, lambda c: c.stop()),
        (packets.arm(protocol, True), Supervisor, lambda s: s.send_arming_request(True)),
        (packets.emergency_stop(protocol), Supervisor, lambda s: s.send_emergency_stop()),
        (packets.keep_alive(protocol), Supervisor, lambda s: s.send_emergency_stop_watchdog()),
        (single_pose((1, 2, 3), None), Localization, lambda p: p.send_extpos((1, 2, 3))),
        (
            single_pose((1, 2, 3), (0, 1, 0, 0)),
            Localization,
            lambda p: p.send_extpose((1, 2, 3), (0, 1, 0, 0)),
        ),
    ]
    for ours, part, call in cases:
        assert ours == sent_by_cflib(part, protocol, call)


def test_quaternions_compress_as_in_cflib():
    special = [*np.eye(4), *-np.eye(4), np.full(4, 0.5), np.array([0, -1.0, 0, 1.0])]
    for quaternion in [*special, *np.random.default_rng(0).normal(size=(500, 4))]:
        assert compress_quaternion(quaternion.tolist()) == cflib_compress(quaternion)


@pytest.mark.parametrize("useless", [None, (math.nan,) * 4, (0, 0, 0, 0)])
def test_a_pose_without_a_rotation_goes_as_a_position(useless):
    rows = [(i, (0.0016, -0.0016, i), (0, 0, 0, 1) if i < 3 else useless) for i in range(8)]
    sent = packed_poses(rows)
    assert [(packet[0], len(packet)) for packet in sent] == [(0x61, 24), (0x61, 13), (0x62, 29), (0x62, 8)]
    assert struct.unpack("<Bhhh", sent[-1][1:]) == (7, 2, -2, 7000)


@pytest.mark.parametrize(
    ("before", "uptime", "restarted"), [(2**24 - 50, 16777.266, False), (90_000, 0.05, True)]
)
def test_a_stamp_that_wraps_is_not_taken_for_a_restart(before, uptime, restarted):
    reader = TelemetryReader("cf1", 12)
    samples = [reader.read(b"\x52\x01" + ms.to_bytes(3, "little") + bytes(26), 0) for ms in (before, 50)]
    assert (samples[1].uptime, reader.restarted) == (pytest.approx(uptime), restarted)


def sample(ms, tick=0):
    return b"\x52\x01" + ms.to_bytes(3, "little") + bytes(20) + struct.pack("<Hee", tick, 0.0, 1.0)


def test_a_restart_is_seen_even_if_the_new_uptime_has_passed_the_old():
    reader = TelemetryReader("cf1", 12)
    assert not reader.read(sample(3000), 100.0).restarted and reader.read(sample(3500), 105.0).restarted


def test_a_pose_tick_that_never_moves_proves_nothing_even_when_it_equals_the_stamp():
    reader = TelemetryReader("cf1", 12)
    assert [reader.read(sample(65536 + ms), ms / 1000).pose_age for ms in (0, 100)] == [math.inf] * 2
    assert reader.read(sample(65536 + 200, tick=190), 0.2).pose_age == pytest.approx(0.01)


@pytest.mark.parametrize("rate", [1.0, 0.9, 0.6])
def test_a_slow_clock_is_measured_through_jitter(rate):
    clock, delays = RemoteClock(may_be_slow=True), np.random.default_rng(0).exponential(0.005, 250)
    errors = [
        clock.local(0.02 * k, 0.02 * k / rate + delay) - 0.02 * k / rate for k, delay in enumerate(delays)
    ]
    assert clock.rate == pytest.approx(rate, abs=0.005) and np.abs(errors[150:]).max() < 0.005


def test_console_fragments_become_printable_lines():
    console = Console()
    assert console.read(b"\0ESTKALMAN: State") == []
    assert console.read(b"\0 out of bounds\x1b\n\nnext") == ["ESTKALMAN: State out of bounds"]
