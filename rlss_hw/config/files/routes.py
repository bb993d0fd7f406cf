"""Route files: polynomial pieces, timed samples and plain waypoints, of one drone or several."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from math import comb
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rlss_hw.config import limits
from rlss_hw.config.files.table import Row, Table, read_table
from rlss_hw.config.problems import quote

ORDER = 8  # coefficients of a polynomial piece, per axis
_POSITION = [f"{axis}{power}" for axis in "xyz" for power in range(ORDER)]
_YAW = [f"yaw{power}" for power in range(ORDER)]
_HEADERLESS = {3: ["x", "y", "z"], 33: ["duration", *_POSITION, *_YAW]}
_SYNONYMS = {"time": "t", "timestamp": "t", "drone": "id", "droneid": "id", "name": "id", "heading": "yaw"}
_COLOURS = {"red", "green", "blue"}
_LENGTHS = {"": 1, "m": 1, "cm": 0.01, "mm": 0.001}
_TIMES = {"": 1, "s": 1, "sec": 1, "ms": 0.001, "msec": 0.001}
_ANGLES = {"": 1, "rad": 1, "deg": np.pi / 180, "°": np.pi / 180}
_UNIT = re.compile(r"[\[(](.*)[\])]$|[_ /](m|cm|mm|s|sec|ms|msec|rad|deg)$")


@dataclass(frozen=True)
class Route:
    points: np.ndarray
    """Waypoints (n, 3), or the control points of timed pieces (n, degree + 1, 3)."""
    durations: np.ndarray | None = None
    names_time_unit: bool = False
    yaws: np.ndarray | None = None
    """One for each waypoint or control point."""


class RouteFile(NamedTuple):
    routes: dict[str, Route]
    """By the file's drone id, which is empty if it has no such column."""
    left_out: list[str]
    """Sentences on what the file holds that is not flown."""


class _Column(NamedTuple):
    number: int
    unit: str


def read_routes(path: Path) -> RouteFile:
    table = read_table(path, _is_header)
    table, columns = _take_units_row(table, _columns(table))
    if "x0" in columns:
        used, routes = ["duration", *_POSITION], {"": _polynomial(table, columns)}
    else:
        used, routes = ["id", "t", "x", "y", "z"], _sampled(table, columns)
    named = any(columns[name].unit for name in ("t", "duration") if name in columns)
    routes = {name: replace(route, names_time_unit=named) for name, route in routes.items()}
    yaws = [name for name in ["yaw", *_YAW] if name in columns]
    left_out = []
    if np.isnan(_headings(table, columns)).any():
        left_out.append(
            "its yaw looks like degrees, and is not flown. Name the unit: `yaw [deg]` or `yaw [rad]`."
        )
    if unused := [name for name in columns if name not in {*used, *yaws, *_COLOURS}]:
        left_out.append(f"columns that are not used: {', '.join(map(quote, unused[:8]))}.")
    return RouteFile(routes, left_out)


def read_columns(
    path: Path, names: list[str], most_rows: int, most_bytes: int
) -> tuple[Table, list[int], Callable[[Table, list[str]], np.ndarray]]:
    """Another table that is headed as routes are: it, the places of `names`, and a reader of their values."""
    table = read_table(path, _is_header, most_rows, most_bytes, pads=True)
    if table.header is None or not _columns(table).keys() >= set(names):
        raise table.error(
            table.header or table.rows[0], f"start the file with the header `{','.join(names)}`."
        )
    table, columns = _take_units_row(table, _columns(table))
    return table, [columns[name].number for name in names], lambda part, some: _values(part, columns, some)


def _name_and_unit(title: str) -> tuple[str, str]:
    title = title[:80].lower()
    unit = _UNIT.search(title)
    name = re.sub(r"[\W_]", "", title[: unit.start()] if unit else title)
    return _SYNONYMS.get(name, name), (unit[1] or unit[2] or "").strip() if unit else ""


def _is_header(cells: list[str]) -> bool:
    names = {_name_and_unit(cell)[0] for cell in cells}
    return names >= {"x", "y"} or names >= {"x0", "y0"}


def _columns(table: Table) -> dict[str, _Column]:
    if table.header is None:
        first = table.rows[0]
        if len(first.cells) not in _HEADERLESS or not re.search("[0-9]", "".join(first.cells)):
            raise table.error(
                first,
                f"cannot tell what these {len(first.cells)} columns mean. "
                "Start the file with a header that names them, such as `t,x,y,z` or `x,y,z,yaw`.",
            )
        return {name: _Column(number, "") for number, name in enumerate(_HEADERLESS[len(first.cells)])}
    columns: dict[str, _Column] = {}
    for number, title in enumerate(table.header.cells):
        name, unit = _name_and_unit(title)
        if name and columns.setdefault(name, _Column(number, unit)).number != number:
            raise table.error(table.header, f"two columns mean {quote(name)}. Rename or delete one.")
    return columns


def _take_units_row(table: Table, columns: dict[str, _Column]) -> tuple[Table, dict[str, _Column]]:
    """Loggers and spreadsheets often give the units in a row of their own, under the names."""
    first = table.rows[0]
    units = [cell.lower().strip("[]()- ") for cell in first.cells]
    is_units = any(unit and unit in _LENGTHS | _TIMES for unit in units) and not any(
        re.match(r"[-+.,]*[0-9]", cell) for cell in first.cells
    )
    if not (table.header and is_units and table.rows[1:]):
        return table, columns
    for name, (number, unit) in columns.items():
        if unit and units[number] and unit != units[number]:
            raise table.error(
                first, f"{name} is in {quote(unit)} above and {quote(units[number])} here. Keep one."
            )
    named = {name: _Column(number, unit or units[number]) for name, (number, unit) in columns.items()}
    return replace(table, rows=table.rows[1:]), named


