"""The link driver that puts our scheduler under cflib."""

import contextlib
import itertools
import queue
import threading
from collections.abc import Callable
from typing import Any

import cflib.crtp
from cflib.crtp.crtpdriver import CRTPDriver
from cflib.crtp.crtpstack import CRTPPacket, CRTPPort
from cflib.crtp.exceptions import WrongUriType

from firmware_bridge.wire import packets

# Only setup passes. Above all not the zero-thrust setpoint that cflib sends on closing, which cuts motors.
OPEN_PORTS = (CRTPPort.PARAM, CRTPPort.MEM, CRTPPort.LOGGING, CRTPPort.PLATFORM, CRTPPort.LINKCTRL)
MAX_REPLIES = 256

_tunnels: dict[str, "Tunnel"] = {}
_numbers = itertools.count()
_registration = threading.Lock()


class Tunnel:
    """Carries one drone's packets between cflib, which opens `uri`, and its radio."""

    def __init__(self, post: Callable[[bytes], None]) -> None:
        self.uri = f"scheduled://{next(_numbers)}"
        self.closed = False
        self._post = post
        self._replies: queue.Queue[bytes | None] = queue.Queue(MAX_REPLIES)
        with _registration:
            if TunnelDriver not in cflib.crtp.CLASSES:
                cflib.crtp.CLASSES.insert(0, TunnelDriver)
        _tunnels[self.uri] = self

    def to_drone(self, packet: CRTPPacket) -> None:
        header = packet.header & packets.HEADER_MASK
        if not self.closed and packet.port in OPEN_PORTS and header != packets.ECHO:  # nor cflib's pings
            self._post(bytes((header,)) + bytes(packet.data))

    def to_cflib(self, packet: bytes | None) -> None:
        with contextlib.suppress(queue.Full):
            self._replies.put_nowait(packet)

    def receive(self, wait: float) -> CRTPPacket | None:
        try:
            packet = self._replies.get(timeout=max(wait, 0.0))
        except queue.Empty:
            return None
        return None if packet is None else CRTPPacket(packet[0], packet[1:])

    def close(self) -> None:
        self.closed = True
        _tunnels.pop(self.uri, None)
        self.to_cflib(None)  # wakes cflib's receiving thread


class TunnelDriver(CRTPDriver):
    """cflib builds its drivers without arguments, so this one finds its tunnel by URI."""

    def __init__(self) -> None:
        self.needs_resending = False  # safelink resends

    def connect(self, uri: str, statistics_callback: Any, error_callback: Any) -> None:
        if uri not in _tunnels:
            raise WrongUriType(uri)
        self._tunnel = _tunnels[uri]

    def send_packet(self, pk: CRTPPacket) -> None:
        self._tunnel.to_drone(pk)

    def receive_packet(self, wait: float = 0) -> CRTPPacket | None:
        return self._tunnel.receive(wait)

    def scan_interface(self, address: Any = None) -> list[Any]:
        return []

    def close(self) -> None:
        self._tunnel.close()
