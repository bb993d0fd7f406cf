"""What the planner needs to know about a vehicle and about how its legs travel."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from rlss_hw.errors import InputError
from rlss_hw.geometry.bezier import Curve
from rlss_hw.geometry.vector import Vec, as_vec
from rlss_hw.planner.settings import PlannerSettings


@dataclass(frozen=True)
class Robot:
    """A box-shaped vehicle and its limits, in metres and seconds."""

    size: Vec
    max_velocity: float
    max_acceleration: float
    margin: float = 0.0
    max_derivatives: dict[int, float] = field(default_factory=dict)  # from jerk (3) up
    settings: PlannerSettings = field(default_factory=PlannerSettings)
    vertical_share: float = 1.0  # of the speed and acceleration limits, straight up or down

    def __post_init__(self) -> None:
        numbers = (
            *self.size,
            self.max_velocity,
            self.max_acceleration,
            self.vertical_share,
            *self.max_derivatives.values(),
        )
        if (
            len(self.size) != 3
            or not all(0 < number < math.inf for number in numbers)
            or not self.margin >= 0
        ):
            raise InputError("a Robot needs three extents and limits above 0, and a margin of 0 or more")

    @property
    def half(self) -> Vec:
        """Half extents of the body with its margin."""
        return as_vec(tuple(extent / 2 + self.margin for extent in self.size))


@dataclass(frozen=True)
class Wire:
    """How a leg reaches the vehicle. `carry` returns the bytes, and the curve that they decode to."""

    carry: Callable[[Curve], tuple[bytes, Curve]]
    resolution: float  # m


EXACT = Wire(lambda curve: (b"", curve), 1e-5)
