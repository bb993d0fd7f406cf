"""The flight's side of recording: encode the ticks, and hand them to the process that writes."""

import dataclasses
import platform
import socket
import sys
import time
from collections.abc import Callable, Sequence
from importlib import metadata
from pathlib import Path
from types import TracebackType
from typing import Any, Self

from rlss_hw.config.model import Config
from rlss_hw.flight.messages import Options, Tick
from rlss_hw.geometry.kernel import Array
from rlss_hw.record.folder import claim_folder
from rlss_hw.record.log import stored
from rlss_hw.record.log.codec import encode, tick_record
from rlss_hw.record.log.scene import scene_of
from rlss_hw.record.writing.batches import INTERVAL, Batcher
from rlss_hw.record.writing.worker import BACKLOG, Worker

_LIBRARIES = ("numpy", "numba", "daqp", "osqp", "cflib", "motioncapture")
_LOSSLESS_BACKLOG = 8 << 20  # bytes; enough to fly on while the writer starts

_Item = tuple[int, Tick] | stored.Sample | stored.Packets


class Recorder:
    """An observer that fills a run's folder. Messages are encoded a moment later, so they must not change.

    Once made, it never raises: trouble goes to `on_warning`, which may be called from another thread.
    """

    def __init__(
        self,
        out: Path | None,
        config: Config,
        options: Options,
        mode: str,
        seed: int | None,
        realtime: bool,
        relay_report: socket.socket | None = None,
    ) -> None:
        header = stored.Header(
            time.time(),
            mode,
            seed,
            realtime,
            _software(),
            dataclasses.asdict(options),
            config.model_dump(mode="json"),
            scene_of(config),
        )
        self.folder = claim_folder(out, len(config.drones))
        self.summary: dict[str, Any] = {}  # filled by `close`
        self.warnings: list[str] = []
        self.on_warning: Callable[[str], None] = lambda text: None
        self.headings: Callable[[], Array | None] = lambda: None  # at the time of a sample
        self._ticks = self._records = self._sent = 0
        self._has_gaps = False
        self._result: stored.Result | None = None
        inherited = [relay_report.fileno()] if relay_report else []
        self._writer = Worker(
            "rlss_hw.record.writing.folder_writer",
            str(self.folder),
            *map(str, inherited),
            inherited=inherited,
            backlog=BACKLOG if realtime else _LOSSLESS_BACKLOG,
            lossless=not realtime,
        )
        self.pid = self._writer.pid
        self._writer.send(encode(header), vital=True)
        self._patience = INTERVAL if realtime else 0.0  # s that the batcher may wait for the pipe
        self._batcher = Batcher(self._pass_on, threaded=realtime)

    def observe(self, tick: Tick) -> None:
        self._put((self._ticks, tick))
        self._ticks += 1
        if tick.result:
            self._result = stored.Result(tick.result.outcome, tick.result.reason)

    def sample(self, t: float, positions: Array) -> None:
        self._put(stored.Sample(t, positions.copy(), self.headings()))

    def add_packets(self, packets: Sequence[tuple[float, str | None, bytes]]) -> None:
        """Times are on the station's clock. Any call makes the run write `packets.csv`."""
        self._put(stored.Packets(list(packets)))

    def close(self, error: BaseException | None = None) -> None:
        if self.summary:
            return
        self._batcher.close()
        cause = f": {error!r}" if error else ""
        result = self._result or stored.Result("incomplete", f"the station stopped in mid-run{cause}")
        self._writer.send(encode(stored.End(result, self._records - self._sent, self.warnings)), vital=True)
        self._take(self._writer.close())
        if not self.summary:
            self._warn("the recording process did not finish; `rlss-hw report` shows what the log holds")
            self.summary = {"outcome": result.outcome, "reason": result.reason, "warnings": self.warnings}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, where: TracebackType | None) -> None:
        self.close(error)

    def _put(self, item: _Item) -> None:
        self._records += 1
        self._batcher.put(item)

    def _pass_on(self, items: list[_Item]) -> None:
        for item in items:
            self._send(item)
        self._writer.flush(self._patience)
        self._take(self._writer.answers())

    def _send(self, item: _Item) -> None:
        try:
            record = tick_record(*item, item[1].inputs, item[1].commands) if isinstance(item, tuple) else item
            if self._writer.send(encode(record)):
                self._sent += 1
                return
            why = "the disk is too slow" if self._writer.is_alive else "the recording process has ended"
        except Exception as error:  # one bad record must not end the thread that passes on all the others
            why = str(error)
        if not self._has_gaps:
            self._has_gaps = True
            self._warn(f"the record of this flight has gaps: {why}")

    def _take(self, answers: list[dict[str, Any]]) -> None:
        for answer in answers:
            if "warning" in answer:
                self._warn(answer["warning"])
            self.summary = answer.get("summary", self.summary)

    def _warn(self, text: str) -> None:
        self.warnings.append(text)
        self.on_warning(text)


def _software() -> dict[str, str]:
    versions = {"python": platform.python_version(), "system": f"{sys.platform} {platform.machine()}"}
    for name in ("rlss-hw", *_LIBRARIES):
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    return versions
