"""Safelink: one alternating bit each way, so that a resent packet is handled only once."""

from firmware_bridge.wire.packets import CHIP_VOLTAGE, HEADER_MASK, NULL, SAFELINK_ON

_UP, _DOWN = 0x08, 0x04
_BYTES = [bytes((value,)) for value in range(256)]


class Safelink:
    """Until a packet is acknowledged, whatever is sent in its place may be thrown away as its repeat."""

    def __init__(self) -> None:
        self.synced = False
        self._bits = 0

    def frame(self, packet: bytes) -> bytes:
        return _BYTES[packet[0] & HEADER_MASK | self._bits] + packet[1:]

    def sync(self, ack: bytes) -> None:
        """Take the ack to `SAFELINK_ON`."""
        self.synced = ack == SAFELINK_ON
        self._bits = 0

    def acknowledged(self, ack: bytes) -> bytes | None:
        """Move on to the next packet, and return the firmware's packet if the ack carried one."""
        self._bits ^= _UP
        if not ack:
            return None
        first = ack[0]
        if first & _DOWN == self._bits & _DOWN:
            self._bits ^= _DOWN
        first &= HEADER_MASK
        if first == NULL:  # empty, unless it is the radio chip's own answer
            return CHIP_VOLTAGE + ack[3:] if ack[1:3] == CHIP_VOLTAGE[1:] else None
        return _BYTES[first] + ack[1:]
