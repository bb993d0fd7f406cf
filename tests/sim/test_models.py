import csv

import numpy as np
import pytest

from firmware_bridge.budget import plan_budget
from firmware_bridge.messages import Connected, EmergencyStop, Land, MotorsOff, Telemetry
from firmware_bridge.uri import address_clashes
from rlss_hw.config.links import drone_specs, link_options
from rlss_hw.mocap.frame import Frame
from rlss_hw.trace import TraceWriter
from tools.recordings import CRAZYSWARM, Scripted, least_error


def cubic(pilot):
    """The errors along a move of 1.5 m in 2 s, and where it was."""
    pilot.fly("cf1", (2, 1, 1), (3.5, 1, 1), 2.0)
    samples = np.array([(pilot.run(0.01)[0, 0], pilot.cf.setpoint) for _ in range(205)])
    return samples[:, 0] - samples[:, 1], samples[:, 0]


def test_the_ideal_drone_is_on_the_curve_and_seen_exactly(pilot):
    p = pilot(model="ideal", airborne=True).connect()
    _, path = cubic(p)
    u = np.clip((np.arange(1, 206) / 100 - 0.05) / 2, 0, 1)
    assert path[:, 0] == pytest.approx(2 + 1.5 * (3 * u**2 - 2 * u**3), abs=1e-5)
    assert np.array_equal([frame.positions[0] for frame in p.of(Frame)[-205:]], path)


def test_the_ideal_drone_falls_freely(pilot):
    p = pilot(model="ideal", airborne=True, drone={"rest_height": 0.02}).connect()
    p.send(MotorsOff("cf1"))
    heights = p.run(0.6)[:, 0, 2]
    assert heights == pytest.approx(np.maximum(0.02, 1 - 9.81 / 2 * (np.arange(1, 61) / 100) ** 2))
    assert p.lab.all_down()


@pytest.mark.parametrize(("airframe", "mass"), [("cf21", 0.032), ("cf21plus", 0.032), ("cf21bl", 0.043)])
def test_a_quadrotor_takes_off_tracks_and_lands(pilot, airframe, mass):
    p = pilot(top={"vehicles": {"cf21": {"airframe": airframe, "mass": mass}}}).connect()
    assert p.take_off()[-1, 0] == pytest.approx((2, 1, 1), abs=0.02) and not p.lab.all_down()
    assert 0.025 < np.linalg.norm(cubic(p)[0], axis=1).mean() < 0.06  # a recorded drone: 0.045
    assert p.of(Telemetry)[0].battery - p.of(Telemetry)[-1].battery == pytest.approx(0.45, abs=0.05)
    p.send(Land("cf1", p.next_leg(), 0.0, 2.0))
    assert p.run(2.5)[-1, 0] == pytest.approx((3.5, 1, 0), abs=0.03) and p.lab.all_down()


def test_the_pid_controller_trails_by_half_a_second(pilot):
    p = pilot(airborne=True, top={"firmware_params": {"stabilizer.controller": 1}}).connect()
    assert -cubic(p)[0][:, 0].min() == pytest.approx(0.5 * 1.125, rel=0.2)


def test_an_airborne_drone_begins_still_at_its_start(pilot):
    p = pilot(airborne=True).connect()
    assert np.array_equal(p.lab.positions, [(2, 1, 1)]) and p.of(Telemetry)[-1].flying
    assert np.abs(p.run(3) - (2, 1, 1)).max() < 0.03


def test_the_estimate_knows_only_the_poses_it_is_sent(pilot):
    p = pilot()
    p.forward = False
    assert p.connect().cf.estimate[:2] == pytest.approx((0, 0), abs=0.1)
    p.forward = True
    p.run(0.5)
    assert p.cf.estimate == pytest.approx((2, 1, 0), abs=0.01)


def test_without_poses_it_drifts_faster_and_faster(pilot):
    p = pilot(4, airborne=True).connect()
    p.run(2)
    p.forward = False
    path = p.run(4)
    drift = np.linalg.norm(path - path[0], axis=2).mean(axis=1)
    assert drift[15] < 0.01 and drift[-1] > 0.1


