"""Only a drone's own poses reach it, late ones are made up for, and a blind drone keeps to its claim."""

import numpy as np
import pytest

from firmware_bridge.messages import Poses
from rlss_hw.flight.relay.relay import Relay
from tests.missions import FULL_SIZE, SWAP, all_down, fault, fly, is_safe, time_of
from tools.blind import worst_excess

NEIGHBOURS = [((-0.25, 0, 0), (-0.25, 0, 1)), ((0.25, 0, 0), (0.25, 0, 1))]


@pytest.fixture
def fly_watching_poses(monkeypatch):
    """Gives the flight, and the farthest from the truth that a forwarded pose was."""
    sent, misses, take = [], [0.0], Relay.take

    def tapped(self, messages, now):
        sent[:] = commands = take(self, messages, now)
        return commands

    def watch(run, tick):
        truth = dict(zip(run.rig.lab.crazyflies, run.rig.lab.positions))
        for poses in (command for command in sent if isinstance(command, Poses)):
            misses.extend(np.abs(p - truth[name]).max() for name, p in zip(poses.drones, poses.positions))

    monkeypatch.setattr(Relay, "take", tapped)
    return lambda *arguments, **keys: (fly(*arguments, watch=watch, **keys), max(misses))


def test_bad_poses_are_never_forwarded(fly_watching_poses):
    kinds = ("mocap_jump", "mocap_zero", "mocap_freeze")
    faults = [fault(kind, drone="cf2", at=5.5 + k, duration=0.3) for k, kind in enumerate(kinds)]
    flight, miss = fly_watching_poses(faults=faults)
    assert {"pose_jump", "pose_zero", "pose_frozen"} <= set(flight.kinds()) and miss < 0.04


@pytest.mark.parametrize("offset", [(-0.5, 0, 0), (-0.25, 0, 0), (0, 0, 0.3)])
def test_a_false_pose_after_a_gap_is_not_believed(fly_watching_poses, offset):
    faults = [
        fault("mocap_dropout", drone="cf1", at=7, duration=0.3),
        fault("mocap_jump", drone="cf1", at=7.1, offset=offset),
    ]
    flight, miss = fly_watching_poses(NEIGHBOURS, faults, FULL_SIZE, mission={"min_duration": 12})
    assert "pose_jump" in flight.kinds("cf1") and miss < 0.04 and is_safe(flight)


def test_a_clone_is_not_believed_even_once_it_is_down(fly_watching_poses):
    flight, miss = fly_watching_poses(SWAP, [fault("mocap_clone", drone="cf2", other="cf1", at=4.5)])
    assert "down" in flight.kinds("cf2") and time_of(flight, "arrived") < 20
    assert miss < 0.04 and is_safe(flight) and all_down(flight)


def test_swapped_names_are_sorted_out_in_the_air(fly_watching_poses):
    flight, miss = fly_watching_poses(SWAP, [fault("mocap_swap", drone="cf2", other="cf1", at=6)])
    assert flight.outcome == "completed" and "pose_swap" in flight.kinds() and miss < 0.04


@pytest.mark.parametrize("delay", [0.06, 0.09])
def test_latency_is_measured_named_and_made_up_for(delay):
    flight = fly(faults=[fault("mocap_latency", delay=delay)])
    (note,) = [event.message for event in flight.events if event.kind == "tracker_late"]
    assert float(note.split("is ")[1].split()[0]) == pytest.approx(1000 * delay, abs=15)
    assert flight.outcome == "completed" and is_safe(flight)


def test_too_much_latency_ends_the_flight_at_the_first_hop():
    flight = fly(faults=[fault("mocap_latency", delay=0.14)])
    assert "latency" in flight.reason and flight.positions[:, 1:, 2].max() < 0.05 and all_down(flight)


@pytest.mark.parametrize("release", ["2025.02", "2026.08"])
@pytest.mark.parametrize("speed", [1, 2])
def test_a_blind_drone_stays_inside_its_claim(release, speed):
    assert worst_excess(release, speed, seed=0) <= 0


@pytest.mark.parametrize("kind", ["mocap_dropout", "link_loss"])
def test_a_gap_is_not_taken_for_latency(kind):
    flight = fly(faults=[fault(kind, drone="cf1", at=0.1, duration=0.3)])
    assert "tracker_late" not in flight.kinds() and flight.outcome == "completed"
