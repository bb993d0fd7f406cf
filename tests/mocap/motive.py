"""A Motive of any version on loopback, written from the layout that OptiTrack's sample client reads."""

import socket
import struct
import threading
import time

GROUP = "239.255.42.99"
CLOCK = 1_000_000


def message(kind, payload):
    return struct.pack("<HH", kind, len(payload)) + payload


def server_info(version, data_port=1511, multicast=True):
    head = struct.pack("<256s4B4B", b"Motive", 3, 0, 0, 0, *version, 0, 0)
    tail = struct.pack("<QH?4s", CLOCK, data_port, multicast, socket.inet_aton(GROUP))
    return message(1, head + tail * (version >= (3, 0)))


def _part(version, label, body):
    return struct.pack("<i", label) + struct.pack("<i", len(body)) * (version >= (4, 1)) + body


def models(version, names):
    """`names` are by id. Versions after 4.3 stand for a future that has more in every part."""
    parts = [_part(version, 0, b"all\0" + struct.pack("<i", 1) + b"m1\0")]
    for ident, name in names.items():
        body = name + b"\0" + struct.pack("<ii3f", ident, -1, 0, 0, 0)
        body += struct.pack("<4f", 0, 0, 0, 1) * (version >= (4, 2))
        body += struct.pack("<i3fi", 1, 0, 0, 0.02, 0) * (version >= (3, 0)) + b"m1\0" * (version >= (4, 0))
        parts.append(_part(version, 1, body + b"more" * (version > (4, 3))))
    parts[1:1] = [_part(version, 9, b"a kind of thing to come")] * (version > (4, 3))
    return message(5, struct.pack("<i", len(parts)) + b"".join(parts))


def frame(version, poses, t=1.0, latency=0.004, hidden=(), loose=(), labelled=()):
    """`labelled` markers are x, y, z and flags."""
    bodies = b""
    for ident, pose in poses.items():
        bodies += struct.pack("<i7f", ident, *pose) + struct.pack("<i3fif", 1, 0, 0, 0, 1, 0.01) * (
            version < (3, 0)
        )
        bodies += struct.pack("<fh", 0.0002, ident not in hidden) + b"more" * (version > (4, 3))
    markers = b"".join(
        struct.pack("<i4fh", 1, x, y, z, 0.01, flags)
        + bytes(4) * (version >= (3, 0))
        + b"more" * (version > (4, 3))
        for x, y, z, flags in labelled
    )
    before, after = 1 + (version >= (4, 1)), 1 + (version >= (2, 11)) + 2 * (version > (4, 3))
    payload = struct.pack("<i", round(100 * t)) + _part(
        version, 1, b"all\0" + struct.pack("<i3f", 1, 1, 2, 3)
    )
    payload += _part(version, len(loose), b"".join(struct.pack("<3f", *marker) for marker in loose))
    payload += _part(version, len(poses), bodies) + _part(version, 0, b"") * before
    payload += _part(version, len(labelled), markers) + _part(version, 0, b"") * after
    payload += struct.pack("<f", 0.003) * (version < (3, 0)) + struct.pack("<IId", 0, 0, t)
    stamps = (round(CLOCK * moment) for moment in (t, t + latency / 2, t + latency))
    payload += struct.pack("<3Q", *stamps) * (version >= (3, 0)) + bytes(8) * (version >= (4, 1))
    return message(7, payload + struct.pack("<hi", 0, 0))


class Motive(threading.Thread):
    """By unicast it streams to a client's command socket, for as long as that sends keep-alives."""

    def __init__(self, info, described, frames, data_port=None):
        super().__init__(daemon=True)
        self.info, self.described, self.frames, self.data_port = info, described, frames, data_port
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", 0))
        self.socket.settimeout(0.01)
        self.socket.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton("127.0.0.1"))
        self.socket.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, 0)
        self.port = self.socket.getsockname()[1]
        self._closing = False

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *error):
        self._closing = True
        self.join(5)
        self.socket.close()

    def run(self):
        client, alive_at = None, 0.0
        while not self._closing:
            try:
                request, sender = self.socket.recvfrom(1024)
                if reply := {0: self.info, 4: self.described}.get(request[0]):
                    self.socket.sendto(reply, sender)
                if request[0] in (0, 10):
                    client, alive_at = sender, time.monotonic()
            except TimeoutError:
                pass
            target = (
                (GROUP, self.data_port) if self.data_port else time.monotonic() < alive_at + 0.6 and client
            )
            if target and (packet := self.frames(time.monotonic())):
                self.socket.sendto(packet, target)
