"""The relay rides out a station's stall, and lands everyone when it does not come back."""

import numpy as np
import pytest

from rlss_hw.config.model import Config
from rlss_hw.config.model.world import Box, Obstacle
from rlss_hw.flight.messages import SetObstacle
from rlss_hw.flight.records.lifecycle import State
from rlss_hw.run.simulated.dry_run import DryRun
from rlss_hw.sim.referee import Referee
from tests.missions import FULL_SIZE, SWAP, written

STACKING = [*SWAP, ((0, -1.4, 0), (0, 0, 0.6)), ((1.2, 1.2, 0), (0, 0, 1.6))]


def stalled_at(t, routes=STACKING, **keys):
    config = written(routes, vehicle=FULL_SIZE, mission={"min_duration": 14}, **keys)
    run = DryRun(Config.model_validate(config))
    while run.station.began is None or run.now < run.station.began + t:
        assert not run.step().result
    return run


def left_to_the_relay(run, why="silent"):
    """Check that all come down apart and under power. Return the relay's events and the last heights."""
    rig, heights = run.rig, []
    referee = Referee(run.station.config, rig.lab)
    while not rig.relay.takeover.reason:
        referee.sample(rig.wait()[0], rig.lab.positions)
        heights.append(rig.lab.positions[:, 2])
        assert len(heights) < 3000
    assert why in rig.relay.takeover.reason and referee.score.collisions == 0
    assert np.diff(heights, axis=0).min() > -0.012  # nobody fell
    assert not any(cf.locked or cf.motors_on for cf in rig.lab.crazyflies.values())
    return [event.kind for event in rig.relay.takeover.events], heights[-1]


@pytest.mark.parametrize(
    "t", [0.1, 2.5, 7.5, 13.5, 15.5], ids=["lifting", "hopping", "crossing", "stacked", "landing"]
)
def test_everyone_lands_under_power_and_apart(t):
    kinds, heights = left_to_the_relay(stalled_at(t))
    assert kinds[0] == "station_lost" and set(kinds[1:]) == {"landed"} and heights.max() < 0.05


def test_the_relay_has_the_stations_ledger():
    run = stalled_at(13.5)
    run.rig.put(SetObstacle("box", Obstacle(box=Box(min=(1, 1, 0), max=(1.4, 1.4, 0.3)))))  # on a home
    while not run.step().result:
        ours, theirs = run.station.fleet.ledger, run.rig.relay.fleet.ledger
        assert ours.bookings == theirs.bookings and ours.room.obstacles.fixed == theirs.room.obstacles.fixed
        for drone, copy in zip(ours.drones, theirs.drones):
            assert np.array_equal(ours.points_of(drone, run.now), theirs.points_of(copy, run.now))


def test_a_descent_away_from_home_goes_on_through_a_takeover():
    run = stalled_at(0, [((-1, 0, 0), (1, 0, 2))])
    while run.station.drones[0].state is not State.LANDING:
        run.step()
    kinds, _ = left_to_the_relay(run)
    assert kinds == ["station_lost", "landed"]


def test_a_stall_that_outlasts_the_watchdog_costs_only_time():
    run = stalled_at(7.5)
    ticks = [run.rig.wait() for _ in range(150)]
    tick = run.station.step(ticks[-1][0], [message for _, inputs in ticks for message in inputs])
    run.rig.act(tick)
    kinds = [event.kind for event in tick.events]
    verdict = run.fly()
    assert verdict.result.outcome == "completed" and verdict.score.collisions == 0
    assert "overload" in kinds and not any(kind.startswith(("pose", "tracker", "link")) for kind in kinds)
