"""The viser scene: the room, and one moment of a flight in it."""

import contextlib
import io
from typing import Any

import numpy as np
import viser

from rlss_hw.record.drawing.meshes import edges_of, mesh_of
from rlss_hw.record.log import stored
from rlss_hw.record.wording import Severity, colour_of, severity_of, state_of
from rlss_hw.text import printable
from rlss_hw.ui.view.panel import legend, preview_panel, status_panel
from rlss_hw.ui.view.quadcopter import quadcopter
from rlss_hw.ui.view.timeline import TRAIL, Moment, Timeline

_LAYERS = {
    "Names": "/names",
    "Routes": "/routes",
    "Plans": "/plans",
    "Claims": "/claims",
    "Trails": "/trails",
    "Markers": "/markers",
}
_CROWD = 16  # drones; with more, plans are hidden at first, and only drones in trouble are named
_LONGEST_NAME = 24  # characters
_ROOM, _OBSTACLE, _ROUTE, _PLAN, _MOVING = "#b6bec9", (120, 132, 150), "#aab2bd", "#17b1c4", "#a9744f"
_MARKER, _STRAY = "#22272e", "#d633c5"
_MARKER_SIZE = 0.04  # m


class _LocalServer(viser.ViserServer):
    def request_share_url(self, verbose: bool = True) -> None:
        """Any page in the operator's browser could ask for this, and viser would open a public tunnel."""


