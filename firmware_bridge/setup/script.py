"""Setup steps are generators. Each `yield` waits for the drone's next packet, or for None as time passes."""

import struct
from collections import deque
from collections.abc import Callable, Generator, Sequence
from typing import TypeVar

from firmware_bridge.link.lanes import NEVER
from firmware_bridge.link.session import Session

WINDOW = 4  # requests in flight: enough to cover the reply delay, far from the firmware's queue limit
ASK_AGAIN_AFTER = 0.15  # s
UPDATE_FIRMWARE = "flash a current release with cfclient"

T = TypeVar("T")
Script = Generator[None, bytes | None, T]


class SetupError(Exception):
    """Says what failed, and the fix."""


class Dialogue:
    """A script's side of a session. Every request is repeated until it is answered."""

    def __init__(self, session: Session, uri: str, now: float) -> None:
        self.session, self.uri = session, uri
        self.now = self.began = now
        self.doing = "waiting for an answer"
        self.answered_at = -NEVER  # when a request last got its reply
        self.round_trips: list[float] = []  # of the last `ask`
        self._waiting_since = now

    def post(self, packet: bytes) -> None:
        self.session.post(packet, self.now)

    def pause(self, duration: float) -> Script[None]:
        end = self.now + duration
        while self.now < end:
            yield

    def ask(self, requests: Sequence[bytes], echoed: int, patience: float = NEVER) -> Script[list[bytes]]:
        """The replies of one port, each known by repeating its request's first `echoed` bytes.

        Requests must be safe to repeat, in any order. Raises TimeoutError after `patience` seconds.
        """
        unsent = deque(requests)
        waiting: dict[bytes, tuple[bytes, float]] = {}
        replies: dict[bytes, bytes] = {}
        self.round_trips = []
        give_up, self._waiting_since = self.now + patience, self.now
        while unsent or waiting:
            while unsent and len(waiting) < WINDOW:
                if (request := unsent.popleft())[:echoed] not in replies:
                    waiting[request[:echoed]] = request, self.now
                    self.post(request)
            if not waiting:
                break
            packet = yield
            if packet is None:
                if self._is_overdue(give_up):
                    unsent.extendleft(waiting.pop(key)[0] for key in reversed(list(waiting)))
            elif (key := packet[:echoed]) in waiting:
                while (oldest := next(iter(waiting))) != key:  # a port answers in order, so this was lost
                    unsent.append(waiting.pop(oldest)[0])
                replies[key] = packet
                self.round_trips.append(self.now - waiting.pop(key)[1])
                self.answered_at = self._waiting_since = self.now
        return [replies[request[:echoed]] for request in requests]

    def repeat_until(
        self, requests: Sequence[bytes], wanted: Callable[[bytes], bool], takes: float = 0.0
    ) -> Script[bytes]:
        """Send requests in order, again and again, until the packet comes that they lead to after `takes`."""
        while True:
            for request in requests:
                self.post(request)
            self._waiting_since = self.now + takes
            while (packet := (yield)) is not None or not self._is_overdue(NEVER):
                if packet is not None and wanted(packet):
                    self.answered_at = self.now
                    return packet

    def _is_overdue(self, give_up: float) -> bool:
        if self.now >= give_up:
            raise TimeoutError
        if self.session.errands:
            self._waiting_since = max(self._waiting_since, self.now)
        if self.now < self._waiting_since + ASK_AGAIN_AFTER:
            return False
        self._waiting_since = self.now
        return True

    def explain_silence(self) -> str:
        session = self.session
        if not session.on_radio:
            return f"no answer at {self.uri}; check that the drone or its simulator is running there"
        if session.heard < self.began:
            return (
                f"no answer at {self.uri}; switch it on and check its battery, "
                "or run `rlss-hw scan` to look on other channels and data rates"
            )
        if not session.safelink.synced:
            return f"its radio chip has no safelink, so commands could arrive twice; {UPDATE_FIRMWARE}"
        return "its radio chip answers but its main processor does not; switch it off and on"


class Runner:
    """Steps one script under a deadline. `failure` tells how it went, once it is `done`."""

    def __init__(self, talk: Dialogue, script: Script[None], timeout: float) -> None:
        self.done = False
        self.failure: str | None = None
        self._talk, self._script, self._timeout = talk, script, timeout
        talk.session.listener = self.resume
        self.resume(None, talk.now)

    def resume(self, packet: bytes | None, now: float) -> None:
        talk = self._talk
        talk.now = now
        try:
            if now >= talk.began + self._timeout:
                raise SetupError(self._explain_timeout())
            self._script.send(packet)
        except StopIteration:
            self.done, talk.session.listener = True, None
        except SetupError as error:
            self.fail(str(error))
        except (IndexError, KeyError, ValueError, struct.error) as error:
            self.fail(f"it gave a malformed reply while {talk.doing} ({error!r}); {UPDATE_FIRMWARE}")

    def fail(self, reason: str) -> None:
        self._script.close()
        self.done, self.failure, self._talk.session.listener = True, reason, None
        self._talk.session.decommission(reason)

    def _explain_timeout(self) -> str:
        talk = self._talk
        if talk.answered_at == -NEVER:
            return talk.explain_silence()
        silence = talk.now - talk.answered_at
        if silence < min(1.0, self._timeout / 4):
            advice = "it answers, but slowly: raise radio.connect_timeout"
        elif talk.session.heard < talk.now - silence / 2:
            advice = (
                f"it fell silent: check {'its battery and the range' if talk.session.on_radio else talk.uri}"
            )
        else:
            advice = "it is in reach but stopped answering: restart it"
        return f"it was still {talk.doing} after {self._timeout:g} s; {advice}"
