"""What setting a drone up finds out, and flying it needs."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Profile:
    protocol: int
    memory: int  # the id of the trajectory memory
    log_block: int
    log_requests: tuple[bytes, bytes]  # bring the block back after the firmware has dropped it
    reset_estimator: bytes
    initial_yaw: int  # the id of the parameter that a reset takes its heading from
