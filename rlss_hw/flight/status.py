"""The station's state at a glance, for screens, the log and scripts."""

import math

from rlss_hw.flight.drone import POWERED, Drone, State
from rlss_hw.flight.messages import DroneStatus


def drone_status(drone: Drone, now: float, arrived: bool, held: bool) -> DroneStatus:
    seen = drone.seen_at > -math.inf
    trouble = drone.hazards | {drone.ended_by} if drone.ended_by else drone.hazards
    return DroneStatus(
        drone.name,
        "holding" if held and drone.state is State.FLYING else drone.state.value,
        tuple(drone.position.tolist()) if seen else None,
        tuple(drone.velocity.tolist()),
        tuple(drone.progress.goal.tolist()) if drone.progress else None,
        arrived,
        drone.telemetry.battery if drone.telemetry else None,
        drone.link_quality,
        now - drone.seen_at if seen else None,
        drone.tracking_error if drone.state in POWERED else 0.0,
        drone.fallbacks,
        tuple(sorted(hazard.kind for hazard in trouble)),
    )
