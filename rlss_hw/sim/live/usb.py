"""The emulated lab's USB bus: a fake Crazyradio for each dongle that the drones' URIs name."""

from firmware_bridge.emulator.usb import FakeCrazyradio, Trouble
from rlss_hw.sim.world import World

MAX_INDEXED = 127  # as on a real bus; a serial number that lacks a digit reads as an index of millions
TROUBLES: tuple[Trouble, ...] = ("denied", "busy", "unplugged")


class UsbBus:
    def __init__(self, world: World, dongles: set[int | str]) -> None:
        radio = world.config.sim.radio
        self._faults = world.faults
        self._trouble: Trouble | None = None
        self._devices = [
            FakeCrazyradio(world.swarm, radio.dongle == "inline", radio.loss, serial)
            for serial in _serials(dongles)
        ]
        world.dongles += [device.dongle for device in self._devices]

    def find_devices(self) -> list[FakeCrazyradio]:
        return [device for device in self._devices if device.trouble != "unplugged"]

    def follow_faults(self) -> None:
        trouble = next((name for name in TROUBLES if self._faults.is_active(f"usb_{name}", None)), None)
        if trouble != self._trouble:
            self._trouble = trouble
            for device in self._devices:
                device.trouble = trouble


def _serials(dongles: set[int | str]) -> list[str]:
    """Enough for the highest index, then those that are named."""
    count = max((dongle + 1 for dongle in dongles if isinstance(dongle, int)), default=int("*" in dongles))
    named = sorted(dongle for dongle in dongles if isinstance(dongle, str) and dongle != "*")
    return [f"EMULATED{index:02d}" for index in range(min(count, MAX_INDEXED))] + named
