"""Qualisys's unlabelled markers and its bodies, through its own qtm-rt."""

import asyncio
import math
from array import array
from collections import deque
from collections.abc import Iterator, Mapping
from xml.etree import ElementTree

import qtm_rt
from scipy.spatial.transform import Rotation

from rlss_hw.mocap.clients.sighting import Sighting, TrackerError, packed_markers

BASE_PORT = 22222  # as QTM's settings give it; the little-endian protocol is on the next
_VERSION = "1.19"  # QTM 2018.1
_MILLIMETRE = 0.001
_BACKLOG = 64  # frames


def frames(options: Mapping[str, str]) -> Iterator[Sighting]:
    client = _Client()
    with asyncio.Runner() as runner:
        runner.run(client.connect(options["hostname"], int(options.get("port", BASE_PORT)) + 1))
        loop = runner.get_loop()
        while True:
            yield loop.run_until_complete(client.next_frame())


class _Client:
    """Its waits end with the reader's deadlines."""

    def __init__(self) -> None:
        self._packets: deque[qtm_rt.QRTPacket] = deque(maxlen=_BACKLOG)
        self._arrived = asyncio.Event()
        self._names: list[str] = []  # of the bodies, in the order of the stream

    async def connect(self, host: str, port: int) -> None:
        self._qtm = await qtm_rt.connect(
            host, port, _VERSION, self._forget_names, lambda error: self._arrived.set()
        )
        if self._qtm is None:
            raise TrackerError(
                f"does not answer on port {port}; check `mocap.hostname`, and that QTM is running"
            )
        await self._qtm.stream_frames(components=["3dnolabels", "6d"], on_packet=self._take)

    async def next_frame(self) -> Sighting:
        while not self._packets:
            if not self._qtm.has_transport():
                raise TrackerError("closed the connection; check that QTM is running")
            self._arrived.clear()
            await self._arrived.wait()
        packet = self._packets.popleft()
        _, bodies = packet.get_6d() or (None, [])
        _, markers = packet.get_3d_markers_no_label() or (None, [])
        names, poses = [], array("d")
        for name, (position, rotation) in zip(await self._names_of(len(bodies)), bodies):
            if math.isfinite(sum(position) + sum(rotation.matrix)):
                by_rows = [rotation.matrix[row::3] for row in range(3)]
                names.append(name)
                poses.extend(
                    [*(_MILLIMETRE * part for part in position), *Rotation.from_matrix(by_rows).as_quat()]
                )
        cloud = packed_markers((marker[:3] for marker in markers), _MILLIMETRE)
        return Sighting(tuple(names), poses.tobytes(), packet.timestamp / 1e6, 0.0, cloud)

    async def _names_of(self, count: int) -> list[str]:
        """They go by order, so with another count they could be a neighbour's, and there are none."""
        if count and count != len(self._names):
            settings = ElementTree.fromstring(await self._qtm.get_parameters(["6d"]))
            self._names = [(name.text or "").strip() for name in settings.findall("*/Body/Name")]
        return self._names if count == len(self._names) else []

    def _take(self, packet: qtm_rt.QRTPacket) -> None:
        self._packets.append(packet)
        self._arrived.set()

    def _forget_names(self, event: qtm_rt.QRTEvent) -> None:
        """A change of settings is announced as an event."""
        self._names = []