def test_mocap_is_late_and_noisy(pilot):
    p = pilot(airborne=True).connect()
    _, path = cubic(p)
    frames = p.of(Frame)[-204:]
    errors = np.array([frame.positions[0] for frame in frames]) - (0.2 * path[1:] + 0.8 * path[:-1])
    assert errors.std() == pytest.approx(0.0005, rel=0.15) and np.abs(errors.mean(axis=0)).max() < 2e-4
    assert frames[0].names is frames[-1].names


def test_the_seed_alone_decides_a_flight(pilot):
    pilots = [
        pilot(3, radio={"loss": 0.2}, airborne=True, options={"seed": seed, "record_packets": record})
        for seed, record in [(1, False), (1, True), (2, False)]
    ]
    plain, recorded, other = (p.connect().run(1) for p in pilots)
    assert np.array_equal(plain, recorded) and not np.array_equal(plain, other)
    assert {name for _, name, _ in pilots[1].lab.drain_packets()} == {"cf1", "cf2", "cf3"}
    assert pilots[1].lab.drain_packets() == []


def test_the_clock_may_begin_anywhere(pilot):
    p = pilot(airborne=True, options={"start_time": 5000.0}).connect()
    assert p.of(Connected) and np.abs(cubic(p)[0]).max() < 0.1
    assert p.of(Telemetry)[-1].t == pytest.approx(p.now, abs=0.2)
    p.send(EmergencyStop(None))
    assert p.run(1)[-1, 0, 2] == 0


def test_a_scripted_body_counts_from_the_trace(pilot):
    p = pilot(
        bodies=[{"name": "hat", "path": [[0, 0, 1], [1, 0, 1], [1, 1, 1]], "speed": 2, "at": 0.5}]
    ).connect()
    p.run(1.25)
    assert p.lab.body_positions["hat"] == pytest.approx((1, 0.5, 1))
    p.run(1)
    assert p.of(Frame)[-1].positions[1] == pytest.approx((1, 1, 1), abs=0.003)


@pytest.mark.parametrize("dongle", ["inline", "legacy"])
def test_made_up_uris_fit_480_drones(make_config, dongle):
    config = make_config(480, radio={"dongle": dongle})
    specs = drone_specs(config)
    assert address_clashes({spec.name: spec.uri for spec in specs}) == []
    assert plan_budget(specs, link_options(config), dongle == "inline").problems == []


def test_other_uris_are_replaced_only_in_simulation(make_config):
    config = make_config(drone={"uri": "udp://127.0.0.1:19850"})
    assert [drone_specs(config, simulated)[0].uri[:3] for simulated in (False, True)] == ["udp", "rad"]


def test_the_trace_keeps_names_as_text(tmp_path):
    with TraceWriter(tmp_path / "trace.csv", ["cf1", 'a,"b" 5%', "=1+1"]) as trace:
        trace.add(0.01, np.arange(9.0).reshape(3, 3))
    with open(tmp_path / "trace.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["drone"] for row in rows] == ["cf1", 'a,"b" 5%', "'=1+1"]
    assert [float(rows[2][key]) for key in "txyz"] == [0.01, 6, 7, 8]


def test_a_brushless_drone_hovers_high_on_the_firmwares_own_thrust_scale(pilot):
    vehicles = {"cf21": {"airframe": "cf21bl", "mass": 0.043}}
    p = pilot(top={"vehicles": vehicles, "firmware_params": {"ctrlMel.massThrust": 132000}}).connect()
    assert p.take_off()[-1, 0, 2] > 1.1


@pytest.mark.shared
def test_the_figure_eight_is_flown_about_as_badly_as_by_the_recorded_drone(shared):
    path = shared / "user-files/trajectories/figure8.csv"
    drone = Scripted("2026.08", 0, {}, CRAZYSWARM)
    drone.take_off(1.0, 2.0, 2.0)
    rms, _ = least_error(*drone.play(np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(33)), 1.0))
    assert 0.032 < rms < 0.06  # recorded: 0.045
