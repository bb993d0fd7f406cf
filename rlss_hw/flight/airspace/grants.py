"""Every motion is asked for here, and is granted or refused with the reason.

Nothing else builds a motion command, and no request times out: a refusal stands until the space is free.
"""

from collections.abc import Sequence

import numpy as np

from firmware_bridge.messages import FlyLeg, GoTo, Land, Motion, TakeOff
from firmware_bridge.trajectory import with_headings
from rlss_hw.flight.airspace import timing
from rlss_hw.flight.airspace.claims import Claims
from rlss_hw.flight.airspace.paths import TOUCH, Paths
from rlss_hw.flight.airspace.places import Place, Places
from rlss_hw.flight.airspace.world import World
from rlss_hw.flight.records.drone import Drone
from rlss_hw.flight.records.fleet import Fleet
from rlss_hw.flight.records.lifecycle import POWERED, State
from rlss_hw.geometry.bezier import Curve
from rlss_hw.geometry.kernel import Array
from rlss_hw.geometry.separation import distance
from rlss_hw.geometry.shapes import Shape
from rlss_hw.geometry.vector import as_vec
from rlss_hw.planner.optimiser import Plan

AN_OBSTACLE, A_WALL = "an obstacle", "the edge of the workspace"
_LOOK = 0.01  # m; gaps beyond this need not be measured
_HAIR = 0.0005  # m
_WALL_SLACK = 0.002  # m of rounding in a leg's bytes


