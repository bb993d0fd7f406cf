"""A drone keeps out of a person's way in every part of its flight."""

import numpy as np
import pytest

from rlss_hw.flight.messages import Order
from tests.missions import FULL_SIZE, at, fly

PERSON = {"body": "person", "cylinder": {"base": [0, 0, 0], "radius": 0.25, "height": 1.8}}


def with_walker(routes, path, speed, start, **keys):
    body = {"name": "person", "path": path, "speed": speed, "at": start}
    return fly(routes, vehicle=FULL_SIZE, obstacles=[PERSON], sim={"bodies": [body]}, **keys)


def least_gap_in_the_air(flight, path, speed, start):
    """Return the least level gap (m) between the first drone's box and a person on a straight path."""
    positions, (first, last) = flight.positions[:, 0], np.array(path, float)
    shares = np.clip((0.01 * np.arange(len(positions)) - start) * speed / np.linalg.norm(last - first), 0, 1)
    apart = np.abs(positions - first - shares[:, None] * (last - first))[:, :2] - 0.12
    return (np.linalg.norm(np.maximum(apart, 0), axis=1) - 0.25)[positions[:, 2] > 0.03].min()


def test_it_waits_on_the_floor_until_someone_has_passed():
    walk = [[-3, 0.5, 0], [3, 0.5, 0]], 1.0, 0
    routes = [((1, 0, 0), (1, 0, 1)), ((-1, -2, 0), (-1, -2, 1))]
    flight = with_walker(routes[::-1], *walk)
    assert flight.positions[:430, 1, 2].max() < 0.01 and flight.outcome == "completed"


@pytest.mark.parametrize("start", [0.3, 1.0, 1.8])
def test_it_steps_aside_during_its_hop(start):
    walk = [[-1.6, 0, 0], [3, 0, 0]], 0.8, start
    flight = with_walker([((0, 0, 0), (0, 0, 1))], *walk, mission={"min_duration": 9})
    assert least_gap_in_the_air(flight, *walk) > 0 and flight.outcome == "completed"


@pytest.mark.parametrize("start", [5.0, 6.0, 7.0, 7.5])
@pytest.mark.parametrize("land", ["below", "home"])
def test_it_steps_aside_as_it_returns_and_descends(start, land):
    walk = [[-1.6, 0, 0], [3, 0, 0]], 0.6, start
    mission = {"min_duration": 30, "land": land}
    flight = with_walker([((0.5, 0, 0), (0, 0, 1.6))], *walk, mission=mission, watch=at(7, Order.LAND))
    assert least_gap_in_the_air(flight, *walk) > 0 and flight.kinds().count("landed") == 1
