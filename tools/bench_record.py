"""What the log and the live view cost a flight of 16 drones, in time and in memory.

    python -m tools.bench_record [--minutes 30]

The drones cross a circle back and forth. The first 20 s are paced by the wall clock, with the recorder as in
a lab, and the observers' CPU time is compared with the station's, planning not included. Then a second flight
runs as fast as it can while the resident memory of all three processes is watched. Needs Linux and viser.
"""

import argparse
import math
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from rlss_hw.config.model import Config
from rlss_hw.flight.messages import Input, Operator, Options, Order, Phase, Tick
from rlss_hw.flight.station import Station
from rlss_hw.geometry.kernel import Array
from rlss_hw.record.writing.recorder import Recorder
from rlss_hw.run.flight import Flight, Observer
from rlss_hw.run.kernels.warm_up import warm_up_planner, warm_up_station
from rlss_hw.run.simulated.rig import SimulatedRig, as_simulated
from rlss_hw.ui.view.live import LiveView

DRONES, RADIUS = 16, 3.5  # m
PACED = 20.0  # s
MOST_OVERHEAD = 0.1
MOST_GROWTH = 0.1  # of a process's memory, over the flight's second half
OPTIONS = Options(airborne=True)


class TimedStation(Station):
    seconds = 0.0

    def step(self, now: float, inputs: list[Input]) -> Tick:
        began = time.thread_time()
        tick = super().step(now, inputs)
        self.seconds += time.thread_time() - began
        return tick


class Timed:
    def __init__(self, observer: Observer) -> None:
        self.observer, self.seconds = observer, 0.0

    def observe(self, tick: Tick) -> None:
        began = time.thread_time()
        self.observer.observe(tick)
        self.seconds += time.thread_time() - began

    def sample(self, t: float, positions: Array) -> None:
        began = time.thread_time()
        self.observer.sample(t, positions)
        self.seconds += time.thread_time() - began


def shuttle(seconds: float) -> Config:
    """Ideal drones, since no battery lasts half an hour."""
    drones = []
    for k in range(DRONES):
        x, y = (RADIUS * wave(2 * math.pi * k / DRONES) for wave in (math.cos, math.sin))
        crossings = [(-x, -y, 1.2), (x, y, 1.2)] * math.ceil(seconds / 10)
        drones.append({"name": f"cf{k + 1}", "start": (x, y, 1.2), "waypoints": crossings})
    config = {
        "version": 1,
        "workspace": {"min": (-4.5, -4.5, 0), "max": (4.5, 4.5, 2.5)},
        "drones": drones,
        "mission": {"timeout": 2 * seconds},
        "sim": {"model": "ideal", "airborne": True},
    }
    return as_simulated(Config.model_validate(config))


def flown(station: Station, observers: list[Observer], seconds: float) -> Iterator[float]:
    """The flight's time after each tick."""
    warm_up_station(station)
    warm_up_planner(station.config)
    rig = SimulatedRig(station.config)
    rig.put(Operator(Order.GO, "the benchmark"))
    flight = Flight(station, rig, observers)
    while flight.now < seconds:
        if flight.step().result or station.phase is Phase.LANDING:
            sys.exit(f"The flight ended after {flight.now:.0f} s.")
        yield flight.now


def overhead(folder: Path) -> bool:
    config = shuttle(PACED)
    station, start = TimedStation(config, OPTIONS), None
    with Recorder(folder, config, OPTIONS, "sim", 0, realtime=True) as recorder, LiveView(config, 0) as view:
        log, live = Timed(recorder), Timed(view)
        for now in flown(station, [log, live], PACED):
            if start is None:
                start, aside = time.monotonic(), time.process_time() - time.thread_time()
            time.sleep(max(0.0, start + now - time.monotonic()))
        aside = time.process_time() - time.thread_time() - aside
    share = (log.seconds + live.seconds) / station.seconds
    for name, timed in ("station", station), ("log", log), ("view", live):
        print(f"{name:<8}{1e3 * timed.seconds / PACED:6.2f} ms a second")
    print(f"between {1e3 * aside / PACED:6.2f} ms a second, on the threads that encode between ticks")
    print(
        f"Log and view add {share:.1%} to the tick; records dropped: {recorder.summary['dropped_records']}\n"
    )
    return share < MOST_OVERHEAD


def resident(pid: int) -> float:
    """In MB."""
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def memory(folder: Path, minutes: float) -> bool:
    config, rows = shuttle(60 * minutes), list[list[float]]()
    print("minute  station MB  writer MB  view MB")
    with Recorder(folder, config, OPTIONS, "sim", 0, realtime=False) as recorder, LiveView(config, 0) as view:
        for now in flown(Station(config, OPTIONS), [recorder, view], 60 * minutes + 0.1):
            if now >= 6 * minutes * (len(rows) + 1):
                rows.append([resident(pid) for pid in (os.getpid(), recorder.pid, view.pid)])
                print(f"{now / 60:6.1f}" + "{:12.1f}{:11.1f}{:9.1f}".format(*rows[-1]), flush=True)
    growth = max(last / middle - 1 for middle, last in zip(rows[4], rows[-1]))
    size = (folder / "flight.mcap").stat().st_size / 1e6
    print(f"Memory grew by at most {growth:.1%} in the second half. The log has {size:.0f} MB.")
    return growth < MOST_GROWTH


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--minutes", type=float, default=30, help="length of the second flight")
    minutes = parser.parse_args().minutes
    with tempfile.TemporaryDirectory() as folder:
        return 0 if all([overhead(Path(folder, "paced")), memory(Path(folder, "long"), minutes)]) else 1


if __name__ == "__main__":
    sys.exit(main())
