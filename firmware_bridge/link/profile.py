"""What setting a drone up finds out, and flying it needs."""

from collections.abc import Mapping
from dataclasses import dataclass

from firmware_bridge.release import Release
from firmware_bridge.wire.param import Param
from firmware_bridge.wire.variables import VariableBlocks


@dataclass(frozen=True, slots=True)
class Profile:
    protocol: int
    release: Release
    memory: int  # the id of the trajectory memory
    log_requests: list[bytes]  # bring the block back after the firmware has dropped it
    reset_estimator: bytes
    initial_yaw: int  # the id of the parameter that a reset takes its heading from
    thrust_scale: int | None  # the id of `ctrlMel.massThrust`, if that must follow the battery
    mass: float  # kg
    params: Mapping[str, Param]
    variables: VariableBlocks
