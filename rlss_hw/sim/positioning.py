"""A positioning system that each drone reads by itself, as Lighthouse, Loco and CrazySim are."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from firmware_bridge.emulator import board as b
from firmware_bridge.emulator.beacons import LIGHTHOUSE, LOCO, STALE_STATIONS, TWO_WAY, Beacons
from firmware_bridge.emulator.build import Build
from rlss_hw.config.model import Config
from rlss_hw.config.model.simulation import Fault
from rlss_hw.sim.tracker.axes import Poses

NOISE = 1e-3  # m
DECKS = {"lighthouse": "bcLighthouse4", "loco": "bcLoco"}
# Each drone is wrong by a wave through the room, along each axis.
DISTORTIONS = {LIGHTHOUSE: 0.01, LOCO: 0.06}  # m
WAVE_NUMBER = 1.0  # rad/m


def fit_deck(build: Build, config: Config, faults: Sequence[Fault]) -> Build:
    """With the config's deck, and stations in two upper corners of the room or anchors in all eight."""
    own = {fault.kind: fault for fault in faults}
    decks = (*build.decks, DECKS[config.mocap.deck]) if config.mocap.deck else build.decks
    if "no_deck" in own or not set(decks) & set(DECKS.values()):
        return build
    corners = np.array(list(itertools.product(*zip(config.workspace.min, config.workspace.max))))
    corners += own["wrong_geometry"].get("offset") if "wrong_geometry" in own else 0
    kind, places = (LIGHTHOUSE, corners[[1, 7]]) if DECKS["lighthouse"] in decks else (LOCO, corners)
    beacons = Beacons(kind, [tuple(place) for place in places.tolist()], "no_geometry" not in own)
    if "two_way_ranging" in own:
        beacons.mode = TWO_WAY
    return replace(build, decks=decks, beacons=beacons)


class OnboardPositioning:
    def __init__(self, builds: Sequence[Build], board: b.Board, seed: int) -> None:
        self._builds, self._board = builds, board
        self._random = np.random.default_rng([abs(seed), 2])
        kinds = np.array([build.beacons.kind if build.beacons else 0 for build in builds])
        self._distortions = np.array([[DISTORTIONS.get(kind, 0.0)] for kind in kinds.tolist()])
        self._phases = np.random.default_rng([abs(seed), 4]).uniform(0, 2 * np.pi, (len(builds), 3))
        self._pose_kinds = np.where(kinds == LOCO, b.POSITION_ONLY, b.FULL_POSE)  # ranges tell no heading
        self._seen_at = np.full(len(builds), -np.inf)
        self.suffer([])

    def suffer(self, faults: Sequence[Fault]) -> None:
        self._rows, self._offsets = [], np.zeros((len(self._builds), 3))
        for row, build in enumerate(self._builds):
            own = [fault for fault in faults if fault.drone in (None, build.name)]
            kinds = {fault.kind for fault in own}
            if build.beacons:
                build.beacons.in_view = "no_positioning" not in kinds
            if not kinds & {"no_positioning", "no_deck", "no_geometry"}:
                self._rows.append(row)
            for fault in own:
                if fault.kind in ("positioning_jump", "wrong_geometry"):
                    self._offsets[row] += fault.get("offset")

    def step(self, now: float, truth: Poses) -> None:
        rows, board = self._rows, self._board
        for row, build in enumerate(self._builds):
            if build.beacons:
                self._seen_at[row] = now if build.beacons.in_view else self._seen_at[row]
                build.beacons.is_listed = now - self._seen_at[row] < STALE_STATIONS
        errors = self._offsets + self._distortions * np.sin(WAVE_NUMBER * truth[:, :3] + self._phases)
        board[rows, b.POSE_KIND], board[rows, b.POSE_AT] = self._pose_kinds[rows], now
        board[rows, b.POSE : b.POSE + 7] = truth[rows]
        board[rows, b.POSE : b.POSE + 3] += errors[rows] + self._random.normal(0, NOISE, (len(rows), 3))
