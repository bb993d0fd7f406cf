"""Whatever a planner proposes, no drone touches anything, leaves the room or exceeds its limits."""

import pytest
from hypothesis import given, settings

from tools import hostile


@settings(max_examples=8)
@given(hostile.trials)
def test_a_drawn_mix_of_attacks_does_no_harm(trial):
    assert hostile.fly(trial).harm == []


@pytest.mark.parametrize("kind", hostile.ATTACKS)
def test_each_attack_alone_does_no_harm(kind):
    trial = hostile.Trial(scene=3, attacks=[hostile.Attack(kind, strength=0.6, rounds=1)])
    assert hostile.fly(trial).harm == []


def test_a_fast_drone_is_not_rocked_until_it_tumbles():
    assert hostile.fly(hostile.Trial(scene=658, attacks=[hostile.Attack("rock", 0.0, 1)])).harm == []
