"""The story that `railrig demo` tells."""

import asyncio
from pathlib import Path

from gateway.links.channel import Address
from gateway.pdi import Exchange
from protocols.sci.generic import GenericPayload
from rig.bench.running import Bench, open_bench
from rig.bench.stopping import run_until_stopped
from rig.bench.summary import PROVISIONAL_LC
from rig.bench.tds_plant import TdsPlant
from rig.cli.journal import Journal
from rig.cli.serving import serve
from rig.traffic.demonstration import run_one_train

_AXLES = 2
_TOLD = {"position", "mode", "occupancy", "passing", "status", "barrier_position", "road_lights"}


class _Narrator:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._start = asyncio.get_running_loop().time()

    def chapter(self, title: str) -> None:
        self._journal.say("")
        self._journal.say(title)

    def tell(self, line: str) -> None:
        self._journal.say(f"  {asyncio.get_running_loop().time() - self._start:6.2f} s  {line}")

    def telegram(self, exchange: Exchange) -> None:
        telegram = exchange.telegram
        if telegram is None or isinstance(telegram.payload, GenericPayload):
            return
        fields = [f"{name}={value}" for name, value in telegram.fields.items() if name in _TOLD]
        element = f"-> {telegram.receiver}" if exchange.sent else f"<- {telegram.sender}"
        self.tell(f"{element:7} {' '.join([telegram.name, *fields])}")


def run_demo(capture: Path, journal: Journal) -> bool:
    """False if it was interrupted."""
    if not run_until_stopped(_work_the_bench(capture, journal)):
        return False
    if not run_until_stopped(_run_a_train(journal), virtual_time=True):
        return False
    journal.say("")
    journal.say(f"Note: {PROVISIONAL_LC}.")
    journal.say(f"Next: railrig analyze {capture}")
    return True


def serve_demo(capture: Path, panel: Address) -> None:
    bench = open_bench("junction", aps=True, capture=capture, wait=False)
    description = f"the station 'junction' under APS, recorded in {capture}"
    serve(bench, description, telegrams=False, panel=panel, showcase=True)


async def _run_a_train(journal: Journal) -> bool:
    narrator = _Narrator(journal)
    narrator.chapter("A train under APS at the station 'junction', on virtual time")
    async with open_bench("junction", aps=True, seed=1) as bench:
        await run_one_train(bench, narrator.tell)
    return True


async def _work_the_bench(capture: Path, journal: Journal) -> bool:
    narrator = _Narrator(journal)
    journal.say(
        "interlocking == SCI over RaSTA (UDP) ==> controllers -- Modbus TCP --> plant models"
    )
    async with open_bench("demo", capture=capture, wait=False) as bench:
        await _connect(bench, narrator)
        for connection in bench.connections.values():
            connection.telegrams.subscribe(narrator.telegram)
        await _prepare(bench, narrator)
        await _throw_point(bench, narrator)
        await _close_crossing(bench, narrator)
        await _count_train(bench, narrator)
    return True


async def _connect(bench: Bench, narrator: _Narrator) -> None:
    narrator.chapter("Connect")
    await bench.established()
    for connection in bench.connections.values():
        link = connection.router.link
        narrator.tell(
            f"{connection.settings.protocol} {connection.name} established, "
            f"RaSTA {link.local_id:#x} to {link.remote_id:#x} on {len(link.channels)} channels"
        )


async def _prepare(bench: Bench, narrator: _Narrator) -> None:
    narrator.chapter("After a start all is restrictive: clear the sections and open the road")
    for section in bench.sections.values():
        await section.force_clear()
    await bench.crossings["LX1"].deactivate()


async def _throw_point(bench: Bench, narrator: _Narrator) -> None:
    narrator.chapter("Throw point W1")
    took = await bench.points["W1"].move("left")
    narrator.tell(f"W1 lies left after {took:.2f} s")


async def _close_crossing(bench: Bench, narrator: _Narrator) -> None:
    narrator.chapter("Close level crossing LX1")
    took = await bench.crossings["LX1"].activate()
    narrator.tell(f"LX1 is protected after {took:.2f} s")


async def _count_train(bench: Bench, narrator: _Narrator) -> None:
    narrator.chapter(f"Count a train of {_AXLES} axles through section G1")
    section, plant = bench.sections["G1"], bench.plants["TDS01"]
    assert isinstance(plant, TdsPlant)
    await plant.run_in("G1", _AXLES)
    await section.wait_for(occupancy="occupied")
    await plant.run_out("G1", _AXLES)
    await section.wait_for(occupancy="vacant")
    narrator.tell("G1 is vacant again")
