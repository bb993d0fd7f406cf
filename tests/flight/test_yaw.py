"""Headings: flown on the newest firmware, and left alone on those that would misread them."""

import numpy as np
import pytest

from firmware_bridge.messages import FlyLeg
from tests.missions import all_down, fault, fly, is_safe

# A straight line, on which it turns evenly from 0 through 180° to 270°
PIECES = [
    {"duration": 3, "points": [[x, 0, 1], [x + 1, 0, 1]], "yaw": [yaw, yaw + np.pi / 2]}
    for x, yaw in ((-1.5, 0), (-0.5, np.pi / 2), (0.5, -np.pi))
]
ROUTE = [((-1.5, 0, 0), {"bezier": PIECES})]


def turning(routes=ROUTE, **keys):
    """The flight; rows of the true x, z and heading; and the legs' sizes."""
    seen, sizes = [], []

    def watch(run, tick):
        x, _, z = run.rig.lab.positions[0]
        seen.append((x, z, run.rig.lab.headings[0]))
        sizes.extend(len(command.data) for command in tick.commands if isinstance(command, FlyLeg))

    flight = fly(routes, watch=watch, **keys)
    rows = np.array(seen)
    return flight, np.column_stack([rows[:, :2], np.unwrap(rows[:, 2])]), sizes


def test_a_route_turns_through_the_seam_within_ten_degrees():
    flight, rows, sizes = turning()
    x, z, heading = rows[(rows[:, 0] > -1.4) & (rows[:, 0] < 1.4) & (rows[:, 1] > 0.9)].T
    assert np.degrees(np.abs(heading - (x + 1.5) * np.pi / 2)).max() < 10 and np.abs(z - 1).max() < 0.1
    assert max(sizes) <= 4 * 24  # four writes and a start
    assert flight.outcome == "completed" and rows[-1, 2] == pytest.approx(1.5 * np.pi, abs=0.17)


@pytest.mark.parametrize("release", ["2023.07", "2025.02", "2026.04"])
def test_an_older_release_keeps_its_heading_and_says_so(release):
    flight, rows, _ = turning(sim={"firmware": release})
    assert np.abs(rows[:, 2]).max() < 0.17 and flight.kinds().count("yaw_ignored") == 1
    assert flight.outcome == "completed"


def test_a_box_too_narrow_for_every_heading_does_not_turn():
    flight, rows, _ = turning(vehicle={"size": [0.12, 0.12, 0.3]})
    assert np.abs(rows[:, 2]).max() < 0.17 and "yaw_ignored" in flight.kinds()


def test_each_waypoint_has_its_heading_and_the_turn_keeps_its_limit():
    route = {"waypoints": [[1.5, 0, 1], [-1.5, 0, 1]], "yaw": [-1, 1.5]}
    flight, rows, _ = turning([((0, 0, 0), route)], vehicle={"max_yaw_rate": 0.8})
    assert (rows[rows[:, 0].argmax(), 2], rows[-1, 2]) == pytest.approx((-1, 1.5), abs=0.17)
    assert np.abs(rows[30:, 2] - rows[:-30, 2]).max() / 0.3 < 1.0 and flight.outcome == "completed"


def test_straight_moves_keep_the_heading_when_uploads_fail():
    flight, rows, _ = turning(faults=[fault("upload_loss", share=1, at=10)], mission={"land": "home"})
    assert "no_legs" in flight.kinds() and is_safe(flight) and all_down(flight)
    assert np.ptp(rows[-700:, 2]) < 0.2 and rows[-1, 2] > 1.5
