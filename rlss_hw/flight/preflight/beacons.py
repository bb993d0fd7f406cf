"""Preflight for drones that position themselves: their decks, what those see, and that all share a frame."""

import math
from collections import Counter
from collections.abc import Iterator

from firmware_bridge.messages import Beacons
from rlss_hw.config.model.lab import DECK_NAMES, Mocap
from rlss_hw.flight.messages import Check
from rlss_hw.flight.records.drone import Drone

_SAME_PLACE, _SAME_TURN = 0.01, 0.003  # m and, about, rad: a centimetre at the drones either way
_NEAR_START = 0.5  # m
_KINDS = {"Lighthouse": "stations", "Loco": "anchors"}


def beacon_checks(drones: list[Drone], mocap: Mocap) -> Iterator[Check]:
    """With no deck named and none fitted, as in CrazySim, there is nothing to check."""
    found = {drone: drone.link.connection.beacons for drone in drones if drone.link.connection}
    deck = DECK_NAMES.get(mocap.deck or "") or next((b.deck for b in found.values() if b), None)
    fitted = {drone: beacons for drone, beacons in found.items() if beacons and beacons.deck == deck}
    for drone in found if deck else ():
        advice = (
            f"it reports no {deck} deck, which the fleet flies on; fit or reseat it, and restart the drone"
        )
        yield Check("deck", drone.name, drone in fitted, str(deck) if drone in fitted else advice)
    for drone, beacons in fitted.items():
        kind, fault = _KINDS[beacons.deck], _fault(beacons, len(drones))
        yield Check(kind, drone.name, not fault, fault or f"it uses {_listed(beacons.in_use)}")
    surveyed = {drone: beacons for drone, beacons in fitted.items() if beacons.geometry}
    if len(surveyed) > 1:
        yield from _shared_geometry(surveyed)


def remarks(drone: Drone, mocap: Mocap) -> Iterator[str]:
    beacons = drone.link.connection and drone.link.connection.beacons
    if beacons and mocap.deck is None and mocap.error is None:
        yield f"its margin leaves out its deck's error; set `mocap.deck: {beacons.deck.lower()}`"
    start, position = drone.config.start, drone.pose.position
    if beacons and start and (miss := math.dist(start[:2], position[:2])) > _NEAR_START:
        yield f"it believes itself {miss:.1f} m from its `start`; if it stands there, check its geometry"


def _fault(beacons: Beacons, fleet_size: int) -> str:
    fewest, kind = Beacons.FEWEST[beacons.deck], _KINDS[beacons.deck]
    if len(beacons.heard) < fewest:
        return f"it hears {len(beacons.heard)} {kind} and needs {fewest}; switch them on, and clear its view"
    if len(beacons.in_use) < fewest:
        unused = _listed(tuple(number for number in beacons.heard if number not in beacons.in_use))
        return f"it hears {kind} {unused}, but lacks their geometry or calibration; set them up with cfclient"
    if beacons.changed:
        return f"{kind} {_listed(beacons.changed)} are not those it was set up with; set them up again"
    if beacons.is_two_way and fleet_size > 1:
        return "two-way ranging serves only one drone; switch the anchors to TDoA 2 or 3 with cfclient"
    return ""


def _shared_geometry(surveyed: dict[Drone, Beacons]) -> Iterator[Check]:
    """Against the commonest."""
    counts = Counter(repr(beacons.geometry) for beacons in surveyed.values())
    model, usual = max(surveyed.items(), key=lambda entry: counts[repr(entry[1].geometry)])
    for drone, beacons in surveyed.items():
        unlike = _unlike(beacons, usual)
        advice = (
            f"it places {_KINDS[usual.deck]} {_listed(unlike)} otherwise than {model.name} does, so they "
            "would fly in different frames; write one geometry to all with cfclient"
        )
        yield Check("geometry", drone.name, not unlike, advice if unlike else "the same as the fleet's")


def _unlike(one: Beacons, other: Beacons) -> tuple[int, ...]:
    """Those that both know and place differently or, if they share none, all."""
    shared = sorted(one.geometry.keys() & other.geometry.keys())
    pairs = ((number, one.geometry[number], other.geometry[number]) for number in shared)
    if not shared:
        return tuple(one.geometry)
    return tuple(
        number
        for number, a, b in pairs
        if not (math.dist(a[:3], b[:3]) <= _SAME_PLACE and math.dist(a[3:], b[3:]) <= _SAME_TURN)
    )


def _listed(numbers: tuple[int, ...]) -> str:
    return ", ".join(map(str, numbers))
