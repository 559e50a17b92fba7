import asyncio
import sqlite3

from gateway.aps import messages as m
from gateway.aps_service import ApsService
from gateway.aps_service.neighbours import Neighbour, NeighbourMessage, Stamp
from gateway.aps_service.store import StateStore
from gateway.virtual_time import run_on_virtual_time
from rig.bench.loading import load_bench
from tests.gateway.aps_service.yard import until
from tests.gateway.mqtt.broker import validator

NOTHING = m.BorderReport(revision=0, heard=0)


def from_west(sequence, echo, session="a", border="Border"):
    stamp = Stamp(session=session, sequence=sequence)
    return NeighbourMessage(stamp=stamp, echo=echo, borders={border: NOTHING})


def test_only_a_new_message_with_a_fresh_echo_is_believed(caplog):
    async def talk():
        aps, sent = ApsService(load_bench("east").track, None, []), []
        link = Neighbour(aps, "west", sent.append)

        async def believed(message):
            link.hear(message)
            await asyncio.sleep(0.3)
            return aps.snapshot().borders["Border"].connected

        assert not await believed(from_west(1, None))
        assert not await believed(from_west(2, Stamp(session="before", sequence=1)))
        assert not await believed(from_west(2, sent[-1].stamp))
        assert await believed(from_west(3, echo := sent[-1].stamp))
        await asyncio.sleep(1.7)
        assert not await believed(from_west(4, echo))
        assert await believed(from_west(5, sent[-1].stamp))
        assert not await believed(from_west(1, sent[-1].stamp, session="b"))
        assert not await believed(from_west(2, sent[-1].stamp, session="b", border="Frontier"))
        validator("handover").validate(sent[-1].model_dump(mode="json"))

    run_on_virtual_time(talk())
    assert "has no border Border" in caplog.text


async def test_the_neighbour_hears_nothing_that_is_not_on_disk(tmp_path, monkeypatch):
    def fail(*_):
        raise sqlite3.OperationalError("disk full")

    aps, sent = ApsService(load_bench("east").track, None, [], tmp_path / "state"), []
    link = Neighbour(aps, "west", sent.append)
    await until(lambda: sent)
    with monkeypatch.context() as patch:
        patch.setattr(StateStore, "_write", fail)
        news = m.Announcement(train="T", arrives_in=60, speed=40, reporting=True)
        report = m.BorderReport(revision=1, heard=0, announced=[news])
        aps.hear_neighbour(m.NeighbourObserved(border="Border", report=report))
        await until(lambda: aps.saving_failure)
        assert not any(message.borders["Border"].accepted for message in sent)
    await until(lambda: sent[-1].borders["Border"].accepted)
    link.close()
    await aps.close()
