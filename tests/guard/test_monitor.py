"""The monitor catches what a broken guard lets through. One file builds motions, and one sets states."""

import re
from pathlib import Path

import pytest

from rlss_hw.flight.airspace.places import Places
from rlss_hw.geometry.space import NO_BOXES
from rlss_hw.guard import rules
from tests.missions import FULL_SIZE, fly
from tools import hostile

FLIGHT = Path(__file__).parents[2] / "rlss_hw" / "flight"
STACKED = [((-0.6, 0, 0), (0, 0, 0.5)), ((0.6, 0, 0), (0, 0, 1.45))]


def test_it_catches_a_guard_that_lets_drones_meet(monkeypatch):
    monkeypatch.setattr(rules, "RULES", [rule for rule in rules.RULES if rule is not rules.stays_clear])
    flight = hostile.fly(hostile.Trial(3, [hostile.Attack("ram", 0.6, 1)]))
    assert any("was sent into the claim of" in violation for violation in flight.verdict.violations)
    assert "contact" in flight.harm


def test_it_catches_places_that_overlap(monkeypatch):
    monkeypatch.setattr(Places, "_footprints", lambda self, but, only_chosen: ([], NO_BOXES))
    flight = fly(STACKED, vehicle=FULL_SIZE)
    assert "the landing places of cf2 and cf1 overlap" in flight.violations


@pytest.mark.parametrize(
    ("pattern", "owner"),
    [
        (r"\b(FlyLeg|TakeOff|GoTo|Land)\((?!\))", "grants.py"),
        (r"lifecycle\.update\(", "supervisor.py"),
        (r"\.(legs|link|pose|lifecycle)\.\w+ [-+|]?= ", None),
    ],
    ids=["motions", "states", "records"],
)
def test_each_has_one_owner(pattern, owner):
    found = {path.name for path in FLIGHT.rglob("*.py") if re.search(pattern, path.read_text())}
    assert found == {owner} - {None}
