"""Markers that are too near one another to be different drones'."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from rlss_hw.geometry.kernel import Array, Indices


class Groups(NamedTuple):
    members: list[Indices]  # rows of the cloud
    sizes: Indices
    centres: Array


def group(cloud: Array, rows: Indices, link: float) -> Groups:
    """Those of the cloud's `rows` that a chain of steps no longer than `link` joins."""
    points = cloud[rows]
    pairs = KDTree(points).query_pairs(link, output_type="ndarray")
    labels = np.arange(len(rows))
    if len(pairs):
        graph = coo_array((np.ones(len(pairs)), pairs.T), (len(rows), len(rows)))
        labels = connected_components(graph, directed=False)[1]
    order, sizes = np.argsort(labels, kind="stable"), np.bincount(labels)
    firsts = np.cumsum(sizes) - sizes
    centres = np.add.reduceat(points[order], firsts) / sizes[:, None]
    return Groups(np.split(rows[order], firsts[1:]), sizes, centres)
