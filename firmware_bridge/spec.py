"""What the links need to know about the drones that they serve."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class DroneSpec:
    name: str
    uri: str
    params: dict[str, float]  # firmware parameters by `group.name`; they override the station's choices
    mass: float  # kg
    period: float  # s between legs
    brushless: bool = False  # for a firmware that does not say
    turns: bool = False  # its legs may carry yaw, which takes a fourth write


@dataclass(frozen=True, slots=True)
class LinkOptions:
    pose_rate: float | None  # Hz; None leaves it to the budget
    full_pose: bool  # False sends positions alone
    connect_timeout: float  # s
    onboard: bool = False  # no poses are sent, and `pose_rate` is that of the drones' own estimates
    variables: tuple[str, ...] = ()  # of the firmware's log, to stream beside the telemetry
    variable_rate: float = 10.0  # Hz
