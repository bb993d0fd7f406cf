"""Flies the reference scenarios in simulation, and scores them with the independent judge.

python -m tools.bench_scenarios [paper | hard | peers [FAMILY ...] | lab | worn | figure]
"""

import itertools
import sys
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from rlss_hw.config.amend import with_route
from rlss_hw.config.curves import sample
from rlss_hw.config.load import load_config
from rlss_hw.config.model import Config
from tools import reference, scenarios
from tools.flights import Measured

LABS = reference.SHARED / "scenarios" / "lab"
# Collisions, distance (m) and makespan (s) of the RLSS paper's own runs, by setup.
PAPER = {
    1: (0, 55.46, 10.6),
    2: (0, 48.22, 10.5),
    3: (0, 47.97, 10.5),
    4: (0, 47.56, 10.6),
    5: (0, 48.08, 16.5),
    7: (0, 100.66, 12.0),
    8: (3, 173.65, 12.1),
    9: (3, 389.16, 12.6),
    10: (0, 44.31, 10.6),
    11: (0, 90.39, 12.0),
    12: (11, 163.26, 12.1),
    13: (46, 358.42, 12.1),
}


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def paper() -> None:
    row("Setup", "Drones", "Collisions (paper)", "Deadlocks", "Distance, m (paper)", "Makespan, s (paper)")
    for number, (collisions, distance, makespan) in PAPER.items():
        path = reference.SHARED / "scenarios" / "paper" / f"setup{number:02d}.yaml"
        score = Measured.of_file(path).judged(path)
        row(
            number,
            score["drones"],
            f"{score['collisions']} ({collisions})",
            score["deadlocks"],
            f"{score['distance_m']:.1f} ({distance:.1f})",
            f"{score['makespan_s']} ({makespan})",
        )


def hard() -> None:
    row("Scenario", "Drones", "Collisions", "Deadlocks", "Makespan, s")
    for path in sorted((reference.SHARED / "scenarios" / "hard").glob("*.yaml")):
        score = Measured.of_file(path).judged(path)
        row(path.stem, score["drones"], score["collisions"], score["deadlocks"], score["makespan_s"])


def peers() -> None:
    """The mean of each family's missions 1 to 3, then the single missions that others have logs of."""
    row("Family", "Drones", "Collisions", "Not arrived", "Makespan, s", "Each, s", "Distance a drone, m")
    folder = reference.SHARED / "scenarios" / "peers"
    groups = {
        path.stem[:-2]: sorted(folder.glob(f"{path.stem[:-2]}_?.yaml")) for path in folder.glob("*_1.yaml")
    }
    for name, paths in sorted((groups | {"dr_forest_10": [folder / "dr_forest_10.yaml"]}).items()):
        if sys.argv[2:] and name not in sys.argv[2:]:
            continue
        scores = [Measured.of_file(path).judged(path) for path in paths]
        times, drones = [score["makespan_s"] for score in scores], scores[0]["drones"]
        row(
            name,
            drones,
            *(sum(score[key] for score in scores) for key in ("collisions", "deadlocks")),
            f"{np.mean(times):.1f}" if all(times) else "none",
            ", ".join(map(str, times)),
            f"{np.mean([score['distance_m'] for score in scores]) / drones:.1f}",
        )


def lab(seeds: int = 5) -> None:
    row(
        "Scenario",
        "Release",
        "Passed",
        "Legs on period",
        "Poses, Hz",
        "RMS error, mm",
        "Worst axis, mm",
        "Margin, mm",
    )
    for path, release in itertools.product(sorted(LABS.glob("*.yaml")), ("2025.02", "2026.08")):
        flights = [Measured(varied(path, firmware=release), seed) for seed in range(seeds)]
        errors = 1000 * np.concatenate([flight.errors for flight in flights])
        row(
            path.stem,
            release,
            f"{sum(passes(flight, path) for flight in flights)} of {seeds}",
            f"{min(flight.on_period for flight in flights):.0%}",
            f"{min(flight.pose_rate for flight in flights):.0f}",
            f"{np.sqrt((errors**2).sum(axis=1).mean()):.0f}",
            f"{np.abs(errors).max():.0f}",
            f"{1000 * flights[0].run.station.drones[0].envelope.robot.margin:.0f}",
        )


def worn() -> None:
    """Mass that is 10 % off, 25 ms of latency and a tired battery, all at once."""
    row("Scenario", "Release", "Mass, g", "Outcome", "Collisions", "Worst axis, mm")
    for name, release, mass in itertools.product(
        ("circle8", "forest16"), ("2025.02", "2026.08"), (0.0288, 0.0352)
    ):
        faults = [
            {"kind": "wrong_mass", "mass": mass, "max_lift": 1},
            {"kind": "mocap_latency", "delay": 0.025},
            {"kind": "battery_weak", "voltage": 3.72},
        ]
        flight = Measured(varied(LABS / f"{name}.yaml", firmware=release, faults=faults))
        collisions = flight.judged(LABS / f"{name}.yaml")["collisions"]
        row(
            name,
            release,
            f"{1000 * mass:.1f}",
            flight.outcome,
            collisions,
            f"{1000 * np.abs(flight.errors).max():.0f}",
        )


def varied(path: Path, **sim: object) -> Config:
    written = load_config(path, simulated=True).model_dump()
    return Config.model_validate(written | {"sim": written["sim"] | sim})


def passes(flight: Measured, path: Path) -> bool:
    score = flight.judged(path)
    has_strayed = "tracking_error" in flight.kinds()
    return not (has_strayed or score["collisions"] or score["deadlocks"] or score["outside_workspace"])


def figure_eight() -> tuple[float, float]:
    """The worst distance between flight and route, either way round, and the flight's duration."""
    mission = scenarios.mission((-3, -3, 0), (3, 3, 2), [(0, 0, 1)], [(0, 0, 1)])
    mission["vehicles"]["lab"] |= {"max_velocity": 2, "max_acceleration": 5}
    config = Config.model_validate(mission)
    route = {"trajectory": str(reference.SHARED / "user-files/trajectories/figure8.csv"), "offset": [0, 0, 1]}
    drone = with_route(config, config.drones[0], route, "figure 8").model_copy(update={"start": (0, 0, 1)})
    flown = Measured(config.model_copy(update={"drones": [drone]})).positions[:, 0]
    coarse = sample(drone.bezier).reshape(-1, 3)
    wanted = np.concatenate(np.linspace(coarse[:-1], coarse[1:], 20))
    return max(KDTree(wanted).query(flown)[0].max(), KDTree(flown).query(wanted)[0].max()), len(flown) / 100


def figure() -> None:
    print("Figure 8: within {:.3f} m of the route, done in {:.1f} s".format(*figure_eight()))


if __name__ == "__main__":
    reference.require()
    for table in (paper, hard, peers, lab, worn, figure):
        if sys.argv[1:2] in ([], [table.__name__]):
            table()
            print()
