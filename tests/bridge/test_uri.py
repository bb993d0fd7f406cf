import pytest
from cflib.crtp.radiodriver import RadioDriver

from firmware_bridge.uri import RATES, address_clashes, channel_warnings, parse_uri


@pytest.mark.parametrize(
    "uri",
    [
        "radio://0/80/2M/E7E7E7E701",
        "radio://2/5/250K/e701",
        "radio://1/100/1M",
        "radio://0/80/2M/01?rate_limit=9",
    ],
)
def test_a_uri_means_what_it_means_to_cflib(uri):
    ours = parse_uri(uri)
    assert (ours.dongle, ours.channel, RATES.index(ours.rate), tuple(ours.address)) == tuple(
        tuple(part) if hasattr(part, "__len__") else part for part in RadioDriver.parse_uri(uri)[:4]
    )


def test_dongles_by_serial_number_any_dongle_and_other_schemes():
    assert parse_uri("radio://0123456789/80/2M").dongle == "0123456789"
    assert parse_uri("radio://*/80/2M").dongle == "*"
    assert parse_uri("udp://127.0.0.1:19850") is None


@pytest.mark.parametrize(
    ("uri", "fix"),
    [
        ("E7E7E7E701", "write it like"),
        ("radio://0", "write it like"),
        ("radio://0/126/2M", "0 to 125"),
        ("radio://0/80/2m", "use 2M"),
        ("radio://0/80/2M/E7E7E7E7E701", "ten hexadecimal"),
        ("radio://0/80/2M/FFE7E7E7E7", "broadcast"),
    ],
)
def test_a_malformed_uri_is_refused_with_the_fix(uri, fix):
    with pytest.raises(ValueError, match=fix):
        parse_uri(uri)


@pytest.mark.parametrize(
    ("other", "clash", "warning"),
    [
        ("radio://0/80/2M/e7e7e7e701", "same URI", False),
        ("radio://0/80/2M/AAAAAAAA01", "end in 01", False),
        ("radio://0/80/1M/E7E7E7E702", "data rates", False),
        ("radio://*/80/1M/E7E7E7E702", "data rates", False),
        ("radio://*/80/2M/E7E7E7E702", None, False),
        ("radio://1/80/2M/E7E7E7E702", None, True),
        ("radio://1/81/2M/E7E7E7E701", None, True),
        ("radio://0/81/2M/E7E7E7E701", None, False),
        ("radio://1/90/2M/E7E7E7E701", None, False),
    ],
)
def test_clashes_and_crowded_channels_name_both_entries(other, clash, warning):
    uris = {"anna": "radio://0/80/2M/E7E7E7E701", "bert": other}
    clashes, warnings = address_clashes(uris), channel_warnings(uris)
    assert [clash in message for message in clashes] == ([True] if clash else [])
    assert len(warnings) == warning
    assert all("anna" in message and "bert" in message for message in clashes + warnings)
