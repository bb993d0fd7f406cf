"""Radio URIs, and the mistakes that a fleet's URIs can make together."""

import difflib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

RATES = ("250K", "1M", "2M")  # in the order of the dongle's codes
SCHEMES = ("radio", "udp", "usb", "tcp", "serial", "prrt")  # cflib's
MAX_CHANNEL, MAX_2_0_CHANNEL = 125, 100
CHANNEL_SPACING = 2  # a 2M link is 2 MHz wide, and channels are 1 MHz apart
BROADCAST_ADDRESS = bytes.fromhex("FFE7E7E7E7")
DEFAULT_ADDRESS = bytes.fromhex("E7E7E7E7E7")

_EXAMPLE = "radio://0/80/2M/E7E7E7E701"
_SERIAL_LENGTH = 10  # cflib reads shorter runs of digits as an index


@dataclass(frozen=True, slots=True)
class RadioUri:
    dongle: int | str  # an index, a serial number, or "*" for any
    channel: int
    rate: str
    address: bytes

    @property
    def needs_pa(self) -> bool:
        """Whether it is beyond a Crazyradio 2.0."""
        return self.rate == "250K" or self.channel > MAX_2_0_CHANNEL

    def __str__(self) -> str:
        return f"radio://{self.dongle}/{self.channel}/{self.rate}/{self.address.hex().upper()}"


def parse_uri(uri: str) -> RadioUri | None:
    """None for another of cflib's schemes. Raises ValueError, with the fix, for a malformed URI."""
    scheme, found, rest = uri.partition("://")
    if found and scheme not in SCHEMES and (meant := difflib.get_close_matches(scheme.lower(), SCHEMES, 1)):
        raise ValueError(f"{uri!r} has the unknown scheme {scheme!r}; did you mean {meant[0]}://{rest}?")
    if not found or not re.fullmatch("[a-z]+", scheme):
        raise ValueError(f"{uri!r} is not a URI; write it like {_EXAMPLE}")
    if scheme != "radio":
        return None
    parts = rest.partition("?")[0].rstrip("/").split("/")  # cflib's options tune only its own driver
    if not 2 <= len(parts) <= 4 or not re.fullmatch(r"\*|[0-9A-Za-z]+", parts[0]):
        raise ValueError(f"{uri!r} is not radio://dongle/channel/rate/address; write it like {_EXAMPLE}")
    dongle, channel, rate, address = parts + ["2M", DEFAULT_ADDRESS.hex()][len(parts) - 2 :]
    if not re.fullmatch("[0-9]{1,3}", channel) or int(channel) > MAX_CHANNEL:
        raise ValueError(f"{uri!r} has channel {channel!r}; use a number from 0 to {MAX_CHANNEL}")
    if rate not in RATES:
        raise ValueError(f"{uri!r} has data rate {rate!r}; use 2M, 1M or 250K")
    if not re.fullmatch("[0-9A-Fa-f]{1,10}", address):
        raise ValueError(f"{uri!r} has address {address!r}; use ten hexadecimal digits, like E7E7E7E701")
    packed = bytes.fromhex(address.zfill(10))
    if packed == BROADCAST_ADDRESS:
        raise ValueError(f"{uri!r} has the broadcast address; give the drone its own, like E7E7E7E701")
    is_index = dongle.isdigit() and len(dongle) < _SERIAL_LENGTH
    return RadioUri(int(dongle) if is_index else dongle.upper(), int(channel), rate, packed)


def address_clashes(uris: Mapping[str, str]) -> list[str]:
    """Pairs of entries that cannot fly together. Malformed URIs are left to `parse_uri`."""
    radios = _radios(uris)
    clashes = []
    for a, b in combinations(uris, 2):
        one, other = radios.get(a), radios.get(b)
        if uris[a] == uris[b] or (one is not None and one == other):
            clashes.append(f"{a} and {b} have the same URI, {uris[a]}; give each drone its own address")
        elif one is None or other is None or one.channel != other.channel:
            continue
        elif one.address[-1] == other.address[-1]:
            clashes.append(
                f"{a} and {b} are both on channel {one.channel} with addresses that end in "
                f"{one.address[-1]:02X}, so each would take the other's poses; change one's last byte"
            )
        elif _share_a_dongle(one, other) and one.rate != other.rate:
            clashes.append(
                f"{a} ({one.rate}) and {b} ({other.rate}) share channel {one.channel} at different "
                "data rates, so one broadcast cannot reach both; set both to 2M"
            )
    return clashes


def channel_warnings(uris: Mapping[str, str]) -> list[str]:
    """Pairs of dongles that will drown each other out."""
    first_users: dict[tuple[int | str, int], tuple[str, RadioUri]] = {}
    for name, radio in _radios(uris).items():
        first_users.setdefault((radio.dongle, radio.channel), (name, radio))
    return [
        f"radio {one.dongle} ({a}, channel {one.channel}) and radio {other.dongle} ({b}, channel "
        f"{other.channel}) will interfere; "
        f"keep different radios' channels at least {CHANNEL_SPACING} apart, and 10 if you can"
        for (a, one), (b, other) in combinations(first_users.values(), 2)
        if not _share_a_dongle(one, other) and abs(one.channel - other.channel) < CHANNEL_SPACING
    ]


def _share_a_dongle(one: RadioUri, other: RadioUri) -> bool:
    """`*` is given the dongle that already serves its channel."""
    return one.dongle == other.dongle or (one.channel == other.channel and "*" in (one.dongle, other.dongle))


def _radios(uris: Mapping[str, str]) -> dict[str, RadioUri]:
    radios = {}
    for name, uri in uris.items():
        try:
            radio = parse_uri(uri)
        except ValueError:
            continue
        if radio is not None:
            radios[name] = radio
    return radios
