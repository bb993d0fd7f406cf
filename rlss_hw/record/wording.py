"""How every screen and page words, ranks and colours what happened."""

from collections import Counter
from collections.abc import Iterable, Sequence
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
_ACCIDENTS = ("contact", "possible_contact", "crash", "forced_descent", "monitor")
_ROUTINE = ("arrived", "landed", "stop_confirmed", "heading_found")


class Severity(IntEnum):
    FINE = 0
    WARNING = 1
    GRAVE = 2


SEVERITY_COLOURS = {Severity.WARNING: "#e69f00", Severity.GRAVE: "#d62839"}
STATE_COLOURS = {
    "grounded": "#aab2bd",
    "taking off": "#7cc4ee",
    "flying": "#2374d4",
    "at goal": "#1a9e6c",
    "returning": "#b79ce0",
    "landing": "#8460c4",
    "landed": "#6b7583",
    "carried": "#a9744f",
}


def state_of(state: str, arrived: bool) -> str:
    return "at goal" if arrived and state == "flying" else state


def severity_of(state: str, trouble: Sequence[str]) -> Severity:
    """Of a drone. Trouble is grave once it has ended the drone's flight."""
    if state in ("falling", "down") or (trouble and state in ("returning", "landing", "landed")):
        return Severity.GRAVE
    return Severity.WARNING if trouble or state in ("holding", "absent") else Severity.FINE


def event_severity(kind: str, action: str) -> Severity:
    if kind in _ROUTINE:
        return Severity.FINE
    return Severity.WARNING if action in ("note", "hold") and kind not in _ACCIDENTS else Severity.GRAVE


def headline(kind: str, action: str) -> str:
    """Such as `battery low → lands`."""
    consequence = "" if action == "note" else f" → {_CONSEQUENCES.get(action, action)}"
    return kind.replace("_", " ") + consequence


def event_sentence(drone: str | None, kind: str, action: str, message: str) -> str:
    return f"{drone + ' ' if drone else ''}{headline(kind, action)}: {message}"


def census(drones: Iterable[tuple[str, bool]]) -> str:
    """Such as `7 flying, 3 at goal`, from each drone's state and whether it has arrived."""
    states = Counter(state_of(*drone) for drone in drones)
    return ", ".join(f"{count} {state}" for state, count in states.most_common())


def listing(names: Sequence[str], most: int = 6) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def colour_of(state: str, trouble: Sequence[str] = ()) -> str:
    """Of a drone, on a page. Trouble wins over the state."""
    return SEVERITY_COLOURS.get(severity_of(state, trouble)) or STATE_COLOURS.get(
        state, STATE_COLOURS["grounded"]
    )
