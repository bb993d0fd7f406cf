"""Turns the maps that obstacles name into inline cells."""

from typing import Any

from rlss_hw.config import limits
from rlss_hw.config.files.octomap import read_octomap
from rlss_hw.config.files.text import beside
from rlss_hw.config.model.world import Box
from rlss_hw.config.problems import Problems, quote
from rlss_hw.errors import InputError


def resolve_maps(draft: dict[str, Any], problems: Problems) -> None:
    cells = maps = 0
    for index, obstacle in enumerate(draft.get("obstacles", [])):
        name = obstacle.pop("octomap", None)
        maps += name is not None
        if cells > limits.CELLS or maps > limits.MAPS:
            problems.give_up(("obstacles", index))
        elif name is not None:
            try:
                obstacle["voxels"] = _voxels(name, obstacle, draft, problems)
            except InputError as error:
                problems.reject(("obstacles", index, "octomap"), str(error))
        cells += len((obstacle.get("voxels") or {}).get("cells", []))
    if maps > limits.MAPS:
        problems.add(("obstacles",), f"more than the limit of {limits.MAPS} maps. Merge them.")
    if cells > limits.CELLS:
        problems.add(("obstacles",), f"more than the limit of {limits.CELLS:,} cells. Use larger ones.")


def _voxels(name: str, obstacle: dict[str, Any], draft: dict[str, Any], problems: Problems) -> dict[str, Any]:
    within = None if obstacle.get("body") else Box(**draft["workspace"])
    size, cells = read_octomap(beside(problems.file, name), within)
    if not len(cells):
        draft.setdefault("notes", []).append(f"The map {quote(name)} has nothing inside the workspace.")
    return {"size": size, "cells": cells.tolist()}
