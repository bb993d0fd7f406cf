"""The emulated lab's USB bus: a fake Crazyradio for each dongle that the drones' URIs name."""

from collections.abc import Collection

from firmware_bridge.emulator.usb import FakeCrazyradio, Trouble
from firmware_bridge.uri import RadioUri
from rlss_hw.sim.world import World

MAX_INDEXED = 127  # as on a real bus; a serial number that lacks a digit reads as an index of millions
TROUBLES: tuple[Trouble, ...] = ("denied", "busy", "unplugged")


class UsbBus:
    def __init__(self, world: World, uris: Collection[RadioUri]) -> None:
        radio = world.config.sim.radio
        self._world, self._faults = world, world.faults
        self._trouble: Trouble | None = None
        self._devices = [
            FakeCrazyradio(world.swarm, radio.dongle == "inline" and not needs_pa, radio.loss, serial)
            for serial, needs_pa in _dongles(uris).items()
        ]
        world.dongles += [device.dongle for device in self._devices]

    def find_devices(self) -> list[FakeCrazyradio]:
        return [device for device in self._devices if device.trouble != "unplugged"]

    def follow_faults(self) -> None:
        trouble = next((name for name in TROUBLES if self._faults.is_active(f"usb_{name}", None)), None)
        if trouble != self._trouble:
            if self._trouble == "unplugged":
                self._devices = [device.plugged_in_again() for device in self._devices]
                self._world.dongles += [device.dongle for device in self._devices]
            self._trouble = trouble
            for device in self._devices:
                device.trouble = trouble


def _dongles(uris: Collection[RadioUri]) -> dict[str, bool]:
    """Whether each must be a PA, by serial: enough for the highest index, then those that are named."""
    count = max((uri.dongle + 1 for uri in uris if isinstance(uri.dongle, int)), default=0)
    named = sorted({uri.dongle for uri in uris if isinstance(uri.dongle, str)})
    serials = {k: f"EMULATED{k:02d}" for k in range(min(count, MAX_INDEXED))} | dict(zip(named, named))
    return {serial: any(u.needs_pa for u in uris if u.dongle == key) for key, serial in serials.items()}
