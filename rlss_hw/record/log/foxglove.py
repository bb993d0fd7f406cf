"""The log's topics for Foxglove: poses, paths and texts in its standard schemas, and numbers to plot."""

from typing import Any

import msgspec
import numpy as np
from mcap.writer import Writer

from rlss_hw.record.drawing.curves import line_of, plans_in
from rlss_hw.record.log import stored

FRAME = "room"
_PLAN_INTERVAL = 500_000_000  # ns; the station's own topic has every plan
_INFO, _WARNING, _ERROR = 2, 3, 4
_LEVELS = {"note": _INFO, "hold": _WARNING}
_UPRIGHT = msgspec.Raw(b'{"x":0,"y":0,"z":0,"w":1}')


def _object(**properties: object) -> dict[str, object]:
    return {"type": "object", "properties": properties}


_NUMBER, _INTEGER, _TEXT = {"type": "number"}, {"type": "integer"}, {"type": "string"}
_TIME = _object(sec=_INTEGER, nsec=_INTEGER) | {"title": "time"}
_VECTOR = _object(x=_NUMBER, y=_NUMBER, z=_NUMBER)
_POSE = _object(position=_VECTOR, orientation=_object(x=_NUMBER, y=_NUMBER, z=_NUMBER, w=_NUMBER))
_MEASURES = ("battery", "link", "pose_age", "tracking_error", "fallbacks")
_SCHEMAS = {
    "foxglove.PoseInFrame": _object(timestamp=_TIME, frame_id=_TEXT, pose=_POSE),
    "foxglove.PosesInFrame": _object(
        timestamp=_TIME, frame_id=_TEXT, poses={"type": "array", "items": _POSE}
    ),
    "foxglove.Log": _object(
        timestamp=_TIME, level=_INTEGER, message=_TEXT, name=_TEXT, file=_TEXT, line=_INTEGER
    ),
    "rlss_hw.Status": _object(
        phase=_TEXT,
        drones={
            "type": "array",
            "items": _object(name=_TEXT, state=_TEXT, **dict.fromkeys(_MEASURES, _NUMBER)),
        },
    ),
}


class Foxglove:
    def __init__(self, writer: Writer, scene: stored.Scene) -> None:
        self._writer, self._scene = writer, scene
        self._schemas = {
            name: writer.register_schema(name, "jsonschema", msgspec.json.encode(schema | {"title": name}))
            for name, schema in _SCHEMAS.items()
        }
        self._channels: dict[str, int] = {}
        self._planned_at: dict[int, int] = {}
        self._stamp = 0

    def add(self, record: stored.Record, stamp: int) -> None:
        if not isinstance(record, stored.Tick):
            return
        self._stamp, drones = stamp, self._scene.drones
        if record.number == 0:
            for craft in drones:
                self._path(f"/drones/{craft.name}/route", craft.route)
        if record.status:
            self._status(record.status)
        for drone, plan in plans_in(record).items():
            if plan and stamp - self._planned_at.get(drone, 0) >= _PLAN_INTERVAL:
                self._planned_at[drone] = stamp
                self._path(f"/drones/{drones[drone].name}/plan", line_of(plan))
        for event in record.events:
            text = f"{event.kind} ({event.action}): {event.message}"
            self._text("/events", _LEVELS.get(event.action, _ERROR), event.drone or "station", text)
        for kind, fields in record.inputs:
            if kind == "ConsoleText":
                console = msgspec.msgpack.decode(fields, type=stored.ConsoleText)
                self._text("/console", _INFO, console.drone, console.text)

    def _status(self, status: stored.Status) -> None:
        drones = [{key: getattr(d, key) for key in ("name", "state", *_MEASURES)} for d in status.drones]
        self._write("/status", "rlss_hw.Status", {"phase": status.phase, "drones": drones})
        for drone in status.drones:
            if drone.position:
                pose = _pose(*(round(value, 4) for value in drone.position))
                self._stamped(f"/drones/{drone.name}/pose", "foxglove.PoseInFrame", frame_id=FRAME, pose=pose)

    def _path(self, topic: str, points: Any) -> None:
        poses = [_pose(*point) for point in np.round(points, 3).tolist()]
        self._stamped(topic, "foxglove.PosesInFrame", frame_id=FRAME, poses=poses)

    def _text(self, topic: str, level: int, name: str, message: str) -> None:
        self._stamped(topic, "foxglove.Log", level=level, message=message, name=name, file="", line=0)

    def _stamped(self, topic: str, schema: str, **fields: object) -> None:
        sec, nsec = divmod(self._stamp, 1_000_000_000)
        self._write(topic, schema, {"timestamp": {"sec": sec, "nsec": nsec}, **fields})

    def _write(self, topic: str, schema: str, message: object) -> None:
        if topic not in self._channels:
            self._channels[topic] = self._writer.register_channel(topic, "json", self._schemas[schema])
        self._writer.add_message(
            self._channels[topic], self._stamp, msgspec.json.encode(message), self._stamp
        )


def _pose(x: float, y: float, z: float) -> object:
    return {"position": {"x": x, "y": y, "z": z}, "orientation": _UPRIGHT}
