"""A NatNet client that needs no options: it listens in every way that Motive may stream."""

import contextlib
import ipaddress
import math
import select
import socket
import time
from array import array
from collections.abc import Iterator, Mapping

from rlss_hw.mocap.clients import natnet_packets as packets
from rlss_hw.mocap.clients.sighting import Sighting, TrackerError, packed_markers

COMMAND_PORT = 1510
_ASK_INTERVAL = 0.25  # s between requests that go unanswered, and between keep-alives
_NAMES_INTERVAL = 5.0  # s; a body may be renamed with no flag in the frames
_NAMES_PATIENCE = 0.5  # s, after which bodies go by their streaming ids
_LARGEST = 65535  # bytes


def frames(
    options: Mapping[str, str], timeout: float, silence: float, with_markers: bool
) -> Iterator[Sighting]:
    with contextlib.ExitStack() as stack:
        client, deadline = _Client(options, with_markers, stack), time.monotonic() + timeout
        while (now := time.monotonic()) < deadline:
            client.ask(now)
            for sighting in client.receive(min(deadline - now, _ASK_INTERVAL / 2)):
                deadline = time.monotonic() + silence
                yield sighting
        raise TrackerError(client.explain_silence(silence))


class _Client:
    def __init__(self, options: Mapping[str, str], with_markers: bool, stack: contextlib.ExitStack) -> None:
        self._options, self._with_markers, self._stack = options, with_markers, stack
        try:
            self._address = (
                socket.gethostbyname(options["hostname"]),
                int(options.get("port_command", COMMAND_PORT)),
            )
            self._interface = options.get("interface_ip", "0.0.0.0")
            if self._interface == "0.0.0.0":
                self._interface = _interface_toward(self._address)
            self._command = self._bind(self._interface, 0)
        except (OSError, ValueError, OverflowError) as error:
            raise TrackerError(
                f"cannot be reached ({error}); check the cable, `mocap.hostname` and `mocap.options`"
            ) from None
        self._sockets = [self._command]
        self._streaming_on: socket.socket | None = None
        self._server: packets.Server | None = None
        self._names: dict[int, str] | None = None
        self._greeted_at = self._asked_at = self._names_due = -math.inf
        self._trouble = ""

    def ask(self, now: float) -> None:
        if now - self._asked_at < _ASK_INTERVAL:
            return
        self._asked_at = now
        kinds = [packets.KEEP_ALIVE if self._server else packets.CONNECT]
        if self._server and now >= self._names_due:
            kinds.insert(0, packets.REQUEST_MODELS)
        for kind in kinds:
            with contextlib.suppress(OSError):  # the silence is explained when time is up
                self._command.sendto(packets.request(kind), self._address)

    def receive(self, wait: float) -> Iterator[Sighting]:
        for ready in select.select(self._sockets, [], [], wait)[0]:
            try:
                datagram, (sender, _) = ready.recvfrom(_LARGEST)
                if not self._is_server(sender):
                    continue
                message = packets.decode(datagram, self._server, self._with_markers)
            except OSError:
                continue
            except packets.MalformedPacket as error:
                self._trouble = f"sends packets that cannot be read ({error}); check its bitstream version"
                continue
            now = time.monotonic()
            if isinstance(message, packets.Server):
                self._meet(message, now)
            elif isinstance(message, dict):
                self._names, self._names_due = message, now + _NAMES_INTERVAL
            elif message is not None and (
                self._names is not None or now > self._greeted_at + _NAMES_PATIENCE
            ):
                self._streaming_on = self._streaming_on or ready
                if ready is self._streaming_on:  # not a second copy
                    yield self._sighting(message)

    def explain_silence(self, silence: float) -> str:
        if self._streaming_on:
            return f"sent no frame for {silence:g} s; check its software and the network"
        if self._server is None:
            return (
                f"does not answer on port {self._address[1]}; check `mocap.hostname`, and in Motive that "
                "streaming is on and its local interface is that address"
            )
        way = {True: f"multicast group {self._server.group}", False: "unicast", None: "either way"}
        return self._trouble or (
            f"answers, but no frame reaches {self._interface} by {way[self._server.multicast]}; check that "
            f"Motive is live, and that this computer's firewall lets in UDP from {self._address[0]}"
        )

    def _meet(self, server: packets.Server, now: float) -> None:
        if self._server:
            return
        if server.version < packets.OLDEST:
            raise TrackerError("speaks NatNet {}.{}; update to Motive 1.9 or later".format(*server.version))
        group = self._options.get("multicast_group", server.group)
        port = int(self._options.get("port_data", server.data_port))
        self._server, self._greeted_at, self._asked_at = server._replace(group=group), now, -math.inf
        # A wildcard hears broadcasts too, but a tracker on this computer must open nothing to the network.
        for address in (self._interface, group) if _is_loopback(self._interface) else ("",):
            try:
                self._sockets.append(data := self._bind(address, port))
                membership = socket.inet_aton(group) + socket.inet_aton(self._interface)
                if address != self._interface:
                    data.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
            except OSError as error:  # unicast frames may still come to the command socket
                self._trouble = f"streams to {group} port {port}, which cannot be opened here ({error})"

    def _sighting(self, bodies: packets.Bodies) -> Sighting:
        names = self._names or {}
        if bodies.models_changed or any(ident not in names for ident, _ in bodies.poses):
            self._names_due = -math.inf
        return Sighting(
            tuple(names.get(ident) or str(ident) for ident, _ in bodies.poses),
            array("d", [value for _, pose in bodies.poses for value in pose]).tobytes(),
            bodies.sent,
            bodies.latency,
            packed_markers(bodies.markers),
        )

    def _is_server(self, sender: str) -> bool:
        """Another Motive on the network streams to the same group."""
        return sender == self._address[0] or (_is_loopback(sender) and _is_loopback(self._address[0]))

    def _bind(self, address: str, port: int) -> socket.socket:
        bound = self._stack.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, bool(port))  # other clients share the group
        bound.bind((address, port))
        bound.setblocking(False)
        return bound


def _interface_toward(address: tuple[str, int]) -> str:
    """The default route may lead elsewhere, as on a laptop with Wi-Fi and a cable. Nothing is sent."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.connect(address)
        return probe.getsockname()[0]


def _is_loopback(address: str) -> bool:
    return ipaddress.IPv4Address(address).is_loopback
