"""Landing: come to rest, choose a place, get above it, descend, and see the drone touch down."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from firmware_bridge.messages import Arm, MotorsOff
from rlss_hw.flight.airspace.grants import Airspace
from rlss_hw.flight.airspace.paths import TOUCH
from rlss_hw.flight.airspace.places import Place
from rlss_hw.flight.manoeuvres import straight
from rlss_hw.flight.records.drone import Drone
from rlss_hw.flight.records.fleet import Fleet
from rlss_hw.flight.records.lifecycle import POWERED, State, Trigger
from rlss_hw.flight.safety.hazards import Finding, Hazard
from rlss_hw.flight.safety.supervisor import Supervisor
from rlss_hw.geometry.shapes import Shape
from rlss_hw.planner.coordination.evasion import imminent
from rlss_hw.planner.swarm import Desire

_PATIENCE = 2.0  # s without getting nearer, after which another place is looked for
_HOME_PATIENCE = 15.0  # s likewise, on the way home
_SHORT_WAY = 0.8  # m that are flown straight, even with a planner at hand
_EVICTION = 0.2  # m that it goes further, rather than take a place that another holds in reserve
_CANDIDATES, _SEARCHES = 30, 2  # places looked at in a search, and searches in one step
_TOUCHDOWN, _STILL = 0.06, 0.05  # m, m/s
_TOUCHDOWN_PATIENCE = 1.5  # s
_COMMITTED = 0.15  # m; from lower than this a descent is not stopped
_DYING = 0.25  # V for each cell below `battery_land`
_FALL_TIME = 0.8  # s; long enough to fall 3 m


@dataclass
class _Approach:
    place: Place
    patience: float
    gained_at: float  # when it last got nearer
    nearest: float = math.inf
    is_steered: bool = False  # by its planner


class Landing:
    def __init__(self, fleet: Fleet, airspace: Airspace, supervisor: Supervisor) -> None:
        self.forced: set[Drone] = set()
        self._fleet, self._supervisor = fleet, supervisor
        self._airspace, self._places = airspace, airspace.places
        self.has_planner = True
        self._searches_left = _SEARCHES
        self._approaches: dict[Drone, _Approach] = {}
        self._fell_from: dict[Drone, float] = {}

    def wants_legs(self, drone: Drone) -> bool:
        return drone in self._approaches and self._approaches[drone].is_steered

    def desire(self, drone: Drone, t: float) -> Desire:
        place = self._approaches[drone].place
        return Desire(np.append(place.point[:2], self._cruising_height(drone, place))[None])

    def step(self, now: float) -> None:
        self._searches_left = _SEARCHES
        for drone in sorted(self._fleet.drones, key=lambda d: d.legs.end[2]):  # the lowest has first choice
            if drone.state is State.RETURNING:
                self._approach(drone, now)
            elif drone.state is State.LANDING:
                self._descend(drone, now)
            elif drone.state is State.FALLING:
                self._fall(drone, now)

    def _approach(self, drone: Drone, now: float) -> None:
        if drone.legs.confirmed.lands and not drone.legs.unconfirmed:  # the order to stop never arrived
            drone.lifecycle.fire(Trigger.DESCENDS, now)
            return
        if self._is_dying(drone, now):
            self._force(drone, now)
            return
        approach, is_at_rest = self._approaches.get(drone), drone.legs.is_at_rest(now)
        if approach is None or approach.place is not self._places.held_by(drone):
            self._approaches.pop(drone, None)
            approach = self._choose(drone, now, is_first=approach is None) if is_at_rest else None
        if approach is not None:
            away = math.dist(drone.legs.end[:2], approach.place.point[:2])
            if away < approach.nearest - _TOUCHDOWN or not (is_at_rest or approach.is_steered):
                approach.nearest, approach.gained_at = away, now
            if approach.is_steered:
                self._steer(drone, approach, away, now)
            elif is_at_rest:
                self._go_straight(drone, approach, away, now)

    def _steer(self, drone: Drone, approach: _Approach, away: float, now: float) -> None:
        """The planner is left once the rest is short and free, or once it is no help."""
        is_starved = now - max(drone.legs.started_at, approach.gained_at) > _PATIENCE
        if is_starved or now - approach.gained_at > approach.patience or self._is_blind(drone, now):
            approach.is_steered, approach.gained_at = False, min(approach.gained_at, now - _PATIENCE)
        elif (
            away < _SHORT_WAY / 4
            and straight.next_corner(drone, approach.place, self._airspace, now) is not None
        ):
            approach.is_steered = False

    def _go_straight(self, drone: Drone, approach: _Approach, away: float, now: float) -> None:
        airspace = self._airspace
        if away <= TOUCH and not airspace.land(drone, now):
            drone.lifecycle.fire(Trigger.DESCENDS, now)
            return
        corner = straight.next_corner(drone, approach.place, airspace, now)
        if corner is not None and math.dist(corner, drone.legs.end) > TOUCH:
            airspace.go_to(drone, corner, now)
        elif now - approach.gained_at > (0 if self._is_blind(drone, now) else _PATIENCE):
            self._choose(drone, now, is_first=False)

    def _choose(self, drone: Drone, now: float, is_first: bool) -> _Approach | None:
        """Its home or the place below at first, and otherwise the nearest that it can get to."""
        places, airspace = self._places, self._airspace
        may_steer = self.has_planner and not self._is_blind(drone, now) and not drone.legs.drops_in_a_row
        if is_first and (home := self._home(drone, now)) and places.trade(drone, home):
            is_far = math.dist(drone.legs.end[:2], home.point[:2]) > _SHORT_WAY
            return self._begin(drone, _Approach(home, _HOME_PATIENCE, now, is_steered=may_steer and is_far))
        if is_first and (below := self._free_below(drone, now)) and places.trade(drone, below):
            return self._begin(drone, _Approach(below, _PATIENCE, now))
        if not self._searches_left:
            return None
        self._searches_left -= 1
        candidates = self._candidates(drone, now, is_first)
        for place in candidates:
            if straight.next_corner(drone, place, airspace, now) is not None and places.trade(drone, place):
                return self._begin(drone, _Approach(place, _PATIENCE, now))
        was_steered = drone in self._approaches and drone.legs.confirmed.curve.durations.size > 1
        if was_steered or not may_steer:
            straight.wander(drone, airspace, now)
        held = next((place for place in candidates if places.trade(drone, place)), places.held_by(drone))
        is_steered = may_steer and drone.legs.is_at_rest(now)
        return (
            self._begin(drone, _Approach(held, 2 * _PATIENCE, now, is_steered=is_steered)) if held else None
        )

    def _home(self, drone: Drone, now: float) -> Place | None:
        """If it is to go there, and can."""
        is_well = drone not in self._supervisor.ended_by and not self._is_blind(drone, now)
        home = self._places.homes.get(drone) if self._fleet.config.mission.land == "home" else None
        return home if home and is_well and self._places.is_sound(drone, home) else None

    def _free_below(self, drone: Drone, now: float) -> Place | None:
        here, airspace = drone.legs.end, self._airspace
        below = None if airspace.is_disturbed else self._places.below(drone, here)
        if below is None or airspace.in_column(drone, below, here, now):
            return None
        return None if self._places.is_wanted(drone, below) else below

    def _begin(self, drone: Drone, approach: _Approach) -> _Approach:
        self._approaches[drone] = approach
        return approach

    def _candidates(self, drone: Drone, now: float, is_first: bool) -> list[Place]:
        """Nearest first, and clear of what would keep it waiting. Failing those, any."""
        here, claims, world = drone.legs.end, self._airspace.claims, self._airspace.world
        others = [d for d in self._fleet.drones if d is not drone]
        # One that is also on its way down will soon have gone.
        staying = [d for d in others if not (is_first and d.state in (State.RETURNING, State.LANDING))]
        doubts = [claims.of(d, now) for d in others if claims.is_in_doubt(d, now)] + world.moving_claims(now)
        paths = (Shape(claims.path_of(d, now), d.envelope.half) for d in staying if d.state in POWERED)
        boxes = np.reshape([shape.bounds() for shape in (*doubts, *paths)], (-1, 6))
        below = boxes[boxes[:, 2] < here[2] + drone.envelope.half[2]]
        for avoid in (np.concatenate([below, imminent(world.forecast(now))[:, :6]]), below[:0]):
            found = [
                (math.dist(place.point[:2], here[:2]) + _EVICTION * evicting, place)
                for evicting in (False, True)
                for place in itertools.islice(
                    self._places.near(drone, here, avoid, evicting), _CANDIDATES // 2
                )
            ]
            if found and not (self._is_blind(drone, now) and len(avoid)):  # a blind one cannot go far
                break
        return [place for _, place in sorted(found, key=lambda entry: entry[0])]

    def _cruising_height(self, drone: Drone, place: Place) -> float:
        """Above the drones that have landed, if the way down is free from there."""
        envelope = drone.envelope
        top = np.append(place.point[:2], min(place.point[2] + 2.2 * envelope.half[2], envelope.high[2]))
        is_free = top[2] > place.hover[2] and self._airspace.world.is_column_free(
            top, place.ground, envelope.half
        )
        return float(top[2] if is_free else place.hover[2])

    def _is_dying(self, drone: Drone, now: float) -> bool:
        sample, vehicle = drone.link.telemetry, drone.vehicle
        is_low = Hazard.BATTERY_LOW in self._supervisor.hazards_of(drone)
        is_dying = (
            is_low and sample is not None and sample.battery < vehicle.battery_land - _DYING * vehicle.cells
        )
        return is_dying and now - drone.lifecycle.since > 2 * _PATIENCE

    def _force(self, drone: Drone, now: float) -> None:
        self._approaches.pop(drone, None)
        here = self._places.below(drone, drone.legs.end)
        has_place = here and drone.legs.is_at_rest(now) and self._places.trade(drone, here)
        if has_place and not self._airspace.land(drone, now):
            drone.lifecycle.fire(Trigger.DESCENDS, now)
        elif drone.link.telemetry and not self._airspace.land(drone, now, forced=True):
            self.forced.add(drone)
            self._supervisor.act(now, drone, Finding(Hazard.FORCED_DESCENT, drone.link.telemetry.battery))
            drone.lifecycle.fire(Trigger.DESCENDS, now)

    def _descend(self, drone: Drone, now: float) -> None:
        legs, supervisor = drone.legs, self._supervisor
        descent = legs.descent
        if descent is None:  # the command never arrived
            drone.lifecycle.fire(Trigger.DESCENT_STOPPED, now)
            return
        height = drone.pose.position[2] - descent.curve.end[2]
        overdue = descent.surely_played(now) - descent.curve.duration
        if now - drone.pose.seen_at > self._fleet.config.safety.pose_gap:
            if overdue > 0 and (self._is_blind(drone, now) or overdue > _TOUCHDOWN_PATIENCE):
                supervisor.send(now, MotorsOff(drone.name))
                drone.lifecycle.fire(Trigger.CAME_TO_REST, now)
                supervisor.tell(now, drone, "down", "it has landed unseen, and its motors are off")
        elif height < _TOUCHDOWN and overdue > 0 and math.hypot(*drone.pose.velocity) < _STILL:
            supervisor.send(now, MotorsOff(drone.name))
            supervisor.send(now, Arm(drone.name, False))
            drone.lifecycle.fire(Trigger.TOUCHED_DOWN, now)
            self._approaches.pop(drone, None)
            supervisor.tell(now, drone, "landed", "touchdown confirmed")
        elif overdue > _TOUCHDOWN_PATIENCE:
            supervisor.act(now, drone, Finding(Hazard.NO_TOUCHDOWN, height))
        elif height > _COMMITTED and overdue < 0 and drone not in self.forced and not legs.unconfirmed:
            self._look_below(drone, now)

    def _look_below(self, drone: Drone, now: float) -> None:
        place = self._places.held_by(drone)
        if place is None or not (intruder := self._airspace.under_descent(drone, place, now)):
            return
        if not self._airspace.stop_descent(drone, self._cruising_height(drone, place), now):
            self._approaches.pop(drone, None)
            self._supervisor.act(now, drone, Finding(Hazard.DESCENT_STOPPED, detail=intruder))
            drone.lifecycle.fire(Trigger.DESCENT_STOPPED, now)

    def _fall(self, drone: Drone, now: float) -> None:
        fell_from = self._fell_from.setdefault(drone, self._places.clearance(drone))
        is_still = math.hypot(*drone.pose.velocity) < _STILL or now - drone.pose.seen_at > _FALL_TIME
        if now - drone.lifecycle.since > _FALL_TIME and is_still:
            if fell_from > _COMMITTED:
                self._supervisor.act(now, drone, Finding(Hazard.CRASH, fell_from))
            drone.lifecycle.fire(Trigger.CAME_TO_REST, now)
            self._places.review()

    def _is_blind(self, drone: Drone, now: float) -> bool:
        return now - drone.pose.seen_at > self._fleet.config.safety.pose_lost
