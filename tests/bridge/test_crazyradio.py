"""The real links, through cflib's Crazyradio class and the fake USB dongle."""

import threading
import time
from contextlib import closing
from dataclasses import replace

import pytest

from firmware_bridge.emulator.swarm import Swarm
from firmware_bridge.emulator.usb import FakeCrazyradio
from firmware_bridge.messages import (
    AskParameter,
    Connected,
    ConnectFailed,
    EmergencyStop,
    LegDropped,
    LegStarted,
    MotorsOff,
    Parameter,
    RadioBudget,
    Telemetry,
)
from firmware_bridge.radio_fleet import open_fleet
from firmware_bridge.rescue import reboot, stop_all
from firmware_bridge.scan import scan
from tests.bridge.rig import OPTIONS, Station, UsbLab, assert_unharmed, builds, specs

pytestmark = pytest.mark.realtime


def station(drones, devices):
    return Station(open_fleet(drones, OPTIONS, find_devices=lambda: devices), drones)


def uris(drones):
    return {drone.name: drone.uri for drone in drones}


@pytest.mark.parametrize("inline", [True, False])
def test_a_lossy_flight_harms_nothing_and_closing_leaves_the_motors_running(inline):
    threads = set(threading.enumerate())
    lab = UsbLab(specs(2, 0.2), inline=inline, loss=0.1)
    with closing(lab.fleet):
        lab.connect().take_off().fly(2)
        assert lab.usb.dongle.inline == inline
    assert_unharmed(lab.swarm)
    for name, crazyflie in lab.swarm.crazyflies.items():
        assert crazyflie.motors_on and crazyflie.tally.starts >= len(lab.of(LegStarted, name)) - 1 >= 1
        assert not [packet for _, packet in lab.heard[name] if packet[0] in (0x30, 0x70)]
    assert lab.run(3, lambda: set(threading.enumerate()) <= threads)


def test_a_stop_given_just_before_closing_goes_out():
    lab = UsbLab(specs(2))
    with closing(lab.fleet):
        lab.connect().take_off().send(EmergencyStop(None))
    lab.swarm.advance(time.monotonic() + 0.2)
    assert [c.tally.motors_stopped_by for c in lab.swarm.crazyflies.values()] == ["emergency stop"] * 2


def test_a_second_station_clears_the_first_ones_backlog():
    first = UsbLab(specs(2))
    with closing(first.fleet):
        first.connect()
    assert sum(packet[:4] == b"\x50\x02\0\0" for heard in first.heard.values() for _, packet in heard) == 1
    first.heard.clear()
    time.sleep(0.5)
    second = station(first.drones, [first.usb])
    with closing(second.fleet):
        assert len(second.connect()[Connected]) == 2
    assert_unharmed(first.swarm)


def test_a_dongle_that_misaddresses_broadcasts_is_refused_for_flight_but_still_stops_drones():
    swarm = Swarm(builds(1), time.monotonic())
    old = FakeCrazyradio(swarm, inline=False, firmware=0x0302)
    lab = station(specs(1), [old])
    with closing(lab.fleet):
        assert "firmware 3.2" in lab.connect()[ConnectFailed][0].reason
    assert stop_all({"cf1": specs(1)[0].uri}, lambda: [old]) == {"cf1": None}


def test_a_reboot_that_is_ignored_is_not_reported_as_done():
    swarm = Swarm(builds(2), time.monotonic())
    swarm.radios["cf2"].ignores_reboots = True
    outcomes = reboot({drone.name: drone.uri for drone in specs(2)}, lambda: [FakeCrazyradio(swarm)])
    assert outcomes["cf1"] is None and "ignores the order to restart" in outcomes["cf2"]


@pytest.mark.parametrize("inline", [True, False])
def test_the_link_recovers_from_a_usb_failure(inline):
    lab = UsbLab(specs(1), inline=inline)
    with closing(lab.fleet):
        lab.connect().usb.trouble = "unplugged"
        lab.run(0.2)
        lab.usb.trouble = None
        lab[Telemetry].clear()
        assert lab.run(3, lambda: lab[Telemetry])


