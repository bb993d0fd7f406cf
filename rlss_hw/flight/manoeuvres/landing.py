"""The lander: a drone chooses a place, gets above it, and asks for the way down.

It travels by straight moves. Its planner steers it only to go far, to make way for a moving obstacle, or
where there is no straight way.
"""

import itertools
import math

import numpy as np

from rlss_hw.flight.airspace import timing
from rlss_hw.flight.airspace.grants import Airspace
from rlss_hw.flight.manoeuvres.ways import search_ways
from rlss_hw.flight.records.drone import Drone
from rlss_hw.flight.records.fleet import Fleet
from rlss_hw.flight.records.lifecycle import POWERED, State, Trigger
from rlss_hw.flight.records.progress import Approach
from rlss_hw.flight.safety.hazards import Finding, Hazard
from rlss_hw.flight.safety.supervisor import Supervisor
from rlss_hw.geometry.kernel import Array
from rlss_hw.geometry.space import NO_BOXES
from rlss_hw.guard.ledger import Place
from rlss_hw.guard.overlaps import TOUCH
from rlss_hw.guard.rules import Grant, Refusal, Waiver
from rlss_hw.planner.coordination.evasion import imminent
from rlss_hw.planner.swarm import Desire

DEADLINE = 60.0  # s of looking for a place, after which the drone lands where it is
_OVERDUE = 15.0  # s without getting nearer to home, or of looking for a place before the operator is told
_PATIENCE = 2.0  # s without getting nearer, or without a leg, after which something else is tried
_PROGRESS = 0.06  # m nearer that count as getting nearer
_SHORT_WAY = 0.8  # m that are flown straight, even with a planner at hand
_EVICTION = 0.2  # m that a drone goes further, rather than take a place that another holds in reserve
_CANDIDATES = 15  # free places that a search looks at, and as many that others hold in reserve
_SEARCH_INTERVAL = 0.2  # s between one drone's searches
_SEARCHES = 2  # in one step, by all drones together
_DYING = 0.25  # V for each cell below `battery_land`


