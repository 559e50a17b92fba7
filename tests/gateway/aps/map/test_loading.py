from pathlib import Path

import pytest

import bench_configs
from gateway.aps.map import build_map, check_against_bench, load_map
from gateway.errors import BadInput
from tests.support import ROOT

TEXT = (Path(bench_configs.__file__).parent / "maps" / "junction.yaml").read_text()


def load(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "map.yaml"
    path.write_text(text, encoding=encoding)
    return load_map(path)


def line_of(text, part):
    return text[: text.index(part)].count("\n") + 1


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("version: 1", "version: 2", "too new"),
        ("to: W1.tip", "to: W9.tip", "there is no node 'W9'"),
        ("to: W1.tip", "to: W1.toe", "write one of W1.tip, W1.left, W1.right"),
        ("from: W1.left", "from: W1.right, gradient: 0", "taken by edge main"),
        ("to: Stop,", "to: West,", "no room beside west"),
        ("Stop: {type: buffer_stop", "Stop: {type: joint", "the track ends at Stop"),
        (
            "Stop: {type",
            "Spare: {type: point}\n  Stop: {type",
            "no edge starts or ends at Spare.tip",
        ),
        ("West: {type: border", "West: {blades: 20, type: border", "a border has no blades"),
        ("W1: {type: point", "W1: {blades: 60, type: point", "beyond its clearance"),
        ("length: 900", "length: 900 ft", "not a length"),
        ("length: 900", "length: 900.0004", "finer than a millimetre"),
        ("length: 900", "length: -900", "greater than"),
        ("length: 900", "lenght: 900", "did you mean 'length'"),
        ("TM1: main 60..170", "TM1: mian 60..170", "did you mean 'main'"),
        ("TM1: main 60..170", "TM1: main 60..1700", "off edge main, which is 900 m long"),
        ("TM1: main 60..170", "TM1: main 60-170", "not a stretch of track"),
        ("TM1: main 60..170", "TM1: main 60..60", "has no length"),
        ("TM1: main 60..170", "TM1: main 59..170", "TM1 and T1 both cover main 59..60"),
        ("TM1: main 60..170", "TM1: main 60..-850", "runs backwards, as main 60..50"),
        ("length: 900", "length: 9000000", "more than 1000 km"),
        ("W1: {type: point", "W1: {clearance: 50000, type: point", "within 500 m"),
        ("A4: main 60", "A4: main down", "is not a place"),
        ("D1: {track", "W1: {track", "already names a point"),
        ("loop 110..120]", "main 115..125]", "two of its tracks overlap"),
        ("min_open_time: 10 s", "min_approach_time: 10 s", "less than protect_time"),
        ("max_off_time: 4 min", "max_off_time: 20 s", "run out before"),
        ("{up_to: 80, distance: 30}", "{up_to: 30, distance: 30}", "rise from row to row"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, right, wrong, message):
    with pytest.raises(BadInput) as error:
        load(tmp_path, TEXT.replace(right, wrong))
    assert f"map.yaml:{line_of(TEXT, right)}: " in str(error.value)
    assert message in str(error.value)


@pytest.mark.parametrize("length", ["900", "900.000 m", "0.9 km", "900m", "0900"])
def test_lengths_become_exact_millimetres(tmp_path, length):
    text = TEXT.replace("length: 900", f"length: {length}")
    assert load(tmp_path, text, "utf-16").edges["main"].length == 900_000


def test_a_map_can_be_built_again_from_its_own_data(tmp_path):
    file = load(tmp_path, TEXT).file
    assert build_map(file.model_dump(mode="json", by_alias=True, exclude_unset=True)).file == file


def test_plain_data_is_checked_like_a_file():
    nodes = {"A": {"type": "border"}, "B": {"type": "border"}}
    edge = {"from": "A", "to": "B", "length": 1.001}
    assert build_map({"speed": 9, "nodes": nodes, "edges": {"e": edge}}).edges["e"].length == 1001
    with pytest.raises(BadInput, match=r"edges\.e: give the edge a speed"):
        build_map({"nodes": nodes, "edges": {"e": edge}})
    with pytest.raises(BadInput, match=r"edges\.e\.length: 'far' is not a length"):
        build_map({"nodes": nodes, "edges": {"e": {**edge, "length": "far"}}})


@pytest.mark.parametrize(
    ("absent", "written"), [("W3", "W3: {"), ("D1", "D1: {"), ("TS", "TS: s"), ("LX1", "LX1:")]
)
def test_each_element_must_be_in_the_bench(tmp_path, absent, written):
    track = load(tmp_path, TEXT)
    bench = {
        "points": {"W1", "W2", "W3", "D1"},
        "sections": {*track.sections},
        "crossings": {"LX1"},
    }
    check_against_bench(track, **bench)
    with pytest.raises(BadInput, match=rf"map.yaml:{line_of(TEXT, written)}: .*'{absent}'"):
        check_against_bench(track, **{kind: names - {absent} for kind, names in bench.items()})


def test_the_examples_of_the_manual(tmp_path, monkeypatch):
    page = (ROOT / "docs" / "map.md").read_text(encoding="utf-8")
    first_map = page.split("```yaml\n")[1].split("```")[0]
    assert list(load(tmp_path, first_map).groups) == ["W1", "D1"]
    monkeypatch.chdir(ROOT)
    exec(page.split("```python\n")[1].split("```")[0])
