"""What is believed of a body's pose: a view of its row in the table that `Fleet` keeps."""

from rlss_hw.geometry.kernel import Array
from rlss_hw.mocap import tracks
from rlss_hw.mocap.tracks import Verdict


class Pose:
    def __init__(self, row: Array) -> None:
        self._row = row = row.view()
        row.flags.writeable = False
        self.position = row[tracks.POSITION : tracks.POSITION + 3]
        self.velocity = row[tracks.VELOCITY : tracks.VELOCITY + 3]
        self.attitude = row[tracks.ATTITUDE : tracks.ATTITUDE + 4]
        self.reported = row[tracks.SAID : tracks.SAID + 3]  # believed or not

    @property
    def seen_at(self) -> float:
        return self._row.item(tracks.SEEN_AT)

    @property
    def verdict(self) -> Verdict:
        return Verdict(int(self._row.item(tracks.VERDICT)))

    @property
    def swapped_with(self) -> int:
        return int(self._row.item(tracks.OTHER))
