"""All that the station knows about the lab, which is only what packets and frames have told it."""

import numpy as np

from firmware_bridge import messages as link
from rlss_hw.config.model import Config
from rlss_hw.flight.claims import Claims
from rlss_hw.flight.drone import STEERED, Drone, State
from rlss_hw.flight.world import World
from rlss_hw.mocap.tracking import Tracking


class Picture:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.tracking = Tracking(config)
        self.drones = [Drone(k, config, self.tracking) for k in range(len(config.drones))]
        self.by_name = {drone.name: drone for drone in self.drones}
        self.world = World(config, self.tracking)
        self.claims = Claims(self.drones, self.world, config.safety)
        self.tracker_trouble = ""
        self.radio_load: dict[str, float] = {}  # as measured
        self.radio_booked: dict[str, float] = {}  # as the budget has it
        self.budget_problems: list[str] = []

    def take_report(self, report: link.Report, now: float) -> None:
        drones = self.by_name
        match report:
            case link.Telemetry():
                drone = drones[report.drone]
                drone.take_telemetry(report)
                if self.config.mocap.is_onboard:
                    self.tracking.take_estimate(drone.index, report)
                if drone.legs.unconfirmed and drone.state is not State.LANDING and report.flying:
                    drone.legs.resolve(np.array(report.setpoint), drone.sampled_at)
            case link.LegStarted():
                drone = drones[report.drone]
                drone.heard_at = max(drone.heard_at, report.at)
                if drone.legs.confirm(report.leg, report.at, report.latest):
                    drone.last_leg_at, drone.upload_problem, drone.drops = now, "", 0
                    if drone.progress and drone.parked is None and drone.state in STEERED:
                        drone.progress.commit(report.at)
            case link.LegDropped():
                drone = drones[report.drone]
                drone.legs.drop(report.leg)
                drone.upload_problem = report.reason
                drone.fallbacks += 1
                drone.drops += 1
            case link.LegInDoubt():
                drone = drones[report.drone]
                drone.legs.doubt(report.leg, report.latest)
                drone.upload_problem = "its start was not confirmed"
            case link.LinkHealth():
                self.radio_load[report.radio] = report.load
                for name, heard_at in report.heard.items():
                    drones[name].heard_at = max(drones[name].heard_at, heard_at)
                for name, quality in report.quality.items():
                    drones[name].link_quality = quality
            case link.RadioBudget():
                self.radio_booked |= report.load
                self.budget_problems += report.problems
            case link.Connected():
                drone = drones[report.drone]
                drone.connection, drone.telemetry, drone.rebooted = report, None, False
            case link.ConnectFailed():
                drones[report.drone].connect_failure = report.reason
