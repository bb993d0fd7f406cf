"""The process that serves a live view, until the flight closes its pipe."""

import contextlib
import sys
import time

import msgspec

from rlss_hw.record.log import stored
from rlss_hw.record.writing.worker import answer, received
from rlss_hw.ui.view.stage import Stage
from rlss_hw.ui.view.timeline import TRAIL, Timeline

_INTERVAL = 0.05  # s; pictures that come faster than they can be shown are skipped
_EVENTS_KEPT = 200


def main() -> None:
    records = received(_INTERVAL)
    scene = msgspec.msgpack.decode(next(data for data in records if data), type=stored.Scene)
    timeline, shown, shown_at = Timeline(scene), None, 0.0
    with contextlib.closing(Stage(scene, int(sys.argv[1]))) as stage:
        stage.show(timeline, -1)
        answer(url=stage.url)
        for data in records:
            if data:
                timeline.take(stored.RECORDS.decode(data))
                del timeline.moments[:-TRAIL], timeline.events[:-_EVENTS_KEPT]
            if (
                timeline.moments
                and timeline.moments[-1] is not shown
                and time.monotonic() - shown_at >= _INTERVAL
            ):
                stage.show(timeline, len(timeline.moments) - 1)
                shown, shown_at = timeline.moments[-1], time.monotonic()
        stage.show(timeline, len(timeline.moments) - 1)


if __name__ == "__main__":
    main()
