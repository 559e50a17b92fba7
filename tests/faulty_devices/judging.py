"""Runs conformance cases against one device, on virtual time."""

import asyncio

from gateway.virtual_time import run_on_virtual_time
from rig import open_bench
from rig.conformance.catalogue import choose_cases
from rig.conformance.devices import find_absent
from rig.conformance.planning import plan_jobs
from rig.conformance.running import Runner

UPTIME = 100.0  # at 0, a timestamp that is missing looks like one that is right


def judge(setup, device=None, only=(), *, seed=1, listen=None):
    """Without a device, the healthy one is judged. The other end of the link is the rig."""

    async def run():
        await asyncio.sleep(UPTIME)
        bench = open_bench(setup.plan, seed=seed, wait=False)
        await (bench.assemble() if device is None else device.fit(bench, setup))
        if listen is not None:
            bench.links["L"].traffic.subscribe(listen)
        async with bench:
            jobs = plan_jobs(bench, choose_cases(only))
            its_own = [job for job in jobs if job.subject.side == setup.side]
            absent = await find_absent([job.subject for job in its_own])
            return [result async for result in Runner(absent).run(its_own)]

    return run_on_virtual_time(run())
