"""The live tracker, as the guided steps use it."""

import select
import sys
import time

from rlss_hw.calibrate import dialogue
from rlss_hw.calibrate.fit.track import Track, poses_of
from rlss_hw.config.model import Config
from rlss_hw.errors import RefusedError
from rlss_hw.mocap.frame import Frame
from rlss_hw.mocap.source import MocapSource
from rlss_hw.mocap.watch import watch

LOOK = 0.7  # s for a body that stands still
LONGEST_WALK = 300.0  # s


class Cameras:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._source = MocapSource(config.mocap)
        dialogue.say(f"Connecting to the {config.mocap.type} tracker at {config.mocap.hostname}.")

    def close(self) -> None:
        self._source.close()

    def look(self, duration: float = LOOK) -> list[Frame]:
        return watch(self._source, duration, self._config.mocap.connect_timeout)

    def find(self, body: str | None) -> str:
        """The body to carry, which must be in view: the one named, or else the first drone that is."""
        frames = self.look()
        drones = [drone.body_name for drone in self._config.drones]
        body = body or next((name for name in drones if len(poses_of(name, frames))), drones[0])
        try:
            return Track.of(body, frames).body
        except RefusedError as error:
            raise RefusedError(f"{error} Choose one with --body.") from None

    def follow(self, text: str) -> list[Frame]:
        """The frames from this prompt until it is answered."""
        frames: list[Frame] = []
        began = time.monotonic()
        self._source.receive()  # a queue that filled during the last question would drop new frames
        dialogue.prompt(text)
        while (left := began + LONGEST_WALK - time.monotonic()) > 0:
            ready = select.select([self._source, sys.stdin], [], [], left)[0]
            frames += [m for m in self._source.receive() if isinstance(m, Frame) and m.t >= began]
            if sys.stdin in ready:
                dialogue.answer()
                return frames
        raise RefusedError(
            f"the walk took over {LONGEST_WALK / 60:.0f} minutes. Press Enter when it is done."
        )
