"""Loopback addresses for an emulated lab."""

import socket


def free_port() -> int:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def optitrack(port: int | None = None) -> dict:
    """A config's `mocap` section."""
    return {"type": "optitrack", "options": {"port_command": port or free_port()}}
