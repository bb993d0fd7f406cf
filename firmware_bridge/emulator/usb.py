"""A Crazyradio as pyusb shows it, in real time. It works under cflib's `Crazyradio(device=...)`."""

import errno
import time
from array import array
from collections import deque
from collections.abc import Iterable
from typing import Literal

from usb.core import USBError, USBTimeoutError

from firmware_bridge.emulator.dongle import MAX_CHANNEL, MAX_PAYLOAD, SETTING_CHANGE, Dongle
from firmware_bridge.emulator.swarm import Swarm

SET_CHANNEL, SET_ADDRESS, SET_RATE, SET_RETRIES, SET_ACK, SET_INLINE = 0x01, 0x02, 0x03, 0x06, 0x10, 0x23
IGNORED_REQUESTS = (0x04, 0x05, 0x20, 0x22)  # power, retry delay, carrier, mode
RATES = ("250K", "1M", "2M")
INLINE_RATES = {0: "1M", 1: "2M"}  # the field is not converted, and 2 leaves the rate as it was
INLINE_HEADER = 8  # bytes
UNREAD_ANSWERS = 2  # the endpoint's buffer, and the one that the dongle waits to put there
FIRST_2_0, ORDERED_SINCE = 0x0100, 0x0500  # firmware between these applies settings ahead of queued data
RSSI = 40  # -dBm
ERRORS = {
    "denied": (errno.EACCES, "Access denied (insufficient permissions)"),
    "busy": (errno.EBUSY, "Resource busy"),
    "unplugged": (errno.ENODEV, "No such device (it may have been disconnected)"),
}

Trouble = Literal["denied", "busy", "unplugged"]


