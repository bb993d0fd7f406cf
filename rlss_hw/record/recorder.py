"""The flight's side of recording: encode each tick, and hand it to the scribe's process."""

import dataclasses
import platform
import sys
import time
from collections.abc import Callable
from importlib import metadata
from pathlib import Path
from types import TracebackType
from typing import Any, Self

from rlss_hw.config.model import Config
from rlss_hw.flight.messages import Options, Tick
from rlss_hw.geometry.kernel import Array
from rlss_hw.record import stored
from rlss_hw.record.codec import encode, tick_record
from rlss_hw.record.folder import claim_folder
from rlss_hw.record.scene import scene_of
from rlss_hw.record.sidecar import BACKLOG, Sidecar

_LIBRARIES = ("numpy", "numba", "daqp", "osqp", "cflib", "motioncapture")
_LOSSLESS_BACKLOG = 8 << 20  # bytes; enough to fly on while the scribe starts
_LISTEN_TICKS = 50  # between two looks for the scribe's warnings


class Recorder:
    """An observer that fills a run's folder. Once made, it never raises: trouble goes to `on_warning`."""

    def __init__(
        self, out: Path | None, config: Config, options: Options, mode: str, seed: int | None, realtime: bool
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
        self._ticks = self._dropped = 0
        self._result: stored.Result | None = None
        self._scribe = Sidecar(
            "rlss_hw.record.scribe",
            str(self.folder),
            backlog=BACKLOG if realtime else _LOSSLESS_BACKLOG,
            lossless=not realtime,
        )
        self.pid = self._scribe.pid
        self._scribe.send(encode(header), vital=True)

    def observe(self, tick: Tick) -> None:
        self._send(tick_record(self._ticks, tick, tick.inputs, tick.commands))
        self._ticks += 1
        if tick.result:
            self._result = stored.Result(tick.result.outcome, tick.result.reason)
        if self._ticks % _LISTEN_TICKS == 0:
            self._take(self._scribe.answers())

    def sample(self, t: float, positions: Array) -> None:
        self._send(stored.Sample(t, positions))

    def add_packets(self, packets: list[tuple[float, str | None, bytes]]) -> None:
        """Times are on the station's clock. Any call makes the run write `packets.csv`."""
        self._send(stored.Packets(packets))

    def close(self, error: BaseException | None = None) -> None:
        if self.summary:
            return
        cause = f": {error!r}" if error else ""
        result = self._result or stored.Result("incomplete", f"the station stopped in mid-run{cause}")
        self._scribe.send(encode(stored.End(result, self._dropped, self.warnings)), vital=True)
        self._take(self._scribe.close())
        if not self.summary:
            self._warn("the recording process did not finish; `rlss-hw report` shows what the log holds")
            self.summary = {"outcome": result.outcome, "reason": result.reason, "warnings": self.warnings}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, where: TracebackType | None) -> None:
        self.close(error)

    def _send(self, record: object) -> None:
        try:
            if self._scribe.send(encode(record)):
                return
            why = "the disk is too slow" if self._scribe.is_alive else "the recording process has ended"
        except (TypeError, ValueError, OverflowError) as error:
            why = str(error)
        self._dropped += 1
        if self._dropped == 1:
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
