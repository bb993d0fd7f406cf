"""One drone as the flight logic knows it: what it is, and its records."""

from dataclasses import dataclass, field

import numpy as np

from rlss_hw.config.model import Config, fleet
from rlss_hw.flight.records.legs import LegBook
from rlss_hw.flight.records.lifecycle import Lifecycle, State
from rlss_hw.flight.records.link import Link
from rlss_hw.flight.records.pose import Pose
from rlss_hw.flight.vehicles import robot_of
from rlss_hw.geometry.kernel import Array
from rlss_hw.geometry.rotation import heading

LEAST_TOLERANCE = 0.02  # m; finer tracking errors cannot be told from timing


class Envelope:
    """Its limits and the room that it takes, which depend on its firmware."""

    def __init__(self, config: Config, drone: fleet.Drone, drag_terms: bool) -> None:
        self.drag_terms = drag_terms
        self.robot = robot_of(config, drone, drag_terms)
        self.half = self.robot.half
        self.tolerance = max(self.robot.margin - config.mocap.position_error, LEAST_TOLERANCE)
        # Bounds on its centre in flight
        self.low: Array = np.add(config.workspace.min, self.half)
        self.high: Array = np.subtract(config.workspace.max, self.half)
        if self.robot.settings.fixed_height is not None:
            self.low[2] = self.high[2] = self.robot.settings.fixed_height


@dataclass(frozen=True, eq=False)
class Drone:
    index: int
    name: str
    config: fleet.Drone
    vehicle: fleet.Vehicle
    envelopes: tuple[Envelope, Envelope]  # without drag terms in its filter, and with them
    pose: Pose
    is_oriented: bool = True  # by its tracker
    link: Link = field(default_factory=Link)
    legs: LegBook = field(default_factory=LegBook)
    lifecycle: Lifecycle = field(default_factory=Lifecycle)

    @property
    def state(self) -> State:
        return self.lifecycle.state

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
