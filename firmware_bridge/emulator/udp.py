"""A Crazyflie on cflib's UDP link: one CRTP packet a datagram, with no polling and no safelink."""

import contextlib
import random
import socket

from firmware_bridge.emulator.nrf import Nrf, is_power_command

NULL_PACKET = b"\xff"
MAX_PACKET = 31  # bytes
MAX_BURST = 64  # datagrams at a time, so that a flood cannot stop the clock


class UdpPort:
    """Answers whoever spoke last. Its owner makes the socket, non-blocking, and closes it."""

    def __init__(self, radio: Nrf, bound: socket.socket, seed: int = 0, loss: float = 0.0) -> None:
        self._radio, self._socket, self._loss = radio, bound, loss
        self._random = random.Random(f"{seed} {radio.crazyflie.name}")
        self._client: tuple[str, int] | None = None

    def receive(self, now: float) -> None:
        radio = self._radio
        for _ in range(MAX_BURST):
            try:
                packet, client = self._socket.recvfrom(MAX_PACKET)
            except (BlockingIOError, ConnectionError):
                return
            if not packet or now < radio.awake_at or self._loses():
                continue
            self._client = client
            if is_power_command(packet):
                self._send(radio.power_command(now, packet))
                continue
            radio.crazyflie.receive(now, packet)
            if packet == NULL_PACKET:  # cflib scans with it
                self._send(NULL_PACKET)
            self.flush(now)

    def flush(self, now: float) -> None:
        while self._client and (packet := self._radio.crazyflie.transmit(now)):
            self._send(packet)

    def _send(self, packet: bytes | None) -> None:
        if packet and self._client and not self._loses():
            with contextlib.suppress(OSError):  # the client has gone, or is not reading
                self._socket.sendto(packet, self._client)

    def _loses(self) -> bool:
        return self._random.random() >= (1 - self._loss) * (1 - self._radio.loss)
