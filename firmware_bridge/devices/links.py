"""From a fleet's URIs to open links: which dongle is meant, and why one cannot be had."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from cflib.drivers import crazyradio
from usb.core import NoBackendError, USBError

from firmware_bridge.budget import radio_name
from firmware_bridge.devices.crazyradio import CrazyradioLink
from firmware_bridge.devices.direct import DirectLink
from firmware_bridge.devices.errors import NO_DEVICE, NO_PERMISSION, LinkError, explain_usb
from firmware_bridge.uri import RadioUri, parse_uri

FindDevices = Callable[[], Sequence[Any]]  # gives the Crazyradios, as pyusb devices
Link = CrazyradioLink | DirectLink


@dataclass
class Links:
    """Each drone is in either `uris` or `failures`. Whoever takes a link must close it."""

    by_radio: dict[str, Link] = field(default_factory=dict)
    uris: dict[str, str] = field(default_factory=dict)  # with serial numbers and `*` turned into indices
    failures: dict[str, str] = field(default_factory=dict)

    def drones_on(self, radio: str) -> dict[str, str]:
        return {name: uri for name, uri in self.uris.items() if radio_name(uri) == radio}


def list_devices(find_devices: FindDevices | None) -> list[Any]:
    try:
        return list((find_devices or crazyradio._find_devices)())
    except (USBError, NoBackendError) as error:
        raise explain_usb(error) from None


def serial_of(device: Any) -> str | None:
    try:
        return str(device.serial_number).upper()
    except (ValueError, USBError, NotImplementedError):
        return None


def open_links(
    uris: Mapping[str, str],
    clock: Callable[[], float],
    find_devices: FindDevices | None,
    to_fly: bool = False,
) -> Links:
    links = Links()
    radios: dict[str, RadioUri] = {}
    for name, uri in uris.items():
        try:
            if radio := parse_uri(uri):
                radios[name] = radio
            elif uri in links.by_radio:
                raise LinkError(f"another drone has the same URI, {uri}; give each its own")
            else:
                links.by_radio[uri], links.uris[name] = DirectLink(uri, clock), uri
        except (ValueError, LinkError) as error:
            links.failures[name] = str(error)
    if radios:
        try:
            _Rack(find_devices, clock, to_fly).assign(radios, links)
        except LinkError as error:
            links.failures |= dict.fromkeys(radios, str(error))
    return links


class _Rack:
    """The dongles that are plugged in. Each is opened at most once, and only if it may be needed."""

    def __init__(self, find_devices: FindDevices | None, clock: Callable[[], float], to_fly: bool) -> None:
        if not (devices := list_devices(find_devices)):
            raise LinkError(NO_DEVICE)
        self._devices, self._find_devices = devices, find_devices
        self._clock, self._to_fly = clock, to_fly
        self._opened: dict[int, CrazyradioLink | LinkError] = {}
        self._served: list[RadioUri] = []

    def assign(self, radios: dict[str, RadioUri], links: Links) -> None:
        crowds = Counter(uri.channel for uri in radios.values())
        # Named dongles first, then the busiest channels, so that `*` spreads what is left evenly.
        order = sorted(
            radios.items(), key=lambda e: (e[1].dongle == "*", -crowds[e[1].channel], e[1].channel)
        )
        for name, uri in order:
            try:
                index = self._choose(uri)
                if reason := self._open(index).cannot_reach(uri, self._to_fly):
                    raise LinkError(reason)
                self._served.append(replace(uri, dongle=index))
                links.uris[name] = str(self._served[-1])
            except LinkError as error:
                links.failures[name] = str(error)
        for index, link in self._opened.items():
            if isinstance(link, LinkError):
                continue
            if rates := {uri.channel: uri.rate for uri in self._served if uri.dongle == index}:
                link.serve(rates)
                links.by_radio[str(index)] = link
            else:
                link.close()

    def _choose(self, uri: RadioUri) -> int:
        count = len(self._devices)
        if uri.dongle == "*":
            return self._any(uri)
        if isinstance(uri.dongle, int):
            if uri.dongle >= count:
                raise LinkError(
                    f"there is no Crazyradio {uri.dongle}, since they count from 0 and {count} "
                    f"{'is' if count == 1 else 'are'} plugged in; plug in another, or change the URI"
                )
            return uri.dongle
        serials = [serial_of(device) for device in self._devices]
        if uri.dongle in serials:
            return serials.index(uri.dongle)
        if None in serials:
            raise LinkError(NO_PERMISSION)
        found = ", ".join(map(str, serials))
        raise LinkError(f"no Crazyradio has the serial number {uri.dongle}; use one of {found}")

    def _any(self, uri: RadioUri) -> int:
        """One dongle for each channel, since two on the same one would drown each other out."""
        for served in self._served:
            if served.channel == uri.channel:
                return int(served.dongle)
        loads = Counter(served.dongle for served in self._served)
        candidates = sorted(range(len(self._devices)), key=lambda index: loads[index])
        for index in candidates:
            with suppress(LinkError):
                if not self._open(index).cannot_reach(uri, self._to_fly):
                    return index
        return candidates[0]  # whose error is then reported

    def _with_serial(self, serial: str | None) -> Any:
        """None unless exactly one has it: two links must never share a dongle."""
        found = [device for device in list_devices(self._find_devices) if serial_of(device) == serial]
        return found[0] if len(found) == 1 else None

    def _open(self, index: int) -> CrazyradioLink:
        if index not in self._opened:
            try:
                again = partial(self._with_serial, serial_of(self._devices[index]))
                self._opened[index] = CrazyradioLink(self._devices[index], self._clock, again)
            except LinkError as error:
                self._opened[index] = error
        link = self._opened[index]
        if isinstance(link, LinkError):
            raise link
        return link
