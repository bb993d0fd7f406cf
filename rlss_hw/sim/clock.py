"""Moves messages between the station's clock and the simulated lab's, which begins at 0."""

from dataclasses import fields, replace
from typing import Any, TypeVar

from firmware_bridge.messages import LinkHealth, PacketsSent

Message = TypeVar("Message")

TIME_FIELDS = ("t", "at", "start_at", "latest")


def shift(messages: list[Message], by: float) -> list[Message]:
    return [_shifted(message, by) for message in messages] if by else messages


def _shifted(message: Any, by: float) -> Any:
    changes = {f.name: getattr(message, f.name) + by for f in fields(message) if f.name in TIME_FIELDS}
    if isinstance(message, LinkHealth):
        changes["heard"] = {drone: t + by for drone, t in message.heard.items()}
    elif isinstance(message, PacketsSent):
        changes["packets"] = [(t + by, drone, packet) for t, drone, packet in message.packets]
    return replace(message, **changes) if changes else message