class Airspace:
    """Each request returns what is in the way, or "" if it is granted."""

    def __init__(self, fleet: Fleet) -> None:
        self.world = World(fleet)
        self.claims = Claims(fleet, self.world)
        self.places = Places(fleet, self.world)
        self._fleet, self._paths = fleet, Paths(len(fleet.drones))
        self._uncertain: list[tuple[str, Drone | None, Shape]] = []
        self._commands: list[Motion] = []

    def update(self, now: float, strayed: set[Drone]) -> None:
        """Take in what the world has done. `strayed` are the drones that are outside their margins."""
        world, claims, drones = self.world, self.claims, self._fleet.drones
        world.remember_velocities(now)
        for drone in drones:
            self._paths.write(drone.index, claims.path_of(drone, now), drone.envelope.half)
        # Where a drone came down unseen is avoided, but forbids nothing: it might leave nowhere to land.
        doubtful = [
            d for d in drones if d.state is not State.DOWN and (d in strayed or claims.is_in_doubt(d, now))
        ]
        self._uncertain = [(drone.name, drone, claims.of(drone, now)) for drone in doubtful]
        self._uncertain += [
            (name, None, claim) for (name, _), claim in zip(world.moving_shapes(), world.moving_claims(now))
        ]

    def take_commands(self) -> list[Motion]:
        commands, self._commands = self._commands, []
        return commands

    def take_off(self, drone: Drone, height: float, now: float) -> str:
        place = self.places.where_it_stands(drone)
        top = np.append(place.point[:2], height)
        if refusal := self.in_column(drone, place, top, now):
            return refusal
        if not self.places.take_home(drone, place):
            return "another drone's landing place"
        duration = timing.takeoff_time(drone, height - place.point[2])
        return self._grant(drone, TakeOff(drone.name, drone.legs.count + 1, height, duration), now)

    def fly_leg(
        self, drone: Drone, plan: Plan, headings: Sequence[float], start_at: float, now: float
    ) -> str:
        refusal = self._in_the_way(
            drone, np.concatenate([drone.legs.points(now), plan.leg.remaining(0.0)]), now
        )
        return refusal or self._grant(
            drone,
            FlyLeg(drone.name, drone.legs.count + 1, with_headings(plan.data, headings), start_at),
            now,
            plan.leg,
        )

    def go_to(self, drone: Drone, point: Array, now: float) -> str:
        if not drone.legs.is_at_rest(now):
            return "its own last move"
        move = GoTo(
            drone.name,
            drone.legs.count + 1,
            as_vec(point),
            timing.move_time(drone, point - drone.legs.end),
            drone.legs.last_heading,
        )
        return self.on_segment(drone, drone.legs.end, point, now) or self._grant(drone, move, now)

    def land(self, drone: Drone, now: float, forced: bool = False) -> str:
        """Straight down onto the place that it holds. Only a dying battery may force that."""
        place, top = self.places.held_by(drone), drone.legs.end
        if not drone.legs.is_at_rest(now):  # the firmware starts a landing with no velocity
            return "its own last move"
        if forced:
            height = float(drone.pose.position[2]) - self.places.clearance(drone)
        elif place is None or np.abs(place.point - top)[:2].max() > TOUCH:
            return "the way to its place"
        elif refusal := self.in_column(drone, place, top, now):
            return refusal
        else:
            height = float(place.point[2])
        drop, is_blind = height - top[2], self.claims.blind_for(drone, now) > 0
        duration = timing.blind_descent_time(drop) if is_blind else timing.move_time(drone, np.array([drop]))
        return self._grant(drone, Land(drone.name, drone.legs.count + 1, height, duration), now)

    def stop_descent(self, drone: Drone, height: float, now: float) -> str:
        """Back up its own column, as far as `height`."""
        here = drone.legs.state(now)[0]
        point = np.append(drone.legs.end[:2], max(height, here[2]))
        move = GoTo(
            drone.name,
            drone.legs.count + 1,
            as_vec(point),
            timing.move_time(drone, point - here) + 0.3,
            drone.legs.last_heading,
        )
        path = drone.legs.path_of(move, here, now)
        crossed = self._crossing(drone, np.concatenate([drone.legs.points(now), path.remaining(0.0)]), now)
        return crossed or self._grant(drone, move, now, path)

    def in_column(self, drone: Drone, place: Place, top: Array, now: float) -> str:
        """What is between a place and a point above it. Preflight, takeoff and landing all ask this."""
        envelope = drone.envelope
        if drone.state not in POWERED and np.maximum(envelope.low - top, top - envelope.high).max() > 0:
            return A_WALL
        if not self.world.is_column_free(top, place.ground, envelope.half):
            return AN_OBSTACLE
        ends = np.array([top, place.point])
        return self._crossing(drone, ends, now) or self._entering_doubt(drone, ends, now, may_stay=False)

    def under_descent(self, drone: Drone, place: Place, now: float) -> str:
        """What has come into a column since it was granted."""
        top = np.append(place.point[:2], drone.legs.state(now)[0, 2])
        if np.abs(place.point - drone.legs.end).max() > TOUCH:  # `review` has found it another
            return AN_OBSTACLE
        if not self.world.is_column_free(top, place.ground, drone.envelope.half):
            return AN_OBSTACLE
        column = Shape(np.array([top, place.point]), as_vec(np.divide(drone.vehicle.size, 2)))
        fallen = (
            d for d in self._fleet.drones if d.state is State.DOWN and not self.claims.blind_for(d, now)
        )
        moving = [(name, claim) for name, owner, claim in self._uncertain if owner is None]
        things = moving + [(other.name, self._path(other, now)) for other in fallen]
        return next((name for name, shape in things if distance(column, shape) < 0), "")

    def on_segment(self, drone: Drone, start: Array, end: Array, now: float) -> str:
        """What a straight move would meet. From inside something, it may only lead outward."""
        body = drone.envelope.half
        if refusal := self._in_the_way(drone, np.array([start, end]), now):
            return refusal
        first, last = Shape(start[None], body), Shape(end[None], body)
        if self.world.index.distance(last, _LOOK) < -TOUCH:
            return AN_OBSTACLE
        # A planner that begins in touch with a neighbour would take that for an overlap.
        padded = Shape(end[None], as_vec(np.add(body, _HAIR)))
        for other in (self._fleet.drones[k] for k in self._paths.crossed_by(padded, drone.index)):
            if distance(last, self._path(other, now)) < min(_HAIR, distance(first, self._path(other, now))):
                return other.name
        for other in (self._fleet.drones[k] for k in self._paths.crossed_by(first, drone.index)):
            path = self._path(other, now)
            if (
                distance(Shape((start + 0.1 * (end - start))[None], body), path)
                < distance(first, path) - TOUCH
            ):
                return other.name
        return ""

    @property
    def is_disturbed(self) -> bool:
        """Whether anything is about that keeps to no grant."""
        return bool(self._uncertain)

    def _in_the_way(self, drone: Drone, points: Array, now: float) -> str:
        """What the hull of `points` would overlap, but for what the world has put in its path already."""
        if self._leaves_workspace(drone, points, now):
            return A_WALL
        index = self.world.index
        meets_obstacle = index.distance(Shape(points, drone.envelope.half), _LOOK) < -TOUCH
        if meets_obstacle and index.distance(self._path(drone, now), _LOOK) >= -TOUCH:
            return AN_OBSTACLE
        return self._crossing(drone, points, now) or self._entering_doubt(drone, points, now, may_stay=True)

    def _leaves_workspace(self, drone: Drone, points: Array, now: float) -> bool:
        """Farther than its claim does already, as it does after takeoff."""
        low, high = drone.envelope.low, drone.envelope.high
        if _are_within(points, low, high):
            return False
        held, band = self.claims.path_of(drone, now), (0, 0, _LOOK) if low[2] == high[2] else 0
        return not _are_within(
            points, np.minimum(low - band, held.min(axis=0)), np.maximum(high + band, held.max(axis=0))
        )

    def _crossing(self, drone: Drone, points: Array, now: float) -> str:
        wanted = Shape(points, drone.envelope.half)
        for other in (self._fleet.drones[k] for k in self._paths.crossed_by(wanted, drone.index)):
            path = self._path(other, now)  # it may have shrunk since it was written
            is_new = drone.state not in POWERED or distance(self._path(drone, now), path) >= -TOUCH
            if is_new and distance(wanted, path) < -TOUCH:
                return other.name
        return ""

    def _entering_doubt(self, drone: Drone, points: Array, now: float, may_stay: bool) -> str:
        """A drone that is blind itself gains nothing by waiting for others' doubt to clear."""
        if not self._uncertain or self.claims.blind_for(drone, now):
            return ""
        wanted, own = Shape(points, drone.envelope.half), self._path(drone, now)
        for name, owner, claim in self._uncertain:
            may_be_inside = may_stay or (owner is not None and drone.state in POWERED)
            is_inside = may_be_inside and distance(own, claim) < 0
            if owner is not drone and not is_inside and distance(wanted, claim) < 0:
                return name
        return ""

    def _path(self, drone: Drone, now: float) -> Shape:
        return Shape(self.claims.path_of(drone, now), drone.envelope.half)

    def _grant(self, drone: Drone, motion: Motion, now: float, path: Curve | None = None) -> str:
        self._fleet.note(motion, now, path)
        self._paths.write(drone.index, drone.legs.points(now), drone.envelope.half)
        self._commands.append(motion)
        return ""


def _are_within(points: Array, low: Array, high: Array) -> bool:
    return bool((points >= low - _WALL_SLACK).all() and (points <= high + _WALL_SLACK).all())
