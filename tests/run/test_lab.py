"""The real command, the real cflib and the real motioncapture client, against emulated devices."""

import json
import os
import pty
import signal
import subprocess
import time
from contextlib import closing

import numpy as np
import pytest
import yaml

from firmware_bridge.devices.direct import DirectLink
from rlss_hw.config.load import load_config
from rlss_hw.flight.messages import Operator, Order, Phase
from rlss_hw.planner.swarm import Outcomes
from rlss_hw.record.log import stored
from rlss_hw.record.log.codec import decode_messages
from rlss_hw.record.log.reader import FlightLog
from rlss_hw.run.flight import Flight
from rlss_hw.run.session import Setup
from rlss_hw.sim.live.lab import LiveLab
from tests.missions import SWAP, fault
from tools import reference

pytestmark = pytest.mark.realtime
LINGERING = {"mission": {"min_duration": 100}}


def undamaged(drones):
    return not any(drone["duplicate_starts"] or drone["torn_trajectories"] for drone in drones)


@pytest.mark.shared
def test_the_true_trace_of_a_loopback_flight_passes_the_judge(bench, shared):
    config = shared / "scenarios" / "lab" / "loopback4.yaml"
    bench.emulate(config)
    bench.start("fly", config, "--yes").exits_with(0)
    assert undamaged(bench.truth())
    score = reference.tool("judge").judge(config, bench.folder / "truth" / "trace.csv")
    assert (score["collisions"], score["deadlocks"], score["outside_workspace"]) == (0, 0, 0)


def test_two_flights_in_a_row_need_no_manual_step_and_replay(bench):
    config = bench.mission([(start, (start[0], 0.5, 0.8)) for start, _ in SWAP[::2]])
    bench.emulate()
    assert "cf2" in bench.start("scan", config).exits_with(0).output
    bench.start("check", config).exits_with(0)
    bench.start("fly", config, "--yes", "--out", "first").exits_with(0)
    time.sleep(3.5)  # the watchdog locks them
    second = bench.start("fly", config, "--out", "second", stdin=subprocess.PIPE)
    second.until("take off").process.stdin.write(b"y\n")
    second.process.stdin.close()
    second.exits_with(0)
    assert bench.kinds("second").count("rebooting") == 2
    assert undamaged(bench.truth())
    bench.start("replay", "first").exits_with(0)


def test_without_an_answer_nothing_takes_off(bench):
    config = bench.mission()
    bench.emulate()
    bench.start("fly", config).exits_with(3)
    assert not any(drone["motors_stopped_at"] or drone["motors_on"] for drone in bench.truth())


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGHUP])
def test_a_signal_lands(bench, number):
    bench.mission(**LINGERING)
    bench.emulate()
    station = bench.flying()
    station.signal(number)
    station.exits_with(1)
    assert bench.kinds().count("landed") == 2
    assert all(drone["height"] < 0.01 and not drone["motors_on"] for drone in bench.truth())


def test_a_second_interrupt_stops_the_motors(bench):
    bench.mission(**LINGERING)
    bench.emulate()
    station = bench.flying()
    station.signal(signal.SIGINT)
    station.until("operator land").signal(signal.SIGINT)
    station.exits_with(4)
    assert "stop_confirmed" in bench.kinds()
    assert all(drone["locked"] for drone in bench.truth())


def test_keys_hold_resume_and_stop(bench):
    bench.mission(**LINGERING)
    bench.emulate()
    keys, terminal = pty.openpty()
    station = bench.start("fly", bench.config, "--out", "run", stdin=terminal)
    for cue, key in (("take off", b"y"), ("mission:", b"h"), ("operator hold", b"r ")):
        station.until(cue)
        os.write(keys, key)
    station.exits_with(4)
    os.close(keys), os.close(terminal)


@pytest.mark.parametrize("alive", [True, False])
def test_stop_works_whether_or_not_the_station_is_alive(bench, alive):
    config = bench.mission(safety={"watchdog": False}, **LINGERING)
    bench.emulate()
    station = bench.flying()
    if alive:
        bench.start("reboot", config).exits_with(3)
    else:
        station.kill_all()
    bench.start("stop", config).exits_with(0)
    station.exits_with(4 if alive else -signal.SIGKILL)
    time.sleep(0.3)
    assert all(drone["locked"] for drone in bench.truth())


