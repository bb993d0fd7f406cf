"""Finding the dongles that are plugged in and the drones that answer."""

import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field, replace

from cflib.drivers.crazyradio import Crazyradio
from usb.core import USBError

from firmware_bridge.devices.crazyradio import open_crazyradio
from firmware_bridge.devices.direct import DirectLink
from firmware_bridge.devices.errors import NO_DEVICE, LinkError, explain_usb
from firmware_bridge.devices.links import FindDevices, list_devices, serial_of
from firmware_bridge.uri import DEFAULT_ADDRESS, MAX_CHANNEL, RATES, RadioUri, parse_uri
from firmware_bridge.wire.packets import POLL

TRIES = 3  # where a drone is expected
DIRECT_PATIENCE = 0.3  # s
MAX_PARALLEL_PROBES = 16


@dataclass(frozen=True, slots=True)
class FoundDongle:
    index: int
    serial: str | None
    firmware: str
    problem: str | None  # why it cannot be used, and the fix


@dataclass(slots=True)
class Scan:
    dongles: list[FoundDongle] = field(default_factory=list)
    drones: list[str] = field(default_factory=list)  # the URIs that answered
    problem: str | None = None  # why no dongle is listed


def scan(
    uris_hint: Iterable[str] = (),
    find_devices: FindDevices | None = None,
    progress: Callable[[str], None] = lambda message: None,
    channels: range = range(MAX_CHANNEL + 1),
) -> Scan:
    """Try the hinted URIs, then every channel and rate for the addresses that were silent and the factory's.

    Other schemes are tried only as hinted. Raises ValueError for a malformed hint.
    """
    hints = {uri: parse_uri(uri) for uri in uris_hint}
    direct = [uri for uri, radio in hints.items() if radio is None]
    with ThreadPoolExecutor(MAX_PARALLEL_PROBES) as pool:
        found = Scan(drones=[uri for uri, answers in zip(direct, pool.map(_probe, direct)) if answers])
    try:
        devices = list_devices(find_devices)
        found.problem = None if devices else NO_DEVICE
    except LinkError as error:
        devices, found.problem = [], str(error)
    searched = False
    for index, device in enumerate(devices):
        problem = None
        try:
            with closing(open_crazyradio(device)) as radio:
                if not searched:  # any dongle hears what the others would
                    found.drones += _search(radio, index, filter(None, hints.values()), channels, progress)
                    searched = True
        except LinkError as error:
            problem = str(error)
        except USBError as error:
            problem = str(explain_usb(error))
        firmware = f"{device.bcdDevice >> 8:x}.{device.bcdDevice & 0xFF:x}"
        found.dongles.append(FoundDongle(index, serial_of(device), firmware, problem))
    return found


def _probe(uri: str) -> bool:
    try:
        with closing(DirectLink(uri, time.monotonic)) as link:
            return link.answers(DIRECT_PATIENCE)
    except LinkError:
        return False


def _search(
    radio: Crazyradio, index: int, hints: Iterable[RadioUri], channels: range, progress: Callable[[str], None]
) -> list[str]:
    def answers(uri: RadioUri) -> bool:
        radio.set_data_rate(RATES.index(uri.rate))
        radio.set_address(uri.address)
        radio.set_channel(uri.channel)
        ack = radio.send_packet(POLL)
        return bool(ack and ack.ack)

    found, lost = [], []
    for hint in hints:
        if any(answers(hint) for _ in range(TRIES)):
            found.append(hint)
        else:
            lost.append(hint.address)
    for address in dict.fromkeys([*lost, DEFAULT_ADDRESS]):
        for rate in reversed(RATES):
            progress(f"looking for {address.hex().upper()} at {rate}")
            for channel in channels:
                uri = RadioUri(index, channel, rate, address)
                if not any(replace(known, dongle=index) == uri for known in found) and answers(uri):
                    found.append(uri)
    return [str(uri) for uri in found]
