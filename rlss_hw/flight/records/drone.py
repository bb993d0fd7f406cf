"""The one record of a drone: what it is, what is known of it, and how far it has got."""

from dataclasses import dataclass, field

import numpy as np

from rlss_hw.config.model import Config, fleet
from rlss_hw.flight.records.lifecycle import POWERED, Lifecycle, State
from rlss_hw.flight.records.link import Link
from rlss_hw.flight.records.pose import Pose
from rlss_hw.flight.records.progress import Approach, Departure, Duty, Health, Planning, Swaying
from rlss_hw.flight.safety.hazards import Hazard
from rlss_hw.flight.vehicles import robot_of
from rlss_hw.geometry.kernel import Array
from rlss_hw.geometry.rotation import heading
from rlss_hw.geometry.vector import Vec
from rlss_hw.guard.commitments import Commitment
from rlss_hw.guard.drone import Limits

LEAST_TOLERANCE = 0.02  # m; finer tracking errors cannot be told from timing


class Envelope:
    """Its limits and the room that it takes, which depend on its firmware."""

    def __init__(self, config: Config, drone: fleet.Drone, drag_terms: bool) -> None:
        self.drag_terms = drag_terms
        self.robot = robot = robot_of(config, drone, drag_terms)
        self.half = robot.half
        derivatives = {1: robot.max_velocity, 2: robot.max_acceleration, **robot.max_derivatives}
        vertical = robot.vertical_share * robot.max_velocity, robot.vertical_share * robot.max_acceleration
        self.limits = Limits(robot.half, robot.margin, derivatives, *vertical)
        self.tolerance = max(self.robot.margin - config.mocap.position_error, LEAST_TOLERANCE)
        # Bounds on its centre in flight
        self.low: Array = np.add(config.workspace.min, self.half)
        self.high: Array = np.subtract(config.workspace.max, self.half)
        if self.robot.settings.fixed_height is not None:
            self.low[2] = self.high[2] = self.robot.settings.fixed_height


@dataclass(eq=False)
class Drone:
    index: int
    name: str
    config: fleet.Drone
    vehicle: fleet.Vehicle
    envelopes: tuple[Envelope, Envelope]  # without drag terms in its filter, and with them
    pose: Pose
    is_oriented: bool = True  # by its tracker
    link: Link = field(default_factory=Link)
    legs: Commitment = field(default_factory=Commitment)
    lifecycle: Lifecycle = field(default_factory=Lifecycle)
    health: Health = field(default_factory=Health)
    planning: Planning = field(default_factory=Planning)
    departure: Departure = field(default_factory=Departure)
    duty: Duty = field(default_factory=Duty)
    swaying: Swaying = field(default_factory=Swaying)
    approach: Approach | None = None  # from when it is recalled until it touches down

    @property
    def state(self) -> State:
        return self.lifecycle.state

    @property
    def start(self) -> Vec | None:
        return self.config.start

    @property
    def limits(self) -> Limits:
        return self.envelope.limits

    @property
    def hazards(self) -> set[Hazard]:
        """The hazards that are active, and the one that ended its flight."""
        return self.health.hazards | ({self.health.ended_by} if self.health.ended_by else set())

    @property
    def has_strayed(self) -> bool:
        """Whether the drone flies outside its margin."""
        return self.state in POWERED and self.health.tracking_error > self.envelope.tolerance

    @property
    def heading(self) -> float:
        """As it is tracked or, where the tracker cannot tell, as it believes."""
        sample = self.link.telemetry
        if self.is_oriented and np.isfinite(self.pose.attitude).all():
            return heading(self.pose.attitude)
        return heading(np.array(sample.attitude)) if sample else 0.0

    @property
    def yaw_rate(self) -> float:
        """The fastest that it may turn (rad/s); 0 if it keeps facing +x."""
        return self.vehicle.yaw_rate * self.link.flies_yaw

    @property
    def envelope(self) -> Envelope:
        return self.envelopes[self.link.has_drag_terms]
