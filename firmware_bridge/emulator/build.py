"""What distinguishes one emulated Crazyflie from another, and what tests may ask of its past."""

from dataclasses import dataclass

from firmware_bridge.emulator.beacons import Beacons
from firmware_bridge.emulator.releases import NEWEST, Release


@dataclass(frozen=True, slots=True)
class Build:
    name: str
    channel: int = 80
    address: bytes = b"\xe7" * 5
    rate: str = "2M"
    release: Release = NEWEST
    brushless: bool = False
    missing_params: tuple[str, ...] = ()
    extra_params: tuple[str, ...] = ()  # floats that are stored and do nothing
    calibrates: bool = True  # if not, it connects but is never ready
    decks: tuple[str, ...] = ()  # by their parameters' names, such as `bcLighthouse4`
    beacons: Beacons | None = None  # as its Lighthouse or Loco deck knows them
    deck_fault: bool = False
    clock_rate: float = 1.0  # a simulator's firmware falls behind on a busy computer


@dataclass(slots=True)
class Tally:
    """Survives reboots."""

    reboots: int = 0  # for any reason
    asserts: int = 0  # reboots that the firmware brought on itself
    starts: int = 0
    duplicate_starts: int = 0
    torn_trajectories: int = 0
    malformed_packets: int = 0
    first_takeoff_at: float | None = None
    motors_stopped_at: float | None = None
    motors_stopped_by: str | None = None


class FirmwareAssert(Exception):
    """The processor stops the motors and resets."""
