"""Warning systems, border signals, detectors and map updates, from the bench file to the plant."""

import asyncio
import re

import pytest

import bench_configs
from gateway.aps import messages as m
from gateway.errors import BadInput, RigError
from gateway.virtual_time import run_on_virtual_time
from rig import open_bench
from rig.bench.loading import load_bench
from rig.traffic import simulate
from rig.traffic.simulation import Traffic
from tests.support import ROOT


def example(page, language="yaml"):
    text = (ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8")
    return re.search(f"```{language}\n(.*?)```", text, re.DOTALL)[1]


def junction(folder, bench="", track="", signal=False):
    (folder / "maps").mkdir()
    for name, more in (("junction.yaml", bench), ("maps/junction.yaml", track)):
        text = (bench_configs.FOLDER / name).read_text() + more
        if signal:
            text = text.replace("West: {type: border,", "West: {type: border, signal: S1,")
        (folder / name).write_text(text)
    return folder / "junction.yaml"


def play(path, scenario):
    async def run():
        async with open_bench(path, aps=True, seed=1) as bench:
            return await scenario(bench)

    return run_on_virtual_time(run())


def test_simulated_trains_are_warned_of_and_wait_for_the_signal(tmp_path):
    path = junction(tmp_path, example("warning-areas") + "signals: {S1: {}}\n", signal=True)

    async def scenario(bench):
        told, lamps = [], set()
        bench.aps.events.subscribe(told.append)
        signal = bench.plants["S1"]
        signal.stepped.subscribe(lambda _: lamps.update(signal.lit_lamps))
        result = await simulate(bench, seed=2, duration=420, faults=False)
        assert result.hazards == [] and result.trains_completed >= 2
        assert result.rejected["WARNING_NOT_ACKNOWLEDGED"] >= 2
        assert any(isinstance(e, m.WarningAreaUpdateEvent) and e.sounding for e in told)
        violations = {e.violation for e in told if isinstance(e, m.SafetyViolationEvent)}
        assert violations <= {"WARNING_TOO_LONG"}
        assert "green" in lamps
        with pytest.raises(RigError, match="APS is in charge"):
            await bench.signals["S1"].show(4)

    play(path, scenario)


@pytest.mark.parametrize("fault", ["no_link", "rejects", "horn_failed"])
def test_a_faulty_warning_system_holds_trains_until_it_is_repaired(tmp_path, fault):
    async def scenario(bench):
        traffic, system = Traffic(bench), bench.warning_systems["WS1"]
        service = traffic.execution.services[0]
        system.inject(fault)
        async with traffic.staffed() as tasks:
            running = tasks.create_task(traffic.execution.run_train(service, service.stock[0]))
            await asyncio.sleep(260)
            assert not running.done()
            system.repair()
            await running
        assert traffic.hazards == [] and traffic.execution.completed == 1

    play(junction(tmp_path, example("warning-areas")), scenario)


@pytest.mark.parametrize("cause", ["tripped", "broken_core", "no_link"])
def test_a_detector_demands_its_closure(tmp_path, cause):
    async def scenario(bench):
        await asyncio.sleep(2)
        assert bench.aps.snapshot().uras == {}
        if cause == "tripped":
            bench.plants["IO1"].set_input("in1", True)
        elif cause == "broken_core":
            plant = bench.plants["IO1"]
            closed = next(s for s, level in plant.model.contacts["in1"].items() if level)
            plant.inject("broken_core", signal=closed)
        else:
            bench.connections["IO1"].disable()
        await asyncio.sleep(3)
        assert bench.aps.snapshot().uras["avalanche"].ura.kind == "closure"

    bench = "io: {IO1: {inputs: {in1: {type: antivalent}}}}\n"
    play(junction(tmp_path, bench, example("aps")), scenario)


@pytest.mark.parametrize(
    ("bench", "track", "message"),
    [
        ("", "detectors: {d: {io: IO1, track: east}}", "no IO system 'IO1'"),
        ("io: {IO1: {}}", "detectors: {d: {io: IO1, input: 3, track: east}}", "last input"),
        ("io: {IO1: {}}", "detectors: {d: {io: IO1, speed: 3, track: east}}", "needs a speed"),
        ("warning_systems: {A: {track: nowhere}}", "", "no edge 'nowhere'"),
        ("warning_systems: {A: {track: east}, B: {track: east ..9}}", "", "must not overlap"),
        ("mqtt: {neighbours: {north: a/b}}", "", "no neighbour 'north'"),
    ],
)
def test_mistakes_are_named_with_their_line(tmp_path, bench, track, message):
    with pytest.raises(BadInput, match=rf"junction\.yaml:\d+.*{message}"):
        load_bench(junction(tmp_path, bench, track))


def test_the_manuals_map_update_is_applied():
    async def scenario(bench):
        assert (await bench.aps.request(m.parse_request(example("map-updates", "json")))).granted
        assert list(bench.aps.logic.track.file.speeds) == ["works"]
        assert bench.aps.snapshot().maps["junction"].revision == 2

    play("junction", scenario)


def test_an_update_puts_an_element_of_the_bench_under_aps_and_frees_it_again(tmp_path):
    def derailer(name):
        return {
            "derailers": {name: {"track": "siding 200..203", "derails": "up", "on_rail": "left"}}
        }

    async def scenario(bench):
        aps = bench.aps
        refused = await aps.request(m.MapUpdateRequest(id="1", revision=2, new=derailer("D3")))
        assert "in the bench there is no point 'D3'" in refused.failures[0].detail
        assert (
            await aps.request(m.MapUpdateRequest(id="2", revision=2, new=derailer("D2")))
        ).granted
        assert aps.snapshot().dps_groups["D2"].state == "READY"
        with pytest.raises(RigError, match="APS is in charge"):
            await bench.points["D2"].move("left")
        await aps.request(m.MapUpdateRequest(id="3", revision=3, deleted={"derailers": ["D2"]}))
        assert "D2" not in aps.snapshot().dps_groups
        await bench.points["D2"].move("left")

    path = junction(tmp_path)
    path.write_text(path.read_text().replace("  W1: {}\n", "  W1: {}\n  D2: {}\n"))
    play(path, scenario)