@pytest.mark.parametrize(
    ("trouble", "uri", "fix"),
    [
        ("absent", "radio://0/80/2M", "plug one in"),
        ("denied", "radio://0/80/2M", "udev"),
        ("denied", "radio://ABCDEF0123/80/2M", "udev"),
        ("busy", "radio://*/80/2M", "close the program"),
        (None, "radio://1/80/2M", "count from 0"),
        (None, "radio://ABCDEF0123/80/2M", "use one of E7E7E7E700"),
        (None, "radio://0/80/250K", "no 250K"),
        (None, "pigeon://0", "use radio://"),
    ],
)
def test_a_link_that_cannot_be_opened_gives_its_fix(trouble, uri, fix):
    devices = [] if trouble == "absent" else [FakeCrazyradio(Swarm([], time.monotonic()), trouble=trouble)]
    lab = station([replace(specs(1)[0], uri=uri)], devices)
    with closing(lab.fleet):
        leg = lab.leg("cf1")
        assert fix in lab.connect()[ConnectFailed][0].reason
        assert lab.run(3, lambda: lab.fates(leg)) and isinstance(lab.fates(leg)[0], LegDropped)
    assert fix in stop_all({"cf1": uri}, lambda: devices)["cf1"]


def test_any_dongle_means_a_free_one_for_each_channel():
    places = [("BBBBBBBBBB", 70, "2M"), ("*", 80, "1M"), ("*", 70, "2M")]
    drones = [
        replace(d, uri=d.uri.replace("0/80/2M", "{}/{}/{}".format(*p))) for d, p in zip(specs(3), places)
    ]
    fitted = [replace(build, channel=p[1], rate=p[2]) for build, p in zip(builds(3), places)]
    swarm = Swarm(fitted, time.monotonic())
    devices = [FakeCrazyradio(swarm, serial=letter * 10) for letter in "ABC"]
    devices[0].trouble = "busy"
    lab = station(drones, devices)
    with closing(lab.fleet):
        assert len(lab.connect()[Connected]) == 3
    assert lab[RadioBudget][0].radio_of == {"cf1": "1", "cf2": "2", "cf3": "1"}


def test_any_dongle_means_one_that_has_the_data_rate():
    swarm = Swarm(builds(1, rate="250K"), time.monotonic())
    devices = [FakeCrazyradio(swarm), FakeCrazyradio(swarm, inline=False)]
    slow = {"cf1": "radio://*/80/250K/E7E7E7E701"}
    assert stop_all(slow, lambda: devices) == {"cf1": None}
    assert "no 250K" in stop_all(slow, lambda: devices[:1])["cf1"]


@pytest.mark.parametrize("inline", [True, False])
def test_stop_and_reboot_need_no_station(inline):
    lab = UsbLab(specs(2), inline=inline)
    with closing(lab.fleet):
        lab.connect().take_off()
    lab.usb.dongle._broadcast = lambda *_: None  # so that the unicasts must do it
    assert stop_all(uris(lab.drones), lambda: [lab.usb]) == {"cf1": None, "cf2": None}
    time.sleep(0.1)
    lab.swarm.advance(time.monotonic())
    assert [c.tally.motors_stopped_by for c in lab.swarm.crazyflies.values()] == ["emergency stop"] * 2
    outcomes = reboot(uris(specs(3 if inline else 2)), lambda: [lab.usb])
    assert outcomes["cf1"] is outcomes["cf2"] is None and "no answer" in outcomes.get("cf3", "no answer")
    lab.swarm.advance(time.monotonic() + 1)
    assert [(c.reboots, c.locked) for c in lab.swarm.crazyflies.values()] == [(1, False)] * 2


def test_a_scan_finds_a_drone_on_another_channel_and_rate():
    swarm = Swarm([builds(1)[0], replace(builds(2)[1], channel=78, rate="250K")], time.monotonic())
    devices = [FakeCrazyradio(swarm, trouble="denied"), FakeCrazyradio(swarm, inline=False)]
    found = scan(uris(specs(2)).values(), lambda: devices, channels=range(76, 82))
    assert found.drones == ["radio://0/80/2M/E7E7E7E701", "radio://1/78/250K/E7E7E7E702"]
    assert "udev" in found.dongles[0].problem and found.dongles[1].problem is None


def test_a_stop_with_no_station_reaches_a_drone_that_has_just_landed():
    lab = UsbLab(specs(1))
    with closing(lab.fleet):
        lab.connect().take_off().run(0.2)
        lab.send(MotorsOff("cf1"))
        assert lab.run(4, lambda: not lab[Telemetry][-1].flying)
    assert stop_all(uris(lab.drones), lambda: [lab.usb]) == {"cf1": None}
    lab.swarm.advance(time.monotonic() + 0.3)
    assert lab.swarm.crazyflies["cf1"].locked


def test_a_parameter_of_a_drone_whose_link_never_opened_is_answered():
    lab = station(specs(1), devices=[])
    with closing(lab.fleet):
        lab.connect().send(AskParameter("cf1", "ring.effect", None))
        assert lab.run(5, lambda: lab[Parameter])
    assert lab[Parameter][0].value is None and lab[Parameter][0].problem
