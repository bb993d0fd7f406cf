"""What the commands find out before any work, and the tracking flight in simulation."""

import csv
import json
import math

import numpy as np
import pytest
from click.testing import CliRunner

from rlss_hw.cli import main
from rlss_hw.config.files.profiles import read_profile
from rlss_hw.config.load import load_config, load_unfinished
from rlss_hw.errors import InputError

WORKSPACE = {"min": [-2.5, -2.5, 0], "max": [2.5, 2.5, 2.5]}


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


@pytest.mark.parametrize("kind", ["frame", "body", "room", "link", "tracking"])
def test_an_existing_profile_stops_the_command_before_it_connects(bench, kind):
    old = bench.write().parent / "calibration" / f"{kind}.yaml"
    old.parent.mkdir()
    old.write_text("precious")
    result = run("calibrate", kind, bench.path)
    assert (result.exit_code, result.stdout, old.read_text()) == (2, "", "precious")
    assert "--force" in result.stderr


@pytest.mark.parametrize(
    ("out", "reason"),
    [(".", "folder"), ("lab.yaml", "config itself"), ("lab.yaml/x.yaml", "cannot be written")],
)
def test_a_place_that_cannot_take_the_profile_is_refused_even_by_force(bench, out, reason):
    result = run("calibrate", "frame", bench.write(), "--out", out, "--force")
    assert result.exit_code == 2 and reason in result.stderr


def test_an_unfinished_config_loads_but_a_mistaken_one_does_not(bench):
    bench.data["drones"][0]["trajectory"] = "not-drawn-yet.csv"
    config, _, has_workspace = load_unfinished(bench.write(calibration=["calibration/room.yaml"]), {"frame"})
    assert [drone.name for drone in config.drones] == ["cf1", "cf2"] and not has_workspace
    with pytest.raises(InputError, match="mocpa"):
        load_unfinished(bench.write(mocpa={}), {"frame"})


def test_a_margin_does_not_carry_over_to_a_higher_acceleration(bench):
    measured = (
        "{version: 1, kind: tracking, vehicle: cf21, margin: 0.1, max_velocity: 1, max_acceleration: 2}"
    )
    bench.path.with_name("old.yaml").write_text(measured)
    bench.write(workspace=WORKSPACE, calibration=["old.yaml"])
    with pytest.raises(InputError, match="measured at 2 m/s²"):
        load_config(bench.path)
    assert load_unfinished(bench.path, {"tracking"})[0].vehicles["cf21"].margin is None


@pytest.mark.parametrize(
    ("keys", "options", "code", "reason"),
    [
        ({"workspace": None}, [], 2, "calibrate room"),
        ({"sim": {"model": "ideal"}}, [], 2, "quadrotor"),
        ({}, ["--drone", "cf3"], 2, "no drone 'cf3'"),
        (
            {"workspace": WORKSPACE | {"max": [2.5, 2.5, 1.4]}},
            [],
            3,
            "no room for the pattern's vertical run",
        ),
        ({"sim": {"faults": [{"kind": "wrong_mass", "at": 8}]}}, ["--margin", "0.06"], 1, "left its margin"),
        ({"sim": {"faults": [{"kind": "battery_low", "at": 8}]}}, [], 1, "ended early"),
    ],
)
def test_no_margin_comes_of_a_flight_that_cannot_show_it(bench, keys, options, code, reason):
    result = run("calibrate", "tracking", bench.write(**{"workspace": WORKSPACE} | keys), "--sim", *options)
    assert result.exit_code == code and reason in result.stderr
    assert not (bench.path.parent / "calibration").exists()


def test_the_margin_from_one_drone_holds_in_a_crowd(bench):
    ring = [(1.8 * math.cos(k * math.tau / 8), 1.8 * math.sin(k * math.tau / 8)) for k in range(8)]
    drones = [
        {"name": f"cf{k}", "start": [x, y, 0], "goal": [-x, -y, 0.7 + 0.15 * k]}
        for k, (x, y) in enumerate(ring)
    ]
    result = run("calibrate", "tracking", bench.write(workspace=WORKSPACE, drones=drones), "--sim")
    assert result.exit_code == 0 and "worst error times" in result.stdout, result.output
    profile = read_profile(bench.path.parent / "calibration" / "tracking.yaml")
    assert profile.nominal and 0.07 < profile.margin < 0.11

    (trace,) = bench.path.parent.glob("runs/*/trace.csv")
    rows = list(csv.DictReader(trace.read_text().splitlines()))
    assert {row["drone"] for row in rows} == {"cf0"}
    path = np.array([[float(row[axis]) for axis in "xyz"] for row in rows])
    assert all((np.abs(path - (x, y, 0)) > (0.24, 0.24, 0.6)).any(axis=1).all() for x, y in ring[1:])

    bench.write(calibration=["calibration/tracking.yaml"])
    assert load_config(bench.path).vehicles["cf21"].margin == profile.margin
    assert run("fly", bench.path, "--sim", "--out", "crowd").exit_code == 0
    events = json.loads((bench.path.parent / "crowd" / "summary.json").read_text())["events"]
    assert "tracking_error" not in {event["kind"] for event in events}
