"""Puts the radio's rules for URIs at the keys that break them."""

from collections.abc import Iterator

from firmware_bridge.uri import address_clashes, channel_warnings, parse_uri
from rlss_hw.config.problems import Finding, Key


def address_problems(entries: list[tuple[Key, str, str]]) -> Iterator[Finding]:
    """Each entry is a URI's key, its drone's name and the URI."""
    for key, _, uri in entries:
        try:
            parse_uri(uri)
        except ValueError as error:
            yield key, f"{error}."
    if not address_clashes({name: uri for _, name, uri in entries}):
        return
    for index, (key, name, uri) in enumerate(entries):
        pairs = ({other: other_uri, name: uri} for _, other, other_uri in entries[:index])
        for clash in next(filter(None, map(address_clashes, pairs)), []):
            yield key, f"{clash}."


def address_warnings(uris: dict[str, str]) -> list[str]:
    return [f"{text[0].upper()}{text[1:]}." for text in channel_warnings(uris)]