def _values(table: Table, columns: dict[str, _Column], names: list[str]) -> np.ndarray:
    """Those columns in metres and seconds."""
    scales = []
    top = table.header or table.rows[0]
    for name in names:
        if name not in columns:
            raise table.error(top, f"the column {quote(name)} is missing. Add it.")
        units = _TIMES if name in ("t", "duration") else _ANGLES if name.startswith("yaw") else _LENGTHS
        unit = columns[name].unit
        if unit not in units:
            known = ", ".join(filter(None, units))
            raise table.error(top, f"{name} has the unknown unit {quote(unit)}. Use one of: {known}.")
        scales.append(units[unit])
    return np.array(table.numbers([columns[name].number for name in names])) * scales


def _polynomial(table: Table, columns: dict[str, _Column]) -> Route:
    _check_length(table, table.rows)
    if f"x{ORDER}" in columns or "id" in columns:
        raise table.error(table.rows[0], "a polynomial file holds one drone, to the 7th power. Export it so.")
    values = _values(table, columns, ["duration", *_POSITION, *_YAW * all(name in columns for name in _YAW)])
    durations = values[:, 0]
    if durations.min() <= 0:
        raise table.error(table.rows[durations.argmin()], "a duration must be above 0. Delete the row.")
    powers = np.arange(ORDER)
    over_unit_time = values[:, 1:].reshape(len(values), -1, ORDER) * durations[:, None, None] ** powers
    to_bezier = np.array([[comb(k, j) / comb(ORDER - 1, j) for j in range(ORDER)] for k in range(ORDER)])
    return _route(to_bezier @ over_unit_time.transpose(0, 2, 1), durations)


def _route(points: np.ndarray, durations: np.ndarray | None = None) -> Route:
    """A fourth coordinate is the heading."""
    return Route(points[..., :3], durations, yaws=points[..., 3] if points[..., 3:].any() else None)


def _headings(table: Table, columns: dict[str, _Column]) -> np.ndarray:
    yaws = _values(table, columns, ["yaw"])[:, 0] if "yaw" in columns else np.zeros(len(table.rows))
    # Headings in radians that go beyond a turn get there gradually.
    is_beyond = max(np.abs(np.diff(yaws, prepend=0)).max(), np.abs(yaws).max() / 6) > 2 * np.pi + 0.01
    return yaws * np.nan if is_beyond and not columns["yaw"].unit else yaws


def _sampled(table: Table, columns: dict[str, _Column]) -> dict[str, Route]:
    values = _values(table, columns, ["x", "y", "z", "t"] if "t" in columns else ["x", "y", "z"])
    yaws = np.nan_to_num(_headings(table, columns))
    by_id: dict[str, list[int]] = {}
    for index, row in enumerate(table.rows):
        name = row.cells[columns["id"].number] if "id" in columns else ""
        if "id" in columns and not name:
            raise table.error(row, "the id is empty. Write it on every row.")
        by_id.setdefault(plain_id(name), []).append(index)
        if len(by_id) > limits.DRONES:
            raise table.error(row, f"more than the limit of {limits.DRONES} ids. Is `id` a row number?")
    if "t" in columns:
        values[:, 3] -= values[:, 3].min()
    routes = {}
    for name, indices in by_id.items():
        rows = [table.rows[index] for index in indices]
        _check_length(table, rows)
        own = np.column_stack([values[indices], np.unwrap(yaws[indices])])
        routes[name] = _timed(table, rows, own) if "t" in columns else _route(own)
    return routes


def plain_id(name: str) -> str:
    """`01`, `1.0` and `1` are one drone."""
    number = re.fullmatch(r"([0-9]{1,18})([.,]0*)?", name)
    return str(int(number[1])) if number else name


def _timed(table: Table, rows: list[Row], values: np.ndarray) -> Route:
    """A shape-preserving cubic spline: smooth, and never beyond the samples, so never through the floor."""
    from scipy.interpolate import PchipInterpolator  # slow to import

    is_new = np.r_[True, np.any(values[1:] != values[:-1], axis=1)]
    if (backward := is_new & np.r_[False, np.diff(values[:, 3]) < limits.SHORTEST_PIECE]).any():
        raise table.error(
            rows[backward.argmax()],
            "the time does not increase. Sort the rows by time; for several drones, add an `id` column.",
        )
    if (huge := np.abs(values).max(axis=1) > limits.LARGEST_SAMPLE).any():
        raise table.error(rows[huge.argmax()], "a value is far too large. Name the unit, as in `t [ms]`.")
    values = values[is_new]
    if values[0, 3] >= limits.SHORTEST_PIECE:  # it waits while the file's other drones begin
        values = np.vstack([values[0] * (1, 1, 1, 0, 1), values])
    points, times = values[:, [0, 1, 2, 4]], values[:, 3]
    if len(times) == 1:
        return _route(points)
    velocities = PchipInterpolator(times, points)(times, nu=1)
    durations = np.diff(times)
    third = durations[:, None] / 3
    controls = [points[:-1], points[:-1] + third * velocities[:-1], points[1:] - third * velocities[1:]]
    return _route(np.stack([*controls, points[1:]], axis=1), durations)


def _check_length(table: Table, rows: list[Row]) -> None:
    if len(rows) > limits.ROUTE_STEPS:
        message = f"more than the limit of {limits.ROUTE_STEPS:,} rows for one drone. Thin them out."
        raise table.error(rows[limits.ROUTE_STEPS], message)
