"""Just enough of an OptiTrack server, NatNet 3.0 by unicast, for our client and for motioncapture's."""

import contextlib
import socket
import struct
from collections.abc import Sequence
from dataclasses import dataclass

from rlss_hw.mocap.frame import Frame

CONNECT, SERVER_INFO, REQUEST_MODELS, MODELS, FRAME = 0, 1, 4, 5, 7
HEADER = struct.Struct("<HH")
INFO = struct.Struct("<256s4B4BQH?4x")
BODY = struct.Struct("<i7ffh")
TAIL = struct.Struct("<4iIIdQQQhi")
VERSION = (3, 0, 0, 0)
CLOCK_RATE = 1_000_000  # Hz
RIGID_BODY, TRACKED = 1, 1
MAX_CLIENTS = 8
MAX_MARKERS = 3500  # which leave room for the bodies in one datagram
PATIENCE = 2.0  # s for a client to open its data port


@dataclass(slots=True)
class Client:
    stream: socket.socket  # connected, so that a closed data port shows as an error
    since: float


class NatNetServer:
    """Each client is given a data port of its own, so that several can run on one machine."""

    def __init__(self, command: socket.socket, names: Sequence[str]) -> None:
        self._command = command
        self._ids = {name: number for number, name in enumerate(names, start=1)}
        self._clients: list[Client] = []
        self._frames = 0

    def receive(self, now: float) -> None:
        with contextlib.suppress(OSError, struct.error):
            request, address = self._command.recvfrom(1024)
            kind, _ = HEADER.unpack_from(request)
            if kind == CONNECT:
                info = INFO.pack(b"rlss-hw", *VERSION, *VERSION, CLOCK_RATE, self._admit(now), False)
                self._command.sendto(_message(SERVER_INFO, info), address)
            elif kind == REQUEST_MODELS:
                self._command.sendto(_message(MODELS, self._models()), address)

    def publish(self, frame: Frame) -> None:
        if not self._clients:
            return
        self._frames += 1
        bodies = [
            BODY.pack(self._ids[name], *position, *quaternion, 0.0, TRACKED)
            for name, position, quaternion in zip(
                frame.names, frame.positions.tolist(), frame.quaternions.tolist()
            )
            if name in self._ids
        ]
        exposed, sent = (round(abs(t) * CLOCK_RATE) for t in (frame.t - frame.age, frame.t))
        markers = frame.markers[:MAX_MARKERS].astype("<f4")
        head = struct.pack("<3i", self._frames % 2**31, 0, len(markers))
        head += markers.tobytes() + struct.pack("<i", len(bodies))
        tail = TAIL.pack(0, 0, 0, 0, 0, 0, frame.t, exposed, sent, sent, 0, 0)
        message = _message(FRAME, b"".join([head, *bodies, tail]))
        for client in list(self._clients):
            try:
                client.stream.send(message)
            except OSError as error:
                if isinstance(error, ConnectionError) and frame.t - client.since > PATIENCE:
                    self._drop(client)

    def close(self) -> None:
        for client in list(self._clients):
            self._drop(client)

    def _admit(self, now: float) -> int:
        if len(self._clients) == MAX_CLIENTS:
            self._drop(self._clients[0])
        host = self._command.getsockname()[0]
        stream = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._clients.append(Client(stream, now))
        stream.setblocking(False)
        stream.bind((host, 0))
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            probe.bind((host, 0))
            port = probe.getsockname()[1]
        stream.connect((host, port))
        return port

    def _drop(self, client: Client) -> None:
        client.stream.close()
        self._clients.remove(client)

    def _models(self) -> bytes:
        models = [
            struct.pack("<i", RIGID_BODY)
            + name.encode()
            + b"\0"
            + struct.pack("<ii3fi", number, -1, 0, 0, 0, 0)
            for name, number in self._ids.items()
        ]
        return struct.pack("<i", len(models)) + b"".join(models)


def _message(kind: int, payload: bytes) -> bytes:
    return HEADER.pack(kind, len(payload)) + payload
