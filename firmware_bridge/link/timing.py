"""What a transfer costs on each kind of link. The radios' figures are published ones, not measured here."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Timing:
    transfer: float  # s for one packet and its ack
    switch: float  # s more for each change of address or ack mode
    handling: float  # s from a transmission within which the firmware has surely handled it

    @property
    def return_trip(self) -> float:
        """From the drone's handling of a packet to the end of its transfer."""
        return self.transfer / 2

    @property
    def approach(self) -> float:
        """How early to ask for the radio so that a packet arrives on time, on average."""
        return self.switch + self.transfer


INLINE = Timing(transfer=0.00075, switch=0.0, handling=0.005)
PLAIN = Timing(transfer=0.0007, switch=0.0025, handling=0.005)
DIRECT = Timing(transfer=0.0, switch=0.0, handling=0.05)  # USB or UDP, perhaps to a busy simulator
UNLIMITED = Timing(transfer=0.0, switch=0.0, handling=0.001)
