"""A link to one drone with no radio between, such as udp:// or usb://."""

import time
from collections.abc import Callable

from cflib.crtp import PrrtDriver, SerialDriver, TcpDriver, UsbDriver
from cflib.crtp.crtpstack import CRTPPacket

from firmware_bridge.devices.errors import LinkError
from firmware_bridge.devices.udp import UdpPort
from firmware_bridge.wire.packets import POLL

DRIVERS = {"usb": UsbDriver, "tcp": TcpDriver, "serial": SerialDriver, "prrt": PrrtDriver}
IDLE_POLL_AFTER = 0.25  # s; the firmware drops its log blocks if it hears nothing for a second
ERROR_PAUSE = 0.01  # s; a driver's receive thread reports a lasting error in a tight loop
PROBE = b"\xf0\x01"  # an echo
PROBE_INTERVAL = 0.05  # s


class DirectLink:
    """A `Dongle` that acknowledges everything, and hands over one received packet for each transfer."""

    inline = True

    def __init__(self, uri: str, clock: Callable[[], float]) -> None:
        scheme = uri.partition("://")[0]
        if scheme not in ("udp", *DRIVERS):
            raise LinkError(f"cflib has no {scheme}:// links; use radio://, udp:// or usb://")
        self.never_blocks = scheme == "udp"
        self._clock = clock
        self._sent_at = -IDLE_POLL_AFTER
        try:
            self._port = UdpPort(uri) if scheme == "udp" else _DriverPort(scheme, uri)
        except Exception as error:  # cflib raises bare Exceptions
            fix = "check the cable and the udev rule for 0483:5740" if scheme == "usb" else "check the URI"
            raise LinkError(f"cannot open {uri} ({error}); {fix}") from None

    def transfer(
        self, now: float, channel: int, address: bytes, payloads: tuple[bytes, ...], ack: bool
    ) -> tuple[bool, bytes, float]:
        for payload in payloads:
            if payload != POLL or now >= self._sent_at + IDLE_POLL_AFTER:
                self._port.send(payload)
                self._sent_at = now
        return ack, self._port.receive(0) if ack else b"", self._clock()

    def send(self, packet: bytes) -> None:
        self._port.send(packet)

    def answers(self, patience: float) -> bool:
        deadline = time.monotonic() + patience
        while (asked_at := time.monotonic()) < deadline:
            self.send(PROBE)
            if self._port.receive(PROBE_INTERVAL):
                return True
            time.sleep(max(0.0, asked_at + PROBE_INTERVAL - time.monotonic()))  # a refusal comes at once
        return False

    def close(self) -> None:
        self._port.close()


class _DriverPort:
    def __init__(self, scheme: str, uri: str) -> None:
        self._driver = DRIVERS[scheme]()
        self._driver.connect(uri, None, lambda message: time.sleep(ERROR_PAUSE))

    def send(self, packet: bytes) -> None:
        self._driver.send_packet(CRTPPacket(packet[0], packet[1:]))

    def receive(self, wait: float) -> bytes:
        packet = self._driver.receive_packet(wait)
        return b"" if packet is None else bytes((packet.header,)) + bytes(packet.data)

    def close(self) -> None:
        self._driver.close()
