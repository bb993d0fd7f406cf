"""How far one drone has got with each part of its flight. Times are on the station's clock (s)."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from rlss_hw.geometry.kernel import Array

if TYPE_CHECKING:
    from rlss_hw.flight.manoeuvres.heading import HeadingCheck
    from rlss_hw.flight.manoeuvres.hops import Hop
    from rlss_hw.flight.manoeuvres.realign import Realignment
    from rlss_hw.flight.routes.course import Course
    from rlss_hw.flight.routes.errands import Errand
    from rlss_hw.flight.safety.hazards import Hazard
    from rlss_hw.guard.ledger import Place
    from rlss_hw.guard.room import Solid


@dataclass
class Health:
    """What is wrong with the drone, as the detectors and the supervisor have it."""

    hazards: set[Hazard] = field(default_factory=set)  # active now
    ended_by: Hazard | None = None
    tracking_error: float = 0.0  # m from its leg, when it was last seen in flight
    engulfed_by: set[Solid] = field(default_factory=set)  # obstacles that appeared round it
    fell_from: float | None = None  # m above the ground, when its motors were cut


@dataclass
class Planning:
    """How the drone's last replan went."""

    problem: str = ""  # why the planner gave no leg
    refusal: str = ""  # why the guard refused the leg that it gave
    unreachable: str = ""  # why its goal cannot be reached
    retreating: bool = False
    keeping_up: bool = True
    is_blocked: bool = False  # something stands on its route just ahead
    blocker: int = -1  # the claim that has taken its goal
    fallbacks: int = 0  # replans that left it on its previous leg
    asked_since: float = -math.inf  # the first request after the last leg that started
    due: float = 0.0
    extra_lead: float = 0.0

    def rest(self) -> None:
        self.problem = self.refusal = self.unreachable = ""
        self.retreating = False
        self.asked_since = -math.inf


@dataclass
class Departure:
    """The drone's takeoff."""

    hop: Hop | None = None  # from when it is called up until it hovers
    stood_at: float = math.nan  # its height before it lifted off (m)
    due_since: float = math.inf  # when it was first kept from lifting off
    lost_at: float = -math.inf  # when it had last been hidden for long
    armed_at: float = -math.inf
    wants_way: bool = False  # other drones must leave the space above it
    check: HeadingCheck | None = None  # of its latest takeoff
    realignment: Realignment | None = None
    realignments: int = 0


@dataclass
class Duty:
    """The drone's part in the mission."""

    course: Course | None = None  # its timed route in the config
    errand: Errand | None = None
    parked_at: Array | None = None  # where it waits, in place of following its route
    is_climbing: bool = False  # straight up to its goal, with no planner
    is_finished: bool = False  # it was at its goal when the mission was completed
    is_off_stream: bool = False
    knows_yaw_is_ignored: bool = False
    hindrance: object = None  # what keeps it from which goal
    hindered_since: float = 0.0


@dataclass
class Swaying:
    """The small moves of a hovering drone with one marker."""

    is_due: bool = False
    back_to: Array | None = None  # once it has set off
    still_at: Array | None = None
    still_since: float = 0.0


@dataclass
class Approach:
    """The drone's way to its landing place."""

    since: float  # when it began to look for any free place, or set off for home
    goes_home: bool
    gained_at: float  # when it last got nearer to its place
    place: Place | None = None
    corners: list[Array] = field(default_factory=list)  # of the straight way there, still ahead
    search: Iterator[tuple[Place, list[Array]] | None] | None = None  # for a way, while it has found none
    nearest: float = math.inf  # m from the place
    steered_since: float | None = None  # by its planner
    planner_failed_at: float = -math.inf
    searched_at: float = -math.inf
    problem: str = ""  # why it does not get on
    is_overdue: bool = False  # the operator has been told that it finds no place
    is_forced: bool = False
