"""Checks every motion that really goes out, and the landing places, without asking the airspace.

The airspace reasons with hulls of control points. This keeps books of its own from the commands' bytes,
samples the curves and compares boxes, so that one mistake is unlikely to be made in both.
"""

from collections.abc import Iterator, Mapping
from functools import cache

import numpy as np

from firmware_bridge import messages as link
from rlss_hw.flight.airspace.places import Places
from rlss_hw.flight.airspace.world import World
from rlss_hw.flight.records.drone import Drone
from rlss_hw.flight.records.fleet import Fleet
from rlss_hw.flight.records.legs import LegBook
from rlss_hw.flight.records.lifecycle import POWERED, RESTING
from rlss_hw.geometry.bezier import Curve, bernstein
from rlss_hw.geometry.kernel import Array
from rlss_hw.geometry.shapes import Shape

_SLACK = 0.003  # m of rounding
_SAMPLES = {True: 6, False: 48}  # a piece, by whether it is a planner's short one


class Monitor:
    def __init__(self, fleet: Fleet, world: World) -> None:
        self._fleet, self._world = fleet, world
        self._books = {drone.name: LegBook() for drone in fleet.drones}
        self._bounds = np.zeros((2, len(fleet.drones), 3))  # lowest and highest corners, to skip far pairs

    def begin_flight(self) -> None:
        for drone in self._fleet.drones:
            self._books[drone.name].rest_at(drone.legs.end)
            self._bound(drone, drone.legs.end[None])

    def take(
        self, report: link.LegStarted | link.LegDropped | link.LegInDoubt | link.Telemetry, now: float
    ) -> None:
        self._books[report.drone].take(report, now)

    def check_motion(self, motion: link.Motion, places: Places, now: float) -> list[str]:
        """What is wrong with it. An overlap that was there before is the world's doing."""
        drone, book = self._fleet.by_name[motion.drone], self._books[motion.drone]
        path = book.path_of(motion, drone.pose.position.copy(), now)
        points = _sampled(path)
        wrongs = [
            f"{drone.name} was sent into {what}"
            for what in self._met(drone, points, motion, now)
            if isinstance(motion, link.TakeOff) or what not in self._met(drone, _left(book, now), motion, now)
        ]
        if (
            isinstance(motion, link.Land)
            and np.abs(places.held.get(drone.name, np.inf) - path.end).max() > _SLACK
        ):
            wrongs.append(f"{drone.name} was told to land on a place that it does not hold")
        book.send(motion, path, now)
        self._bound(drone, book.points(now))
        return wrongs

    def check_places(self, places: Mapping[str, Array], must_hold: bool) -> Iterator[str]:
        for drone in self._fleet.drones if must_hold else ():
            if drone.state in POWERED and drone.name not in places:
                yield f"{drone.name} is in the air with no place to land"
        names, centres = list(places), np.reshape(list(places.values()), (-1, 3))[:, :2]
        halves = np.reshape([self._fleet.by_name[name].envelope.half[:2] for name in names], (-1, 2))
        overlaps = (np.abs(centres[:, None] - centres) < halves[:, None] + halves - _SLACK).all(axis=2)
        for first, second in np.argwhere(np.tril(overlaps, -1)):
            yield f"the landing places of {names[first]} and {names[second]} overlap"

    def _met(self, drone: Drone, points: Array, motion: link.Motion, now: float) -> Iterator[str]:
        half, world = np.subtract(drone.envelope.half, _SLACK), self._world
        low, high = points.min(axis=0) - half, points.max(axis=0) + half
        near = ((low < self._bounds[1]) & (high > self._bounds[0])).all(axis=1).tolist()
        for other in self._fleet.drones:
            if other is drone:
                continue
            if other.state in POWERED and near[other.index]:
                theirs, reach = _left(self._books[other.name], now), half + other.envelope.half
            elif other.state in RESTING and other.pose.seen_at > -np.inf:
                theirs, reach = other.pose.position[None], half + np.divide(other.vehicle.size, 2)
            else:
                continue
            if (np.abs(points[:, None] - theirs) < reach).all(axis=2).any():
                yield f"the claim of {other.name}"
        is_vertical = (
            isinstance(motion, link.TakeOff | link.Land) or (high - low <= 2 * half + _SLACK)[:2].all()
        )
        if (high > world.high).any() or (low < world.low)[: 2 if is_vertical else 3].any():
            yield "the edge of the workspace"
        if is_vertical:  # downwash ends at the ground
            low[2] = points[:, 2].min() + 2 * half[2] / 3
        swept = Shape.box(low, high) if is_vertical else Shape(points, (half[0], half[1], half[2]))
        if world.fixed and world.above_floor.distance(swept, _SLACK) < 0:
            yield "an obstacle"

    def _bound(self, drone: Drone, points: Array) -> None:
        half = drone.envelope.half
        self._bounds[:, drone.index] = points.min(axis=0) - half, points.max(axis=0) + half


@cache
def _basis(degree: int, samples: int) -> Array:
    return bernstein(degree, np.linspace(0, 1, samples))


def _sampled(curve: Curve) -> Array:
    pieces, points, _ = curve.points.shape
    return (_basis(points - 1, _SAMPLES[pieces > 1]) @ curve.points).reshape(-1, 3)


def _left(book: LegBook, now: float) -> Array:
    """Where it may yet be told to be."""
    curve, played = book.confirmed.curve, max(0.0, book.confirmed.surely_played(now))
    times = np.linspace(
        min(played, curve.duration), curve.duration, _SAMPLES[False] // len(curve.durations) ** 2 + 2
    )
    ahead = [curve.state(t)[:1] for t in times.tolist()] if played < curve.duration else [curve.end[None]]
    return np.concatenate(ahead + [_sampled(leg.curve) for leg in book.unconfirmed.values()])
