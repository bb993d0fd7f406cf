"""The simulator beside real flights and the firmware's own loop, and blind drones in their claims.

python -m tools.bench_dynamics [--blind 200]
"""

import argparse
import itertools

import numpy as np

from tools import reference
from tools.bench_scenarios import row
from tools.blind import worst_excess
from tools.recordings import CRAZYSWARM, Scripted, least_error

FLIGHTS = reference.SHARED / "recordings" / "flights"
OURS = CRAZYSWARM | {"locSrv.extPosStdDev": 0.002, "locSrv.extQuatStdDev": 0.05}
DRAG_TERMS = {"kalman.dragB_x": 0.4, "kalman.dragB_y": 0.4}
REFERENCE_DRIFT = {(1, False): "750 to 820", (2, False): "1760", (1, True): "172", (2, True): "269"}  # mm


def span(values) -> str:
    return f"{1000 * min(values):.0f} to {1000 * max(values):.0f}, median {1000 * np.median(values):.0f}"


def recorded(path):
    table = np.loadtxt(path, delimiter=",", skiprows=1)
    return table[:, 4:7], table[:, 1:4]


def figure_eight(seeds: range) -> None:
    pieces = np.loadtxt(
        reference.SHARED / "user-files/trajectories/figure8.csv", delimiter=",", skiprows=1, usecols=range(33)
    )
    errors = np.subtract(*recorded(FLIGHTS / "crazyswarm2_figure8.csv"))[:, :2]
    real = f"{1000 * np.sqrt((errors**2).sum(1).mean()):.0f} / {1000 * np.abs(errors).max():.0f}"
    for name, scale, seen in (("Figure 8, RMS / worst", 1.0, real), ("At 1.5 m/s", 0.8, "63 / 93 (quoted)")):
        flown = []
        for seed in seeds:
            drone = Scripted("2026.08", seed, {}, CRAZYSWARM)
            drone.take_off(1.0, 2.0, 2.0)
            flown.append(least_error(*drone.play(pieces, scale)))
        row(name, seen, " / ".join(span(column) for column in zip(*flown)))


def takeoffs(seeds: range) -> None:
    """The recorded drone weighs 41 g, and its controller is left at the stock mass."""
    real = []
    for positions, setpoints in map(recorded, sorted(FLIGHTS.glob("nanobench_*.csv"))):
        sets_off = np.argmax(np.abs(setpoints - setpoints[0])[:, :2].max(axis=1) > 0.005)
        real.append(np.abs(positions - setpoints)[:sets_off, :2].max())
    flown = [
        Scripted("2025.12.1", seed, {"mass": 0.041}, CRAZYSWARM).take_off(1.0, 2.0, 1.0) for seed in seeds
    ]
    worst = [np.abs(np.subtract(*flight)[:, :2]).max() for flight in flown]
    row("Takeoffs, worst", ", ".join(f"{1000 * error:.0f}" for error in real), span(worst))


def blind_drift(speed: float, drag_terms: bool, seed: int) -> float:
    """It cruises, loses its poses, brakes, waits and lands, as under the station."""
    drone = Scripted(
        "2026.08", seed, {}, OURS | {"ctrlMel.mass": 0.032} | (DRAG_TERMS if drag_terms else {}), True
    )
    drone.take_off(1.0, 2.0, 1.0)
    pieces = np.zeros((3, 33))
    pieces[:, 0] = 1.0, 2.0, 0.6
    pieces[0, 3], pieces[1, 1:3] = speed / 2, (speed / 2, speed)
    pieces[2, 1:4] = 2.5 * speed, speed, -speed / 1.2
    drone.start(pieces, 1.0)
    drone.fly(2.8)
    drone.sees = False
    braking = drone.fly(0.9)
    drone.send("<BBBff?f", 0x80, 8, 0, 0.0, 0.0, False, 2.7)
    return max(np.abs(np.subtract(*flight)[:, :2]).max() for flight in (braking, drone.fly(2.6)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--blind", type=int, default=200, help="flights that lose their poses")
    flights = parser.parse_args().blind
    reference.require()
    row("Horizontal error, mm", "Real, or the firmware's loop", "Simulated")
    figure_eight(range(10))
    takeoffs(range(30))
    for (speed, drag_terms), quoted in REFERENCE_DRIFT.items():
        drifts = [blind_drift(speed, drag_terms, seed) for seed in range(10)]
        row(f"Blind at {speed} m/s{', with drag terms' * drag_terms}", f"{quoted} (quoted)", span(drifts))
    for release, speed in itertools.product(("2025.02", "2026.08"), (1, 2)) if flights else ():
        excesses = np.array([worst_excess(release, speed, seed) for seed in range(flights // 4)])
        print(
            f"Blind at {speed} m/s on {release}: {(excesses > 0).sum()} of {len(excesses)} left their "
            f"claims; the worst by {1000 * excesses.max():.0f} mm"
        )


if __name__ == "__main__":
    main()
