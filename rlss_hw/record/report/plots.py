"""The report's figures, as the plain data that plotly.js draws; building plotly's objects takes seconds."""

import base64
import html
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rlss_hw.record.analysis.series import Series
from rlss_hw.record.analysis.statistics import Statistics
from rlss_hw.record.drawing.meshes import edges_of, mesh_of
from rlss_hw.record.wording import SEVERITY_COLOURS, Severity, colour_of, event_severity, headline

Figure = dict[str, Any]

_PALETTE = ("#2374d4", "#1a9e6c", "#8460c4", "#17b1c4", "#a9744f", "#d873b4", "#8a9a1b", "#3d4b5c")
_TROUBLE_PALETTE = ("#d62839", "#f07c00", "#9c1458")
_RED = SEVERITY_COLOURS[Severity.GRAVE]
_MOST_IN_LEGEND, _MOST_MARKS = 12, 12
_LANE_HEIGHTS, _LANES_HEIGHT = (13, 26), 300  # px
_TURNED = 15  # degrees from +x, beyond which headings are worth a plot


class Plots:
    def __init__(self, stats: Statistics) -> None:
        self._stats, self._scene = stats, stats.header.scene
        self._labels = [_text(name) for name in stats.names]
        self._trouble = [e for e in stats.events if event_severity(e.kind, e.action) is not Severity.FINE]
        self._grave = [e for e in self._trouble if event_severity(e.kind, e.action) is Severity.GRAVE]
        self._struck = list(dict.fromkeys(e.drone for e in self._trouble if e.drone and e.action != "note"))
        self._span = [0, max(stats.last - stats.zero, 0.1)]

    def timeline(self) -> Figure:
        """A lane a drone, coloured by its state, with a mark for each event."""
        stats, names = self._stats, self._stats.names
        order = sorted(range(len(names)), key=lambda k: names[k] not in self._struck)
        lanes: dict[str | None, int] = {None: 0} | {names[k]: 1 + lane for lane, k in enumerate(order)}
        bars: dict[str, list[tuple[int, float, float]]] = {}
        for name, states in zip(names, stats.states):
            for (t, state), end in zip(states, [*(t for t, _ in states), stats.last][1:]):
                bars.setdefault(state, []).append((lanes[name], t - stats.zero, end - t))
        data: list[Figure] = [
            {"type": "bar", "orientation": "h", "name": _text(state), "hoverinfo": "name", "width": 0.6}
            | dict(zip(("y", "base", "x"), zip(*rows)))
            | {"marker": {"color": colour_of(state)}}
            for state, rows in bars.items()
        ]
        for severity, symbol in (Severity.WARNING, "diamond"), (Severity.GRAVE, "x"):
            events = [e for e in self._trouble if event_severity(e.kind, e.action) is severity]
            outline = {"color": "white", "width": 1}
            data.append(
                {
                    "mode": "markers",
                    "showlegend": False,
                    "x": [event.t - stats.zero for event in events],
                    "y": [lanes.get(event.drone, 0) for event in events],
                    "hovertext": [_text(headline(event.kind, event.action)) for event in events],
                    "hoverinfo": "text",
                    "marker": {
                        "color": SEVERITY_COLOURS[severity],
                        "size": 12,
                        "symbol": symbol,
                        "line": outline,
                    },
                }
            )
        ticks = {"tickvals": list(lanes.values()), "ticktext": ["all", *(self._labels[k] for k in order)]}
        height = 90 + len(lanes) * int(np.clip(_LANES_HEIGHT // len(lanes), *_LANE_HEIGHTS))
        axis = ticks | {"range": [len(lanes) - 0.5, -0.6], "showgrid": False, "zeroline": False}
        return {"data": data, "layout": self._layout(axis) | {"barmode": "overlay", "height": height}}

    def paths(self) -> Figure:
        stats, scene = self._stats, self._scene
        times, positions = stats.paths.table()
        room = edges_of(np.array([[*scene.low, *scene.high]]))
        outline = np.concatenate([room, np.full((len(room), 1, 3), np.nan)], axis=1).reshape(-1, 3)
        quiet = {"hoverinfo": "skip", "showlegend": False}
        data = [_in_space(outline, "lines") | quiet | {"line": {"color": "#c3cad3", "width": 2}}]
        if stats.obstacles:
            vertices, faces = mesh_of(stats.obstacles)
            corners = dict(zip("xyz", map(_numbers, vertices.T))) | dict(zip("ijk", faces.T.tolist()))
            data.append(
                {"type": "mesh3d", "color": "#8b95a3", "opacity": 0.3, "flatshading": True} | corners | quiet
            )
        for k in range(len(stats.names) if len(times) else 0):
            style: Figure = self._style(k, width=4) | {"legendgroup": str(k)}
            end = {"marker": {"color": style["line"]["color"], "size": 3}, "showlegend": False}
            data += [
                _in_space(positions[:, k], "lines") | style,
                _in_space(positions[-1:, k], "markers") | style | end,
            ]
        for event in [e for e in self._grave if e.drone in stats.names and len(times)][:_MOST_MARKS]:
            where = positions[
                np.abs(times - event.t + stats.zero).argmin(), stats.names.index(event.drone or "")
            ]
            label = {
                "text": [_text(f"{event.drone} {headline(event.kind, event.action)}")],
                "textfont": {"color": _RED},
            }
            mark = {"marker": {"color": _RED, "size": 3, "symbol": "x"}}
            data.append(_in_space(where[None], "markers+text") | quiet | label | mark)
        axes = {f"{axis}axis": {"title": {"text": f"{axis} (m)"}, "showspikes": False} for axis in "xyz"}
        camera = {"eye": {"x": 0.8, "y": -1.6, "z": 0.95}, "center": {"x": 0, "y": 0, "z": -0.2}}
        layout = {"scene": axes | {"aspectmode": "data", "camera": camera}, "height": 620}
        return {"data": data, "layout": layout | {"margin": dict.fromkeys("lrtb", 0)}}

    def measures(self) -> dict[str, Figure]:
        """By title."""
        stats, drones, zero = self._stats, self._scene.drones, self._stats.zero
        period = stats.header.config.get("planner", {}).get("period", 0)
        radios = [
            {
                "mode": "lines",
                "name": _text(f"radio {radio}"),
                "line": {"width": 1.3, "color": _PALETTE[k % len(_PALETTE)]},
            }
            | {"x": _numbers(times - zero), "y": _numbers(100 * loads[:, 0])}
            for k, (radio, series) in enumerate(stats.radio_load.items())
            for times, loads in [series.table()]
        ]
        figures = {
            "Gap to the nearest drone's box (m)": self._each(stats.separation.series, 0, "contact", [0]),
            "Tracking error (m)": self._each(stats.tracking_error, zero, "margin", stats.margins),
            "Speed (m/s)": self._each(stats.speed, zero, "limit", [d.max_velocity for d in drones]),
            f"Plan time (ms; the period is {1e3 * period:.0f})": self._each(stats.plan_time, zero),
            "Radio load (%)": self._chart(radios, "full", [100]),
            "Battery (V)": self._each(stats.battery, zero, "lands", [d.battery_land for d in drones]),
            "Share of transfers acknowledged": self._each(stats.link, zero),
            "Age of the pose (s)": self._each(stats.pose_age, zero),
        }
        if np.abs(stats.heading.table()[1][10:]).max(initial=0) > _TURNED:
            figures["Heading (°)"] = self._each(stats.heading, zero)
        figures |= {name: self._each(series, zero) for name, series in stats.variables.items()}
        figures["Battery (V)"]["layout"]["yaxis"]["rangemode"] = "normal"
        return {title: figure for title, figure in figures.items() if figure["data"]}

    def _each(
        self, series: Series, zero: float, limit: str = "", levels: list[float] | None = None
    ) -> Figure:
        times, rows = series.table()
        x = _numbers(times - zero)
        lines = [
            {"mode": "lines", "x": x, "y": _numbers(column)} | self._style(k, width=1.2)
            for k, column in enumerate(rows.T)
            if np.isfinite(column).any()
        ]
        return self._chart(lines, limit, levels or [])

    def _chart(self, lines: list[Figure], limit: str, levels: list[float]) -> Figure:
        room = {"include": [1.1 * level for level in set(levels)] or [0]}  # for the label above a limit
        layout: Figure = self._layout({"rangemode": "tozero", "autorangeoptions": room}) | {"height": 280}
        label = {"text": limit, "textposition": "end", "font": {"size": 11, "color": "#566070"}}
        dashed = {"type": "line", "line": {"color": "#566070", "width": 1, "dash": "dash"}, "label": label}
        layout["shapes"] += [
            dashed | {"xref": "paper", "x0": 0, "x1": 1, "y0": y, "y1": y} for y in set(levels)
        ]
        return {"data": lines, "layout": layout}

    def _layout(self, y_axis: Figure) -> Figure:
        """Against time, with a line wherever an event ended a flight."""
        times = [event.t - self._stats.zero for event in self._grave[:_MOST_MARKS]]
        dotted = {"type": "line", "line": {"color": _RED, "width": 1, "dash": "dot"}, "yref": "paper"}
        return {
            "xaxis": {"range": self._span, "ticksuffix": " s", "zeroline": False},
            "yaxis": y_axis | {"automargin": True},
            "shapes": [dotted | {"x0": t, "x1": t, "y0": 0, "y1": 1} for t in times],
            "margin": {"l": 45, "r": 10, "t": 10, "b": 56},
            "legend": {"orientation": "h", "yref": "container", "y": 0, "yanchor": "bottom"},
            "hovermode": "closest",
        }

    def _style(self, drone: int, width: float) -> Figure:
        """Where only a few drones met trouble, those stand out."""
        name, few = self._stats.names[drone], len(self._labels) <= _MOST_IN_LEGEND
        style: Figure = {"name": self._labels[drone], "hoverlabel": {"namelength": -1}}
        if name in self._struck and len(self._struck) <= len(_TROUBLE_PALETTE):
            line = {"color": _TROUBLE_PALETTE[self._struck.index(name)], "width": 2 * width}
            return style | {"line": line, "showlegend": True}
        line = {"color": _PALETTE[drone % len(_PALETTE)], "width": width}
        is_backdrop = 0 < len(self._struck) <= len(_TROUBLE_PALETTE)
        return style | {
            "line": line,
            "showlegend": few,
            "opacity": 0.9 if few else 0.25 if is_backdrop else 0.6,
        }


def _in_space(points: np.ndarray, mode: str) -> Figure:
    return {"type": "scatter3d", "mode": mode} | dict(zip("xyz", map(_numbers, points.T)))


def _numbers(values: ArrayLike) -> dict[str, str]:
    """What is not finite leaves a gap in the line."""
    finite = np.where(np.isfinite(values), values, np.nan).astype("<f4")
    return {"dtype": "f4", "bdata": base64.b64encode(finite.tobytes()).decode()}


def _text(text: str) -> str:
    """plotly reads tags and links in any label."""
    return html.escape(text, quote=False)
