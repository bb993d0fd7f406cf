"""The monitor catches what skips the airspace, and nothing else can build a motion or set a state."""

import re
from pathlib import Path

import pytest

from rlss_hw.flight.airspace.grants import Airspace
from rlss_hw.flight.airspace.places import Places
from rlss_hw.geometry.space import NO_BOXES
from tests.missions import FULL_SIZE, fly

FLIGHT = Path(__file__).parents[2] / "rlss_hw" / "flight"
STACKED = [((-0.6, 0, 0), (0, 0, 0.5)), ((0.6, 0, 0), (0, 0, 1.45))]


def violations(flight):
    return " ".join(event.message for event in flight.events if event.kind == "monitor")


def test_it_catches_a_landing_that_skips_the_airspace(monkeypatch):
    land = Airspace.land
    monkeypatch.setattr(
        Airspace, "go_to", lambda self, drone, point, now: land(self, drone, now, forced=True)
    )
    flight = fly(STACKED, vehicle=FULL_SIZE, safety={"hop_check": False})
    assert "cf2 was sent into the claim of cf1" in violations(flight)
    assert flight.outcome == "incomplete"


def test_it_catches_places_that_overlap(monkeypatch):
    monkeypatch.setattr(Places, "_footprints", lambda self, but, only_firm: ([], NO_BOXES))
    flight = fly(STACKED, vehicle=FULL_SIZE)
    assert "landing places of cf2 and cf1 overlap" in violations(flight)


@pytest.mark.parametrize(
    ("pattern", "owner"),
    [
        (r"\b(FlyLeg|TakeOff|GoTo|Land)\((?!\))", "grants.py"),
        (r"\._state\b[^=\n]*= ", "lifecycle.py"),
        (r"\.(legs|link|pose)\.\w+ [-+|]?= ", None),
    ],
    ids=["motions", "states", "records"],
)
def test_each_has_one_owner(pattern, owner):
    found = {path.name for path in FLIGHT.rglob("*.py") if re.search(pattern, path.read_text())}
    assert found == {owner} - {None}
