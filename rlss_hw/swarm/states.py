"""What a script is told."""

from dataclasses import dataclass

from rlss_hw.geometry.vector import Vec


@dataclass(frozen=True)
class DroneState:
    """One drone as the station last saw it, in metres, seconds and volts."""

    name: str
    state: str  # grounded, taking off, flying, holding, returning, landing, landed, falling, down or absent
    position: Vec
    velocity: Vec
    arrived: bool
    battery: float | None
    trouble: tuple[str, ...]  # the hazards that are active, or that ended its flight
    heading: float = 0.0  # rad from +x


@dataclass(frozen=True)
class Event:
    """As in a run's `summary.json`."""

    t: float  # as `Swarm.time`
    drone: str | None
    kind: str
    action: str
    message: str
