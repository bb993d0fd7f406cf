"""Feeds a log's inputs to a fresh station and planner, and compares their commands with the logged ones."""

import dataclasses
import itertools
from collections.abc import Iterator
from importlib import metadata
from typing import Any, NamedTuple

import numpy as np

from firmware_bridge.messages import Command, FlyLeg, Poses
from firmware_bridge.trajectory import decode_leg
from rlss_hw.config.model import Config
from rlss_hw.errors import InputError
from rlss_hw.flight.messages import Input, Tick
from rlss_hw.flight.relay.relay import Arrival, Relay
from rlss_hw.flight.station import Station
from rlss_hw.flight.vehicles import planner_for
from rlss_hw.mocap.frame import Frame
from rlss_hw.planner.swarm import BREAKDOWN, Outcomes
from rlss_hw.record.log import stored
from rlss_hw.record.log.codec import decode_messages, decode_options
from rlss_hw.record.log.reader import FlightLog
from rlss_hw.run.planning import answer

_ROUNDING = 1e-9  # m or s by which two computers' arithmetic may differ


class Comparison(NamedTuple):
    matches: bool
    text: str


def replay(log: FlightLog, config: Config) -> Comparison:
    comparison = _compare(log, config)
    release = log.header.software.get("rlss-hw", "?")
    if log.format == stored.FORMAT and (comparison.matches or release == metadata.version("rlss-hw")):
        return comparison
    note = (
        f"rlss-hw {release} wrote this log, and the flight logic has changed since. Poses are not compared."
    )
    return comparison._replace(text=f"{note}\n{comparison.text}")


def _compare(log: FlightLog, config: Config) -> Comparison:
    with log.understood():
        station = Station(config, decode_options(log.header))
    relay = Relay(config, station.options) if log.format == 1 else None  # its inputs are raw frames
    planner = planner_for(config)
    planned: Outcomes | None = None
    first, ticks, commands, ended = None, 0, 0, False
    for logged in log.records(stored.Tick):
        first = logged.t if first is None else first
        with log.understood():
            inputs, expected = decode_messages(logged.inputs), decode_messages(logged.commands)
        if relay:
            relay.take([message for message in inputs if isinstance(message, Arrival)], logged.t)
            inputs = [message for message in inputs if not isinstance(message, Frame)] + relay.sightings()
            expected = [command for command in expected if not isinstance(command, Poses)]
        if logged.number != ticks:
            difference = f"the log lacks {logged.number - ticks} ticks here, so the rest cannot be compared"
        elif any(isinstance(m, Outcomes) and (not planned or m.number != planned.number) for m in inputs):
            difference = "the flight got an answer from the planner that the replay had not asked for"
        else:
            tick = station.step(logged.t, [_replanned(message, planned) for message in inputs])
            planned = answer(planner, tick.snapshot) if tick.snapshot else planned
            difference = next(_differences(expected, tick), "")
        if difference:
            t = logged.t - (first if station.began is None else station.began)
            when = f"{t:.2f} s" + (" after the start, before takeoff" if station.began is None else "")
            return Comparison(
                False, f"First difference at {when}, after {commands} like commands: {difference}."
            )
        ticks, commands, ended = ticks + 1, commands + len(expected), logged.result is not None
    if not ticks:
        raise InputError(f"{log.path} ends before its first tick, so there is nothing to replay.")
    cut = "" if ended else " The log ends before the flight did."
    return Comparison(
        True, f"The replay matches: all {commands} commands of {ticks} ticks are the same.{cut}"
    )


def _replanned(message: Input, planned: Outcomes | None) -> Input:
    """Fresh plans in place of the logged ones, but for faults of the planner itself, which are inputs."""
    if not isinstance(message, Outcomes) or planned is None:
        return message
    faults = {outcome.drone: outcome for outcome in message.outcomes if outcome.failure.startswith(BREAKDOWN)}
    return Outcomes(planned.number, [faults.get(outcome.drone, outcome) for outcome in planned.outcomes])


def _differences(expected: list[Command], tick: Tick) -> Iterator[str]:
    for old, new in itertools.zip_longest(expected, tick.commands):
        if _name(old) != _name(new):
            why = "".join(f"; it says: {event.message}" for event in tick.events[:1])
            yield f"the flight sent {_name(old)}, but the replay sends {_name(new)}{why}"
            continue
        for field in dataclasses.fields(old):
            before, after = getattr(old, field.name), getattr(new, field.name)
            if _is_same(before, after):
                continue
            if isinstance(old, FlyLeg) and field.name == "data":
                yield f"leg {old.leg} of {old.drone} {_leg_change(before, after)}"
            else:
                yield f"{_name(old)} had {field.name} {before} in the flight, but has {after} in the replay"


def _name(command: Command | None) -> str:
    if command is None:
        return "nothing more"
    drone = getattr(command, "drone", None)
    return type(command).__name__ + (f" to {drone}" if drone else "")


def _is_same(before: Any, after: Any) -> bool:
    if not isinstance(before, np.ndarray):
        return before == after or (isinstance(before, float) and abs(before - after) <= _ROUNDING)
    return before.shape == after.shape and (
        before.tobytes() == after.tobytes() or np.allclose(before, after, 0, _ROUNDING, equal_nan=True)
    )


def _leg_change(before: bytes, after: bytes) -> str:
    (old, old_times), (new, new_times) = decode_leg(before), decode_leg(after)
    if old.shape == new.shape and (shift := np.linalg.norm(new - old, axis=-1).max()):
        return f"takes another course: its control points are up to {1e3 * shift:.0f} mm from those flown"
    return f"lasts {new_times.sum():.3f} s in {len(new)} pieces, not {old_times.sum():.3f} s in {len(old)}"
