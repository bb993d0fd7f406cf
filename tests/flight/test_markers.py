"""Flights on unlabelled markers, judged by the simulator's truth."""

import math

import numpy as np
import pytest

from rlss_hw.config.model import Config
from rlss_hw.geometry.rotation import heading
from rlss_hw.run.simulated.dry_run import DryRun
from tests.missions import SWAP, all_down, fault, fly, is_safe, written
from tools import bench_ghosts

ONE, PATTERN = [(0.01, 0, 0.02)], [(0.04, 0, 0.02), (-0.02, 0.035, 0.02), (-0.03, -0.02, 0.03)]
MARKERS = {"vehicle": {"markers": ONE}, "mocap": {"tracking": "markers"}}
ALONE = [((0, 0, 0), (0, 0, 0.6))]
NEIGHBOURS = [((-0.3, 0, 0), (-0.3, 0, 0.6)), ((0.3, 0, 0), (0.3, 0, 0.6))]


def true_heading(run):
    return heading(run.rig.lab.world.airframes.poses[0, 3:])


def test_a_marker_a_pattern_and_a_named_body_cross_in_a_poor_cloud():
    routes = [(start, {"goal": list(goal), "vehicle": kind}) for (start, goal), kind in zip(SWAP, "abc")]
    faults = [
        fault("turned", drone="cf2", angle=2.0),
        fault("misplaced", drone="cf1", offset=[0, -0.3, 0]),
        fault("marker_stray", offset=[0, 0, 0.9]),
        fault("marker_clutter", at=0),
        fault("marker_reflection", at=0),
        fault("marker_ghost", at=1),
        fault("marker_merge", drone="cf1", other="cf2", distance=3, at=6, duration=0.2),
        fault("mocap_dropout", at=7, duration=0.3),
    ]
    vehicles = {"a": {"markers": ONE}, "b": {"markers": PATTERN}, "c": {}}
    flight = fly(routes, faults, vehicles=vehicles, mocap={"tracking": "markers"})
    assert flight.outcome == "completed" and is_safe(flight)
    assert flight.score.swapped_identities == 0 and flight.score.worst_pose < 0.08
    moved, spare = (event.message for event in flight.events if event.kind == "markers")
    assert "0.30 m from its `start`" in moved and spare.startswith(
        "1 left over, and ignored: at (0.00, 0.00, 0.90)"
    )


@pytest.mark.parametrize(("degrees", "release"), [(45, "2026.08"), (-110, "2024.10"), (180, "2025.02")])
def test_one_marker_finds_its_heading_however_it_stands(degrees, release):
    flight = fly(ALONE, [fault("turned", angle=math.radians(degrees))], sim={"firmware": release}, **MARKERS)
    assert flight.outcome == "completed" and "heading_found" in flight.kinds()
    assert abs(true_heading(flight.run)) < 0.3 and np.abs(flight.errors).max() < 0.1


@pytest.mark.parametrize("offset", [(0, 0.04, 0.02), (-0.03, 0, 0), (0.02, -0.02, 0)])
def test_a_marker_that_flickers_beside_a_ghost_is_not_taken_for_a_turned_drone(offset):
    faults = [
        fault("marker_flicker", at=1, duration=3, share=0.2),
        fault("marker_ghost", at=1.5, offset=offset),
    ]
    flight = fly(ALONE, faults, **MARKERS)
    assert flight.outcome == "completed" and set(flight.kinds()) == {"arrived", "landed"}


@pytest.mark.parametrize("seed", [0, 31, 59])
def test_two_close_drones_take_off_although_their_markers_flicker_beside_ghosts(seed):
    run = bench_ghosts.fly(seed)
    assert run.verdict.result.outcome == "completed" and not run.breach


def test_a_drifting_heading_is_kept_in_a_hover():
    """Left to itself it is 25° off after this long."""
    flight = fly(ALONE, [fault("heading_drift", at=0)], mission={"min_duration": 40}, **MARKERS)
    assert flight.outcome == "completed" and set(flight.kinds()) == {"arrived", "landed"}
    assert abs(true_heading(flight.run)) < math.radians(19)


@pytest.mark.parametrize("markers", [ONE, PATTERN])
def test_markers_that_freeze_are_not_believed(markers):
    frozen = [fault("mocap_freeze", at=3.5, duration=0.3)]
    flight = fly(
        ALONE, frozen, {"markers": markers}, mocap={"tracking": "markers"}, mission={"min_duration": 4}
    )
    assert flight.outcome == "completed" and "pose_frozen" in flight.kinds()


def test_drones_in_each_others_places_are_stopped_at_the_hop():
    flight = fly(NEIGHBOURS, [fault("swapped_starts", drone="cf1", other="cf2")], **MARKERS)
    assert flight.outcome == "incomplete" and "swap the two drones" in flight.reason
    assert flight.positions[..., 2].max() < 0.3 and is_safe(flight) and all_down(flight)


@pytest.mark.parametrize(
    ("trouble", "words"),
    [
        (fault("mocap_dropout", drone="cf2"), "cf2: no marker is left for it"),
        (fault("misplaced", drone="cf2", offset=[0, 1.5, 0]), "the nearest free marker is at"),
        (fault("marker_stray", offset=[0.3, 0.1, 0]), "cf2: it is not clear whether"),
    ],
)
def test_a_doubtful_start_is_refused_with_its_cause(trouble, words):
    flight = fly(NEIGHBOURS, [trouble], safety={"settle_timeout": 1}, **MARKERS)
    assert flight.outcome == "refused" and words in flight.reason


def test_the_relay_tracks_and_lands_a_turned_drone_when_the_station_dies():
    run = DryRun(Config.model_validate(written(ALONE, [fault("turned", angle=3.0)], **MARKERS)))
    while run.station.began is None:
        run.step()
    rig, path = run.rig, []
    while not (rig.relay.takeover.reason and rig.lab.all_down()) and len(path) < 1500:
        rig.wait()
        path.append(rig.lab.positions[0])
    assert np.abs(path)[:, :2].max() < 0.1 and np.diff(path, axis=0)[:, 2].min() > -0.012
    assert max(point[2] for point in path) > 0.4 and rig.lab.all_down()
