"""Seeded sequences of API calls: nothing touches, no call lies, and every drone ends on the floor."""

import json
import random

import numpy as np
import pytest

from rlss_hw import open_swarm
from tests.missions import FULL_SIZE, grid

BODY = np.array(FULL_SIZE["size"])
POST = {"name": "post", "box": {"min": [1.4, -0.1, 0], "max": [1.6, 0.1, 1.2]}}


def call_at_random(swarm, dice):
    some = dice.sample(swarm.names, dice.randint(1, len(swarm.names)))
    point = (dice.uniform(-2.2, 2.2), dice.uniform(-2.2, 2.2), dice.uniform(0.5, 2))
    wait = dice.random() < 0.5
    match dice.choice(
        ["takeoff", "takeoff", "land", "land", "goal", "over", "move", "stream", "box", "sleep"]
    ):
        case "takeoff":
            swarm.takeoff(*some, wait=wait)
            assert not wait or all(swarm.state(name).position[2] > 0.3 for name in some)
        case "land":
            swarm.land(*some, wait=wait)
            assert not wait or all(swarm.state(name).position[2] < 0.05 for name in some)
        case "goal":
            swarm.set_goal(some[0], point)
            if wait and swarm.wait(some[0], timeout=6):
                assert np.allclose(swarm.state(some[0]).position, point, atol=0.25)
        case "over":  # hover right above another drone, wherever that is
            swarm.set_goal(some[0], (*swarm.state(dice.choice(swarm.names)).position[:2], 1.1))
        case "move":
            for name in some:
                swarm.move(name, point, duration=1)
        case "stream":
            for _ in range(15):
                swarm.stream(some[0], velocity=point)
                swarm.sleep(0.1)
        case "box":  # on the floor, and perhaps on somebody's landing place
            gaps = [np.abs(np.subtract(swarm.state(name).position, point))[:2].max() for name in swarm.names]
            if min(gaps) > 1.3:
                x, y, _ = point
                swarm.add_obstacle("box", box={"min": (x - 0.3, y - 0.3, 0), "max": (x + 0.3, y + 0.3, 0.4)})
    swarm.sleep(dice.choice([0, 0.1, 0.5, 2]))


@pytest.mark.parametrize("seed", range(8))
def test_any_sequence_of_calls_is_flown_safely(bench, seed):
    dice = random.Random(seed)
    routes = [(start, {}) for start, _ in grid(2, spacing=0.6)]
    config = bench.mission(
        routes, vehicle=FULL_SIZE, obstacles=[POST], mission={"land": dice.choice(["below", "home"])}
    )
    with open_swarm(config, sim=True, seed=seed, out=bench.folder / "run") as swarm:
        swarm.takeoff("cf1")
        for _ in range(25):
            call_at_random(swarm, dice)

    assert swarm.outcome == "completed", json.loads((swarm.folder / "summary.json").read_text())["reason"]
    trace = np.loadtxt(swarm.folder / "trace.csv", delimiter=",", skiprows=1, usecols=(2, 3, 4)).reshape(
        -1, 4, 3
    )
    first, second = np.triu_indices(4, 1)
    assert (np.abs(trace[:, first] - trace[:, second]) - BODY).max(axis=2).min() > 0
    assert (np.abs(trace - (1.5, 0, 0.6)) - (0.1, 0.1, 0.6) - BODY / 2).max(axis=2).min() > 0
    assert np.abs(trace[..., :2]).max() < 2.5 - BODY[0] / 2 and trace[-1, :, 2].max() < 0.01
