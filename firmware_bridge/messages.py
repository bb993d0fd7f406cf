"""What a station and its drones' links say to each other.

Drones are known by name. Times are seconds on the station's clock, whether real or virtual.
"""

from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np
from numpy.typing import NDArray

Point = tuple[float, float, float]

# Commands


@dataclass(frozen=True, slots=True)
class Poses:
    """The newest trusted poses. Each is sent at most once, and an unsent older one is dropped."""

    drones: tuple[str, ...]
    positions: NDArray[np.float64]  # (n, 3)
    quaternions: NDArray[np.float64]  # (n, 4) as x y z w; a row of NaN sends the position alone


@dataclass(frozen=True, slots=True)
class KeepAlive:
    """Feed the firmware watchdog once. The links never feed it on their own.

    The first one arms a drone's watchdog for good, so `drones` can leave out those that will not fly.
    """

    drones: tuple[str, ...] | None = None  # None: every connected drone


@dataclass(frozen=True, slots=True)
class FlyLeg:
    """Write a compressed trajectory to a free slot and, once confirmed, start it at `start_at`."""

    drone: str
    leg: int
    data: bytes
    start_at: float


@dataclass(frozen=True, slots=True)
class TakeOff:
    """Climb straight up to `height`, turning to yaw 0."""

    drone: str
    leg: int
    height: float
    duration: float


@dataclass(frozen=True, slots=True)
class Land:
    """Descend straight to `height` and stop the motors. Drops any leg that has not been started."""

    drone: str
    leg: int
    height: float
    duration: float


@dataclass(frozen=True, slots=True)
class GoTo:
    """The firmware's own move to a point: one packet, and straight if it starts from rest."""

    drone: str
    leg: int
    point: Point
    duration: float
    yaw: float = 0.0


@dataclass(frozen=True, slots=True)
class SampleFast:
    """Faster telemetry for a while."""

    drone: str
    duration: float
    period: float = 0.01  # s
    is_urgent: bool = False  # each sample is fetched at once, and not with the next batch


@dataclass(frozen=True, slots=True)
class Arm:
    drone: str
    armed: bool


@dataclass(frozen=True, slots=True)
class ResetEstimator:
    drone: str
    heading: float | None = None  # rad; None for that of the poses that it is sent


@dataclass(frozen=True, slots=True)
class MotorsOff:
    """The commander's stop, for a drone on the floor. It does not lock the drone."""

    drone: str


@dataclass(frozen=True, slots=True)
class EmergencyStop:
    """Cut and lock the motors of one drone or, with None, of all. Repeated until telemetry confirms it."""

    drone: str | None


@dataclass(frozen=True, slots=True)
class Reboot:
    """Restart the drone and connect again; `Connected` or `ConnectFailed` follows."""

    drone: str


@dataclass(frozen=True, slots=True)
class AskParameter:
    """Write a firmware parameter or, with no value, read it, when the radio has time. `Parameter` follows."""

    drone: str
    name: str
    value: float | None


Motion = FlyLeg | TakeOff | Land | GoTo
Command = (
    Motion
    | Poses
    | KeepAlive
    | SampleFast
    | Arm
    | ResetEstimator
    | MotorsOff
    | EmergencyStop
    | Reboot
    | AskParameter
)


# Reports


@dataclass(frozen=True, slots=True)
class RadioBudget:
    """What the radios can carry. Each fleet reports it once, before any `Connected`."""

    load: dict[str, float]  # by radio: share of its time that the mission needs
    pose_rate: dict[str, float]  # by radio, Hz: to the drones or, with no tracker, from them
    leg_time: dict[str, float]  # by drone: one leg's share of its radio, poses interleaved
    lead: dict[str, float]  # by drone: from a FlyLeg to a `start_at` that an otherwise idle radio meets
    radio_of: dict[str, str]
    problems: list[str]  # why it does not fit, and what would


@dataclass(frozen=True, slots=True)
class Beacons:
    """What a drone's positioning deck knew of its stations or anchors, by their channels or ids."""

    FEWEST: ClassVar[dict[str, int]] = {"Lighthouse": 1, "Loco": 4}  # that give a position

    deck: str
    geometry: dict[int, tuple[float, ...]]  # where each is and, for a station, its rotation matrix
    heard: tuple[int, ...]
    in_use: tuple[int, ...]
    changed: tuple[int, ...] = ()  # stations whose calibration is unlike the stored one
    is_two_way: bool = False


