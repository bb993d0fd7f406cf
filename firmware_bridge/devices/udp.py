"""cflib's UDP link, one CRTP packet a datagram, without the thread that its driver starts for each drone."""

import contextlib
import select
import socket
from urllib.parse import urlparse

_LONGEST = 64  # bytes
_RESERVED = 0x0C  # bits of the header that cflib always sets


class UdpPort:
    def __init__(self, uri: str) -> None:
        address = urlparse(uri)
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            self._socket.connect((address.hostname, address.port))
        except Exception:
            self._socket.close()
            raise
        self._socket.setblocking(False)

    def send(self, packet: bytes) -> None:
        with contextlib.suppress(OSError):  # nobody listens; that shows as silence
            self._socket.send(bytes((packet[0] | _RESERVED,)) + packet[1:])

    def receive(self, wait: float) -> bytes:
        if wait:
            select.select([self._socket], [], [], wait)
        try:
            return self._socket.recv(_LONGEST)
        except OSError:
            return b""

    def close(self) -> None:
        self._socket.close()