class Stage:
    def __init__(self, scene: stored.Scene, port: int) -> None:
        with contextlib.redirect_stdout(io.StringIO()):  # its banner
            self.server = server = _LocalServer("127.0.0.1", port, label="rlss-hw", verbose=False)
        self.url = f"http://127.0.0.1:{server.get_port()}"
        self._scene = scene
        self._obstacles: list[stored.Solid] | None = None
        self._labels: dict[str, Any] = {}
        self._mesh = quadcopter()
        self._nodes: dict[str, Any] = {}
        self._set_room()
        server.gui.configure_theme(control_width="large", show_logo=False, show_share_button=False)
        self._panel = server.gui.add_html("", order=1)
        with server.gui.add_folder("Layers", order=4, expand_by_default=False):
            for title, name in _LAYERS.items():
                self._add_layer(
                    title, name, shown=len(scene.drones) <= _CROWD or title not in ("Names", "Plans")
                )
        self._legend = server.gui.add_html(str(legend({"plan": _PLAN, "route": _ROUTE}, {})), order=3)

    def show(self, timeline: Timeline, index: int) -> None:
        """A moment of the timeline or, if it has none, the mission as it is laid out."""
        with self.server.atomic():
            if timeline.moments:
                self._show_moment(
                    timeline.moments[index], timeline.moments[max(0, index - TRAIL) : index + 1]
                )
                self._panel.content = str(status_panel(timeline, timeline.moments[index]))
            else:
                self._show_layout()
                self._panel.content = str(preview_panel(self._scene))

    def close(self) -> None:
        self.server.flush()
        with contextlib.redirect_stdout(io.StringIO()):
            self.server.stop()

    def _set_room(self) -> None:
        scene, low, high = self.server.scene, np.array(self._scene.low), np.array(self._scene.high)
        size, floor = high - low, np.array([*(low + high)[:2] / 2, low[2]])
        scene.add_grid(
            "/floor",
            size[0],
            size[1],
            cell_color=(228, 231, 236),
            section_color=(220, 225, 232),
            position=floor,
        )
        scene.add_frame("/origin", axes_length=0.3, axes_radius=0.005, origin_radius=0.01)
        self._lines("/room", [edges_of(np.array([[*low, *high]]))], [_ROOM], 1.5)
        reach = float(np.linalg.norm(size))
        aim = floor + np.array([0.15 * reach, 0.0, 0.15 * size[2]])  # the panel covers the right
        self.server.initial_camera.look_at = aim
        self.server.initial_camera.position = aim + reach * np.array([0.33, -0.92, 0.58])
        self.server.initial_camera.fov = np.radians(42)

    def _add_layer(self, title: str, name: str, shown: bool) -> None:
        layer = self.server.scene.add_frame(name, show_axes=False, visible=shown)
        box = self.server.gui.add_checkbox(title, shown)
        box.on_update(lambda _: setattr(layer, "visible", box.value))

    def _show_layout(self) -> None:
        crafts, colour = self._scene.drones, colour_of("flying")
        starts = np.array([craft.start or (craft.route or [(np.nan,) * 3])[0] for craft in crafts])
        halves = np.array([craft.size for craft in crafts]) / 2
        self._show_obstacles(self._scene.obstacles)
        self._show_drones(starts, np.zeros(len(crafts)), [colour] * len(crafts), [""] * len(crafts))
        routes = [_segments(np.array([start, *craft.route])) for start, craft in zip(starts, crafts)]
        self._lines("/routes/lines", routes, [colour] * len(crafts), 2)
        goals = np.array([craft.route[-1] if craft.route else start for start, craft in zip(starts, crafts)])
        boxes = edges_of(np.hstack([goals - halves, goals + halves]))
        self._lines("/claims/lines", [boxes], [colour_of("at goal")], 1.5)

    def _show_moment(self, moment: Moment, past: list[Moment]) -> None:
        drones, claims = moment.status.drones, moment.status.claims
        colours = [colour_of(state_of(drone.state, drone.arrived), drone.trouble) for drone in drones]
        warnings = [
            ", ".join(drone.trouble).replace("_", " ") or drone.state
            if severity_of(drone.state, drone.trouble) is not Severity.FINE
            else ""
            for drone in drones
        ]
        self._show_obstacles(moment.obstacles)
        self._show_drones(moment.positions, np.array([drone.heading for drone in drones]), colours, warnings)
        if moment.status.cloud is not None:
            self._show_cloud(moment.status.cloud)
        trails = np.stack([earlier.positions for earlier in past], axis=1)
        self._lines("/trails/lines", [_segments(trail) for trail in trails], colours, 2.5)
        self._lines(
            "/plans/lines",
            [_segments(line) for line in moment.plans.values()],
            [_PLAN] * len(moment.plans),
            2,
        )
        tints = [colour if warning else _paler(colour) for colour, warning in zip(colours, warnings)]
        boxes = list(edges_of(claims).reshape(len(claims), -1, 2, 3))
        self._lines("/claims/lines", boxes, tints + [_MOVING] * (len(claims) - len(drones)), 1)
        routes = [
            _segments(np.array(craft.route if len(craft.route) > 1 else [position, drone.goal or position]))
            for craft, drone, position in zip(self._scene.drones, drones, moment.positions)
            if len(craft.route) > 1 or drone.state in ("flying", "holding")
        ]
        self._lines("/routes/lines", routes, [_ROUTE] * len(routes), 1)

    def _show_cloud(self, cloud: np.ndarray) -> None:
        points = cloud[:, :3].astype(np.float32)
        shades = _linear([_MARKER, _STRAY])[(cloud[:, 3] < 0).astype(int)]
        if (node := self._nodes.get("/markers/points")) is not None:
            node.visible = bool(len(points))
            if len(points):
                node.points, node.colors = points, shades
        elif len(points):
            self._nodes["/markers/points"] = self.server.scene.add_point_cloud(
                "/markers/points",
                points,
                shades,
                point_size=_MARKER_SIZE,
                point_shape="circle",
                precision="float32",
            )
            dots = {"a drone's marker": _MARKER, "nobody's marker": _STRAY}
            self._legend.content = str(legend({"plan": _PLAN, "route": _ROUTE}, dots))

    def _show_obstacles(self, obstacles: list[stored.Solid]) -> None:
        if obstacles is self._obstacles:
            return
        self._obstacles, (vertices, faces) = obstacles, mesh_of(obstacles)
        self.server.scene.add_mesh_simple(
            "/obstacles",
            vertices,
            faces,
            color=_OBSTACLE,
            opacity=0.6,
            flat_shading=True,
            cast_shadow=False,
            visible=bool(obstacles),
        )

    def _show_drones(
        self, positions: np.ndarray, headings: np.ndarray, colours: list[str], warnings: list[str]
    ) -> None:
        seen, scene = np.isfinite(positions).all(axis=1), self.server.scene
        places, shades = np.nan_to_num(positions), _linear(colours)
        scales = seen * np.array([min(craft.size[:2]) + craft.margin for craft in self._scene.drones])
        upright = np.column_stack([np.cos(headings / 2), 0 * headings, 0 * headings, np.sin(headings / 2)])
        if (fleet := self._nodes.get("/drones")) is None:
            self._nodes["/drones"] = scene.add_batched_meshes_simple(
                "/drones",
                *self._mesh,
                upright,
                places,
                batched_scales=scales,
                batched_colors=shades,
                lod="off",
                flat_shading=True,
            )
        else:
            fleet.batched_positions, fleet.batched_colors, fleet.batched_scales = places, shades, scales
            fleet.batched_wxyzs = upright
        labels = {}
        for k in np.flatnonzero(seen):
            craft, warning = self._scene.drones[k], warnings[k]
            name = f"/warnings/{k}" if warning else f"/names/{k}"
            text = printable(craft.name[:_LONGEST_NAME] + (f": {warning}" if warning else ""))
            place = (places[k] + (0, 0, craft.size[2] / 2)).round(2)
            labels[name] = self._labels.pop(name, None) or scene.add_label(
                name, text, position=place, anchor="bottom-center", font_screen_scale=1.1 if warning else 0.8
            )
            labels[name].text, labels[name].position = text, place
        for stale in self._labels.values():
            stale.remove()
        self._labels = labels

    def _lines(self, name: str, groups: list[np.ndarray], colours: list[str], thickness: float) -> None:
        """Each group of (segments, 2, 3) has one colour. `thickness` is in pixels."""
        points = np.concatenate([np.empty((0, 2, 3)), *groups]).astype(np.float32)
        shades = np.repeat(_linear(colours), [len(g) for g in groups], axis=0)
        drawn = np.isfinite(points).all(axis=(1, 2)) & (points[:, 0] != points[:, 1]).any(axis=1)
        points, shades = points[drawn], np.repeat(shades[drawn, None], 2, axis=1)
        if name in self._nodes:
            self._nodes[name].visible = bool(len(points))
            if len(points):
                self._nodes[name].points, self._nodes[name].colors = points, shades
        elif len(points):
            self._nodes[name] = self.server.scene.add_line_segments(
                name, points, shades, thickness=thickness, thickness_units="screen"
            )


def _segments(line: np.ndarray) -> np.ndarray:
    return np.stack([line[:-1], line[1:]], axis=1)


def _linear(colours: list[str]) -> np.ndarray:
    """viser takes the colours of vertices and instances as linear light, which would wash them out."""
    shades = np.frombuffer(bytes.fromhex("".join(colours).replace("#", "")), np.uint8).reshape(-1, 3)
    return (255 * (shades / 255) ** 2.2).astype(np.uint8)


def _paler(colour: str) -> str:
    return "#" + bytes((part + 255) // 2 for part in bytes.fromhex(colour[1:])).hex()
