"""The process that serves a live view, until the flight closes its pipe."""

import contextlib
import sys
import time

import msgspec

from rlss_hw.record import stored
from rlss_hw.record.sidecar import answer, received
from rlss_hw.ui.view.film import TRAIL, Film
from rlss_hw.ui.view.stage import Stage

_INTERVAL = 0.05  # s; pictures that come faster than they can be shown are skipped
_EVENTS_KEPT = 200


def main() -> None:
    records = received(_INTERVAL)
    scene = msgspec.msgpack.decode(next(data for data in records if data), type=stored.Scene)
    film, shown, shown_at = Film(scene), None, 0.0
    with contextlib.closing(Stage(scene, int(sys.argv[1]))) as stage:
        stage.show(film, -1)
        answer(url=stage.url)
        for data in records:
            if data:
                film.take(stored.RECORDS.decode(data))
                del film.moments[:-TRAIL], film.events[:-_EVENTS_KEPT]
            if film.moments and film.moments[-1] is not shown and time.monotonic() - shown_at >= _INTERVAL:
                stage.show(film, len(film.moments) - 1)
                shown, shown_at = film.moments[-1], time.monotonic()
        stage.show(film, len(film.moments) - 1)


if __name__ == "__main__":
    main()
