"""The real commands recover the emulated lab's hidden truth, through the real motioncapture client."""

import math

import numpy as np
import pytest
from cflib.drivers import crazyradio
from click.testing import CliRunner

from rlss_hw.cli import main
from rlss_hw.config.files.profiles import read_profile

pytest.importorskip("motioncapture")
pytestmark = pytest.mark.realtime

ORIGIN, TURN, BODY_YAW, REST = (0.4, -0.3, 0.05), (0, 0, 0.2), math.radians(30), 0.03
HIDDEN = [
    {"kind": "mocap_y_up"},
    {"kind": "mocap_millimetres"},
    {"kind": "mocap_frame", "offset": ORIGIN, "rotation": TURN},
    {"kind": "mocap_yaw", "drone": "cf2", "angle": BODY_YAW},
]


def profile(bench, kind):
    return read_profile(bench.path.parent / "calibration" / f"{kind}.yaml")


def visit_marks(bench, operator, height=0.0):
    for number, (x, y) in enumerate([(0, 0), (1, 0), (1, 1), (0, 1)], 1):
        operator.expect(f"on mark {number}")
        bench.lab.carry("cf1", (x, y, height))
        bench.settle(10)
        operator.type()
    operator.expect("knee-high")
    bench.lab.carry("cf1", (0.1, 0.9, 0.5))
    bench.settle(10)
    operator.type()


def loop(low, high, z):
    (a, b), (c, d) = low, high
    return [(a, b, z), (c, b, z), (c, d, z), (a, d, z), (a, b, z)]


def go_round(bench, operator, prompt, corners, step):
    operator.expect(prompt)
    bench.lab.move_body("wand", corners[0])
    bench.settle(10)
    operator.type()
    operator.expect("back to here")
    bench.walk(corners, step)
    operator.type()


def test_a_lab_that_preflight_refused_flies_once_it_is_measured(bench):
    lab = bench.open_lab(*HIDDEN, drone={"rest_height": REST})

    operator = bench.start("frame", "--height", REST)
    visit_marks(bench, operator, REST)
    assert operator.finish() == 0, operator.heard
    assert "Residual" in operator.heard and "calibration: [calibration/frame.yaml]" in operator.heard
    transform = profile(bench, "frame").transform
    assert (transform.up, transform.scale) == ("y", 0.001)
    assert transform.offset == pytest.approx(ORIGIN, abs=0.002)
    assert transform.rotation == pytest.approx(TURN, abs=math.radians(0.2))

    lab.carry("cf1", (-1, 0, REST))
    bench.write(calibration=["calibration/frame.yaml"])
    operator = bench.start("body")
    operator.answer("towards +x")
    assert operator.finish() == 0, operator.heard
    bodies = profile(bench, "body").bodies
    assert [fit.body_yaw for fit in bodies.values()] == pytest.approx([0, BODY_YAW], abs=math.radians(0.5))
    assert [fit.rest_height for fit in bodies.values()] == pytest.approx([REST, REST], abs=0.003)

    operator = bench.start("room", "--body", "wand")
    go_round(bench, operator, "edge of the flying area", loop((-2, -1.5), (2, 1.5), 1), 0.06)
    operator.expect("as high as")
    lab.move_body("wand", (0, 0, 2.2))
    bench.settle(10)
    operator.type()
    operator.answer("next obstacle", "table")
    go_round(bench, operator, "beside table", loop((0, 0), (0.8, 0.6), 0.75), 0.02)
    operator.answer("at most 0.75 m tall")
    operator.answer("next obstacle")
    assert operator.finish() == 0, operator.heard
    room = profile(bench, "room")
    assert room.workspace.min + room.workspace.max == pytest.approx((-2, -1.5, 0, 2, 1.5, 2.2), abs=0.02)
    (table,) = room.obstacles
    assert table.box.min + table.box.max == pytest.approx((0, 0, 0, 0.8, 0.6, 0.75), abs=0.01)

    bench.data["drones"][0]["goal"], bench.data["drones"][1]["goal"] = [1.4, 0.3, 0.6], [-1, 0.8, 1]
    fly = ["fly", str(bench.path), "--sim"]
    bench.write(sim={"faults": HIDDEN}, calibration=["calibration/room.yaml"])
    assert CliRunner().invoke(main, [*fly, "--out", "before"]).exit_code == 3
    bench.write(calibration=[f"calibration/{kind}.yaml" for kind in ("frame", "body", "room")])
    after = CliRunner().invoke(main, [*fly, "--out", "after"])
    assert after.exit_code == 0, after.output


def test_a_mirrored_tracker_is_refused(bench):
    bench.open_lab({"kind": "mocap_mirrored"})
    operator = bench.start("frame")
    visit_marks(bench, operator)
    assert operator.finish() == 3
    assert "mirrored" in operator.heard
    assert not (bench.path.parent / "calibration").exists()


def test_link_finds_the_rate_and_noise_and_turns_no_motor(bench, monkeypatch):
    for number, drone in enumerate(bench.data["drones"], 1):
        drone["uri"] = f"radio://0/80/2M/E7E7E7E70{number}"
    lab = bench.open_lab(
        {"kind": "mocap_rate", "rate": 50},
        {"kind": "mocap_noise", "distance": 0.0015},
        {"kind": "radio_congestion", "rate": 400},
    )
    monkeypatch.setattr(crazyradio, "_find_devices", lab.find_devices)
    result = CliRunner().invoke(main, ["calibrate", "link", str(bench.path), "--duration", "3"])
    assert result.exit_code == 0, result.output
    link = profile(bench, "link")
    assert link.mocap_rate == pytest.approx(50, rel=0.1)
    assert link.mocap_noise == pytest.approx(0.0015, rel=0.25)
    # A busy machine can only make the radio seem slower.
    assert link.radio_rate <= 400 * 1.1
    assert link.handover_lead >= 2 * 5 / (400 * 1.1)
    assert all(not d["motors_on"] and d["motors_stopped_at"] is None for d in lab.describe().values())


def test_tracking_asks_before_it_takes_off(bench):
    bench.data["workspace"] = {"min": [-2.5, -2.5, 0], "max": [2.5, 2.5, 2.5]}
    lab = bench.open_lab()
    operator = bench.start("tracking")
    operator.answer("press y to take off", "n")
    assert operator.finish() == 3
    assert "other drones are avoided" in operator.heard and "no margin was written" in operator.heard
    assert lab.crazyflies["cf1"].tally.first_takeoff_at is None
    assert np.abs(lab.positions[:, 2]).max() < 0.01
