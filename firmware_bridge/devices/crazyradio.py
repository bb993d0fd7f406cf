"""A real Crazyradio, with the broadcast and inline mode that cflib's class for it lacks."""

import contextlib
import errno
import time
from collections.abc import Callable, Mapping
from typing import Any

import usb.util
from cflib.drivers.crazyradio import Crazyradio
from usb.core import USBError

from firmware_bridge.devices.errors import NO_DEVICE, LinkError, explain_usb
from firmware_bridge.uri import MAX_2_0_CHANNEL, RATES, RadioUri

OUT, IN, USB_PACKET = 0x01, 0x81, 64
SET_INLINE = 0x23
INLINE_2M, INLINE_ACK = 0x02, 0x10
INLINE_HEADER = 8  # bytes
INLINE_SINCE, PAIRS_SINCE = 0x0501, 0x0302  # bcdDevice; a PA's development builds count as 0x99xx
ORDERED_SINCE = 0x0500  # before it, a 2.0 dongle could apply new settings to a packet that was still queued
USB_TIMEOUT = 100  # ms
FLUSH_TIMEOUT = 5  # ms
UNREAD_ANSWERS = 3  # the most that a dongle can hold
FAILURE_PAUSE = 0.02  # s, so that an unplugged dongle does not spin its thread
MAX_SETTING_TIME = 0.012  # s; a packet that the settings have held up longer may no longer be wanted


def open_crazyradio(device: Any) -> Crazyradio:
    """Raises LinkError."""
    try:
        return Crazyradio(device=device)
    except Exception as error:  # cflib raises all sorts
        with contextlib.suppress(USBError):
            usb.util.dispose_resources(device)
        raise explain_usb(error) from None


class CrazyradioLink:
    """A `Dongle` on the wall clock. A USB failure counts as a lost packet, and is recovered from."""

    never_blocks = False

    def __init__(
        self, device: Any, clock: Callable[[], float], find_again: Callable[[], Any] = lambda: None
    ) -> None:
        """`find_again` gives the same dongle as a new device, once it has been unplugged and plugged in."""
        self._find_again, self._is_gone = find_again, False
        self.inline = False
        self._radio = open_crazyradio(device)
        self._device = device
        self._clock = clock
        self._rates: Mapping[int, str] = {}
        self._ack: bool | None = True
        self._failed = False

    def cannot_reach(self, uri: RadioUri, to_fly: bool) -> str | None:
        version = self._device.bcdDevice
        is_2_0 = 0x0100 <= version < 0x9900
        if is_2_0 and to_fly and version < ORDERED_SINCE:
            return (
                f"its Crazyradio 2.0 has firmware {version >> 8:x}.{version & 0xFF:x}, "
                "which can send a broadcast "
                "to one drone's address and so lose its next command; update the dongle to 5.1 or later"
            )
        if is_2_0 and uri.needs_pa:
            return (
                f"a Crazyradio 2.0 has no 250K rate and no channel above {MAX_2_0_CHANNEL}; "
                "change the drone's radio settings with cfclient over USB"
            )
        return None

    def serve(self, rates: Mapping[int, str]) -> None:
        """Prepare for these channels' data rates. Inline mode garbles the rate, so it is for 2M alone."""
        self._rates = rates
        if self._device.bcdDevice >= INLINE_SINCE and set(rates.values()) == {"2M"}:
            with contextlib.suppress(USBError):  # a dongle without inline mode stalls
                self._set_inline(True)
                self.inline = True

    def transfer(
        self, now: float, channel: int, address: bytes, payloads: tuple[bytes, ...], ack: bool
    ) -> tuple[bool, bytes, float]:
        try:
            if self._failed:
                self._recover()
                return False, b"", self._clock()
            if self.inline:
                reply = self._send_inline(channel, address, payloads[0], ack)
            else:
                reply = self._send_plain(now, channel, address, payloads, ack)
        except (USBError, LinkError) as error:
            self._failed = True
            self._is_gone |= getattr(error, "errno", None) == errno.ENODEV
            time.sleep(FAILURE_PAUSE)
            reply = None
        return reply is not None, reply or b"", self._clock()

    def close(self) -> None:
        with contextlib.suppress(USBError):
            if self.inline:
                self._set_inline(False)
        with contextlib.suppress(USBError):
            self._radio.close()

    def _send_inline(self, channel: int, address: bytes, payload: bytes, ack: bool) -> bytes | None:
        header = bytes((INLINE_HEADER + len(payload), INLINE_2M | (INLINE_ACK if ack else 0), channel))
        self._device.write(OUT, header + address + payload, USB_TIMEOUT)
        answer = bytes(self._device.read(IN, USB_PACKET, USB_TIMEOUT))  # even a broadcast gets one
        return answer[2:] if ack and len(answer) >= 2 and answer[1] & 1 else None

    def _send_plain(
        self, now: float, channel: int, address: bytes, payloads: tuple[bytes, ...], ack: bool
    ) -> bytes | None:
        radio, device = self._radio, self._device
        radio.set_data_rate(RATES.index(self._rates[channel]))  # cflib skips those that change nothing
        radio.set_channel(channel)
        radio.set_address(address)
        if ack != self._ack:
            radio.set_ack_enable(ack)
            self._ack = ack
        if not ack:  # nothing comes back, so cflib's `send_packet` would wait a second
            for data in (b"".join(payloads),) if device.bcdDevice >= PAIRS_SINCE else payloads:
                device.write(OUT, data, USB_TIMEOUT)
            return None
        if self._clock() > now + MAX_SETTING_TIME:
            return None
        device.write(OUT, payloads[0], USB_TIMEOUT)
        answer = bytes(device.read(IN, USB_PACKET, USB_TIMEOUT))
        return answer[1:] if answer and answer[0] & 1 else None

    def _recover(self) -> None:
        """An answer left unread would be taken for the next packet's, and so for another drone's."""
        if self._is_gone:
            if (device := self._find_again()) is None:
                raise LinkError(NO_DEVICE)
            self._radio, self._device, self._is_gone = open_crazyradio(device), device, False
        with contextlib.suppress(USBError):
            for _ in range(UNREAD_ANSWERS):
                self._device.read(IN, USB_PACKET, FLUSH_TIMEOUT)
        radio = self._radio
        radio.current_channel = radio.current_address = radio.current_datarate = self._ack = None
        if self.inline:
            self._set_inline(True)
        self._failed = False

    def _set_inline(self, on: bool) -> None:
        self._device.ctrl_transfer(
            usb.util.CTRL_TYPE_VENDOR,
            SET_INLINE,
            wValue=int(on),
            wIndex=0,
            timeout=USB_TIMEOUT,
            data_or_wLength=(),
        )
