"""What the guard needs to know about a drone. Positions are (3,) arrays in metres."""

from dataclasses import dataclass
from typing import Protocol

from rlss_hw.geometry.kernel import Array
from rlss_hw.geometry.vector import Vec
from rlss_hw.guard.commitments import Commitment


class Tracked(Protocol):
    """The latest believed pose of a body."""

    position: Array
    velocity: Array

    @property
    def seen_at(self) -> float: ...


@dataclass(frozen=True)
class Limits:
    """The room that a drone takes, and how hard it may fly."""

    half: Vec  # half extents of its body box, with the margin
    margin: float  # m
    derivatives: dict[int, float]  # the largest speed (1), acceleration (2), jerk (3) and so on
    vertical_speed: float  # m/s, on a planner's legs
    vertical_acceleration: float  # m/s²


class Guarded(Protocol):
    """A drone, as the guard sees it."""

    index: int
    name: str
    legs: Commitment

    @property
    def pose(self) -> Tracked: ...

    @property
    def start(self) -> Vec | None: ...  # where it should stand, for as long as it has not been seen

    @property
    def limits(self) -> Limits: ...

    @property
    def yaw_rate(self) -> float: ...  # rad/s at most
