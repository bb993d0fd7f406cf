"""A link to one drone through cflib's own driver, such as udp:// or usb://."""

import time
from collections.abc import Callable

from cflib.crtp import PrrtDriver, SerialDriver, TcpDriver, UdpDriver, UsbDriver
from cflib.crtp.crtpstack import CRTPPacket

from firmware_bridge.devices.errors import LinkError
from firmware_bridge.wire.packets import POLL

DRIVERS = {"udp": UdpDriver, "usb": UsbDriver, "tcp": TcpDriver, "serial": SerialDriver, "prrt": PrrtDriver}
IDLE_POLL_AFTER = 0.25  # s; the firmware drops its log blocks if it hears nothing for a second
ERROR_PAUSE = 0.01  # s; a driver's receive thread reports a lasting error in a tight loop
PROBE = b"\xf0\x01"  # an echo
PROBE_INTERVAL = 0.05  # s


class DirectLink:
    """A `Dongle` that acknowledges everything, and hands over one received packet for each transfer."""

    inline = True

    def __init__(self, uri: str, clock: Callable[[], float]) -> None:
        scheme = uri.partition("://")[0]
        if scheme not in DRIVERS:
            raise LinkError(f"cflib has no {scheme}:// links; use radio://, udp:// or usb://")
        self._clock = clock
        self._sent_at = -IDLE_POLL_AFTER
        try:
            self._driver = DRIVERS[scheme]()
            self._driver.connect(uri, None, lambda message: time.sleep(ERROR_PAUSE))
        except Exception as error:  # cflib raises bare Exceptions
            fix = "check the cable and the udev rule for 0483:5740" if scheme == "usb" else "check the URI"
            raise LinkError(f"cannot open {uri} ({error}); {fix}") from None

    def transfer(
        self, now: float, channel: int, address: bytes, payloads: tuple[bytes, ...], ack: bool
    ) -> tuple[bool, bytes, float]:
        for payload in payloads:
            if payload != POLL or now >= self._sent_at + IDLE_POLL_AFTER:
                self.send(payload)
                self._sent_at = now
        packet = self._driver.receive_packet(0) if ack else None
        reply = b"" if packet is None else bytes((packet.header,)) + bytes(packet.data)
        return ack, reply, self._clock()

    def send(self, packet: bytes) -> None:
        self._driver.send_packet(CRTPPacket(packet[0], packet[1:]))

    def answers(self, patience: float) -> bool:
        for _ in range(round(patience / PROBE_INTERVAL)):
            self.send(PROBE)
            if self._driver.receive_packet(PROBE_INTERVAL) is not None:
                return True
        return False

    def close(self) -> None:
        self._driver.close()
