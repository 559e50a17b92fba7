from types import SimpleNamespace

from rig import open_bench
from rig.cli.journal import follow
from tests.gateway.aps_service import yard
from tests.support import virtual_time


@virtual_time
async def test_the_commentary_tells_what_aps_grants_refuses_and_stops(tmp_path):
    bench, lines = open_bench(yard.write_yard(tmp_path), aps=True), []
    await bench.assemble()
    follow(bench, SimpleNamespace(note=lines.append), telegrams=False)
    async with bench:
        await yard.ready(bench)
        bench.aps.observe(yard.standing())
        await bench.aps.request(yard.permit())
        await bench.aps.request(yard.throw("left").model_copy(update={"id": "7"}))
        bench.aps.observe(yard.standing("b", 300, 400))
    of_aps = "\n".join(line for line in lines if line.startswith("APS"))
    assert "IC1 has Movement Permission MP1" in of_aps
    assert "refused: Request 7; It lies in a Movement Permission (MP1)" in of_aps
    assert "alarm: Emergency stop for IC1" in of_aps
    assert "no link" not in of_aps
