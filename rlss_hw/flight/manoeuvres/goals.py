"""Names what keeps a drone from its goal, and says whether it should give up."""

import math
from collections.abc import Iterator

import numpy as np

from rlss_hw.flight.manoeuvres.mission import Mission
from rlss_hw.flight.records.drone import Drone
from rlss_hw.flight.records.fleet import Fleet
from rlss_hw.flight.records.lifecycle import POWERED, State
from rlss_hw.flight.safety.hazards import Finding, Hazard

_PATIENCE = 1.0  # s
_SETTLING = 3.0  # s beside a goal that is taken
_STILL = 0.1  # m/s


class Goals:
    def __init__(self, fleet: Fleet, mission: Mission, scripted: bool) -> None:
        self._drones, self._room, self._mission = fleet.drones, fleet.ledger.room, mission
        self._scripted = scripted  # a script may yet give another goal, so its drones wait

    def of_drone(self, drone: Drone, now: float) -> Iterator[Finding]:
        why, patience, is_final = self._hindrance(drone) if drone.state is State.FLYING else ("", 0.0, False)
        duty = drone.duty
        if duty.hindrance != (hindrance := (why, self._mission.goal_of(drone))):
            duty.hindrance, duty.hindered_since = hindrance, now
        if why and now - duty.hindered_since >= patience:
            final = Hazard.OUT_OF_REACH if self._scripted else Hazard.UNREACHABLE
            yield Finding(final if is_final else Hazard.GOAL_BLOCKED, detail=why)

    def _hindrance(self, drone: Drone) -> tuple[str, float, bool]:
        """What it is, for how long it must last, and whether it will never go."""
        planning, goal, envelope = drone.planning, self._mission.goal_of(drone), drone.envelope
        if planning.unreachable:
            return planning.unreachable, _PATIENCE, True
        if goal is None or self._mission.has_arrived(drone):
            return "", 0.0, False
        if (miss := math.dist(goal, np.clip(goal, envelope.low, envelope.high))) > self._mission.tolerance:
            return (
                f"its margin must stay inside the workspace, which keeps it {miss:.2f} m away",
                _PATIENCE,
                True,
            )
        if planning.blocker < 0 or math.hypot(*drone.pose.velocity) > _STILL:
            return "", 0.0, False
        if planning.blocker >= len(self._drones):
            names = [solid.name for solid in self._room.obstacles.moving] or ["an obstacle"]
            return (
                f"{names[min(planning.blocker - len(self._drones), len(names) - 1)]} stands there",
                _PATIENCE,
                False,
            )
        other = self._drones[planning.blocker]
        if other.state not in POWERED:
            return f"{other.name} has come down there", _PATIENCE, True
        x, _, z = reach = np.add(envelope.half, other.envelope.half)
        theirs = self._mission.goal_of(other) if other.state is State.FLYING else None
        # One that is only held there will go on.
        if theirs is None or (np.abs(np.subtract(goal, theirs)) > reach + self._mission.tolerance).any():
            return f"{other.name} is there", _SETTLING, False
        apart = f"{x:.2f} m apart sideways or {z:.2f} m in height"
        return f"the goal of {other.name} is too near; the two must be {apart}", _SETTLING, True