def test_a_dead_tracker_brings_everyone_down(bench):
    config = bench.mission(**LINGERING)
    with LiveLab(load_config(config)) as lab:
        station = bench.flying()
        lab.kill_tracker()
        station.exits_with(1)
        assert "tracker_lost" in bench.kinds()
        assert (lab.positions[:, 2] < 0.01).all()


def vocabulary(packets):
    """Each parameter that is written, and each kind of order to the commander and the supervisor."""
    lengths = {(2, 2): 2, (8, 0): 1, (9, 1): 1}
    places = [((packet[0] >> 4, packet[0] & 3), packet[1:]) for packet in packets]
    return {(place, data[: lengths[place]]) for place, data in places if place in lengths}


@pytest.mark.parametrize("dongle", ["inline", "legacy"])
def test_a_mission_flies_over_a_lossy_usb_dongle_with_the_commands_of_its_dry_run(bench, dongle):
    routes = [*SWAP, ((0, -1.4, 0), (0, 1.4, 1))]
    period = {"inline": 0.1, "legacy": 0.2}[dongle]
    radio = {"radio": {"dongle": dongle, "loss": 0.1}}
    setup = Setup.load(bench.mission(routes, udp=False, sim=radio, planner={"period": period}), "lab")
    received = []
    with LiveLab(setup.config) as lab:
        lab.crazyflies["cf1"].tap = lambda t, name, packet: received.append(packet)
        with setup.connect(print, find_devices=lab.find_devices) as (station, rig):
            rig.put(Operator(Order.GO, "a test"))
            result = Flight(station, rig).run()
            assert result.outcome == "completed", result.reason
            drones = lab.describe().values()
    assert undamaged(drones) and not any(drone["reboots"] for drone in drones)

    with Setup.of(setup.config, "sim").connect(print, packets=True) as (station, rig):
        rig.put(Operator(Order.GO, "a test"))
        Flight(station, rig).run()
        simulated = vocabulary(packet for _, name, packet in rig.lab.drain_packets() if name == "cf1")
    assert vocabulary(received) == simulated and len(simulated) > 10


def test_a_dongle_that_is_plugged_in_again_is_reopened(bench):
    unplugged = fault("usb_unplugged", at=4, duration=0.3)
    setup = Setup.load(bench.mission(SWAP[:1], udp=False, faults=[unplugged]), "lab")
    with LiveLab(setup.config) as lab, setup.connect(print, find_devices=lab.find_devices) as (station, rig):
        before = lab.find_devices()
        rig.put(Operator(Order.GO, "a test"))
        assert Flight(station, rig).run().outcome == "completed" and lab.find_devices() != before


def test_a_dead_planner_costs_the_mission_but_no_drone(bench):
    setup = Setup.load(bench.mission(safety={"planner_stuck": 1}, **LINGERING), "lab")
    with LiveLab(setup.config), setup.connect(print) as (station, rig):
        rig.put(Operator(Order.GO, "a test"))
        flight = Flight(station, rig)
        while station.phase is not Phase.MISSION:
            assert not flight.step().result
        rig.planner.process.kill()
        assert "planner" in flight.run().reason
    assert [drone.state for drone in station.drones] == ["landed", "landed"]


@pytest.mark.parametrize(
    ("trouble", "fix"), [("usb_denied", "udev"), ("usb_busy", "program"), ("usb_unplugged", "plug")]
)
def test_a_dongle_that_cannot_be_opened_is_refused_with_its_fix(bench, trouble, fix):
    setup = Setup.load(bench.mission(udp=False, faults=[fault(trouble)]), "lab")
    with LiveLab(setup.config) as lab, setup.connect(print, find_devices=lab.find_devices) as (station, rig):
        result = Flight(station, rig).run()
    assert result.outcome == "refused"
    assert fix in result.reason.lower()


def walk(lab, body, path, seconds):
    for share in np.linspace(0, 1, round(seconds * 50)):
        lab.move_body(body, np.add(path[0], share * np.subtract(path[1], path[0])))
        time.sleep(0.02)


