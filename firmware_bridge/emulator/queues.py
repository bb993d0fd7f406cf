"""The main processor's packet queues.

Unpolled replies fill the transmit queue. That blocks a port's task, then the receive task, and then
the next unicast finds no room and trips an assert.
"""

from collections import defaultdict, deque
from collections.abc import Callable

from firmware_bridge.emulator.build import FirmwareAssert

PORT_DEPTH = 16
DELIVERY_DEPTH = 5 + 1  # and the packet that the blocked receive task holds
SUPERVISOR_PORT = 9  # drops a reply instead of waiting


class Queues:
    def __init__(self, handle: Callable[[float, bytes], bytes | None], transmit_queue: int) -> None:
        self._depth = transmit_queue + 1  # and the packet that waits for the radio chip
        self.outbox: deque[bytes] = deque()
        self._handle = handle
        self._blocked: dict[int, bytes] = {}  # by port, the reply that its task waits to send
        self._waiting: dict[int, deque[bytes]] = defaultdict(deque)
        self._delivery: deque[bytes] = deque()

    def deliver(self, now: float, packet: bytes, broadcast: bool) -> None:
        if not self._blocked:
            self._run(now, packet)
        elif len(self._delivery) < DELIVERY_DEPTH:
            self._delivery.append(packet)
            self._resume(now)
        elif not broadcast:
            raise FirmwareAssert("the radio's delivery queue overflowed")

    def offer(self, packet: bytes) -> None:
        if len(self.outbox) < self._depth:
            self.outbox.append(packet)

    def release(self, now: float) -> bytes | None:
        if not self.outbox:
            return None
        packet = self.outbox.popleft()
        if self._blocked:
            self._resume(now)
        return packet

    def flush(self, now: float) -> None:
        self.outbox.clear()
        self._resume(now)

    def _run(self, now: float, packet: bytes) -> None:
        reply = self._handle(now, packet)
        if reply is None:
            return
        reply = bytes((packet[0] & 0xF3,)) + reply
        if len(self.outbox) < self._depth:
            self.outbox.append(reply)
        elif packet[0] >> 4 != SUPERVISOR_PORT:
            self._blocked[packet[0] >> 4] = reply

    def _resume(self, now: float) -> None:
        while self._blocked and len(self.outbox) < self._depth:
            port = next(iter(self._blocked))
            self.outbox.append(self._blocked.pop(port))
            while self._waiting[port] and port not in self._blocked:
                self._run(now, self._waiting[port].popleft())
        while self._delivery:
            port = self._delivery[0][0] >> 4
            if port not in self._blocked:
                self._run(now, self._delivery.popleft())
            elif len(self._waiting[port]) < PORT_DEPTH:
                self._waiting[port].append(self._delivery.popleft())
            else:
                return
