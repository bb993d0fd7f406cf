import pytest
from hypothesis import given
from hypothesis import strategies as st

from rlss_hw.config import limits
from rlss_hw.config.files.yaml_file import dump_yaml, parse_yaml, read_yaml
from rlss_hw.config.load import load_config
from rlss_hw.errors import InputError

CLEAN = """# Café
version: 1
workspace: {min: [-3, -3, 0], max: [3, 3, 3]}
vehicles: {v: {margin: 0.02, max_derivatives: {3: 20}}}
drones:
  - {name: a, vehicle: v, start: [0, 0, 0], waypoints: [[1, 1, 1]], offset: [0, 0, 1], repeats: 2}
  - {name: b, planner: {pieces: 3}, bezier: [{duration: 9, points: [[0, 0, 1], [1, 0, 1]]}]}
obstacles: [{voxels: {size: 0.5, cells: [[4, 4, 0]]}}, {hull: {points: [[2, 0, 0]]}}]
planner: {energy_weights: [0, 1]}
mocap: {options: {port: 1}}
sim: {faults: [{kind: estop}]}
"""


@pytest.mark.parametrize(
    "saved",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
        ),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("0.02", "2e-2"),
        CLEAN.replace(": ", ":\xa0"),
        f"---\n{CLEAN}mission:\n---\n",
    ],
    ids=range(11),
)
def test_however_it_was_saved_it_reads_the_same(write, saved):
    assert load_config(write("saved.yaml", saved)) == load_config(write("clean.yaml", CLEAN))


def test_scalars_mean_what_they_look_like(load):
    config = load("drones: [{name: no}, {name: 007}, {name: 7}, {name: 1.10}]\nmission: {timeout: 010}")
    assert [drone.name for drone in config.drones] == ["no", "007", "7", "1.10"]
    assert config.mission.timeout == 10


def test_anchors_and_merges_work(load):
    config = load("drones: [&a {name: a, vehicle: cf21bl}, {<<: *a, name: b}]")
    assert [(drone.name, drone.vehicle) for drone in config.drones] == [("a", "cf21bl"), ("b", "cf21bl")]


LAUGHS = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))
ALIAS_TOWER = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(50))


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("", "is empty"),
        ("- 1", "no `key: value`"),
        ("a:\n\tb: 1", r":2: .*tabs"),
        ("a: 1\nb: [1, 2\nc: 3", r":2: not valid YAML"),
        ("a: 1\n---\nb: 2", "second YAML document"),
        ("a: \x1b[2J", "control character"),
        ("a: &a [*a]", "no finished anchor"),
        (b"PK\x03\x04\x14\0\0\0x", "not a text file"),
        ("\na: café".encode("cp1252"), ":2: .*Save the file as UTF-8"),
        ("a: " + "x" * 5000, "4,096 characters"),
        ("a: " + "[" * 100 + "]" * 100, "nested deeper"),
        (ALIAS_TOWER, "nested deeper"),
        (LAUGHS, "aliases repeat"),
        (b"#" * (limits.FILE_BYTES + 1), "16 MiB"),
    ],
    ids=range(14),
)
def test_unreadable_files_are_explained(write, content, expected):
    with pytest.raises(InputError, match=expected):
        read_yaml(write("bad.yaml", content))[1].raise_any()


def test_too_many_drones_values_or_cells(refusal, monkeypatch):
    assert "limit of 500" in refusal(f"drones: [{'{name: a}, ' * 501}]")
    text = "drones: [{name: a}]\nobstacles: [{voxels: {size: 1, cells: [[0, 0, 0], [0, 0, 1]]}}]"
    monkeypatch.setattr(limits, "CELLS", 1)
    assert "limit of 1 cells" in refusal(text)
    monkeypatch.setattr(limits, "YAML_VALUES", 20)
    assert "limit of 20 values" in refusal(text)


def places(value):
    children = (
        value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    )
    for key, child in children:
        yield value, key
        yield from places(child)


@given(st.data())
def test_no_wrong_value_escapes_as_another_error(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "mangled.yaml"
    config, _ = parse_yaml(CLEAN, path)
    for holder, key in data.draw(st.lists(st.sampled_from(list(places(config))), min_size=1, max_size=4)):
        holder[key] = data.draw(st.sampled_from([None, "x", -1, 0, 1e308, [], {}, [[]], [None], {"x": 1}]))
    path.write_text(dump_yaml(config))
    try:
        assert load_config(path, simulated=True).drones
    except InputError as error:
        assert str(error).startswith(f"{path}:")
