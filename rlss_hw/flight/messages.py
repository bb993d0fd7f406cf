"""What goes into the station and what comes out, beside the links' own messages."""

from dataclasses import dataclass, field
from enum import StrEnum

from firmware_bridge.messages import AskParameter, Command, Report
from rlss_hw.config.model.fleet import BezierPiece
from rlss_hw.config.model.world import Obstacle
from rlss_hw.geometry.kernel import Array
from rlss_hw.geometry.vector import Vec
from rlss_hw.guard.ledger import Change
from rlss_hw.mocap.frame import TrackerTrouble
from rlss_hw.planner.swarm import Outcomes, Snapshot


@dataclass(frozen=True, slots=True)
class Options:
    """How a flight was asked for, beyond its config."""

    airborne: bool = False  # the drones are hovering already, and end hovering
    skip_missing: bool = False
    scripted: bool = False  # a program sets the goals and says when to land
    on_demand: bool = False  # no drone takes off before it is named in a `Launch`
    carried: tuple[str, ...] = ()  # drones in someone's hand: planned for, never flown


class Order(StrEnum):
    GO = "go"
    HOLD = "hold"
    RESUME = "resume"
    FINISH = "finish"  # land, with a scripted mission complete
    LAND = "land"
    STOP = "stop"


@dataclass(frozen=True, slots=True)
class Operator:
    order: Order
    source: str  # such as "Ctrl-C"


@dataclass(frozen=True, slots=True)
class SetRoute:
    """Replace a drone's route with waypoints or, if there are none, with a timed curve."""

    drone: str
    waypoints: list[Vec]
    bezier: list[BezierPiece]
    yaws: tuple[float, ...] = ()  # for the waypoints: one each, or one for all


@dataclass(frozen=True, slots=True)
class Move:
    """A smooth move from where it is, ending at rest. Those given at once start together."""

    drone: str
    goal: Vec
    yaw: float | None
    duration: float
    relative: bool  # to its setpoint; the heading too


@dataclass(frozen=True, slots=True)
class Setpoint:
    """One of a stream. With no position the velocity carries it on, and with neither the stream ends."""

    drone: str
    position: Vec | None
    velocity: Vec | None
    acceleration: Vec
    yaw: float | None
    yaw_rate: float


@dataclass(frozen=True, slots=True)
class Launch:
    """These drones are to take off, for the first time or again."""

    drones: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Recall:
    """These drones are to land, while the flight goes on."""

    drones: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Cut:
    """These drones' motors are to stop at once, while the flight goes on."""

    drones: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class SetObstacle:
    """Add or replace the obstacle of this name or, with None, remove it."""

    name: str
    obstacle: Obstacle | None


@dataclass(frozen=True, slots=True)
class Sightings:
    """What the relay believes after one or more frames."""

    arrivals: list[float]  # of those frames
    tracks: Array  # a row a body, in the columns of `mocap.tracks`
    names: tuple[str, ...] | None  # in view, when they have changed
    latency: float  # s from an exposure to its frame's arrival
    latency_known: bool  # the attempt to measure it on a takeoff is over
    cloud: Array | None = None  # ten times a second: the markers, as `MarkerTracker.labelled` gives them
    heading_errors: dict[int, float] = field(default_factory=dict)  # by drone; the relay makes up for them


@dataclass(frozen=True, slots=True)
class RelayLoad:
    share: float  # of one core, which is all that it can use


@dataclass(frozen=True, slots=True)
class TakenOver:
    """The relay gave the station up, and has brought the drones down itself."""

    reason: str


Assignment = SetRoute | Move | Setpoint
Request = Assignment | Launch | Recall | Cut | SetObstacle | AskParameter  # what a script may ask
Input = RelayLoad | TakenOver | Sightings | TrackerTrouble | Report | Outcomes | Operator | Request


class Phase(StrEnum):
    PREFLIGHT = "preflight"
    READY = "ready"  # waiting for the order to go
    ARMING = "arming"
    TAKEOFF = "takeoff"
    MISSION = "mission"
    LANDING = "landing"
    STOPPING = "stopping"
    DONE = "done"


@dataclass(frozen=True, slots=True)
class Event:
    t: float  # on the station's clock
    drone: str | None
    kind: str
    action: str
    message: str  # with the measured value and the remedy


@dataclass(frozen=True, slots=True)
class Check:
    """One preflight finding."""

    name: str
    drone: str | None
    passed: bool
    message: str


@dataclass(frozen=True, slots=True)
class DroneStatus:
    """One drone at a glance. A value is None until it is known."""

    name: str
    state: str
    position: Vec | None
    velocity: Vec
    goal: Vec | None
    arrived: bool
    battery: float | None  # V
    link: float | None  # share of transfers acknowledged
    pose_age: float | None  # s
    tracking_error: float  # m, the worst since the last status
    fallbacks: int  # replans that left it on its previous leg
    trouble: tuple[str, ...]  # hazards that are active, or that ended its flight
    margin: float = 0.0  # m
    heading: float = 0.0  # rad
    is_wanted: bool = True  # in the air: it is, or is about to take off
    is_retired: bool = False  # it will not take off again


@dataclass(frozen=True, slots=True)
class Status:
    t: float
    phase: Phase
    began: float | None  # when the trace's clock reads 0
    drones: list[DroneStatus]
    radio_load: dict[str, float]
    claims: Array  # (n, 6) corners of the bounds of the claims: the drones', then moving obstacles'
    cloud: Array | None = None  # as in `Sightings`


@dataclass(frozen=True, slots=True)
class Result:
    """How the flight ended."""

    outcome: str  # completed, incomplete, refused or emergency_stop
    reason: str

    @property
    def exit_code(self) -> int:
        return {"completed": 0, "incomplete": 1, "refused": 3, "emergency_stop": 4}[self.outcome]


@dataclass(frozen=True, slots=True)
class Tick:
    """One step of the station, whole."""

    t: float
    inputs: list[Input]
    commands: list[Command]
    events: list[Event]
    snapshot: Snapshot | None  # to be planned
    status: Status | None  # ten times a second, and whenever the phase changes
    checks: list[Check]  # preflight's findings, when it has reached a verdict
    result: Result | None  # in the last tick
    ledger_changes: list[Change]  # for the relay's copy
