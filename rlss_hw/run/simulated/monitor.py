"""An independent witness of the guard, for tests and campaigns. It stops nothing.

The guard reasons with hulls of control points. The monitor follows the commands that really went out, samples
their curves and compares boxes, so that one mistake is unlikely to be made in both.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np

from firmware_bridge import messages as link
from rlss_hw.flight.messages import Tick
from rlss_hw.flight.records.drone import Drone
from rlss_hw.flight.records.lifecycle import POWERED, RESTING
from rlss_hw.flight.station import Station
from rlss_hw.geometry.bezier import Curve, bernstein
from rlss_hw.geometry.kernel import Array
from rlss_hw.geometry.shapes import Shape
from rlss_hw.guard.commitments import Commitment

_SLACK = 0.003  # m of rounding
_DEEPER = 0.02  # m by which sampling may misjudge an overlap that was there before
_SAMPLES = {True: 6, False: 48}  # a piece, by whether it is a planner's short one


class Monitor:
    """An observer. Read `violations` once the flight is over."""

    def __init__(self, station: Station) -> None:
        self.violations: list[str] = []
        self._station = station
        self._drones = station.drones
        self._legs: dict[str, Commitment] = {}
        self._bounds = np.zeros((2, len(self._drones), 3))  # lowest and highest corners, to skip far pairs

    def observe(self, tick: Tick) -> None:
        if self._station.began is None:
            return
        if not self._legs:
            self._begin()
        for report in tick.inputs:
            if isinstance(report, link.LegStarted | link.LegDropped | link.LegInDoubt | link.Telemetry):
                self._legs[report.drone].take(report, tick.t)
            elif isinstance(report, link.LinkHealth):
                for drone in self._drones:
                    self._legs[drone.name].take_position(drone.pose.position, drone.pose.seen_at, tick.t)
        forced = {event.drone for event in tick.events if event.kind == "forced_descent"}
        for motion in tick.commands:
            if isinstance(motion, link.Motion):
                wrongs = list(self._check_motion(motion, tick.t))
                self.violations += wrongs if motion.drone not in forced else []
        if tick.status and not tick.result:
            self.violations += [wrong for wrong in self._check_places() if wrong not in self.violations]

    def sample(self, t: float, positions: Array) -> None:
        """True positions are the referee's concern."""

    def _begin(self) -> None:
        for drone in self._drones:
            self._legs[drone.name] = Commitment()
            self._legs[drone.name].rest_at(drone.legs.end)
            self._bound(drone, drone.legs.end[None])

    def _check_motion(self, motion: link.Motion, now: float) -> Iterator[str]:
        drone, legs = self._station.fleet.by_name[motion.drone], self._legs[motion.drone]
        path = legs.path_of(motion, drone.pose.position.copy(), now)
        points = _sampled(path)
        if depths := dict(self._depths(drone, points, now)):
            held = points[:1] if isinstance(motion, link.TakeOff) else _left(legs, now)
            before = dict(self._depths(drone, held, now))
            for what, depth in depths.items():
                if what not in before or depth > before[what] + _DEEPER:
                    yield f"{drone.name} was sent into {what}"
        place = self._station.fleet.ledger.place_of(drone)
        if isinstance(motion, link.Land) and (not place or np.abs(place.point - path.end).max() > _SLACK):
            yield f"{drone.name} was told to land on a place that it does not hold"
        legs.send(motion, path, now)
        self._bound(drone, legs.points(now))

    def _check_places(self) -> Iterator[str]:
        ledger, held = self._station.fleet.ledger, []
        for drone in self._drones:
            if drone.state in POWERED and (place := ledger.place_of(drone)):
                held.append((drone.name, *place.point[:2], *drone.envelope.half[:2]))
            elif drone.state in POWERED and not self._station.options.airborne:
                yield f"{drone.name} is in the air with no place to land"
        table = np.reshape([row[1:] for row in held], (-1, 4))
        centres, halves = table[:, :2], table[:, 2:]
        overlaps = (np.abs(centres[:, None] - centres) < halves[:, None] + halves - _SLACK).all(axis=2)
        for first, second in np.argwhere(np.tril(overlaps, -1)):
            yield f"the landing places of {held[first][0]} and {held[second][0]} overlap"

    def _depths(self, drone: Drone, points: Array, now: float) -> Iterator[tuple[str, float]]:
        """Yield each thing that a drone's box and margin overlap at these (n, 3) points, and how deep (m)."""
        half, room = np.subtract(drone.envelope.half, _SLACK), self._station.airspace.room
        low, high = points.min(axis=0) - half, points.max(axis=0) + half
        is_near = ((low < self._bounds[1]) & (high > self._bounds[0])).all(axis=1).tolist()
        for other in self._drones:
            if other is drone:
                continue
            if other.state in POWERED and is_near[other.index]:
                theirs, reach = _left(self._legs[other.name], now), half + other.envelope.half
            elif other.state in RESTING and other.pose.seen_at > -np.inf:
                theirs, reach = other.pose.position[None], half + np.divide(other.vehicle.size, 2)
            else:
                continue
            if (depth := (reach - np.abs(points[:, None] - theirs)).min(axis=2).max()) > 0:
                yield f"the claim of {other.name}", depth

        is_vertical = (high - low <= 2 * half + _SLACK)[:2].all()
        outside = np.concatenate([high - room.high, (room.low - low)[: 2 if is_vertical else 3]])
        for side in np.flatnonzero(outside > 0):
            yield f"side {side} of the workspace", outside[side]

        if is_vertical:  # downwash ends at the ground
            low[2] = points[:, 2].min() + 2 * half[2] / 3
        swept = Shape.box(low, high) if is_vertical else Shape(points, (half[0], half[1], half[2]))
        for k in room.obstacles.index_above_floor.overlapping(swept):
            solid = room.obstacles.above_floor[k]
            yield f"{solid.name} (part {k})", -solid.index.distance(swept, 0.0)

    def _bound(self, drone: Drone, points: Array) -> None:
        half = drone.envelope.half
        self._bounds[:, drone.index] = points.min(axis=0) - half, points.max(axis=0) + half


@cache
def _basis(degree: int, samples: int) -> Array:
    return bernstein(degree, np.linspace(0, 1, samples))


def _sampled(curve: Curve) -> Array:
    pieces, points, _ = curve.points.shape
    return (_basis(points - 1, _SAMPLES[pieces > 1]) @ curve.points).reshape(-1, 3)


def _left(legs: Commitment, now: float) -> Array:
    """Return samples of where a drone may yet be told to be."""
    curve, played = legs.confirmed.curve, max(0.0, legs.confirmed.surely_played(now))
    count = _SAMPLES[False] // len(curve.durations) ** 2 + 2
    times = np.linspace(min(played, curve.duration), curve.duration, count)
    ahead = [curve.state(t)[:1] for t in times.tolist()] if played < curve.duration else [curve.end[None]]
    return np.concatenate(ahead + [_sampled(leg.curve) for leg in legs.unconfirmed.values()])
