"""Landing: find a free spot, claim the way down, descend, and see the drone touch down."""

import itertools
import math
from dataclasses import dataclass, field

import numpy as np

from firmware_bridge.messages import Arm, Land, MotorsOff
from rlss_hw.flight import moves
from rlss_hw.flight.drone import Drone, State
from rlss_hw.flight.hazards import Finding, Hazard
from rlss_hw.flight.picture import Picture
from rlss_hw.flight.supervisor import Supervisor
from rlss_hw.geometry.kernel import Array
from rlss_hw.geometry.shapes import Shape

_OVER_SPOT = 0.04  # m
_ELBOW_ROOM = 0.1  # m between the claims of two spots
_BESIDE_OBSTACLE = 0.01  # m
_SPOT_PATIENCE = 12.0  # s before another spot is tried
_BLIND_PATIENCE = 1.5  # s for which a drone without poses waits for a free way down
_LAST_RESORT = 60.0  # s after which any drone comes straight down
_UNCONFIRMED = 10.0  # s for which a landing command is repeated
_NO_LEGS = 1.5  # s without a leg, after which the planner is not counted on
_TOUCHDOWN = 0.06  # m
_TOUCHDOWN_PATIENCE = 1.5  # s
_LAND_INTERVAL = 0.6  # s between tries of a landing command
_STILL = 0.05  # m/s
_FALL_TIME = 0.8  # s; long enough to fall 3 m
_OFFSETS = 0.1 * np.array(sorted(itertools.product(range(-40, 41), repeat=2), key=lambda xy: math.hypot(*xy)))
_SIDESTEPS = 40  # spots tried without a planner


@dataclass
class _Approach:
    chosen_at: float = -math.inf
    spot: Array | None = None
    rejected: list[Array] = field(default_factory=list)
    sent_at: float = -math.inf  # the newest landing command
    commanded: bool = False
    ends_at: float = math.inf
    given_up_at: float = math.inf  # if no landing command is ever confirmed
    forced: bool = False  # it comes down whatever is below


