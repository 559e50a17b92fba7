import asyncio
import contextlib
import shutil
import sqlite3
import threading

import pytest

from gateway.aps import messages as m
from gateway.aps_service import RequestRefused
from gateway.aps_service.store import StateStore
from gateway.errors import BadInput, RigError
from rig import open_bench
from tests.gateway.aps_service import yard
from tests.gateway.aps_service.yard import ready, until, write_yard
from tests.support import virtual_time

SAVING = "aps: {save_state: true, report_timeout: 5 min, attribution_time: 5 min}"


async def saved(store):
    await until(lambda: store.durable == store.latest)


async def records_in(path):
    store = StateStore(path)
    await store.close()
    return store.records


@contextlib.asynccontextmanager
async def with_train(folder):
    async with open_bench(write_yard(folder, SAVING), aps=True) as bench:
        await ready(bench)
        bench.aps.observe(yard.standing())
        await saved(bench.aps._store)
        yield bench


@virtual_time
async def test_virtual_time_saves_nothing(tmp_path):
    async with open_bench(write_yard(tmp_path, SAVING), aps=True) as bench:
        await bench.aps.request(yard.closure())
    assert not (tmp_path / "yard.state").exists()


async def test_an_emulation_saves_nothing_unless_asked(tmp_path):
    async with open_bench(write_yard(tmp_path), aps=True, wait=False) as bench:
        await bench.aps.request(yard.closure())
    assert not (tmp_path / "yard.state").exists()


async def test_a_grant_waits_for_the_disk_and_news_of_it_stops_the_train(tmp_path):
    async with with_train(tmp_path) as bench:
        aps, heard, disk = bench.aps, [], threading.Event()
        aps.events.subscribe(heard.append)
        aps._store._thread.submit(disk.wait, 60)
        try:
            answer = aps.submit(yard.permit())
            with pytest.raises(RequestRefused, match="not yet answered"):
                aps.submit(yard.permit())
            bench.connections["W1"].disable()
            await until(lambda: any(e.type == "EmergencyStopEvent" for e in heard))
            assert not answer.done() and not aps.snapshot().permissions
            assert not any(isinstance(event, m.MpEvent) for event in heard)
            assert aps.snapshot().dps_groups["W1"].disturbance == "no link"
        finally:
            disk.set()
        assert (await answer).type == "MpCreatedEvent"
        assert answer.result().stop_at is not None
        assert aps.snapshot() == aps.logic.snapshot()


async def test_a_full_disk_grants_nothing_takes_restrictions_and_recovers(tmp_path):
    async with with_train(tmp_path) as bench:
        aps, database = bench.aps, bench.aps._store._database
        database.execute("PRAGMA max_page_count = 1")
        demands = [aps.submit(yard.closure(f"works {n}")) for n in range(50)]
        await until(lambda: aps.saving_failure)
        assert "full" in aps.saving_failure
        for request in (yard.permit(), yard.throw("left")):
            with pytest.raises(RequestRefused, match="cannot save"):
                await aps.request(request)
        demands.append(aps.submit(yard.closure("late")))
        assert "late" in aps.snapshot().uras and not any(each.done() for each in demands)

        await asyncio.wrap_future(
            aps._store._thread.submit(
                lambda: database.execute("PRAGMA max_page_count = 9999").close()
            )
        )
        assert all(answer.granted for answer in await asyncio.gather(*demands))
        assert (await aps.request(yard.permit())).granted

    async with open_bench(tmp_path / "yard.yaml", aps=True, wait=False) as bench:
        state = bench.aps.snapshot()
        assert len(state.uras) == 51
        assert state.permissions["IC1"].stop_at is not None


async def test_a_write_torn_anywhere_opens_as_before_or_after_it(tmp_path):
    store = StateStore(tmp_path / "live")
    before, after = {"a": {"n": 1}}, {"a": {"n": 2}, "b": {"text": "x" * 9000}}
    store.put(before)
    await saved(store)
    start = (tmp_path / "live-wal").stat().st_size
    store.put(after)
    await saved(store)
    log = (tmp_path / "live-wal").read_bytes()
    for length in [*range(start, len(log), 2999), len(log) - 1, len(log)]:
        shutil.copy(tmp_path / "live", tmp_path / f"{length}")
        (tmp_path / f"{length}-wal").write_bytes(log[:length])
        assert await records_in(tmp_path / f"{length}") == (after if length == len(log) else before)
    await store.close()


async def test_a_file_that_cannot_be_used_is_refused_and_kept(tmp_path):
    path = tmp_path / "aps.sqlite"
    await records_in(path)
    store = StateStore(path)
    with pytest.raises(RigError, match="another APS"):
        StateStore(path)
    await store.close()

    with contextlib.closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 2")
    with pytest.raises(BadInput, match="format 2 is too new"):
        StateStore(path)

    path.write_text("not a database" * 100)
    with pytest.raises(BadInput, match="damaged"):
        StateStore(path)
    assert path.read_text().startswith("not a database")
