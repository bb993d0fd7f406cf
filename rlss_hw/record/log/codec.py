"""The station's messages to MessagePack and back. Fields go by name, and every number keeps all its bits."""

from collections.abc import Iterable
from typing import Any, get_args

import msgspec
import numpy as np
from pydantic import BaseModel

from firmware_bridge.messages import Command
from rlss_hw.flight.messages import Input, Options, Tick
from rlss_hw.mocap.frame import Frame
from rlss_hw.record.log import stored
from rlss_hw.record.log.scene import solid_of

_DOUBLE = np.dtype("<f8")  # nearly every array; asking for its name costs more than its bytes
_CLASSES = {kind.__name__: kind for kind in (*get_args(Input), *get_args(Command), Frame)}


def _pack(value: Any) -> object:
    if isinstance(value, np.ndarray):
        return "<f8" if value.dtype is _DOUBLE else value.dtype.str, value.shape, value.tobytes()
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json")
    raise TypeError(f"the log cannot hold a {type(value).__name__}")


def _unpack(kind: Any, value: Any) -> object:
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        return kind.model_validate(value)
    return stored.unpack_array(kind, value).copy()  # kernels are compiled for writable arrays


encode = msgspec.msgpack.Encoder(enc_hook=_pack).encode


def tick_record(number: int, tick: Tick, inputs: Iterable[Input], commands: Iterable[Command]) -> object:
    """What decodes as a `stored.Tick`, with the given ones of the tick's messages."""
    obstacles = tick.snapshot.obstacles if tick.snapshot else None
    return {
        "type": "tick",
        "number": number,
        "t": tick.t,
        "inputs": [(type(message).__name__, message) for message in inputs],
        "commands": [(type(message).__name__, message) for message in commands],
        "events": tick.events,
        "status": tick.status,
        "checks": tick.checks,
        "obstacles": None if obstacles is None else [solid_of(shape) for shape in obstacles],
        "result": tick.result,
    }


def decode_options(header: stored.Header) -> Options:
    return msgspec.convert(header.options, Options)


def decode_messages(tagged: list[stored.Tagged]) -> list[Any]:
    """Raises `msgspec.DecodeError` for a message that this release does not have in that shape."""
    if unknown := [name for name, _ in tagged if name not in _CLASSES]:
        raise msgspec.ValidationError(f"there is no message {unknown[0]!r}")
    return [
        msgspec.msgpack.decode(fields, type=_CLASSES[name], strict=False, dec_hook=_unpack)
        for name, fields in tagged
    ]
