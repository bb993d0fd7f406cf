"""Setup steps are generators. Each `yield` waits for the drone's next packet, or for None as time passes."""

from collections import deque
from collections.abc import Generator, Sequence
from typing import TypeVar

from firmware_bridge.link.lanes import NEVER
from firmware_bridge.link.session import Session

WINDOW = 4  # requests in flight: enough to cover the reply delay, far from the firmware's queue limit
ASK_AGAIN_AFTER = 0.4  # s

T = TypeVar("T")
Script = Generator[None, bytes | None, T]


class SetupError(Exception):
    """Says what failed, and the fix."""


class Dialogue:
    """A script's side of a session. Whoever steps the script keeps `now` and enforces the deadline."""

    def __init__(self, session: Session, now: float) -> None:
        self.session = session
        self.now = now
        self.doing = "waiting for an answer"
        self.round_trips: list[float] = []  # of the last `ask`

    def post(self, packet: bytes) -> None:
        self.session.post(packet, self.now)

    def pause(self, duration: float) -> Script[None]:
        end = self.now + duration
        while self.now < end:
            yield

    def ask(self, requests: Sequence[bytes], echoed: int, patience: float = NEVER) -> Script[list[bytes]]:
        """The replies, each known by repeating its request's first `echoed` bytes.

        Requests must be safe to repeat. Raises TimeoutError after `patience` seconds.
        """
        unsent = deque(requests)
        waiting: dict[bytes, tuple[bytes, float]] = {}
        replies: dict[bytes, bytes] = {}
        self.round_trips = []
        give_up, progress = self.now + patience, self.now
        while unsent or waiting:
            while unsent and len(waiting) < WINDOW:
                request = unsent.popleft()
                waiting[request[:echoed]] = request, self.now
                self.post(request)
            packet = yield
            if packet is not None:
                progress = self.now if packet[:echoed] in waiting else progress
                if (asked := waiting.pop(packet[:echoed], None)) is not None:
                    replies[packet[:echoed]] = packet
                    self.round_trips.append(self.now - asked[1])
            elif self.now >= give_up:
                raise TimeoutError
            elif self.session.errands:
                progress = self.now
            elif self.now >= progress + ASK_AGAIN_AFTER:
                progress = self.now
                for request, _ in waiting.values():
                    self.post(request)
        return [replies[request[:echoed]] for request in requests]
