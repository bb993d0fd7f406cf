"""The reference scenarios, scored by the independent judge."""

import json

import numpy as np
import pytest

from rlss_hw.config.load import load_config
from tests.missions import all_down, is_safe, written
from tools import bench_scenarios
from tools.flights import Measured

pytestmark = pytest.mark.shared


def passing(path):
    flight = Measured.of_file(path)
    score = flight.judged(path)
    assert flight.outcome == "completed"
    assert (score["collisions"], score["deadlocks"], score["outside_workspace"]) == (0, 0, 0)
    return flight, score


@pytest.mark.parametrize("number", bench_scenarios.PAPER)
def test_the_papers_setups_are_flown_no_worse_than_it_did(shared, number):
    _, score = passing(shared / "scenarios" / "paper" / f"setup{number:02d}.yaml")
    _, distance, makespan = bench_scenarios.PAPER[number]
    assert score["distance_m"] <= distance
    assert score["makespan_s"] <= 1.1 * makespan


@pytest.mark.parametrize("name", ["circle", "flat", "forest", "shuffle", "tunnel", "window"])
def test_hard_places(shared, name):
    flight, _ = passing(shared / "scenarios" / "hard" / f"{name}.yaml")
    assert is_safe(flight)


@pytest.mark.parametrize("name", ["swap4", "circle8", "forest16", "legacy4", "shuffle48"])
def test_labs_fly_within_the_radios_budget_and_the_margin(shared, name):
    flight, _ = passing(shared / "scenarios" / "lab" / f"{name}.yaml")
    assert all_down(flight)
    assert flight.on_period >= 0.8 and flight.pose_rate >= 50
    assert np.abs(flight.errors).max() < flight.run.station.drones[0].envelope.robot.margin


@pytest.mark.parametrize(("seed", "delay"), [(0, 0.0), (1, -2.3), (2, 4.1), (3, 6.6)])
@pytest.mark.parametrize(
    ("name", "outcome"),
    [
        ("battery_low", "incomplete"),
        ("mocap_lost", "incomplete"),
        ("estop", "emergency_stop"),
        *((name, "completed") for name in ("link_gap", "mocap_gap", "planner_failure", "upload_loss")),
    ],
)
def test_faults_end_as_their_files_say(shared, name, outcome, seed, delay):
    config = load_config(shared / "scenarios" / "faults" / f"{name}.yaml", simulated=True)
    faults = [fault.model_copy(update={"at": max(0.0, fault.at + delay)}) for fault in config.sim.faults]
    flight = Measured(
        config.model_copy(update={"sim": config.sim.model_copy(update={"faults": faults})}), seed
    )
    assert flight.outcome == outcome
    assert is_safe(flight) and all_down(flight)
    if outcome == "incomplete":
        misses = np.linalg.norm(flight.positions - [drone.goal for drone in config.drones], axis=2)
        assert (np.delete(misses, 1, axis=1).max(axis=1) <= 0.1).any()


def test_the_figure_eight_is_true_and_on_time():
    distance, duration = bench_scenarios.figure_eight()
    assert distance < 0.05 and duration < 10


def fly_files(tmp_path, routes, **sections):
    path = tmp_path / "mission.yaml"
    room = {"workspace": {"min": [-4, -4, 0], "max": [4, 4, 3]}}
    path.write_text(json.dumps(written(routes, **room, **sections)))
    flight = Measured.of_file(path)
    assert flight.outcome == "completed" and is_safe(flight)
    return flight


def test_the_spiral_pair_flies(shared, tmp_path):
    folder = shared / "user-files" / "trajectories" / "spiral-pair"
    routes = [
        ((0, y, 0), {"trajectory": str(folder / f"spiral_cf0{k}.csv")}) for k, y in ((1, 0.4), (2, -0.4))
    ]
    flown = fly_files(tmp_path, routes).positions
    assert np.linalg.norm(flown[:, 0] - flown[:, 1], axis=1).min() > 0.7


def test_a_mapped_forest_is_crossed(shared, tmp_path):
    forest = [{"octomap": str(shared / "user-files" / "maps" / "forest14.bt")}]
    flight = fly_files(tmp_path, [((-3.3, y, 0), (3.3, -y, 1)) for y in (-1, 0, 1)], obstacles=forest)
    assert flight.score.least_gap < 0.5
