import asyncio
import json
import os

import pytest

from gateway.aps.messages import MpCreatedEvent
from gateway.errors import BadInput
from rig import open_bench
from rig.traffic import GeneratedBench, generate_bench, simulate
from rig.traffic.demonstration import run_one_train
from rig.traffic.simulation import Traffic
from rig.traffic.stock import REGIONAL
from tests.gateway.aps.mutation import remove_check
from tests.rig.traffic.runs import seeded_run
from tests.support import ROOT, railrig, virtual_time


def test_hostile_runs_on_generated_maps_are_safe_and_trains_arrive():
    results = [seeded_run(seed) for seed in range(6)]
    assert [hazard for each in results for hazard in each.hazards if hazard.preventable] == []
    assert all(each.passed and each.faults_injected and each.rejected for each in results)
    assert sum(each.trains_completed for each in results) >= len(results)


@pytest.mark.parametrize("check", ["conflict_check_in_mp_extent", "speed_profile_check"])
def test_hostile_runs_find_a_missing_check(check, monkeypatch):
    remove_check(monkeypatch, check)
    assert any(not seeded_run(seed).passed for seed in range(20))


def test_ordinary_faults_hold_no_train_up_for_good():
    result = seeded_run(2, duration=1200, hostile=False)
    assert result.faults_injected > 5
    assert (result.trains_withdrawn, result.hazards) == (0, [])
    assert result.trains_completed >= 10


def test_the_command_gives_the_same_json_for_the_same_seed():
    arguments = ("simulate", "junction", "--seed", 3, "--duration", 400, "--json")
    first, second = (
        railrig(*arguments, env={**os.environ, "PYTHONHASHSEED": str(n)}) for n in (1, 2)
    )
    assert (first.returncode, first.stderr) == (0, "")
    assert first.stdout == second.stdout
    result = json.loads(first.stdout)
    assert result["elements"] == {"points": 4, "sections": 12, "crossings": 1, "trains": 3}
    assert (result["hazards"], result["unplanned_disconnects"]) == ([], 0)
    assert min(result["trains_completed"], result["granted"], result["faults_injected"]) > 0
    assert isinstance(result["rejected"], dict)
    assert "reaction_ms" not in result


def test_in_real_time_it_measures_the_reaction():
    done = railrig("simulate", "junction", "--real-time", "--duration", 3, "--no-faults", "--json")
    reaction = json.loads(done.stdout)["reaction_ms"]
    assert 0 < reaction["p50"] <= reaction["p99"] <= reaction["max"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(("junction", "--duration", "nan"), "above 0"), (("nowhere",), "no such file")],
)
def test_bad_arguments(arguments, message):
    done = railrig("simulate", *arguments)
    assert done.returncode == 2
    assert message in done.stderr


def test_a_bench_without_a_map_is_refused(tmp_path):
    (tmp_path / "bench.yaml").write_text("version: 1\npoints: {W1: {}}\n")
    done = railrig("simulate", tmp_path / "bench.yaml")
    assert done.returncode == 2
    assert "map" in done.stderr


@virtual_time
async def test_a_sensor_that_faces_the_other_way_in_the_bench_is_refused(tmp_path):
    generated = generate_bench(1, points=2)
    place, direction = generated.map["wheel_sensors"]["A1"].rsplit(" ", 1)
    generated.map["wheel_sensors"]["A1"] = f"{place} {'up' if direction == 'down' else 'down'}"
    with pytest.raises(BadInput, match=r"generated.yaml:\d+: sections.T\d+: by the map's"):
        open_bench(generated.write(tmp_path), aps=True)


@virtual_time
async def test_a_map_without_sensors_takes_no_trains(tmp_path):
    generated = generate_bench(1, points=2)
    del generated.map["wheel_sensors"]
    async with open_bench(generated.write(tmp_path), aps=True) as bench:
        with pytest.raises(BadInput, match=r"generated.yaml:\d+: sections.T\d+: by the map's"):
            await simulate(bench, seed=1, duration=1)


@virtual_time
async def test_the_demonstration():
    said = []
    async with open_bench("junction", seed=1, aps=True) as bench:
        await run_one_train(bench, said.append)
    assert "has an MP to main 780 m, which locks LX1, W1" in said[0]
    assert "throw W1 left is refused: DPS_IN_MP_EXTENT" in said[1]
    assert "has left the area" in said[-1]


def test_the_example_of_the_manual(tmp_path, monkeypatch):
    page = (ROOT / "docs" / "simulation.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    exec(page.split("```python\n")[1].split("```")[0], {})


@virtual_time
async def test_trains_run_over_joints_and_track_without_detection(tmp_path):
    ends = {name: {"type": "border"} for name in "ABC"}
    edges = {
        "a": {"from": "A", "to": "J", "length": 300},
        "j": {"from": "W1.tip", "to": "J", "length": 10},
        "b": {"from": "W1.left", "to": "B", "length": 300},
        "c": {"from": "C", "to": "W1.right", "length": 300},
    }
    track = {
        "version": 1,
        "speed": 60,
        "nodes": {**ends, "J": {}, "W1": {"type": "point"}},
        "edges": edges,
    }
    bench = {"version": 1, "name": "bare", "map": "maps/bare.yaml", "points": {"W1": {}}}
    async with open_bench(GeneratedBench(track, bench).write(tmp_path), aps=True) as bench:
        result = await simulate(bench, seed=1, duration=400, faults=False)
    assert (result.trains_withdrawn, result.hazards) == (0, [])
    assert result.trains_completed >= 5


@virtual_time
async def test_a_train_leaves_a_disturbed_section_on_sight():
    async with open_bench("junction", seed=1, aps=True) as bench:
        traffic, modes = Traffic(bench), set()
        bench.aps.events.subscribe(
            lambda event: (
                isinstance(event, MpCreatedEvent)
                and modes.update(step.mode for step in event.permission.mode_profile)
            )
        )
        async with traffic.staffed():
            await asyncio.sleep(5)
            bench.plants["TDS1"].inject("missed_edge", sensor="A1")
            await traffic.execution.run_train(traffic.execution.services[0], REGIONAL)
        assert (traffic.execution.completed, traffic.hazards, modes) == (1, [], {"OS", "FS"})
