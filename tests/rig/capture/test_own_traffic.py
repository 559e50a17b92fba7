"""Whole benches, where the links themselves know what really happened."""

import asyncio

import pytest

from gateway.virtual_time import run_on_virtual_time
from rig.bench.running import open_bench
from tests.rig.capture.traffic import analysed, found, troubles


async def work(capture, seed, loss):
    async with open_bench("demo", capture=capture, seed=seed) as bench:
        lossy = bench.links["W1"].faults.drop(direction="sent", probability=loss)
        with lossy, bench.links["W1"].faults.reorder(direction="sent", probability=loss):
            for side in ["left", "right"] * 10:
                await bench.points["W1"].move(side)
        await bench.links["W1"].wait_up()
        await asyncio.sleep(1)


@pytest.mark.parametrize(("seed", "loss"), [(1, 0), (2, 0.2), (3, 0.2)])
def test_a_lossy_link_that_holds_loses_no_message(tmp_path, seed, loss):
    run_on_virtual_time(work(tmp_path / "run.pcapng", seed, loss))
    analysis = analysed(tmp_path / "run.pcapng")
    assert set(troubles(analysis)) <= (
        {"sequence_gap", "retransmission", "channel_lagging", "channel_silent"} if loss else set()
    )
    assert len(found(analysis, "retransmission")) == analysis.pdus["RetrReq"]
    assert bool(analysis.pdus["RetrReq"]) == bool(loss) and not found(analysis, "capture_missed")
    point = next(each for each in analysis.to_json()["elements"] if each["name"] == "W1")
    assert point["commands"] == point["answers"] == 20
