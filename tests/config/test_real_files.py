"""Files from other labs, against readings that were made with a separate reader."""

import numpy as np
import pytest

from rlss_hw.config.curves import SAMPLES, sample
from rlss_hw.config.files.octomap import read_octomap
from rlss_hw.config.load import load_config
from rlss_hw.config.model import Config
from rlss_hw.run.simulated.dry_run import DryRun

pytestmark = pytest.mark.shared
HALL = "version: 1\nworkspace: {min: [-12, -12, 0], max: [12, 12, 5]}\n"


@pytest.fixture
def route(load, shared):
    def route(name, keys=""):
        path = shared / "user-files/trajectories" / name
        return load(f"drones: [{{name: a, trajectory: '{path}', {keys}}}]", head=HALL).drones[0]

    return route


def test_every_scenario_loads(shared):
    paths = list(shared.glob("scenarios/*/*.yaml"))
    assert paths
    for path in paths:
        config = load_config(path, simulated=True)
        assert Config.model_validate(config.model_dump(mode="json")) == config


@pytest.mark.parametrize(
    ("folder", "tracker", "by_markers", "start", "people", "addresses"),
    [
        (
            "v3-point-cloud", "qualisys", True, (0.147, 0.155, 0.11), 0,
            {"cf03": "0/80/03", "cf02": "0/80/02", "cf09": "0/80/09", "cf01": "0/80/01"},
        ),
        (
            "v3-vendor", "optitrack", False, (-1.025, -1.028, 0.004), 0,
            {"cf1": "0/80/01", "cf3": "0/80/03", "cf2": "0/80/02", "cf10": "0/80/10", "cf12": "0/80/12"},
        ),
        ("v2-near-stock", "optitrack", True, (0, 0, 0), 0, {"cf231": "0/80/E7"}),
        (
            "unversioned-tracked-people", "vicon", True, (1, 0.4, 0), 2,
            {"cf03": "*/100/03", "cf04": "*/100/04"},
        ),
        (
            "unversioned-shared-channel", "qualisys", False, (-1.6, 1.2, 0), 0,
            {"drone3": "0/80/03", "drone9": "0/90/19", "drone10": "1/80/0A"},
        ),
    ],
)  # fmt: skip
def test_crazyswarm2_fleets(run, shared, tmp_path, folder, tracker, by_markers, start, people, addresses):
    out = tmp_path / "out.yaml"
    said = run("import", shared / "user-files/crazyswarm2" / folder / "crazyflies.yaml", "--out", out).output
    config = load_config(out, simulated=True)
    assert {drone.name: drone.uri for drone in config.drones} == {
        name: f"radio://{short[:-3]}/2M/E7E7E7E7{short[-2:]}" for name, short in addresses.items()
    }
    assert (config.mocap.type, config.drones[0].start, len(config.obstacles)) == (tracker, start, people)
    assert config.firmware_params["locSrv.extPosStdDev"] == 0.001
    assert all(bool(config.markers_of(drone)) == by_markers for drone in config.drones)
    assert ("named rigid body" in said) == bool(people)


def test_sixteen_crazyswarm_drones(run, shared, tmp_path):
    out = tmp_path / "out.yaml"
    run("import", shared / "user-files/crazyswarm1/sixteen-drones/crazyflies.yaml", "--out", out)
    drones = load_config(out, simulated=True).drones
    assert sorted(int(drone.uri.split("/")[3]) for drone in drones) == sorted([82, 85, 88, 91] * 4)
    assert drones[0].start == pytest.approx((6.564, 3.876, 0.012), abs=1e-3)
    assert drones[0].firmware_params["ctrlMel.kp_xy"] == 0.3
    assert load_config(out).markers_of(drones[0])[1] == pytest.approx(
        (-0.04304, -0.004224, 0.029057), abs=2e-6
    )
    assert drones[-1].uri.endswith("/91/2M/E7E7E7E71A")


