"""The relay rides out a station's stall, and lands everyone when it does not come back."""

import numpy as np
import pytest

from rlss_hw.config.model import Config
from rlss_hw.run.simulated.dry_run import DryRun
from rlss_hw.sim.referee import Referee
from tests.missions import FULL_SIZE, SWAP, written

STACKING = [*SWAP, ((0, -1.4, 0), (0, 0, 0.6)), ((1.2, 1.2, 0), (0, 0, 1.6))]


def stalled_at(t):
    run = DryRun(Config.model_validate(written(STACKING, vehicle=FULL_SIZE, mission={"min_duration": 14})))
    while run.station.began is None or run.now < run.station.began + t:
        assert not run.step().result
    return run


@pytest.mark.parametrize(
    "t", [0.1, 2.5, 7.5, 13.5, 15.5], ids=["lifting", "hopping", "crossing", "stacked", "landing"]
)
def test_everyone_lands_under_power_and_apart(t):
    run = stalled_at(t)
    rig, heights = run.rig, []
    referee = Referee(run.station.config, rig.lab)
    while not rig.relay.takeover.reason:
        referee.sample(rig.wait()[0], rig.lab.positions)
        heights.append(rig.lab.positions[:, 2])
        assert len(heights) < 3000
    assert "silent" in rig.relay.takeover.reason
    assert referee.score.collisions == 0 and max(heights[-1]) < 0.05
    assert np.diff(heights, axis=0).min() > -0.012  # nobody fell
    assert not any(cf.locked for cf in rig.lab.crazyflies.values())


def test_a_stall_that_outlasts_the_watchdog_costs_only_time():
    run = stalled_at(7.5)
    ticks = [run.rig.wait() for _ in range(150)]
    tick = run.station.step(ticks[-1][0], [message for _, inputs in ticks for message in inputs])
    run.rig.act(tick)
    kinds = [event.kind for event in tick.events]
    verdict = run.fly()
    assert verdict.result.outcome == "completed" and verdict.score.collisions == 0
    assert "overload" in kinds and not any(kind.startswith(("pose", "tracker", "link")) for kind in kinds)
