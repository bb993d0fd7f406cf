"""How a fleet's drones are positioned: by their own decks, by unlabelled markers, or as named bodies."""

import re

from rlss_hw.config.crazyswarm.fleet import Fleet
from rlss_hw.config.crazyswarm.markers import take_markers

_DECK_WORDS = {"lighthouse": r"lighthouse", "loco": r"loco|tdoa|uwb|(\b|_)lps"}
_WITHOUT_CLOUD = ("vrpn", "mock")


def choose_positioning(fleet: Fleet, deck: str | None) -> None:
    """`deck` is the user's word. Without it, only Crazyswarm's launch file says that there is no tracker."""
    tracker, hinted = (fleet.tracker or "").lower(), _hinted_deck(fleet)
    by_markers = any(kind.needs_point_cloud for kind in fleet.kinds.values())
    if deck or tracker == "none" or (hinted and not tracker and not by_markers):
        _go_onboard(fleet, deck or hinted)
        return
    if hinted:
        fleet.remarks.append(
            f"The files mention {hinted}. If the drones fly on it, import with --deck {hinted}."
        )
    if by_markers and tracker in _WITHOUT_CLOUD:
        fleet.remarks.append(
            f"{tracker} gives no unlabelled markers, so each drone needs a named rigid body."
        )
    else:
        take_markers(fleet)


def _hinted_deck(fleet: Fleet) -> str | None:
    """By the names of its types and firmware parameters."""
    tables = [
        fleet.params,
        *(part.params for part in fleet.robots),
        *(k.params for k in fleet.kinds.values()),
    ]
    words = " ".join([*fleet.kinds, *(name for table in tables for name in table)]).lower()
    hinted = [deck for deck, pattern in _DECK_WORDS.items() if re.search(pattern, words)]
    return hinted[0] if len(hinted) == 1 else None


def _go_onboard(fleet: Fleet, deck: str | None) -> None:
    fleet.tracker, fleet.deck = "onboard", deck
    fleet.remarks.append(
        f"The drones position themselves with {deck}, and their margins allow for its error."
        if deck
        else "The drones position themselves. Set `mocap.deck` to lighthouse or loco, to widen their margins."
    )
    if others := [robot.name for robot in fleet.robots if not robot.uri]:
        fleet.robots = [robot for robot in fleet.robots if robot.uri]
        fleet.remarks.append(f"With no tracker these cannot be seen, and are left out: {', '.join(others)}.")
