"""The pose filter: which of a tracker's poses can be believed, and where each body is by now."""

import math
from collections import Counter

import numpy as np

from firmware_bridge.messages import Telemetry
from rlss_hw.config.model import Config
from rlss_hw.geometry.kernel import Array
from rlss_hw.geometry.rotation import from_rotation_vector, heading
from rlss_hw.geometry.vector import ZERO
from rlss_hw.mocap import tracks as t
from rlss_hw.mocap.frame import Frame
from rlss_hw.mocap.identity import Whereabouts, Witness, identify
from rlss_hw.mocap.markers.tracker import MarkerTracker
from rlss_hw.mocap.tracks import Verdict
from rlss_hw.mocap.transform import RoomTransform, mountings

SURE_ESTIMATE = 0.15  # m of standard deviation; a filter that is less sure has no positioning
MOST_LATENCY = 0.11  # s; beyond it, prediction cannot keep a drone steady
_CLOSEST = 0.07  # m between two drones' centres, even in a heap


def body_names(config: Config) -> list[str]:
    """The drones', then those that carry obstacles."""
    return [drone.body_name for drone in config.drones] + list(
        dict.fromkeys(o.body for o in config.obstacles if o.body)
    )


class Tracking:
    def __init__(self, config: Config, witness: Witness) -> None:
        self.bodies = body_names(config)
        self.tracks = t.new_tracks(len(self.bodies))
        self.guarded = np.zeros(len(self.bodies), dtype=np.int64)  # 0 where a hand may move it unseen
        self.names: tuple[str, ...] = ()  # in the newest frame
        self.hidden_latency = 0.0  # s that the frames' stamps do not show
        self._drones, self._witness, self._safety = len(config.drones), witness, config.safety
        carriers = len(self.bodies) - self._drones
        self._transform = RoomTransform.of(config.mocap.transform)
        self._mountings = mountings(
            [drone.body_offset for drone in config.drones] + [ZERO] * carriers,
            [drone.body_yaw for drone in config.drones] + [0.0] * carriers,
        )
        self._rows = np.full(len(self.bodies), t.UNLISTED)
        self._is_named = np.ones(len(self.bodies), dtype=np.int64)
        self._marked: dict[int, int] = {}  # the marker tracker's number for each of its drones
        self._unoriented = {k for k, drone in enumerate(config.drones) if config.has_one_marker(drone)}
        self.markers: MarkerTracker | None = None
        if any(map(config.markers_of, config.drones)):
            self.markers = MarkerTracker(config, lambda k, taken: witness(k, taken - self.hidden_latency))
            self._marked = {row: k for k, row in enumerate(self.markers.rows.tolist())}
            self._is_named[self.markers.rows] = 0
            self._to_room = self._transform.matrix()

    def update(self, frame: Frame) -> None:
        if frame.names != self.names:
            places = {name: place for place, name in enumerate(frame.names)}
            places |= {name: t.LISTED_TWICE for name, count in Counter(frame.names).items() if count > 1}
            self.names = frame.names
            self._rows = np.array([places.get(body, t.UNLISTED) for body in self.bodies])
        poses = t.to_room(frame.positions, frame.quaternions, self._rows, self._mountings, self._transform)
        taken, latency = frame.t - frame.age, frame.age + self.hidden_latency
        strict = self._drones if self._safety.detect_frozen else 0
        if self.markers:
            self._take_markers(self.markers, frame, poses, taken)
        if t.judge(
            self.tracks, poses, self._rows, self.guarded * self._is_named, taken, *self._gates, strict
        ):
            self._resolve(poses, range(self._drones), taken)
        # A frame that was held up for longer than can be made up for counts as that much older.
        ahead = min(latency, MOST_LATENCY)
        t.believe(self.tracks, poses, frame.t - max(0.0, frame.age - MOST_LATENCY), taken, ahead)

    def take_attitude(self, drone: int, sample: Telemetry) -> None:
        """One marker has no attitude, so its drone is taken to be level, at the heading that it believes."""
        if self.markers is None or drone not in self._marked:
            return
        attitude = sample.attitude
        if drone in self._unoriented:
            attitude = from_rotation_vector((0.0, 0.0, heading(np.array(attitude))))
            self.tracks[drone, t.ATTITUDE : t.ATTITUDE + 4] = attitude
        self.markers.take_attitude(self._marked[drone], attitude)

    def take_estimate(self, drone: int, sample: Telemetry) -> None:
        """With no tracker, a drone's own estimate is its pose, as of when it was sampled."""
        one, taken = slice(drone, drone + 1), sample.t - sample.age
        poses = np.tile([*sample.estimate, *sample.attitude], (drone + 1, 1))
        has_fix = sample.uncertainty < SURE_ESTIMATE and sample.stations != 0
        rows = np.array([0 if has_fix else t.UNLISTED])
        if t.judge(self.tracks[one], poses[one], rows, self.guarded[one], taken, *self._gates, 0):
            self._resolve(poses, range(drone, drone + 1), taken)
        t.believe(self.tracks[one], poses[one], taken, taken, 0.0)

    @property
    def _gates(self) -> tuple[float, float]:
        return float(self._safety.pose_jump), float(self._safety.pose_gap)

    def _take_markers(self, markers: MarkerTracker, frame: Frame, poses: Array, taken: float) -> None:
        """Write these drones' poses, whose identities need no further judging."""
        cloud, rows = frame.markers @ self._to_room + self._transform.offset, markers.rows
        if not math.isfinite(cloud.sum()):
            cloud = cloud[np.isfinite(cloud).all(axis=1)]
        poses[rows] = found = markers.locate(cloud, self.tracks[rows], taken, bool(self.guarded.any()))
        self._rows[rows] = np.where(np.isnan(found[:, 0]), t.UNLISTED, 0)

    def _resolve(self, poses: Array, drones: range, taken: float) -> None:
        """Put the poses that do not continue a track to the witnesses."""
        tracks, verdicts = self.tracks, self.tracks[:, t.VERDICT].tolist()
        lost = {
            k: self._whereabouts(k, taken)
            for k in drones
            if verdicts[k] > Verdict.SWAPPED and self.guarded[k] and self._is_named[k]
        }
        offered = {k: poses[k, :3].copy() for k in lost if verdicts[k] == Verdict.JUMPED}
        believed = [poses[k, :3] for k in drones if verdicts[k] <= Verdict.SWAPPED]
        found = identify(lost, offered, believed, _CLOSEST)
        for drone, source in found.items():
            if source != drone:
                poses[drone, :3] = offered[source]
                tracks[drone, t.VERDICT], tracks[drone, t.OTHER] = Verdict.SWAPPED, source
            else:
                tracks[drone, t.VERDICT] = (
                    Verdict.GOOD if math.isfinite(poses[drone, 6]) else Verdict.UNORIENTED
                )
        tracks[[k for k in offered if found.get(k) != k], t.REJECTED] = 1

    def _whereabouts(self, drone: int, taken: float) -> list[Whereabouts]:
        track, jump = self.tracks[drone], self._safety.pose_jump
        age = taken - track[t.TAKEN_AT]
        if age <= self._safety.pose_gap:
            ahead = track[t.MEASURED : t.MEASURED + 3] + age * track[t.VELOCITY : t.VELOCITY + 3]
            return [
                Whereabouts(ahead, jump + (0 if track[t.REJECTED] else t.HARDEST_ACCELERATION * age**2 / 2))
            ]
        witnesses = self._witness(drone, taken - self.hidden_latency)
        # A ghost must not become believable merely because the doubt has grown to reach it.
        return [
            Whereabouts(centre, jump + (0 if track[t.REJECTED] else radius)) for centre, radius in witnesses
        ]
