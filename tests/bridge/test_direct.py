"""udp:// links, through cflib's own driver and the emulator's ports on loopback."""

import select
import socket
import threading
import time
from contextlib import closing
from dataclasses import replace
from types import SimpleNamespace

import pytest

from firmware_bridge.emulator.swarm import Swarm
from firmware_bridge.emulator.udp import UdpPort
from firmware_bridge.messages import Connected, ConnectFailed, LegStarted, LinkHealth, Reboot, Telemetry
from firmware_bridge.radio_fleet import open_fleet
from firmware_bridge.rescue import reboot, stop_all
from firmware_bridge.scan import scan
from tests.bridge.rig import OPTIONS, Station, assert_unharmed, builds, listen, specs

pytestmark = pytest.mark.realtime


@pytest.fixture
def lab():
    """Two drones, and a third port at which nothing answers."""
    swarm = Swarm(builds(2), time.monotonic())
    sockets = [socket.socket(socket.AF_INET, socket.SOCK_DGRAM) for _ in range(3)]
    for bound in sockets:
        bound.bind(("127.0.0.1", 0))
        bound.setblocking(False)
    ports = [UdpPort(radio, bound) for radio, bound in zip(swarm.radios.values(), sockets)]
    done = threading.Event()

    def serve():
        while not done.is_set():
            select.select(sockets[:2], [], [], 0.005)
            swarm.advance(now := time.monotonic())
            for port in ports:
                port.receive(now)
                port.flush(now)

    drones = [replace(d, uri=f"udp://127.0.0.1:{s.getsockname()[1]}") for d, s in zip(specs(3), sockets)]
    server = threading.Thread(target=serve)
    heard = listen(swarm)
    server.start()
    yield SimpleNamespace(swarm=swarm, drones=drones, heard=heard, uris={d.name: d.uri for d in drones})
    done.set()
    server.join()
    for bound in sockets:
        bound.close()


def station(drones, timeout=20):
    return Station(open_fleet(drones, replace(OPTIONS, connect_timeout=timeout), find_devices=list), drones)


def test_a_flight_then_the_watchdog_then_a_reboot_and_a_second_takeoff(lab):
    first = station(lab.drones[:2])
    with closing(first.fleet):
        first.connect().run(0.2)
        assert first.of(Telemetry, "cf2")[-1].estimate == (0.5, 0, 0)
        first.take_off().fly(1)
    assert_unharmed(lab.swarm)
    assert len(first[LegStarted]) > 2 and all(c.motors_on for c in lab.swarm.crazyflies.values())
    assert {name for health in first[LinkHealth] for name in health.heard} == {"cf1", "cf2"}

    second = station(lab.drones[:1])
    with closing(second.fleet):
        assert second.connect().run(5, lambda: second[Telemetry] and second[Telemetry][-1].locked)
        second[Connected].clear()
        second.send(Reboot("cf1"))
        assert second.connect().run(5, lambda: second[Telemetry][-1].can_fly)
        assert second.take_off().run(3, lambda: second[Telemetry][-1].flying)


def test_a_silent_port_is_named(lab):
    silent = station(lab.drones[2:], timeout=0.3)
    with closing(silent.fleet):
        assert f"no answer at {lab.uris['cf3']}" in silent.connect()[ConnectFailed][0].reason


def test_scan_stop_and_reboot_need_no_station(lab):
    assert scan(lab.uris.values(), find_devices=list).drones == [lab.uris["cf1"], lab.uris["cf2"]]
    outcomes = stop_all(lab.uris)
    assert outcomes["cf1"] is outcomes["cf2"] is None and "nothing answers" in outcomes["cf3"]
    assert all(crazyflie.locked for crazyflie in lab.swarm.crazyflies.values())
    assert reboot({"cf1": lab.uris["cf1"]}) == {"cf1": None}
    assert [crazyflie.reboots for crazyflie in lab.swarm.crazyflies.values()] == [1, 0]
