"""The only place where the emulator opens a port, and it opens them on loopback alone."""

import errno
import ipaddress
import socket
from urllib.parse import urlsplit

from rlss_hw.errors import InputError


def listen(owner: str, host: str, port: object) -> socket.socket:
    """A bound, non-blocking UDP socket. `owner` names the config entry in errors."""
    address = "127.0.0.1" if host == "localhost" else host
    try:
        local = ipaddress.IPv4Address(address).is_loopback
    except ValueError:
        local = False
    if not local:
        raise InputError(f"{owner}: the emulator serves only this machine, not {host!r}. Use 127.0.0.1.")
    if not str(port).isdecimal() or not 0 < int(str(port)) < 65536:
        raise InputError(f"{owner}: {port!r} is not a port. Use a number from 1024 to 65535.")
    bound = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        bound.bind((address, int(str(port))))
    except OSError as error:
        bound.close()
        if error.errno == errno.EADDRINUSE:
            raise InputError(
                f"{owner}: UDP port {port} on {host} is in use. Stop the other emulator, or use another."
            ) from None
        raise InputError(
            f"{owner}: cannot listen on {host}:{port} ({error.strerror}). Choose another."
        ) from None
    bound.setblocking(False)
    return bound


def listen_at_uri(owner: str, uri: str) -> socket.socket:
    try:
        parts = urlsplit(uri)
        host, port = parts.hostname, parts.port
    except ValueError:
        host = port = None
    if not host or port is None:
        raise InputError(f"{owner}: {uri!r} needs a host and a port. Write it like udp://127.0.0.1:19850.")
    return listen(owner, host, port)
