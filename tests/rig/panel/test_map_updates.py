import asyncio
import json

from gateway.aps import messages as m
from rig.bench.running import open_bench
from rig.panel.commands.console import Console
from rig.panel.watching import Question, Watcher


async def test_a_map_update_makes_the_page_start_afresh_with_the_new_map():
    bench = open_bench("junction", aps=True)
    await bench.assemble()
    watcher = Watcher(bench, Console(bench))
    assert not json.loads(await watcher.catalogue())["map"]["zones"]
    async with bench:
        await asyncio.gather(*map(bench.aps.force_clear, bench.sections))
        before = watcher.answer(Question())["next"]
        zone = {"prohibition_zones": {"Z": {"track": "siding 100..200", "active": True}}}
        assert (await bench.aps.request(m.MapUpdateRequest(id="1", revision=2, new=zone))).granted
        news = watcher.answer(Question(**before))
        assert news["next"]["epoch"] != before["epoch"]
        told = {(kind, name) for kind, name, _ in news["objects"]}
        assert {("elements", "W1"), ("aps.prohibition_zones", "Z")} <= told
        assert list(json.loads(await watcher.catalogue())["map"]["zones"]) == ["Z"]
