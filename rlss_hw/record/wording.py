"""How every screen and page words and ranks what happened."""

from collections.abc import Sequence
from enum import IntEnum

VERDICTS = {
    "completed": "Mission complete",
    "incomplete": "Mission incomplete",
    "refused": "Refused before takeoff",
    "emergency_stop": "Emergency stop",
}
_CONSEQUENCES = {
    "hold": "holds",
    "land": "lands",
    "land_all": "all land",
    "cut": "motors cut",
    "stop_all": "all motors cut",
    "refuse": "no takeoff",
}
_ROUTINE = ("arrived", "landed", "stop_confirmed")


class Severity(IntEnum):
    FINE = 0
    WARNING = 1
    GRAVE = 2


def severity_of(state: str, trouble: Sequence[str]) -> Severity:
    """Of a drone. Trouble is grave once it has ended the drone's flight."""
    if state in ("falling", "down") or (trouble and state in ("returning", "landing", "landed")):
        return Severity.GRAVE
    return Severity.WARNING if trouble or state in ("holding", "absent") else Severity.FINE


def event_severity(kind: str, action: str) -> Severity:
    if kind in _ROUTINE:
        return Severity.FINE
    return Severity.WARNING if action in ("note", "hold") else Severity.GRAVE


def headline(kind: str, action: str) -> str:
    """Such as `battery low → lands`."""
    consequence = "" if action == "note" else f" → {_CONSEQUENCES.get(action, action)}"
    return kind.replace("_", " ") + consequence


def event_sentence(drone: str | None, kind: str, action: str, message: str) -> str:
    return f"{drone + ' ' if drone else ''}{headline(kind, action)}: {message}"


def listing(names: Sequence[str], most: int = 6) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
