"""The newest poses, thinned to the rate that a radio can carry and packed for it."""

import math
from collections import deque
from collections.abc import Iterable

import numpy as np

from firmware_bridge.link.lanes import NEVER
from firmware_bridge.link.session import Session
from firmware_bridge.messages import Poses
from firmware_bridge.wire.poses import Row, in_reach, packed_poses, single_pose

SINGLE_PAYLOAD = 32  # bytes; the plain protocol cuts a longer broadcast into two equal packets
MAX_WAIT = 0.05  # s; the estimator takes every pose for the present


class PoseFeed:
    def __init__(self, sessions: Iterable[Session], rate: float, full_pose: bool, pairs: bool) -> None:
        self.queue: deque[tuple[int, tuple[bytes, ...]]] = deque()  # channel, payloads of one transfer
        self.expiry = -NEVER
        self._sessions = {session.name: session for session in sessions}
        self._interval = 1 / rate
        self._full_pose = full_pose
        self._pairs = pairs
        self._due = -NEVER
        self._carried: list[Session] = []
        self._drones: tuple[str, ...] = ()  # of the last frame; the same nearly every time
        self._rows = np.empty(0, np.intp)  # this radio's among them
        self._own: list[Session] = []

    def offer(self, poses: Poses, now: float) -> None:
        """Thinning on arrival, not on a timer, means that a pose which is sent is sent at once."""
        if now < self._due:
            return
        if poses.drones != self._drones:
            self._find_rows(poses.drones)
        rows: dict[int, list[Row]] = {}
        singles, carried = [], []
        for session, position, rotation in zip(
            self._own,
            poses.positions.take(self._rows, 0).tolist(),
            poses.quaternions.take(self._rows, 0).tolist(),
        ):
            if not session.wants_poses or not in_reach(position):
                continue
            carried.append(session)
            quaternion = None
            if self._full_pose and math.isfinite(sum(rotation)):
                quaternion = session.attitude = rotation
            if session.on_radio:
                rows.setdefault(session.channel, []).append((session.address[-1], position, quaternion))
            else:
                singles.append((session.channel, (single_pose(position, quaternion),)))
        if not carried:
            return
        # If the last frame was cut short, this one goes in the other order, so that no drone starves.
        backwards = bool(self.queue) and self._carried[0] is carried[0]
        self.queue.clear()
        self.queue.extend(singles)
        for channel, group in rows.items():
            self._enqueue(channel, packed_poses(group))
        if backwards:
            self.queue.reverse()
            carried.reverse()
        self._carried = carried
        self._due = max(self._due, now - self._interval) + self._interval
        self.expiry = now + MAX_WAIT

    def take(self) -> tuple[int, tuple[bytes, ...]]:
        transfer = self.queue.popleft()
        if not self.queue:
            for session in self._carried:
                session.poses_sent += 1
        return transfer

    def _find_rows(self, drones: tuple[str, ...]) -> None:
        rows = [row for row, name in enumerate(drones) if name in self._sessions]
        self._drones, self._rows = drones, np.array(rows, np.intp)
        self._own = [self._sessions[drones[row]] for row in rows]

    def _enqueue(self, channel: int, packets: list[bytes]) -> None:
        while packets:
            size = len(packets[0])
            paired = (
                self._pairs and len(packets) > 1 and len(packets[1]) == size and 2 * size > SINGLE_PAYLOAD
            )
            count = 2 if paired else 1
            self.queue.append((channel, tuple(packets[:count])))
            del packets[:count]
