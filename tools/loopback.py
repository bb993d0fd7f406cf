"""Loopback addresses for an emulated lab."""

import socket

_given: set[int] = set()


def free_port() -> int:
    """Never the same one twice, though nobody has bound the first yet."""
    while True:
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            probe.bind(("127.0.0.1", 0))
            if (port := probe.getsockname()[1]) not in _given:
                _given.add(port)
                return port


def optitrack(port: int | None = None) -> dict:
    """A config's `mocap` section."""
    return {"type": "optitrack", "options": {"port_command": port or free_port()}}
