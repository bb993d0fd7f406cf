"""When the takeover raises too, the fallback lands everyone under power."""

import numpy as np
import pytest

from rlss_hw.flight.manoeuvres.descent import Descent
from rlss_hw.flight.manoeuvres.landing import Lander
from rlss_hw.flight.phases import Phases
from rlss_hw.flight.records.link import Link
from rlss_hw.guard import rules
from tests.flight.test_takeover import STACKING, left_to_the_relay, stalled_at
from tests.missions import fault

TABLE = {"box": {"min": [0.4, -0.7, 0], "max": [1.8, 0.7, 0.6]}}


def bug(*arguments):
    raise ZeroDivisionError("a bug")


@pytest.mark.parametrize("broken", [(Lander, "step"), (Descent, "step"), (Phases, "take_over")], ids=str)
@pytest.mark.parametrize("t", [0.1, 2.5, 7.5, 13.5], ids=["lifting", "hopping", "crossing", "stacked"])
def test_everyone_lands_apart(monkeypatch, broken, t):
    run = stalled_at(t)
    monkeypatch.setattr(*broken, bug)
    kinds, heights = left_to_the_relay(run)
    assert "fallback" in kinds and "forced_descent" not in kinds and heights.max() < 0.05
    assert "ZeroDivisionError" in run.rig.relay.takeover.reason


def test_a_drone_over_a_table_lands_beside_it_although_packets_are_lost(monkeypatch):
    lossy = [fault("link_loss", at=9, share=0.5)]
    run = stalled_at(9, [((-1, 0, 0), (1.1, 0, 1.4))], faults=lossy, obstacles=[TABLE])
    monkeypatch.setattr(Lander, "step", bug)
    kinds, heights = left_to_the_relay(run)
    assert kinds.count("landed") == 1 and heights.max() < 0.05


def test_with_a_bug_in_the_guard_itself_drones_still_come_down_under_power(monkeypatch):
    run = stalled_at(13.5, STACKING[:3])
    monkeypatch.setattr(rules, "RULES", [bug])
    kinds, heights = left_to_the_relay(run)
    assert kinds.count("forced_descent") == 3 and np.all(heights < 0.05)


def test_a_bug_in_the_records_that_station_and_relay_share_is_survived(monkeypatch):
    run = stalled_at(13.5)
    monkeypatch.setattr(Link, "take", bug)
    kinds, heights = left_to_the_relay(run, why="ZeroDivisionError")
    assert kinds.count("landed") == 5 and heights.max() < 0.05
