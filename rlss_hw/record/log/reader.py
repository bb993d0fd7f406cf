"""Reads `flight.mcap` from its start, as far as it is sound, so it needs neither an index nor an ending."""

import contextlib
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args

import msgspec
from mcap.exceptions import McapError
from mcap.records import Channel, Chunk, McapRecord, Message, Metadata
from mcap.stream_reader import StreamReader, breakup_chunk
from zstandard import ZstdError

from rlss_hw.errors import InputError
from rlss_hw.record.folder import LOG
from rlss_hw.record.log import stored
from rlss_hw.record.log.writer import topic_of

_LARGEST_RECORD = 1 << 29  # bytes
_DAMAGE = (McapError, ZstdError, struct.error, ValueError, OverflowError, MemoryError, msgspec.DecodeError)


class FlightLog:
    def __init__(self, path: Path) -> None:
        """`path` is a run's folder, or the log itself."""
        self.path = path / LOG if path.is_dir() else path
        fields = self._header_fields()
        if fields.get("format") not in stored.READABLE:
            raise InputError(
                f"{self.path} is in log format {fields.get('format', '?')[:20]}, and this release reads "
                f"formats up to {stored.FORMAT}. Upgrade rlss-hw."
            )
        self.format = int(fields["format"])
        try:
            self.header = msgspec.json.decode(fields.get("header", ""), type=stored.Header)
        except msgspec.DecodeError as error:
            raise InputError(f"{self.path} has a damaged header: {error}.") from error

    def records(self, *kinds: type[stored.Record]) -> Iterator[Any]:
        """The records of these kinds, or of all, in order. A log that is whole ends with a `stored.End`."""
        topics, channels = {topic_of(kind) for kind in kinds or get_args(stored.Record)}, set()
        try:
            for entry in self._entries():
                if isinstance(entry, Channel) and entry.topic in topics:
                    channels.add(entry.id)
                elif isinstance(entry, Message) and entry.channel_id in channels:
                    yield stored.RECORDS.decode(entry.data)
        except _DAMAGE:
            return

    @contextlib.contextmanager
    def understood(self) -> Iterator[None]:
        """Around work on the records, which can be sound one by one and still not fit together."""
        try:
            yield
        except (msgspec.DecodeError, LookupError, TypeError, ValueError, OverflowError) as error:
            release = self.header.software.get("rlss-hw", "?")
            raise InputError(
                f"{self.path} holds something that this release cannot use ({error}). Try rlss-hw {release}, "
                "which wrote it."
            ) from error

    def _header_fields(self) -> dict[str, str]:
        try:
            for entry in self._entries():
                if isinstance(entry, Metadata) and entry.name == stored.HEADER_NAME:
                    return entry.metadata
        except _DAMAGE:
            pass
        raise InputError(f"{self.path} is not a flight log of rlss-hw, or it ends within its header.")

    def _entries(self) -> Iterator[McapRecord]:
        try:
            with self.path.open("rb") as file:
                for entry in StreamReader(file, emit_chunks=True, record_size_limit=_LARGEST_RECORD).records:
                    if not isinstance(entry, Chunk):
                        yield entry
                    elif entry.uncompressed_size > _LARGEST_RECORD:
                        return
                    else:
                        yield from breakup_chunk(entry, validate_crc=True)
        except OSError as error:
            raise InputError(f"Cannot read {self.path}: {error.strerror}. Name a run's folder.") from error