class FakeCrazyradio:
    """A Crazyradio 2.0 if it has inline mode, else a PA. The swarm must be on `time.monotonic`.

    `trouble` makes every access fail, and may be set at any time.
    """

    idVendor, idProduct = 0x1915, 0x7777

    def __init__(
        self,
        swarm: Swarm,
        inline: bool = True,
        loss: float = 0.0,
        serial: str = "E7E7E7E700",
        trouble: Trouble | None = None,
        firmware: int | None = None,
    ) -> None:
        self.bcdDevice = firmware or (0x0504 if inline else 0x9955)
        self.trouble = trouble
        self.dongle = Dongle(swarm, inline=False, loss=loss, name=serial)
        self._serial, self._has_inline = serial, inline
        self._ctx = self  # pyusb's `dispose_resources` looks here
        self._channel, self._address, self._ack, self._inline_mode = 2, b"\xe7" * 5, True, 0
        self._answers: deque[tuple[float, bytes]] = deque()
        self._free_at = 0.0
        self._overtaken: bytes | None = None  # a broadcast that a change of settings can still get ahead of

    @property
    def serial_number(self) -> str:
        if self.trouble == "denied":  # as pyusb does when it cannot read string descriptors
            raise ValueError("The device has no langid (permission issue or device error)")
        return self._serial

    def plugged_in_again(self) -> "FakeCrazyradio":
        """A new device with its power-on settings. The old handle stays dead."""
        again = FakeCrazyradio(
            self.dongle.swarm, self._has_inline, self.dongle.loss, self._serial, None, self.bcdDevice
        )
        self.trouble = "unplugged"
        return again

    def set_configuration(self, configuration: int | None = None) -> None:
        self._check()

    def reset(self) -> None:
        """A bus reset empties the endpoints. Settings stay, inline mode among them."""
        self._check()
        self._answers.clear()

    def dispose(self, device: object, close_handle: bool = True) -> None:
        self._answers.clear()

    def ctrl_transfer(
        self,
        bmRequestType: int,
        bRequest: int,
        wValue: int = 0,
        wIndex: int = 0,
        data_or_wLength: Iterable[int] | None = None,
        timeout: int | None = None,
    ) -> int:
        self._check()
        data = bytes(data_or_wLength or ())
        if bRequest == SET_CHANNEL:
            self._channel = wValue
        elif bRequest == SET_ADDRESS and len(data) == 5:
            self._address = data
        elif bRequest == SET_RATE and wValue < len(RATES):
            self.dongle.rate = RATES[wValue]
        elif bRequest == SET_RETRIES:
            self.dongle.retries = wValue & 0x0F
        elif bRequest == SET_ACK:
            self._ack = bool(wValue)
        elif bRequest == SET_INLINE and self._has_inline and wValue <= 2:
            self._inline_mode = wValue
        elif bRequest not in IGNORED_REQUESTS:
            raise USBError("Pipe error", -9, errno.EPIPE)
        if bRequest in (SET_CHANNEL, SET_ADDRESS, SET_RATE, SET_ACK):
            self._inline_mode = 0
        self.dongle.inline = bool(self._inline_mode)
        if bRequest == SET_ADDRESS:
            self._send_overtaken()
        _sleep_until(max(time.monotonic(), self._free_at) + SETTING_CHANGE)
        return len(data)

    def write(self, endpoint: int, data: Iterable[int], timeout: int | None = None) -> int:
        self._check()
        if len(self._answers) >= UNREAD_ANSWERS:
            raise _time_out(timeout)
        out = bytes(data)
        _sleep_until(self._free_at)
        self._send_overtaken()
        if not self._ack and FIRST_2_0 <= self.bcdDevice < ORDERED_SINCE:
            self._overtaken = out
            return len(out)
        answer = self._send_inline(out) if self._inline_mode else self._send_plain(out)
        if answer is not None:
            self._answers.append((self._free_at, answer))
        return len(out)

    def read(self, endpoint: int, size_or_buffer: int, timeout: int | None = None) -> "array[int]":
        self._check()
        if not self._answers:
            raise _time_out(timeout)
        ready_at, answer = self._answers.popleft()
        _sleep_until(ready_at)
        return array("B", answer[:size_or_buffer])

    def _send_overtaken(self) -> None:
        out, self._overtaken = self._overtaken, None
        if out:
            self._send_plain(out)

    def _send_plain(self, out: bytes) -> bytes | None:
        half = len(out) // 2
        split = not self._ack and len(out) > MAX_PAYLOAD
        if self._has_inline and (self.dongle.rate == "250K" or self._channel > MAX_CHANNEL):
            return b"\0"
        status, reply = self._send((out[:half], out[half : 2 * half]) if split else (out,))
        if not self._ack:
            return None
        return bytes((status,)) + reply if status & 1 else b"\0"

    def _send_inline(self, out: bytes) -> bytes:
        length, flags, self._channel = out[:INLINE_HEADER].ljust(3, b"\0")[:3]
        self._address, self._ack = out[3:INLINE_HEADER], bool(flags & 0x10)
        self.dongle.rate = INLINE_RATES.get(flags & 3, self.dongle.rate)
        payload = out[INLINE_HEADER:length]
        if not flags & 3 or self._channel > MAX_CHANNEL:
            status, reply = 0x04, b""
        else:  # inline mode never splits, and no drone can use an overlong packet
            status, reply = self._send((payload if len(payload) <= MAX_PAYLOAD else b"",))
        body = bytes((status, RSSI)[: self._inline_mode]) + reply
        return bytes((len(body) + 1,)) + body

    def _send(self, payloads: tuple[bytes, ...]) -> tuple[int, bytes]:
        dongle, now = self.dongle, time.monotonic()
        with dongle.swarm.lock:
            dongle.swarm.catch_up(now)
            acked, reply, self._free_at = dongle.send(now, self._channel, self._address, payloads, self._ack)
        return dongle.last_retries << 4 | (3 if acked else 0), reply

    def _check(self) -> None:
        if self.trouble:
            number, text = ERRORS[self.trouble]
            raise USBError(text, None, number)


def _sleep_until(moment: float) -> None:
    if (wait := moment - time.monotonic()) > 0:
        time.sleep(wait)


def _time_out(milliseconds: int | None) -> USBTimeoutError:
    time.sleep((milliseconds or 1000) / 1000)
    return USBTimeoutError("Operation timed out", -7, errno.ETIMEDOUT)
