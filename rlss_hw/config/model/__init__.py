"""The config's shape. A loaded config is self-contained: it names no other file."""

from typing import Literal

from pydantic import Field

from firmware_bridge.budget import ESTIMATE_RATES
from rlss_hw.config.model.base import Point, Section
from rlss_hw.config.model.fleet import Drone, Vehicle
from rlss_hw.config.model.lab import Log, Mocap, Radio
from rlss_hw.config.model.safety import Mission, Safety
from rlss_hw.config.model.simulation import Sim
from rlss_hw.config.model.world import Box, Obstacle
from rlss_hw.planner.settings import PlannerSettings


class Config(Section):
    version: Literal[1] = Field(description="The format's version.")
    workspace: Box = Field(description="Bodies stay inside; the lowest z is the floor.")
    vehicles: dict[str, Vehicle] = Field({}, description="Kinds of drone, by name.")
    drones: list[Drone] = Field(min_length=1, description="The fleet.")
    obstacles: list[Obstacle] = Field([], description="What to keep clear of.")
    planner: PlannerSettings = Field(PlannerSettings(), description="How RLSS plans.")
    mission: Mission = Field(Mission(), description="When the mission is complete or over.")
    safety: Safety = Field(Safety(), description="The supervisor's thresholds.")
    mocap: Mocap = Field(Mocap(), description="The tracker.")
    radio: Radio = Field(Radio(), description="The radios.")
    firmware_params: dict[str, float] = Field({}, description="Set on every drone, as `group.name: value`.")
    log: Log = Field(Log(), description="What else to record.")
    sim: Sim = Field(Sim(), description="Read only when simulating.")
    notes: list[str] = Field([], description="Shown before each flight. Loading adds what it left out.")

    def vehicle_of(self, drone: Drone) -> Vehicle:
        return self.vehicles.get(drone.vehicle) or Vehicle()

    def margin_of(self, drone: Drone, drag_terms: bool = False) -> float:
        """Its vehicle's own or else the nominal one, plus how far it may stray between its own reports.

        The error of its positioning comes on top of either.
        """
        vehicle = self.vehicle_of(drone)
        unseen = 2 / (self.radio.pose_rate or ESTIMATE_RATES[-1]) if self.mocap.is_onboard else 0.0
        nominal = vehicle.nominal_margin(drag_terms) + vehicle.max_acceleration * unseen**2 / 2
        return (vehicle.margin or nominal) + self.mocap.position_error

    def markers_of(self, drone: Drone) -> list[Point]:
        """The unlabelled markers that it is tracked by. None, if it is a named body."""
        return (
            self.vehicle_of(drone).markers if self.mocap.tracking == "markers" and not drone.virtual else []
        )

    def has_one_marker(self, drone: Drone) -> bool:
        """Then the tracker cannot tell which way it faces."""
        return len(self.markers_of(drone)) == 1

    def planner_of(self, drone: Drone) -> PlannerSettings:
        return drone.planner or self.planner