@dataclass(frozen=True, slots=True)
class Connected:
    """Parameters are set and read back, slots are defined, and telemetry is on its way."""

    drone: str
    protocol: int
    firmware: str
    round_trip: float  # median of a burst of echoes
    throughput: float  # packets per second in that burst
    release: str = ""  # the one that it is taken for; `firmware` is what it calls itself
    stays_locked: bool = False  # it has neither a radio chip to restart it nor a switch
    decks: tuple[str, ...] = ()  # those that feed its estimator
    remarks: tuple[str, ...] = ()  # on settings that it was found with, and keeps
    beacons: Beacons | None = None  # if it positions itself with a deck


@dataclass(frozen=True, slots=True)
class ConnectFailed:
    drone: str
    reason: str  # what failed, and the fix


@dataclass(frozen=True, slots=True)
class LegStarted:
    """The firmware accepted a motion. It may follow a LegInDoubt."""

    drone: str
    leg: int
    at: float  # best estimate of the trajectory's time zero
    latest: float  # time zero was certainly no later


@dataclass(frozen=True, slots=True)
class LegDropped:
    """The leg has not started and never will."""

    drone: str
    leg: int
    reason: str


@dataclass(frozen=True, slots=True)
class LegInDoubt:
    """It may start at any time up to `latest`, which is infinite until its start has been made harmless."""

    drone: str
    leg: int
    latest: float


@dataclass(frozen=True, slots=True)
class Telemetry:
    drone: str
    t: float  # arrival
    uptime: float  # the drone's clock when it took the sample
    estimate: Point
    setpoint: Point
    battery: float  # V
    can_arm: bool
    armed: bool
    can_fly: bool
    flying: bool
    tumbled: bool  # or crashed
    locked: bool
    deck_fault: bool = False
    restarted: bool = False  # since it was connected, so its settings are lost
    age: float = 0.0  # how much longer the sample took to arrive than the promptest did
    clock_rate: float = 1.0  # the drone's seconds in one of ours
    attitude: tuple[float, float, float, float] = (0.0, 0.0, 0.0, 1.0)  # estimated, as x y z w
    uncertainty: float = 0.0  # m: the standard deviation that its filter gives its position
    lift: float = 0.0  # m/s² that its accelerometer feels along its upright axis
    pose_age: float = 0.0  # s since its firmware last got a pose from outside
    stations: int | None = None  # how many its Lighthouse deck used in the last 0.2 s, if it flies on one


@dataclass(frozen=True, slots=True)
class Parameter:
    drone: str
    name: str
    value: float | None  # as the firmware has it
    problem: str = ""  # why there is none


@dataclass(frozen=True, slots=True)
class Variables:
    """One sample of some of the log variables that the config asks for."""

    drone: str
    values: dict[str, float]


@dataclass(frozen=True, slots=True)
class ConsoleText:
    drone: str
    text: str


@dataclass(frozen=True, slots=True)
class SlowRadio:
    """What a dongle's legs need while its transfers take longer than `RadioBudget` allowed for."""

    transfer: float  # s, as measured
    load: float  # that the mission would need
    leg_time: float
    lead: float


@dataclass(frozen=True, slots=True)
class LinkHealth:
    """One dongle or cflib link since its last such report; about ten a second."""

    radio: str
    t: float
    load: float  # share of the time spent on transfers
    heard: dict[str, float]  # when each drone last answered; a drone that never has is left out
    quality: dict[str, float]  # share of each drone's recent transfers that were acknowledged
    poses_sent: dict[str, int]  # running totals
    slow: SlowRadio | None = None


@dataclass(frozen=True, slots=True)
class PacketsSent:
    """For the record only: (time, drone or None for a broadcast, CRTP bytes)."""

    packets: list[tuple[float, str | None, bytes]]


Report = (
    RadioBudget
    | Connected
    | ConnectFailed
    | LegStarted
    | LegDropped
    | LegInDoubt
    | Telemetry
    | Parameter
    | Variables
    | ConsoleText
    | LinkHealth
    | PacketsSent
)


class Fleet(Protocol):
    """The links to a set of drones. Neither `send` nor `receive` ever waits."""

    def send(self, now: float, commands: list[Command]) -> None: ...

    def receive(self) -> list[Report]: ...

    def close(self) -> None: ...