class Landing:
    def __init__(self, picture: Picture, supervisor: Supervisor) -> None:
        self._safety, self._drones, self._world = picture.config.safety, picture.drones, picture.world
        self._claims, self._supervisor = picture.claims, supervisor
        self._approaches: dict[int, _Approach] = {}

    def step(self, now: float, may_claim: bool) -> None:
        coming_down = [d for d in self._drones if d.state in (State.RETURNING, State.LANDING, State.FALLING)]
        for drone in sorted(coming_down, key=lambda d: d.position[2]):  # the lowest has first choice
            approach = self._approaches.setdefault(drone.index, _Approach())
            if drone.state is State.RETURNING:
                self._choose_spot(drone, approach, now)
                if may_claim:
                    self._claim_way_down(drone, approach, now)
            elif drone.state is State.LANDING:
                self._descend(drone, approach, now)
            elif now - drone.since > _FALL_TIME and (self._is_blind(drone, now) or self._is_still(drone)):
                drone.enter(State.DOWN, now)

    def _choose_spot(self, drone: Drone, approach: _Approach, now: float) -> None:
        if approach.spot is not None:
            hopeless = drone.unreachable and now - approach.chosen_at > _NO_LEGS / 2
            travel = math.dist(drone.position, approach.spot) / drone.robot.max_velocity
            if not hopeless and now - approach.chosen_at < _SPOT_PATIENCE + 2 * travel:
                return
            approach.rejected.append(approach.spot)
        spots = self._free_spots(drone, approach, now, 1)
        drone.parked = approach.spot = spots[0] if spots else drone.legs.confirmed.curve.end
        approach.chosen_at = now

    def _free_spots(self, drone: Drone, approach: _Approach, now: float, count: int) -> list[Array]:
        """The nearest points at hovering height that have a free floor below them."""
        candidates = drone.legs.confirmed.curve.end[:2] + _OFFSETS
        inside = (drone.low[:2] - 1e-3 <= candidates) & (candidates <= drone.high[:2] + 1e-3)
        candidates = candidates[inside.all(axis=1)]
        taken = [Shape(spot[None], drone.half) for spot in approach.rejected] + self._world.moving_claims(now)
        for other in self._drones:
            spot = self._approaches[other.index].spot if other.index in self._approaches else None
            if other is not drone and other.state is State.RETURNING:
                taken += [] if spot is None else [Shape(spot[None], other.half)]
            elif other is not drone and other.seen_at > -math.inf:
                claim = self._claims.of(other, now)
                taken += [claim] if claim.bounds()[2] < drone.hover_z + drone.half[2] + _ELBOW_ROOM else []
        reach = np.add(drone.half[:2], _ELBOW_ROOM)
        for box in (shape.bounds() for shape in taken):
            candidates = candidates[
                ((candidates < box[:2] - reach) | (candidates > box[3:5] + reach)).any(axis=1)
            ]
        spots = (np.append(xy, drone.hover_z) for xy in candidates)
        free = (s for s in spots if self._world.is_free(self._claims.column(drone, s), _BESIDE_OBSTACLE))
        return list(itertools.islice(free, count))

    def _claim_way_down(self, drone: Drone, approach: _Approach, now: float) -> None:
        legs, blind = drone.legs, self._is_blind(drone, now)
        end, waited = legs.confirmed.curve.end, now - drone.since
        unaided = blind or now - drone.last_leg_at > _NO_LEGS
        over_spot = approach.spot is not None and math.dist(end[:2], approach.spot[:2]) < _OVER_SPOT
        drone.settling = over_spot and bool(legs.unconfirmed)
        if waited > _LAST_RESORT or (blind and waited > _BLIND_PATIENCE and legs.confirmed.is_over(now)):
            approach.forced = True
            self._begin(drone, approach, now)
        elif legs.unconfirmed or approach.spot is None:
            return
        elif unaided or over_spot:
            if self._has_way_down(drone, end, now, with_doubt=not blind):
                self._begin(drone, approach, now)
            elif unaided and legs.is_at_rest(now):
                self._sidestep(drone, approach, now)

    def _has_way_down(self, drone: Drone, top: Array, now: float, with_doubt: bool) -> bool:
        """The claim will be the hull of what is left of the leg and the floor below its end."""
        bounds = Shape(np.concatenate([*drone.legs.points(now), top[None]]), drone.half).bounds()
        bounds[2] = self._claims.column(drone, top).bounds()[2]
        return self._claims.has_room(drone, Shape.box(bounds[:3], bounds[3:]), now, with_doubt)

    def _sidestep(self, drone: Drone, approach: _Approach, now: float) -> None:
        """Without a planner, move level to above a free spot."""
        if now - approach.sent_at < _LAND_INTERVAL:
            return
        approach.sent_at = now
        for spot in self._free_spots(drone, approach, now, _SIDESTEPS):
            curve = moves.sidestep(drone, np.append(spot[:2], drone.legs.confirmed.curve.end[2]))
            ways = (moves.swept(drone, curve), self._claims.column(drone, curve.end))
            if all(self._claims.has_room(drone, way, now, with_doubt=False) for way in ways):
                drone.parked = approach.spot = spot
                self._supervisor.commands.append(moves.fly(drone, curve, now))
                return

    def _begin(self, drone: Drone, approach: _Approach, now: float) -> None:
        descent = moves.vertical(drone, drone.legs.confirmed.curve.end, drone.rest_z)
        approach.sent_at, approach.given_up_at = -math.inf, now + _UNCONFIRMED + descent.duration
        drone.enter(State.LANDING, now)

    def _descend(self, drone: Drone, approach: _Approach, now: float) -> None:
        legs, commands = drone.legs, self._supervisor.commands
        if not (approach.commanded or approach.forced or self._is_clear_below(drone)):  # a new obstacle
            approach.spot, drone.last_leg_at = None, now
            drone.enter(State.RETURNING, now)
            return
        if approach.ends_at == math.inf:
            if approach.commanded and legs.confirmed.curve.end[2] == drone.rest_z:
                approach.ends_at = legs.confirmed.latest + legs.confirmed.curve.duration / legs.clock_rate
            elif legs.confirmed.is_over(now) and now - approach.sent_at > _LAND_INTERVAL:
                # The firmware starts a landing with no velocity, so the leg has to run out first.
                curve = moves.vertical(drone, legs.confirmed.curve.end, drone.rest_z)
                approach.commanded, approach.sent_at = True, now
                commands.append(Land(drone.name, legs.send(curve, now), drone.rest_z, curve.duration))
        height = drone.position[2] - drone.rest_z
        overdue = now - (approach.ends_at if approach.ends_at < math.inf else approach.given_up_at)
        if self._is_blind(drone, now):
            if overdue > 0:
                commands.append(MotorsOff(drone.name))
                drone.enter(State.DOWN, now)
                self._supervisor.tell(now, drone, "down", "it has landed unseen, and its motors are off")
        elif height < _TOUCHDOWN and overdue > 0 and self._is_still(drone):
            commands += [MotorsOff(drone.name), Arm(drone.name, False)]
            drone.enter(State.LANDED, now)
            self._supervisor.tell(now, drone, "landed", "touchdown confirmed")
        elif overdue > _TOUCHDOWN_PATIENCE:
            self._supervisor.act(now, drone, Finding(Hazard.NO_TOUCHDOWN, height))

    def _is_clear_below(self, drone: Drone) -> bool:
        return self._world.is_free(self._claims.column(drone, drone.legs.confirmed.curve.end), 1e-4)

    def _is_blind(self, drone: Drone, now: float) -> bool:
        return now - drone.seen_at > self._safety.pose_lost

    @staticmethod
    def _is_still(drone: Drone) -> bool:
        return math.hypot(*drone.velocity) < _STILL
