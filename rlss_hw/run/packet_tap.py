"""An observer that puts a flight's packets into its record."""

from rlss_hw.flight.messages import Tick
from rlss_hw.geometry.kernel import Array
from rlss_hw.record.writing.recorder import Recorder
from rlss_hw.run.flight import Rig


class PacketTap:
    def __init__(self, rig: Rig, recorder: Recorder) -> None:
        self._rig, self._recorder = rig, recorder

    def observe(self, tick: Tick) -> None:
        if packets := self._rig.packets(tick):
            self._recorder.add_packets(packets)

    def sample(self, t: float, positions: Array) -> None:
        """Positions are not packets."""
