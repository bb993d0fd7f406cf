"""The fallback: it lands every drone under power when the flight logic cannot.

It shares no code with the mission, so the bug that stopped the one does not stop the other. Each drone
finishes its leg, which ends at rest. Then, lowest first, each lands on the nearest free spot.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from firmware_bridge.messages import Arm, Command, GoTo, Land, Motion, MotorsOff
from rlss_hw.geometry.bezier import Curve
from rlss_hw.geometry.kernel import Array
from rlss_hw.geometry.vector import as_vec
from rlss_hw.guard.drone import Guarded
from rlss_hw.guard.ledger import Booking, Ledger, Place
from rlss_hw.guard.overlaps import obstruction
from rlss_hw.guard.rules import Grant, Waiver, admit

PATIENCE = 30.0  # s after which a drone with no free way lands where it is
_SETTLING = 0.3  # s from the end of a descent until the motors are stopped
_SPOTS_A_STEP = 8  # looked at for each drone, so that poses are not held up
_SPOTS = 0.25 * np.array(sorted(itertools.product(range(-8, 9), repeat=2), key=lambda xy: math.hypot(*xy)))
_UNIT_MOVE = Curve.rest_to_rest(np.zeros(3), np.array([0.0, 0.0, 1.0]), 1.0)


@dataclass
class Output:
    """What one step of the fallback has done."""

    commands: list[Command] = field(default_factory=list)
    landed: list[str] = field(default_factory=list)  # drones whose motors it has stopped
    forced: dict[str, str] = field(default_factory=dict)  # drones that it has sent down regardless, and why


class Fallback:
    def __init__(self, ledger: Ledger, now: float) -> None:
        self._ledger = ledger
        self._deadline = now + PATIENCE
        self._searches: dict[str, Iterator[Array]] = {}

    @property
    def is_done(self) -> bool:
        return not any(drone.legs.is_flying for drone in self._ledger.drones)

    def step(self, now: float) -> Output:
        output = Output()
        self._ledger.uncertain = {}  # nobody keeps these up to date any more
        for drone in sorted(self._ledger.drones, key=lambda drone: drone.legs.end[2]):
            legs = drone.legs
            is_overdue = now > self._deadline + PATIENCE  # it no longer answers
            if not legs.is_flying or not (legs.is_at_rest(now - _SETTLING) or is_overdue):
                continue
            if legs.confirmed.lands or is_overdue:
                output.commands += [MotorsOff(drone.name), Arm(drone.name, False)]
                if legs.confirmed.lands:
                    output.landed.append(drone.name)
                legs.stop(now)
                continue
            try:
                self._bring_down(drone, now, output)
            except Exception as error:  # the bug is in the guard itself, which leaves only the way down
                self._descend_unchecked(drone, now, output)
                output.forced[drone.name] = f"the guard raised {type(error).__name__}: {error}"
        return output

    def _descend_unchecked(self, drone: Guarded, now: float, output: Output) -> None:
        here, floor = drone.legs.end, self._ledger.room.floor
        duration = _time(drone, here, np.append(here[:2], floor))
        descent = Land(drone.name, drone.legs.count + 1, floor, duration)
        drone.legs.send(descent, drone.legs.path_of(descent, here, now), now)
        output.commands.append(descent)

    def _bring_down(self, drone: Guarded, now: float, output: Output) -> None:
        self._ledger.refresh(now)
        here = drone.legs.end
        place = self._place_below(drone, here)
        descent = Land(drone.name, drone.legs.count + 1, place.point[2], _time(drone, here, place.point))
        if self._is_free(drone, here, place.point, now, place.ground):
            booking = self._ledger.bookings.get(drone.name)
            self._ledger.apply(Booking(drone.name, place, booking.home if booking else place, True))
            self._propose(descent, now, output)
        elif now > self._deadline:
            if self._propose(descent, now, output, Waiver.FORCED):
                output.forced[drone.name] = f"it has had no place to land for {PATIENCE:g} s"
        elif (corner := self._next_corner(drone, now)) is not None:
            duration = _time(drone, here, corner)
            move = GoTo(drone.name, drone.legs.count + 1, as_vec(corner), duration, drone.legs.last_heading)
            self._propose(move, now, output)

    def _propose(self, motion: Motion, now: float, output: Output, waiver: Waiver | None = None) -> bool:
        is_granted = isinstance(admit(self._ledger, motion, now, waiver), Grant)
        if is_granted:
            output.commands.append(motion)
        return is_granted

    def _next_corner(self, drone: Guarded, now: float) -> Array | None:
        """Look at a few more spots. Return where to fly first to get above a free one, if one is found."""
        here = drone.legs.end
        search = self._searches.pop(drone.name, None) or self._tops(drone)
        for count, top in enumerate(search, 1):
            turn = np.append(here[:2], top[2])
            place = self._place_below(drone, top)
            is_free = self._is_free(drone, top, place.point, now, place.ground)
            if is_free and self._is_free(drone, turn, top, now) and self._is_free(drone, here, turn, now):
                return top if top[2] == here[2] else turn
            if count == _SPOTS_A_STEP:
                self._searches[drone.name] = search  # to go on in the next step
                break
        return None

    def _tops(self, drone: Guarded) -> Iterator[Array]:
        """Yield points to land from, at the drone's height and then under the ceiling."""
        here, room, half = drone.legs.end, self._ledger.room, drone.limits.half
        held = self._ledger.place_of(drone)
        spots = [*(here[:2] + _SPOTS), *([held.point[:2]] if held else [])]
        for height in here[2], room.high[2] - half[2]:
            for spot in spots:
                if ((room.low[:2] + half[:2] <= spot) & (spot <= room.high[:2] - half[:2])).all():
                    yield np.append(spot, height)

    def _place_below(self, drone: Guarded, top: Array) -> Place:
        held = self._ledger.place_of(drone)
        if (
            held
            and math.dist(held.point[:2], top[:2]) <= drone.limits.margin
            and self._ledger.has_ground(held)
        ):
            return Place(np.append(top[:2], held.point[2]), held.ground, top)
        ground = self._ledger.room.landing_ground(top, drone.limits.margin)
        return Place(np.append(top[:2], ground), ground, top)

    def _is_free(
        self, drone: Guarded, start: Array, end: Array, now: float, ground: float | None = None
    ) -> bool:
        return not obstruction(self._ledger, drone, start[None], np.array([start, end]), now, ground)


def _time(drone: Guarded, start: Array, end: Array) -> float:
    """Return the duration (s) of a straight move that uses at most half of each limit."""
    length, limits = math.dist(start, end), drone.limits
    bounds = [*limits.derivatives.items(), (1, 1.5), (2, limits.vertical_acceleration)]
    return max(
        1.0, *((2 * length * _UNIT_MOVE.peak(order) / limit) ** (1 / order) for order, limit in bounds)
    )
