"""The process that writes a run's folder from the recorder's records. It outlives a killed station."""

import contextlib
import json
import socket
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from rlss_hw.record import folder as files
from rlss_hw.record.analysis.statistics import Statistics
from rlss_hw.record.analysis.summary import summarize
from rlss_hw.record.log import stored
from rlss_hw.record.log.codec import encode
from rlss_hw.record.log.reader import FlightLog
from rlss_hw.record.log.writer import LogWriter
from rlss_hw.record.report.page import write_report
from rlss_hw.record.writing.worker import answer, received
from rlss_hw.trace import TRACE_STEP, TraceWriter, csv_text

_FLUSH_INTERVAL = 0.3  # s on the wall clock
_LONGEST_LANDING = 660.0  # s
_KILLED = stored.Result("incomplete", "the station was killed, or crashed, in mid-run")


class FolderWriter:
    def __init__(self, folder: Path, header: stored.Header) -> None:
        self._folder, self._stats = folder, Statistics(header)
        self._failed: set[str] = set()
        self._has_packets = False
        self._samples = 0  # the number of the next one
        self._end: stored.End | None = None
        self._log = self._attempt(files.LOG, LogWriter, folder / files.LOG, header)
        self._trace = self._attempt(files.TRACE, TraceWriter, folder / files.TRACE, self._stats.names)
        self._headings = self._attempt(
            files.HEADINGS, TraceWriter, folder / files.HEADINGS, self._stats.names, ["yaw"]
        )

    def take(self, data: bytes) -> None:
        record = stored.RECORDS.decode(data)
        if isinstance(record, stored.End):
            self._end = record  # the relay may have more to say
        else:
            self._write(record, data)

    def _write(self, record: stored.Record, data: bytes) -> None:
        self._stats.take(record)
        if self._log:
            self._attempt(files.LOG, self._log.add, record, data)
        if isinstance(record, stored.Sample):
            self._samples = round(record.t / TRACE_STEP) + 1
        if self._trace and isinstance(record, stored.Sample):
            self._attempt(files.TRACE, self._trace.add, record.t, record.positions)
        if self._headings and isinstance(record, stored.Sample) and record.headings is not None:
            self._attempt(files.HEADINGS, self._headings.add, record.t, record.headings[:, None])
        self._has_packets |= isinstance(record, stored.Packets)

    def flush(self) -> None:
        if self._log:
            self._attempt(files.LOG, self._log.flush)

    def finish(self, relay_report: stored.RelayReport | None) -> None:
        stats, folder = self._stats, self._folder
        end = self._end or stored.End(stats.result or _KILLED, 0, [])
        if relay_report:
            cause = "" if stats.result or not self._end else f"; {end.result.reason}"
            end.result = stored.Result("incomplete", relay_report.reason + cause)
            end.events, end.states = relay_report.events, relay_report.states
            self._continue_trace(relay_report)
        self._write(end, msgspec.msgpack.encode(end))
        for name, file in (
            (files.LOG, self._log),
            (files.TRACE, self._trace),
            (files.HEADINGS, self._headings),
        ):
            if file:
                self._attempt(name, file.close)
        if self._has_packets and files.LOG not in self._failed:
            self._attempt(files.PACKETS, self._write_packets)
        self._attempt(files.REPORT, write_report, stats, folder / files.REPORT)
        self._attempt(
            files.SUMMARY, (folder / files.SUMMARY).write_text, json.dumps(summarize(stats), indent=1)
        )
        answer(summary=summarize(stats))

    def _continue_trace(self, report: stored.RelayReport) -> None:
        """Add the relay's positions, from the station's last sample to the last touchdown."""
        if self._stats.began is None or not len(report.times):
            return
        times = report.times - self._stats.began
        for number in range(max(self._samples, int(times[0] / TRACE_STEP) + 1), int(times[-1] / TRACE_STEP)):
            t = number * TRACE_STEP
            sample = stored.Sample(t, report.positions[np.searchsorted(times[1:], t, side="right")])
            self._write(sample, encode(sample))

    def _write_packets(self) -> None:
        """From the log, since those before takeoff could not be given their trace time as they came."""
        with open(self._folder / files.PACKETS, "w", encoding="utf-8", newline="") as file:
            file.write("t,drone,hex\n")
            for record in FlightLog(self._folder).records(stored.Packets):
                for t, drone, packet in record.packets:
                    file.write(f"{t - self._stats.zero:.6f},{csv_text(drone or '')},{packet.hex()}\n")

    def _attempt(self, name: str, write: Callable[..., Any], *arguments: object) -> Any:
        """A file that fails is given up, and the others go on."""
        if name in self._failed:
            return None
        try:
            return write(*arguments)
        except OSError as error:
            self._failed.add(name)
            warning = (
                f"{name} is cut short: {error.strerror or error}; see to the disk before the next flight"
            )
            self._stats.warn(warning)
            answer(warning=warning)
            return None


def _relay_report(descriptor: int) -> stored.RelayReport | None:
    """It comes, or the socket closes, when the relay ends."""
    with socket.socket(fileno=descriptor) as relay, contextlib.suppress(OSError, msgspec.DecodeError):
        relay.settimeout(_LONGEST_LANDING)
        return stored.RELAY_REPORTS.decode(relay.makefile("rb").read())
    return None


def main() -> None:
    writer, flushed_at = None, 0.0
    for data in received(_FLUSH_INTERVAL):
        if data and writer:
            writer.take(data)
        elif data:
            writer = FolderWriter(Path(sys.argv[1]), msgspec.msgpack.decode(data, type=stored.Header))
        if writer and time.monotonic() - flushed_at >= _FLUSH_INTERVAL:
            flushed_at = time.monotonic()
            writer.flush()
    if writer:
        writer.flush()
        writer.finish(_relay_report(int(sys.argv[2])) if len(sys.argv) > 2 else None)


if __name__ == "__main__":
    main()
