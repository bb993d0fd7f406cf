import struct

import pytest

from firmware_bridge.emulator.build import Build
from firmware_bridge.emulator.swarm import Swarm


class Bench:
    """One drone, with a wire in place of the radio."""

    def __init__(self, **build):
        self.swarm = Swarm([Build("cf", **build)])
        self.cf = self.swarm.crazyflies["cf"]

    def ask(self, header, layout="", *fields):
        """The data of the replies on that port."""
        self.cf.receive(self.swarm.now, bytes((header,)) + struct.pack("<" + layout, *fields))
        return b"".join(packet[1:] for packet in self.drain() if packet[0] == header)

    def drain(self):
        return list(iter(lambda: self.cf.transmit(self.swarm.now), None))

    def wait(self, seconds):
        self.swarm.advance(self.swarm.now + seconds)

    def take_off(self):
        return self.ask(0x80, "BBff?f", 7, 0, 1.0, 0, False, 1.0)[3]

    def write(self, address, data):
        return self.ask(0x42, f"BI{len(data)}s", 0, address, data)[5]

    def start(self, slot):
        return self.ask(0x80, "BB??Bf", 5, 0, False, False, slot, 1.0)[3]


@pytest.fixture(scope="session")
def bench():
    return Bench