def trace_of(bench, name):
    rows = [line.split(",") for line in (bench.folder / "run" / "trace.csv").read_text().splitlines()]
    return np.array([row[2:] for row in rows if row[1] == name], float)


WAND = {"bodies": [{"name": "wand", "path": [[0, -2, 1]]}]}
HOVERING = ((0, 0, 0), {"goal": (0, 0, 1), "virtual": True})


def test_a_shadow_flight_avoids_a_real_body_and_plans_for_a_carried_drone(bench):
    config = bench.mission([HOVERING, ((2, 2, 0), (2, -1, 1))], sim=WAND)
    with LiveLab(load_config(config)) as lab:
        lab.carry("cf2", (2, 1, 1))
        station = bench.start("fly", config, "--shadow", "--out", "run").until("mission:")
        time.sleep(1.5)
        walk(lab, "wand", [(0, -2, 1), (0, 2, 1)], 5)
        lab.carry("cf2", (2, -1, 1))
        station.exits_with(0)
        assert not any(cf.tally.starts or cf.tally.first_takeoff_at for cf in lab.crazyflies.values())
    assert "Carried by hand: cf2" in station.output
    assert np.abs(trace_of(bench, "cf1")[:, :2]).max() > 0.5 or trace_of(bench, "cf1")[:, 2].max() > 1.6

    ticks = FlightLog(bench.folder / "run").records(stored.Tick)
    inputs = (message for tick in ticks for message in decode_messages(tick.inputs))
    plans = [o.plan for m in inputs if isinstance(m, Outcomes) for o in m.outcomes if o.drone == 1 and o.plan]
    assert any(
        np.allclose(p.trajectory.state(0)[0], (2, 1, 1), atol=0.02) and p.trajectory.end[1] < 0 for p in plans
    )


def test_virtual_and_real_drones_share_the_air_with_a_moving_body(bench):
    routes = [((1.4, 0, 0), {"goal": (-1.4, 0, 1), "virtual": True}), ((-1.4, 0, 0), (1.4, 0, 1))]
    wand = {"sphere": {"center": [0, 0, 0], "radius": 0.1}, "body": "wand", "max_speed": 0.6}
    config = bench.mission(routes, sim=WAND, obstacles=[wand])
    with LiveLab(load_config(config)) as lab:
        station = bench.flying()
        walk(lab, "wand", [(0, -2, 1), (0, 0, 1)], 4)
        station.exits_with(0)
        assert lab.crazyflies["cf1"].tally.first_takeoff_at is None
    gaps = np.abs(trace_of(bench, "cf1") - trace_of(bench, "cf2")) - (0.2, 0.2, 0.4)
    assert gaps.max(axis=1).min() > 0
    assert json.loads((bench.folder / "run" / "summary.json").read_text())["outcome"] == "completed"


def test_an_old_release_flies_over_a_lossy_link_after_cflib(bench):
    config = bench.mission(sim={"firmware": "2023.11", "faults": [{"kind": "link_loss", "share": 0.05}]})
    bench.emulate()
    uri = yaml.safe_load(config.read_text())["drones"][0]["uri"]
    with closing(DirectLink(uri, time.monotonic)) as link:
        for _ in range(5):
            link.send(b"\x3c" + bytes(14))  # the setpoint that cflib closes with
    bench.flying().exits_with(0)
    assert all(
        drone["first_takeoff_at"] is not None and not drone["duplicate_starts"] for drone in bench.truth()
    )


def test_a_slow_simulator_with_no_tracker_and_no_reboot_flies_and_is_not_left_locked(bench):
    sim = {"firmware": "crazysim", "faults": [{"kind": "slow_clock", "share": 0.15}]}
    bench.mission(SWAP[:1], mocap={"type": "onboard"}, sim=sim, firmware_params={"ctrlMel.massThrust": 91000})
    bench.emulate()
    assert "without the watchdog" in bench.flying().exits_with(0).output
    assert "slow_clock" in bench.kinds() and "tracking_error" not in bench.kinds()
    assert "ignores the order" in bench.start("reboot", bench.config).exits_with(1).output
    assert not any(drone["locked"] for drone in bench.truth())
