"""Writes `flight.mcap`: the records as they came, and beside them the topics that Foxglove shows."""

import pickle
import tempfile
from collections.abc import Iterator
from pathlib import Path

import msgspec
from mcap.writer import Writer

from rlss_hw.record.log import stored
from rlss_hw.record.log.foxglove import Foxglove

# Bytes a drone, about 2 s. A cut log loses the chunk that it ends in.
_CHUNK_SIZE = 1 << 16


def topic_of(kind: type[stored.Record]) -> str:
    return f"/station/{kind.__struct_config__.tag}"


class _Spooled:
    """A list that can only be added to and read through, in a temporary file."""

    def __init__(self) -> None:
        self.file = tempfile.TemporaryFile()  # noqa: SIM115 - the writer closes it
        self._count = 0

    def append(self, item: object) -> None:
        pickle.dump(item, self.file)
        self._count += 1

    def __iter__(self) -> Iterator[object]:
        self.file.seek(0)
        return (pickle.load(self.file) for _ in range(self._count))


class LogWriter:
    def __init__(self, path: Path, header: stored.Header) -> None:
        self._file = path.open("wb")
        self._writer = writer = Writer(self._file, chunk_size=_CHUNK_SIZE * max(1, len(header.scene.drones)))
        # The library keeps the index of its chunks in memory, where it would grow by 12 MB an hour.
        vars(writer)["_Writer__chunk_indices"] = self._index = _Spooled()
        writer.start(library=f"rlss-hw {header.software.get('rlss-hw', '')}")
        fields = {"format": str(stored.FORMAT), "header": msgspec.json.encode(header).decode()}
        writer.add_metadata(stored.HEADER_NAME, fields)
        writer.flush()
        self._channels: dict[type, int] = {
            kind: writer.register_channel(topic_of(kind), "msgpack", schema_id=0)
            for kind in (stored.Tick, stored.Sample, stored.Packets, stored.End)
        }
        self._foxglove = Foxglove(writer, header.scene)
        self._epoch: float | None = None  # the Unix time at which the station's clock read 0
        self._started = self._now = header.started
        self._began = 0.0

    def add(self, record: stored.Record, data: bytes) -> None:
        if isinstance(record, stored.Tick):
            self._epoch = self._started - record.t if self._epoch is None else self._epoch
            self._now = self._epoch + record.t
            if record.status and record.status.began is not None:
                self._began = self._epoch + record.status.began
        elif isinstance(record, stored.Sample):  # they go on after the last tick
            self._now = max(self._now, self._began + record.t)
        stamp = round(self._now * 1e9)
        self._writer.add_message(self._channels[type(record)], stamp, data, stamp)
        self._foxglove.add(record, stamp)

    def flush(self) -> None:
        self._writer.flush()

    def close(self) -> None:
        with self._file, self._index.file:
            self._writer.finish()
