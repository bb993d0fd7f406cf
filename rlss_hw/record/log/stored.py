"""The flight log, as its readers see it; docs/flights.md has it in full.

These types are apart from the station's own messages, so that those can change while old logs still open.
They name only the fields that reports and views use. A field added here needs a default.
"""

from typing import Any

import msgspec
import numpy as np
from msgspec import Raw, Struct

FORMAT = 3
READABLE = ("1", "2", "3")  # they differ only in the station's messages, which these types leave encoded
HEADER_NAME = "rlss-hw"  # of the MCAP metadata record
ARRAY_TYPES = ("<f8", "<f4", "<i8", "<i4", "|u1", "|b1")

Point = tuple[float, float, float]
Tagged = tuple[str, Raw]  # a message's class name, and its fields still encoded


class Solid(Struct):
    """The hull of `points`, swept by a box and by an ellipsoid."""

    points: list[Point]
    half: Point
    radii: Point


class Craft(Struct):
    name: str
    size: Point
    max_velocity: float
    margin: float
    battery_land: float
    start: Point | None
    route: list[Point]


class Scene(Struct):
    low: Point
    high: Point
    drones: list[Craft]
    obstacles: list[Solid]


class Header(Struct):
    started: float  # Unix time
    mode: str
    seed: int | None
    realtime: bool
    software: dict[str, str]
    options: dict[str, Any]
    config: dict[str, Any]
    scene: Scene


class Event(Struct):
    t: float
    drone: str | None
    kind: str
    action: str
    message: str


class Check(Struct):
    name: str
    drone: str | None
    passed: bool
    message: str


class DroneStatus(Struct):
    name: str
    state: str
    position: Point | None
    velocity: Point
    goal: Point | None
    arrived: bool
    battery: float | None
    link: float | None
    pose_age: float | None
    tracking_error: float
    fallbacks: int
    trouble: list[str]
    margin: float = 0.0
    heading: float = 0.0


class Status(Struct):
    t: float
    phase: str
    began: float | None
    drones: list[DroneStatus]
    radio_load: dict[str, float]
    claims: np.ndarray
    cloud: np.ndarray | None = None


class Result(Struct):
    outcome: str
    reason: str


class Curve(Struct):
    points: np.ndarray
    durations: np.ndarray


class Plan(Struct):
    trajectory: Raw  # a Curve; most are never looked at


class Outcome(Struct):
    drone: int
    plan: Plan | None
    failure: str
    seconds: float


class Outcomes(Struct):
    outcomes: list[Outcome]


class Connected(Struct):
    drone: str
    protocol: int
    firmware: str


class Variables(Struct):
    drone: str
    values: dict[str, float]


class ConsoleText(Struct):
    drone: str
    text: str


class Tick(Struct, tag="tick"):
    number: int  # from 0; a gap means that ticks were dropped
    t: float
    inputs: list[Tagged]
    commands: list[Tagged]
    events: list[Event]
    status: Status | None
    checks: list[Check]
    obstacles: list[Solid] | None  # all fixed ones, when they have changed
    result: Result | None


class Sample(Struct, tag="sample"):
    t: float  # trace time
    positions: np.ndarray
    headings: np.ndarray | None = None


class Packets(Struct, tag="packets"):
    packets: list[tuple[float, str | None, bytes]]


class End(Struct, tag="end"):
    result: Result
    dropped: int  # records that the log lacks
    warnings: list[str]
    events: list[Event] = []  # the relay's, if it took over
    states: dict[str, str] = {}  # in which the relay left the drones, by name


class RelayReport(Struct):
    """From a relay that took over."""

    reason: str
    events: list[Event]
    states: dict[str, str]
    times: np.ndarray  # (n,) on the station's clock, from shortly before the takeover
    positions: np.ndarray  # (n, drones, 3)


Record = Tick | Sample | Packets | End


def unpack_array(_: type, packed: Any) -> np.ndarray:
    kind, shape, data = packed
    if kind not in ARRAY_TYPES:
        raise ValueError(f"an array of the unknown type {kind!r}")
    return np.frombuffer(data, kind).reshape(shape)


RECORDS = msgspec.msgpack.Decoder(Record, strict=False, dec_hook=unpack_array)
OUTCOMES = msgspec.msgpack.Decoder(Outcomes, strict=False)
RELAY_REPORTS = msgspec.msgpack.Decoder(RelayReport, dec_hook=unpack_array)
CURVES = msgspec.msgpack.Decoder(Curve, dec_hook=unpack_array)
