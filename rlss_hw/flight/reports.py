"""Enters what the links report into the drones' records."""

import numpy as np

from firmware_bridge import messages as link
from rlss_hw.flight.drone import STEERED, Drone, State


def take_report(drones: dict[str, Drone], report: link.Report, now: float) -> None:
    match report:
        case link.Telemetry():
            drone = drones[report.drone]
            drone.take_telemetry(report)
            if drone.legs.unconfirmed and drone.state is not State.LANDING and report.flying:
                drone.legs.resolve(np.array(report.setpoint), drone.sampled_at)
        case link.LegStarted():
            drone = drones[report.drone]
            drone.heard_at = max(drone.heard_at, report.at)
            if drone.legs.confirm(report.leg, report.at, report.latest):
                drone.last_leg_at, drone.upload_problem = now, ""
                if drone.progress and drone.parked is None and drone.state in STEERED:
                    drone.progress.commit(report.at)
        case link.LegDropped():
            drone = drones[report.drone]
            drone.legs.drop(report.leg)
            drone.upload_problem, drone.fallbacks = report.reason, drone.fallbacks + 1
        case link.LegInDoubt():
            drone = drones[report.drone]
            drone.legs.doubt(report.leg, report.latest)
            drone.upload_problem = "its start was not confirmed"
        case link.LinkHealth():
            for name, heard_at in report.heard.items():
                drones[name].heard_at = max(drones[name].heard_at, heard_at)
            for name, quality in report.quality.items():
                drones[name].link_quality = quality
        case link.Connected():
            drone = drones[report.drone]
            drone.connection, drone.telemetry, drone.rebooted = report, None, False
        case link.ConnectFailed():
            drones[report.drone].connect_failure = report.reason
