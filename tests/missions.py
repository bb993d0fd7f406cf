"""Small missions for tests."""

import numpy as np

from rlss_hw.config.model import Config
from rlss_hw.flight.messages import Operator
from tools.flights import Measured

SWAP = [((1.4, 0, 0), (-1.4, 0, 1)), ((0, 1.4, 0), (0, -1.4, 1)), ((-1.4, 0, 0), (1.4, 0, 1))]


def written(routes=SWAP, faults=(), vehicle=None, sim=None, **sections):
    """`routes` are (start, goal or the keys of a route)."""
    drones = [
        {
            "name": f"cf{k + 1}",
            "vehicle": "lab",
            "uri": f"radio://0/80/2M/E7E7E7E7{k + 1:02X}",
            "start": list(start),
        }
        | (route if isinstance(route, dict) else {"goal": list(route)})
        for k, (start, route) in enumerate(routes)
    ]
    return {
        "version": 1,
        "workspace": {"min": [-2.5, -2.5, 0], "max": [2.5, 2.5, 2.5]},
        "vehicles": {"lab": {"size": [0.2, 0.2, 0.4]} | (vehicle or {})},
        "drones": drones,
        "sim": {"faults": list(faults)} | (sim or {}),
    } | sections


def fly(*args, seed=0, watch=None, skip_missing=False, **keys):
    return Measured(Config.model_validate(written(*args, **keys)), seed, skip_missing, watch)


def fault(kind, **keys):
    return {"kind": kind} | keys


def at(t, *orders, apart=2):
    """A watcher that gives orders, the first at `t`."""
    pending = list(orders)

    def watch(run, tick):
        began = run.station.began
        if pending and began is not None and tick.t - began >= t + apart * (len(orders) - len(pending)):
            run.rig.put(Operator(pending.pop(0), "a test"))

    return watch


def is_safe(flight):
    return flight.score.collisions == 0 and flight.score.fence_breaches == 0 and not flight.violations


def all_down(flight):
    return np.all(flight.positions[-1, :, 2] < 0.02) and not any(
        cf.motors_on for cf in flight.crazyflies.values()
    )


def grid(side, spacing=0.5, height=1.0):
    """Each flies straight up."""
    steps = spacing * (np.arange(side) - (side - 1) / 2)
    return [((x, y, 0), (x, y, height)) for x in steps.tolist() for y in steps.tolist()]


def time_of(flight, kind):
    return next(event.t for event in flight.events if event.kind == kind) - flight.run.station.began


FULL_SIZE = {"size": [0.24, 0.24, 0.6]}