def test_an_imported_fleet_flies_on_its_own_patterns(run, shared, tmp_path):
    out = tmp_path / "out.yaml"
    run("import", shared / "user-files/crazyswarm2/v3-point-cloud/crazyflies.yaml", "--out", out)
    verdict = DryRun(load_config(out, simulated=True)).fly()
    assert verdict.result.outcome == "completed" and 0 < verdict.score.worst_pose < 0.04


def test_the_broken_fleet_is_refused_for_each_of_its_faults(run, shared, write, tmp_path):
    path = shared / "user-files/crazyswarm1/stray-character/allCrazyflies.yaml"
    assert ":18: not valid YAML at 'z'" in run("import", path, "--out", tmp_path / "out.yaml").stderr
    mended = write("fleet.yaml", path.read_text().rstrip().removesuffix("z"))
    assert run("import", mended, "--out", tmp_path / "out.yaml").stderr.count("duplicate drone 'cf40'") == 2


@pytest.mark.parametrize(
    ("name", "keys", "pieces", "duration", "first", "last", "peak"),
    [
        ("figure8.csv", "", 10, 7.283, (0, 0, 0), (0, 0, 0), 1.22),
        ("spiral-pair/spiral_cf01.csv", "", 99, 109.365, (0, 0.4, 1.5), (1.98, 0.38, 1.376), 0.33),
        ("spiral-pair/spiral_cf02.csv", "", 99, 109.818, (0, -0.4, 1.5), (1.98, -0.38, 1.624), 0.30),
        ("circle0.csv", "", 10, 5, (0.296, 0.035, 0), (0.297, -0.032, 0), 0.51),
        ("hand_written.csv", "", 2, 4, (0, 0, 0), (0, 0, 0), 0.25),
        ("waypoints_by_id.csv", "trajectory_id: 1", 2, 4, (0, 0, 1), (0, 0, 2), None),
        ("waypoints_by_id.csv", "trajectory_id: 2", 1, 4, (1, 0, 1), (1, 1, 2), None),
        ("waypoints_by_id.csv", "trajectory_id: 3", 2, 4, (1, 1, 1), (1, 2, 2), None),
        ("timed_waypoints_circle0.csv", "", 99, 10, (0.3, 0, 0.7), (0.3, 0, 0.7), 0.38),
        ("skybrush/Drone 1.csv", "", 48, 12, (0, -1, 0), (0, 1, 1), None),
    ],
)
def test_timed_routes(route, name, keys, pieces, duration, first, last, peak):
    drone = route(name, keys)
    samples = sample(drone.bezier)
    assert len(drone.bezier) == pieces
    assert [drone.duration, *samples[0, 0], *samples[-1, -1]] == pytest.approx(
        [duration, *first, *last], abs=1e-3
    )
    if peak:
        steps = np.linalg.norm(np.diff(samples, axis=1), axis=2).max(axis=1)
        speeds = steps * (SAMPLES - 1) / [piece.duration for piece in drone.bezier]
        assert speeds.max() == pytest.approx(peak, abs=0.01)


def test_untimed_waypoints(route):
    points = route("untimed_waypoints.csv").waypoints
    assert len(points) == 18
    assert [*points[0], *points[-1]] == pytest.approx([0, 0.454, 1.416, 0, -1.57, 1.616], abs=1e-3)


@pytest.mark.parametrize(
    ("name", "count", "low", "high"),
    [
        ("forest14.bt", 4876, [-21, -25, -20], [23, 22, 30]),
        ("map_reduced.bt", 88779, [-100, -100, 0], [100, 100, 26]),
    ],
)
def test_maps(shared, name, count, low, high):
    size, cells = read_octomap(shared / "user-files/maps" / name)
    assert (size, len(np.unique(cells, axis=0)), len(cells)) == (0.1, count, count)
    assert (cells.min(axis=0).tolist(), (cells.max(axis=0) + 1).tolist()) == (low, high)
