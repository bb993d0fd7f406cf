import sys

import pytest

CONFIG = "drones: [{name: a}]\nobstacles: [{octomap: map.bt}]"
FIRST_CHILD = b"\x03\x00"  # a node whose only child, itself a node, is at its lowest corner
LAST_CHILD = b"\x00\xc0"
OCCUPIED_FIRST = b"\x02\x00"


def tree(nodes, size=None):
    header = f"# Octomap OcTree binary file\nid OcTree\nsize {size or len(nodes) + 1}\nres 0.5\ndata\n"
    return header.encode() + b"".join(nodes)


def cube(doublings):
    """One occupied leaf at the origin, 2**doublings cells wide."""
    return tree([LAST_CHILD, *[FIRST_CHILD] * (14 - doublings), OCCUPIED_FIRST])


def test_a_leaf_becomes_its_cells(load, write):
    write("map.bt", cube(1))
    voxels = load(CONFIG).obstacles[0].voxels
    assert voxels.size == 0.5
    assert sorted(voxels.cells) == [(i, j, k) for i in (0, 1) for j in (0, 1) for k in (0, 1)]


def test_a_vast_leaf_is_cut_to_the_workspace_or_refused(load, refusal, write):
    write("map.bt", cube(14))
    assert len(load(CONFIG).obstacles[0].voxels.cells) == 6**3
    assert "limit of 1,000,000" in refusal(CONFIG.replace("map.bt", "map.bt, body: cart"))


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b"", "not an OctoMap"),
        (cube(1).replace(b"res 0.5", b"res 0"), "not an OctoMap"),
        (cube(1)[:-3], "damaged"),
        (tree([FIRST_CHILD] * 200_000 + [OCCUPIED_FIRST]), "damaged"),
        (tree([OCCUPIED_FIRST], size=9), "damaged"),
        (tree([OCCUPIED_FIRST], size=10**9), "limit of 2,000,000"),
    ],
    ids=range(6),
)
def test_a_bad_map_never_reaches_the_library(refusal, write, content, expected):
    write("map.bt", content)
    assert expected in refusal(CONFIG)


def test_the_missing_extra_is_named(refusal, write, monkeypatch):
    write("map.bt", cube(0))
    monkeypatch.setitem(sys.modules, "pyoctomap", None)
    assert "pip install pyoctomap" in refusal(CONFIG)
