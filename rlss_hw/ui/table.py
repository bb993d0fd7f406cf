"""The live table: one row a drone, trouble first, and the worst of those that do not fit."""

import math
from collections.abc import Callable, Iterable

from rlss_hw.flight.messages import DroneStatus
from rlss_hw.record.wording import severity_of, state_of
from rlss_hw.ui.screen import COLOURS, Line, fit

_NAME_WIDTHS = (5, 12)  # columns, least and most


def drone_table(drones: list[DroneStatus], rows: int) -> list[Line]:
    ranked = sorted(drones, key=lambda drone: -severity_of(drone.state, drone.trouble))
    count = len(ranked) if len(ranked) < rows else max(0, rows - 2)
    shown, rest = ranked[:count], ranked[count:]
    width = min(_NAME_WIDTHS[1], max(_NAME_WIDTHS[0], *(len(drone.name) for drone in drones)))
    titles = "state      batt V link pose ms err cm goal m fallb trouble"
    lines = [Line(f"{fit('drone', width)} {titles}", bold=True)]
    for drone in shown:
        lines.append(_row(f"{fit(drone.name, width)} {state_of(drone.state, drone.arrived):<10}", [drone]))
    if rest:
        lines.append(_row(fit(f"{len(rest)} more, worst", width + 11), rest))
    return lines


def _row(label: str, drones: list[DroneStatus]) -> Line:
    to_goal = (math.dist(d.position, d.goal) for d in drones if d.position and d.goal)
    cells = [
        _cell(min, (d.battery for d in drones), 6, ".2f"),
        _cell(min, (d.link for d in drones), 4, ".0%"),
        _cell(max, (d.pose_age and min(1e3 * d.pose_age, 9_999_999) for d in drones), 7, ".0f"),
        _cell(max, (100 * d.tracking_error for d in drones), 6, ".1f"),
        _cell(max, to_goal, 6, ".2f"),
        _cell(max, (d.fallbacks for d in drones), 5, "d"),
    ]
    trouble = ", ".join(dict.fromkeys(kind.replace("_", " ") for d in drones for kind in d.trouble))
    severity = max(severity_of(d.state, d.trouble) for d in drones)
    return Line(" ".join([label, *cells, trouble]), COLOURS[severity])


def _cell(worst: Callable[..., float | None], values: Iterable[float | None], width: int, form: str) -> str:
    value = worst((value for value in values if value is not None), default=None)
    return ("-" if value is None else format(value, form)).rjust(width)