class Lander:
    def __init__(self, fleet: Fleet, airspace: Airspace, supervisor: Supervisor) -> None:
        self.has_planner = True
        self._fleet = fleet
        self._airspace = airspace
        self._places = airspace.places
        self._supervisor = supervisor
        self._searches: list[float] = []  # the times of the latest

    def wants_legs(self, drone: Drone) -> bool:
        return drone.approach is not None and drone.approach.steered_since is not None

    def desire(self, drone: Drone, t: float) -> Desire:
        """Return a point over the drone's place: above landed drones, if the way down is free from there."""
        place = drone.approach.place if drone.approach else None
        if place is None:
            return Desire(drone.legs.end[None])
        half = drone.envelope.half
        top = np.append(place.point[:2], min(place.point[2] + 2.2 * half[2], drone.envelope.high[2]))
        is_free = top[2] > place.hover[2] and self._airspace.room.is_column_free(top, place.ground, half)
        return Desire((top if is_free else place.hover)[None])

    def step(self, drone: Drone, now: float) -> Trigger | None:
        """Take a returning drone one step nearer to the ground."""
        if drone.approach is None:
            is_sent_home = (
                self._fleet.config.mission.land == "home" or drone.departure.realignment is not None
            )
            drone.approach = Approach(now, is_sent_home, now)
        approach = drone.approach
        if drone.legs.confirmed.lands and not drone.legs.unconfirmed:  # the order to stop never arrived
            return Trigger.DESCENDS
        if why := self._cannot_stay_up(drone, approach, now):
            approach.steered_since = None
            return self._force(drone, approach, why, now)

        self._review(drone, approach, now)
        if approach.steered_since is not None:
            approach.search = None  # it began where the drone no longer is
            self._steer(drone, approach, approach.steered_since, now)
        elif self._airspace.is_threatened(drone, now) and self._can_steer(drone, approach, now):
            approach.steered_since = now
        elif drone.legs.is_at_rest(now):
            return self._go_straight(drone, approach, now)
        return None

    def _review(self, drone: Drone, approach: Approach, now: float) -> None:
        """Note any progress, and give up a place that is gone or that the drone does not get nearer to."""
        if (away := _away(drone, approach)) < approach.nearest - _PROGRESS:
            approach.nearest = away
            approach.gained_at = now
        if approach.place is not self._airspace.ledger.place_of(drone):
            approach.place = None
        if approach.goes_home:
            approach.since = now
            if drone.health.ended_by or now - approach.gained_at > _OVERDUE:
                approach.goes_home = False
                approach.place = approach.search = None
        elif approach.place and self._is_crossed(drone, approach.place, now):
            approach.place = None
        if now - approach.since > _OVERDUE and not approach.is_overdue:
            approach.is_overdue = True
            self._supervisor.act(now, drone, Finding(Hazard.NO_PLACE, DEADLINE, approach.problem))

    def _steer(self, drone: Drone, approach: Approach, since: float, now: float) -> None:
        """Leave the drone with its planner until the rest of the way is short, or the planner is no help."""
        if now - max(drone.legs.started_at, since) > _PATIENCE:
            approach.planner_failed_at = now
            approach.steered_since = None
        elif self._airspace.is_threatened(drone, now) and not self._is_blind(drone, now):
            if approach.place is None and self._may_search(approach, now):
                self._take_any(drone, approach, self._candidates(drone, approach, now))
        else:
            is_stuck = not approach.goes_home and now - max(approach.gained_at, since) > 2 * _PATIENCE
            is_far = approach.place is not None and _away(drone, approach) > _SHORT_WAY / 4
            if is_stuck or not is_far or self._is_blind(drone, now):
                approach.steered_since = None

    def _go_straight(self, drone: Drone, approach: Approach, now: float) -> Trigger | None:
        """Ask for the next move of a drone that is at rest, or look for another way."""
        airspace, place = self._airspace, approach.place
        waiver = Waiver.BLIND if self._is_blind(drone, now) else None
        approach.corners = [
            corner for corner in approach.corners if math.dist(corner, drone.legs.end) > TOUCH
        ]
        is_above = _away(drone, approach) <= TOUCH
        if place and is_above:
            is_free = not self._is_crossed(drone, place, now)
            if is_free and self._ask(drone, airspace.land(drone, place.point[2], now, waiver), now):
                return Trigger.DESCENDS
        elif place and approach.corners:
            verdict = airspace.go_to(drone, approach.corners[0], now, waiver)
            if self._ask(drone, verdict, now):
                return None
        has_a_way = place is not None and (is_above or bool(approach.corners))
        is_patient = not waiver and now - max(approach.gained_at, approach.searched_at) < _PATIENCE
        if not (has_a_way and is_patient):
            self._choose(drone, approach, now)
        return None

    def _ask(self, drone: Drone, verdict: Grant | Refusal, now: float) -> bool:
        """Keep a refusal's reason, or tell of a waiver. Return whether the motion was granted."""
        if isinstance(verdict, Refusal) and drone.approach:
            drone.approach.problem = verdict.reason
        elif isinstance(verdict, Grant) and verdict.waived:
            self._supervisor.act(now, drone, Finding(Hazard.BLIND_MOVE, detail=verdict.waived))
        return bool(verdict)

    def _choose(self, drone: Drone, approach: Approach, now: float) -> None:
        """Choose the drone's home, the place right below it, or the nearest that it can get to."""
        airspace, here = self._airspace, drone.legs.end
        below = None if approach.goes_home else self._places.below(drone, here)
        if below and not (self._places.is_wanted(drone, below) or self._is_crossed(drone, below, now)):
            is_free = not airspace.in_the_way(drone, here, below.point, now, below.ground)
            if is_free and self._take_any(drone, approach, [below]):
                return
        if not self._may_search(approach, now):
            return
        can_steer = self._can_steer(drone, approach, now)
        if approach.search is None:
            candidates = self._candidates(drone, approach, now)
            if not self._take_any(drone, approach, candidates):
                approach.problem = "every spot near it is covered or taken"
                return
            if can_steer and approach.goes_home and _away(drone, approach) > _SHORT_WAY:
                approach.steered_since = now
                return
            approach.search = search_ways(drone, candidates, airspace)
        approach.problem = "there is no free way to a place"
        for found in approach.search:
            if found is None and not can_steer:
                return  # the search goes on later
            if found is None:
                break
            if self._take_any(drone, approach, [found[0]]):
                approach.corners = found[1]
                return
        approach.search = None
        approach.steered_since = now if can_steer else None

    def _take_any(self, drone: Drone, approach: Approach, places: list[Place]) -> bool:
        """Book the first of these places that the drone can have. Return whether there was one."""
        place = next((place for place in places if self._places.trade(drone, place)), None)
        if place is None:
            return False
        approach.place, approach.corners, approach.search = place, [], None
        if not approach.goes_home:
            approach.nearest = math.inf
        return True

    def _candidates(self, drone: Drone, approach: Approach, now: float) -> list[Place]:
        """Return the drone's home, or places near it that are as free of trouble as any can be."""
        home = self._places.home_of(drone) if approach.goes_home else None
        if home and self._places.is_sound(drone, home) and self._places.trade(drone, home):
            return [home]
        approach.goes_home = False
        here, forecast = drone.legs.end, self._airspace.expected
        busy = self._busy_boxes(drone, approach, now)
        tiers = [np.vstack([busy, forecast[:, :6]]), np.vstack([busy, imminent(forecast)[:, :6]]), NO_BOXES]
        if self._is_blind(drone, now):  # it cannot go far
            tiers = [busy, NO_BOXES]
        for boxes in tiers:
            avoid = boxes[boxes[:, 2] < here[2] + drone.envelope.half[2]]
            found = [
                (math.dist(place.point[:2], here[:2]) + _EVICTION * evicting, place)
                for evicting in (False, True)
                for place in itertools.islice(self._places.near(drone, here, avoid, evicting), _CANDIDATES)
            ]
            if found:
                break
        return [place for _, place in sorted(found, key=lambda entry: entry[0])]

    def _busy_boxes(self, drone: Drone, approach: Approach, now: float) -> Array:
        """Return the (n, 6) bounds of what would keep the drone waiting above a place."""
        ledger, room = self._airspace.ledger, self._airspace.room
        # At first it counts on the drones that are on their way down too, to be gone soon.
        is_patient = now - approach.since < _PATIENCE
        staying = POWERED - {State.RETURNING, State.LANDING} if is_patient else POWERED
        claims = [
            ledger.claim_of(d, now) for d in self._fleet.drones if d is not drone and d.state in staying
        ]
        if not self._is_blind(drone, now):
            claims += [claim for name, claim in ledger.uncertain.items() if name != drone.name]
            claims += [room.claim_of(solid, now) for solid in room.obstacles.moving if not room.is_pad(solid)]
        return np.reshape([claim.bounds() for claim in claims], (-1, 6))

    def _may_search(self, approach: Approach, now: float) -> bool:
        if now - approach.searched_at < _SEARCH_INTERVAL or self._searches.count(now) >= _SEARCHES:
            return False
        approach.searched_at = now
        self._searches = [*self._searches[-_SEARCHES:], now]
        return True

    def _is_crossed(self, drone: Drone, place: Place, now: float) -> bool:
        """Return whether a moving obstacle will be at a place before the drone could be down on it."""
        top = np.append(place.point[:2], drone.legs.end[2])
        descent_time = timing.move_time(drone, top - place.point)
        is_crossed = self._airspace.is_crossed(drone, np.array([top, place.point]), descent_time, now)
        return is_crossed and not self._is_blind(drone, now)  # a blind drone cannot wait

    def _can_steer(self, drone: Drone, approach: Approach, now: float) -> bool:
        has_failed = drone.legs.drops_in_a_row or now - approach.planner_failed_at < 2 * _PATIENCE
        is_fit = not self._is_blind(drone, now) and drone.departure.realignment is None
        return self.has_planner and is_fit and not has_failed

    def _is_blind(self, drone: Drone, now: float) -> bool:
        return self._airspace.claims.blind_for(drone, now) > 0

    def _cannot_stay_up(self, drone: Drone, approach: Approach, now: float) -> str:
        """Return why the drone must land at once, if it must."""
        sample, vehicle = drone.link.telemetry, drone.vehicle
        has_tried = Hazard.BATTERY_LOW in drone.hazards and now - approach.since > 2 * _PATIENCE
        if has_tried and sample and sample.battery < vehicle.battery_land - _DYING * vehicle.cells:
            return f"its battery is at {sample.battery:.2f} V"
        return f"it has had no place to land for {DEADLINE:g} s" if now - approach.since > DEADLINE else ""

    def _force(self, drone: Drone, approach: Approach, why: str, now: float) -> Trigger | None:
        """Land right here. It aims for the ground, since an obstacle may be only a zone to keep out of."""
        here = drone.legs.end
        if not drone.legs.is_at_rest(now):
            return None
        if below := self._places.below(drone, here):
            self._places.trade(drone, below)
        ground = self._airspace.room.landing_ground(here, drone.envelope.robot.margin)
        height = below.point[2] if below else ground + self._places.stance(drone)
        verdict = self._airspace.land(drone, height, now, Waiver.FORCED)
        if isinstance(verdict, Refusal):
            return None
        approach.is_forced = True
        if verdict.waived:
            self._supervisor.act(now, drone, Finding(Hazard.FORCED_DESCENT, detail=why))
        return Trigger.DESCENDS


def _away(drone: Drone, approach: Approach) -> float:
    """Return how far (m) the end of the drone's leg is from being above its place."""
    return math.dist(drone.legs.end[:2], approach.place.point[:2]) if approach.place else math.inf
