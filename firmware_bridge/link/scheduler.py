"""The owner of one dongle: it decides each transfer, on whichever clock it is given."""

import heapq
from itertools import count
from typing import Protocol

from firmware_bridge.link import lanes
from firmware_bridge.link.lanes import IDLE, NEVER
from firmware_bridge.link.pose_feed import PoseFeed
from firmware_bridge.link.session import Session
from firmware_bridge.uri import BROADCAST_ADDRESS
from firmware_bridge.wire import packets

# s after each broadcast stop; the last one repeats until every drone has confirmed
BROADCAST_STOP_GAPS = (0.0, 0.0, 0.02, 0.02, 0.02, 0.02, 0.02, 0.1)
MAX_STREAK = 24  # transfers to one drone before the next in its lane has a turn
PACE_GAIN, SLOWEST_PACE = 0.005, 0.01  # of each transfer in the mean; s beyond which one is a stall


class Dongle(Protocol):
    @property
    def inline(self) -> bool: ...

    def transfer(
        self, now: float, channel: int, address: bytes, payloads: tuple[bytes, ...], ack: bool
    ) -> tuple[bool, bytes, float]:
        """Returns whether it was acknowledged, the ack's payload, and when the transfer ended."""


class Scheduler:
    """Each drone waits in the lane of its most urgent need, or on a timer, so a step never scans them."""

    def __init__(
        self,
        dongle: Dongle,
        sessions: list[Session],
        poses: PoseFeed,
        record: list[tuple[float, str | None, bytes]],
    ) -> None:
        self.busy = 0.0  # s spent on transfers
        self.pace = 0.0  # s from one acknowledged transfer to the next, back to back and to one drone
        self._ended = -NEVER  # the last transfer, unless the radio has idled or broadcast since
        self._transfer = dongle.transfer
        self._sessions = sessions
        self._poses = poses
        self._record = record
        self._lanes: list[dict[Session, None]] = [{} for _ in range(IDLE)]  # ordered sets
        self._timers: list[tuple[float, int, Session]] = []
        self._ties = count()
        self._last: Session | None = None
        self._streak = 0
        self._stop_at = NEVER
        self._stops = 0
        self._audience = None if sessions[0].on_radio else sessions[0].name  # a direct link has one drone
        self._stop_channels = sorted({session.channel for session in sessions if session.on_radio})

    @property
    def next_due(self) -> float:
        """When an idle scheduler next has something to do."""
        return min(self._timers[0][0], self._stop_at) if self._timers else self._stop_at

    def broadcast_stop(self, now: float) -> None:
        if self._stop_channels and self._stop_at == NEVER:
            self._stop_at, self._stops = now, 0

    def end_broadcast_stop(self) -> None:
        self._stop_at = NEVER

    def refile(self, session: Session, now: float) -> None:
        """Call whenever a session's needs may have changed."""
        lane, wake = session.need(now)
        if lane != session.lane:
            if session.lane != IDLE:
                del self._lanes[session.lane][session]
            if lane != IDLE:
                self._lanes[lane][session] = None
            session.lane = lane
        if wake < session.wake:  # a timer that proves early only leads to another look
            session.wake = wake
            heapq.heappush(self._timers, (wake, next(self._ties), session))

    def step(self, now: float) -> float | None:
        """Make the most urgent transfer and return when it ended, or None if there is nothing to send."""
        previous, self._ended = self._ended, -NEVER
        if now >= self._stop_at:
            return self._stop_everyone(now)
        timers = self._timers
        while timers and timers[0][0] <= now:
            wake, _, session = heapq.heappop(timers)
            if wake == session.wake:
                session.wake = NEVER
                self.refile(session, now)
        stops, watchdogs, starts, replies, writes, polls = self._lanes
        lane = stops or watchdogs or starts
        if not lane:
            poses = self._poses
            if poses.queue:
                if now < poses.expiry:
                    return self._broadcast(now, *poses.take())
                poses.queue.clear()
            lane = replies or writes or polls
            if not lane:
                return None
        session = next(iter(lane))
        frame = session.next_frame(now)
        acknowledged, ack, end = self._transfer(now, session.channel, session.address, (frame,), True)
        self.busy += end - now
        session.ended(end, acknowledged, ack)
        if acknowledged and session is self._last and previous > -NEVER:
            self.pace += PACE_GAIN * (min(end - previous, SLOWEST_PACE) - self.pace)
        self._ended = end
        if session is not self._last:
            self._last, self._streak = session, 0
        elif self._streak < MAX_STREAK:
            self._streak += 1
        elif session.lane == lanes.POLL:
            self._streak = 0
            polls[session] = polls.pop(session)
        self.refile(session, end)
        return end

    def _broadcast(self, now: float, channel: int, payloads: tuple[bytes, ...]) -> float:
        end = self._transfer(now, channel, BROADCAST_ADDRESS, payloads, False)[2]
        self.busy += end - now
        for payload in payloads:
            self._record.append((now, self._audience, payload))
        return end

    def _stop_everyone(self, now: float) -> float:
        for channel in self._stop_channels:
            now = self._broadcast(now, channel, (packets.emergency_stop(),))
        self._stop_at = now + BROADCAST_STOP_GAPS[min(self._stops, len(BROADCAST_STOP_GAPS) - 1)]
        self._stops += 1
        if not any(session.stopping for session in self._sessions):
            self._stop_at = NEVER
        return now
