"""Vehicles, drones and their routes."""

import re
from typing import Final, Literal

from pydantic import Field

from rlss_hw.config import limits
from rlss_hw.config.model.base import Extent, Point, Positive, Section
from rlss_hw.planner.settings import PlannerSettings

DEFAULT_AIRFRAME: Final = "cf21"
PARAMETER_NAME = re.compile(r"\w+\.\w+", re.ASCII)
CONTROLLERS_WITHOUT_FEED_FORWARD = {1: "PID", 3: "INDI"}  # by `stabilizer.controller`


POSITIONING_ESTIMATORS = (2, 3)  # by `stabilizer.estimator`: the extended and the unscented Kalman filter
_CELL = 3.7  # V
# The nominal margin: a hover's wander, and lags that grow with the limits.
_HOVER_MARGIN, _ACCELERATION_LAG = 0.05, 0.012  # m, s²
_SPEED_LAG = {True: 0.02, False: 0.035}  # s, by whether the firmware's filter has drag terms
_DRAG = {"cf21": 1.0, "cf21plus": 1.0, "cf21bl": 1.25}  # against the 2.1's, for the same gains
SPANS = {"cf21": 0.14, "cf21plus": 0.14, "cf21bl": 0.16}  # m across the tips of opposite propellers


def cells_at(voltage: float) -> int:
    return max(1, round(voltage / _CELL))


class Vehicle(Section):
    airframe: Literal["cf21", "cf21plus", "cf21bl"] = Field(
        DEFAULT_AIRFRAME, description="The built-in profile to begin from."
    )
    size: Extent = Field(
        (0.24, 0.24, 0.6), description="Full extents of the body box, downwash included (m)."
    )
    margin: float | None = Field(
        None,
        ge=0.002,
        description="Tracking margin round the body (m). Left out: by airframe, limits and release.",
    )
    max_velocity: Positive = Field(1.0, description="Speed limit (m/s).")
    max_acceleration: Positive = Field(2.5, description="Acceleration limit (m/s²).")
    vertical_share: float | None = Field(
        None, ge=0.05, le=1, description="Share of both limits along z. Left out, it follows from the limits."
    )
    max_derivatives: dict[int, Positive] = Field(
        {}, description="Further limits by order, such as `{3: 20}` for jerk."
    )
    max_yaw_rate: Positive = Field(1.0, description="Turning limit (rad/s). A faster turn costs height.")
    mass: Positive = Field(0.032, description="Takeoff mass, markers included (kg).")
    markers: list[Point] = Field(
        [],
        max_length=limits.PATTERN_MARKERS,
        description="With `mocap.tracking: markers`: where one marker, or a pattern, sits on the body (m).",
    )
    battery_takeoff: Positive = Field(3.7, description="Lowest resting voltage for takeoff (V).")
    battery_land: Positive = Field(
        3.05,
        description="Voltage under load at which it lands (V). Left out: the built-in one for each cell.",
    )

    def nominal_margin(self, drag_terms: bool) -> float:
        lag = _SPEED_LAG[drag_terms] * _DRAG[self.airframe]
        return _HOVER_MARGIN + lag * self.max_velocity + _ACCELERATION_LAG * self.max_acceleration

    @property
    def yaw_rate(self) -> float:
        """Its limit, or 0 if its box would not hold it at every heading."""
        return self.max_yaw_rate if min(self.size[:2]) >= SPANS[self.airframe] else 0.0

    @property
    def cells(self) -> int:
        """Of its battery, going by `battery_takeoff`."""
        return cells_at(self.battery_takeoff)


class BezierPiece(Section):
    duration: Positive = Field(description="Duration (s).")
    points: list[Point] = Field(
        min_length=1, max_length=limits.PIECE_POINTS, description="Control points (m)."
    )
    yaw: list[float] | None = Field(
        None, min_length=1, max_length=limits.PIECE_POINTS, description="Control points of the heading (rad)."
    )


class Drone(Section):
    name: str = Field(min_length=1, description="Also the rigid body's name, unless `body` is given.")
    body: str | None = Field(None, description="The rigid body's name.")
    vehicle: str = Field(DEFAULT_AIRFRAME, description="An entry of `vehicles`, or a built-in profile.")
    uri: str | None = Field(None, description="Any cflib URI. Optional in simulation.")
    start: Point | None = Field(
        None, description="Where the simulator puts it, and about where its unlabelled markers are (m)."
    )
    goal: Point | None = Field(None, description="Fly here (m).")
    waypoints: list[Point] | None = Field(None, min_length=1, description="Visit these in order (m).")
    bezier: list[BezierPiece] | None = Field(
        None, min_length=1, description="Follow these pieces in shape and time."
    )
    yaw: float | list[float] | None = Field(
        None, description="The heading to have at the goal, or one for each waypoint (rad)."
    )
    planner: PlannerSettings | None = Field(None, description="Overrides of the `planner` section.")
    firmware_params: dict[str, float] = Field({}, description="Overrides of the top-level `firmware_params`.")
    body_offset: Point = Field(
        (0, 0, 0), description="From the body's origin to the drone's, in the drone's axes (m)."
    )
    body_yaw: float = Field(0, description="Heading that the tracker reports when the drone faces +x (rad).")
    rest_height: float = Field(0, ge=0, description="Height above the floor when it stands there (m).")
    virtual: bool = Field(False, description="Simulate it, even in a real flight.")

    @property
    def body_name(self) -> str:
        return self.body or self.name

    @property
    def stops(self) -> list[Point]:
        """Its waypoints, or else its goal. A timed route has none."""
        return self.waypoints or ([self.goal] if self.goal else [])

    @property
    def yaws(self) -> list[float]:
        return [] if self.yaw is None else self.yaw if isinstance(self.yaw, list) else [self.yaw]

    @property
    def turns(self) -> bool:
        return any(self.yaws) or any(any(piece.yaw or ()) for piece in self.bezier or ())

    @property
    def last_point(self) -> Point | None:
        """Where the route ends, if there is one."""
        if self.bezier:
            return self.bezier[-1].points[-1]
        return self.waypoints[-1] if self.waypoints else self.goal

    @property
    def duration(self) -> float | None:
        """How long the route takes (s), if it is timed."""
        return sum(piece.duration for piece in self.bezier) if self.bezier else None
