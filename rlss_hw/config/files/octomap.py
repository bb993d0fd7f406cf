"""OctoMap `.bt` files."""

import re
from pathlib import Path

import numpy as np

from rlss_hw.config import limits
from rlss_hw.config.files.text import read_bytes
from rlss_hw.config.model.world import Box
from rlss_hw.errors import InputError

_TREE_DEPTH = 16
_HEADER = re.compile(
    rb"# Octomap OcTree binary file.*\n"
    rb"(?:#.*\n|id \w+\r?\n|size (?P<size>\d{1,12})\r?\n|res (?P<res>\d{1,3}(?:\.\d+)?)\r?\n){1,100}"
    rb"data\r?\n"
)
# A node is two bytes, two bits a child: 0 none, 1 or 2 a leaf, 3 a node that follows.
_CHILDREN = [sum(byte >> shift & 3 > 0 for shift in (0, 2, 4, 6)) for byte in range(256)]
_BRANCHES = [sum(byte >> shift & 3 == 3 for shift in (0, 2, 4, 6)) for byte in range(256)]


def read_octomap(path: Path, within: Box | None = None) -> tuple[float, np.ndarray]:
    """The cell size, and the indices (n, 3) of the occupied cells that reach into `within`."""
    _check_structure(read_bytes(path), path)
    try:
        import pyoctomap
    except ImportError:
        raise InputError(f"{path}: reading maps needs the `maps` extra. Run: pip install pyoctomap") from None
    tree = pyoctomap.OcTree(1.0)
    if not tree.readBinary(str(path)):
        raise _damaged(path)
    size = tree.getResolution()
    occupied = [
        (*leaf.getCoordinate(), leaf.getSize()) for leaf in tree.begin_leafs() if tree.isNodeOccupied(leaf)
    ]
    centres, edges = np.split(np.reshape(occupied, (-1, 4)) / size, [3], axis=1)
    low, high = np.rint(centres - edges / 2), np.rint(centres + edges / 2)
    if within:
        low = np.maximum(low, np.floor(np.round(np.divide(within.min, size), 6)))
        high = np.minimum(high, np.ceil(np.round(np.divide(within.max, size), 6)))
    counts = np.maximum(high - low, 0).prod(axis=1)
    if counts.sum() > limits.CELLS:
        raise InputError(
            f"{path}: {counts.sum():,.0f} occupied cells, above the limit of {limits.CELLS:,}. "
            "Save the map at a coarser resolution, or shrink the workspace."
        )
    low, high = low[counts > 0].astype(int), high[counts > 0].astype(int)
    single = counts[counts > 0] == 1
    blocks = [np.indices(b - a).reshape(3, -1).T + a for a, b in zip(low[~single], high[~single])]
    return size, np.vstack([low[single], *blocks])


def _check_structure(data: bytes, path: Path) -> None:
    """OctoMap's reader trusts its input: it reads past the end, and crashes on a tree that is too deep."""
    header = _HEADER.match(data)
    if not (header and header["size"] and float(header["res"] or 0) > 0):
        raise InputError(f"{path}: not an OctoMap binary tree. Convert it to .bt with `convert_octree`.")
    expected = int(header["size"])
    if expected > limits.MAP_NODES:
        raise InputError(
            f"{path}: {expected:,} nodes, above the limit of {limits.MAP_NODES:,}. Save it coarser."
        )
    nodes = min(expected, 1)
    depths = [0] * nodes  # of the nodes still to be read
    for first, second in zip(data[header.end() :: 2], data[header.end() + 1 :: 2]):
        if not depths or depths[-1] >= _TREE_DEPTH or nodes > expected:
            break
        depths += [depths.pop() + 1] * (_BRANCHES[first] + _BRANCHES[second])
        nodes += _CHILDREN[first] + _CHILDREN[second]
    if depths or nodes != expected:
        raise _damaged(path)


def _damaged(path: Path) -> InputError:
    return InputError(f"{path}: the map is damaged or cut short. Copy or export it again.")
