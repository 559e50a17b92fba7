"""How the runner judges, and the generic suites against our own ends."""

import asyncio
import time

import pytest

from gateway.errors import BadInput
from gateway.virtual_time import run_on_virtual_time
from rig import open_bench
from rig.conformance.catalogue import Suite, all_suites, choose_cases
from rig.conformance.planning import plan_jobs
from rig.conformance.running import Runner, run_cases
from tests.rig.bench.benches import plan_of

GENERIC = ["rasta", "pdi", "interlocking"]


def judge(procedure, prepare=None, run=run_on_virtual_time, **options):
    suite = Suite("own", kind="point", prepare=prepare)
    procedure.__doc__ = "A case."
    suite.case("case", cites="nothing", **options)(procedure)

    async def main():
        async with open_bench(plan_of("points: {W1: }"), seed=1) as bench:
            return [result async for result in Runner().run(plan_jobs(bench, suite.cases))]

    [result] = run(main())
    return result


async def unmet(t):
    await t.expect("Msg_Movement_Failed")


async def met(t):
    await t.expect_silence(0.1)


def test_an_unmet_expectation_fails_with_a_marked_timeline():
    result = judge(unmet)
    assert (result.outcome, result.message) == ("failed", "no Msg_Movement_Failed within 1.6 s")
    assert result.timeline[-1].marked


def test_an_advisory_case_neither_fails_nor_passes_a_device_that_differs():
    miss = judge(unmet, advisory="unconfirmed")
    assert (miss.outcome, miss.verdict) == ("skipped", "advisory miss")
    assert judge(met, advisory="unconfirmed").verdict == "advisory met"


def test_a_case_that_checks_nothing_is_an_error():
    async def idle(t):
        await asyncio.sleep(1)

    assert judge(idle, prepare=met).message == "the case checked nothing"


def test_a_broken_case_or_preparation_is_not_the_devices_failure():
    async def broken(t):
        raise KeyError("oops")

    assert judge(broken).outcome == "error"
    assert judge(met, prepare=unmet).outcome == "error"


def test_needs_and_dialects_skip_with_the_reason():
    assert judge(met, dialects=["bl3"]).message == "does not apply to dialect bl4r2"
    with pytest.raises(ValueError, match="did you mean 'plant'"):
        judge(met, needs=["plants"])


def test_a_failure_while_the_rig_stalls_is_tried_again_and_then_an_error():
    attempts = []

    async def stalling(t):
        attempts.append(time.sleep(0.15))
        t.fail("too late")

    result = judge(stalling, run=asyncio.run)
    assert (result.outcome, len(attempts)) == ("error", 3)
    assert "stalled" in result.message


def test_the_catalogue():
    cases = choose_cases()
    assert len({case.id for case in cases}) == len(cases) >= 150
    assert len(choose_cases(GENERIC)) >= 85
    assert [suite.name for suite in all_suites()][:2] == ["rasta", "pdi"]
    assert [c.id for c in choose_cases(["pdi.checksum*"], ["*constant"])] == ["pdi.checksum"]
    with pytest.raises(BadInput, match="did you mean 'rasta'"):
        choose_cases(["rasat"])


def test_every_sequence_and_transition_of_eu_doc_119_is_cited():
    element = "247 248 254 257 264 267 268 271 276 277 278 280 284 285 289 290 452 506 507 508 509 "
    element += "510 556 557 558 560 562 563 565 567 568"
    interlocking = "330 331 334 335 338 339 342 343 348 349 350 353 358 359 364 366 374 375 377 "
    interlocking += "380 387 388 389 390 391 392 393 394 395 397 398 472 473"
    sequences = [f"1.{group}.{number}" for group in (1, 2) for number in range(1, 7)]
    for suite, numbers in ("pdi", element), ("interlocking", interlocking):
        cited = " ".join(case.cites for case in choose_cases([suite]))
        assert [each for each in numbers.split() + sequences if each not in cited] == []


BENCHES = {
    "every option": "rasta: {check_code: c}\n"
    "points: {W1: {checksum: aabb, other_pdi_versions: [3]}}",
    "controller calls, on a shared link": "links: {L: {client: controller}}\n"
    "signals: {N1: {link: L}}\nio: {IO1: {link: L}}",
    "Baseline 3": "dialect: bl3\npoints: {W1: {checksum: aabb}}",
    "one channel, no codes, fast": "rasta: {safety_code: none, t_max: 1000, t_seq: 50}\n"
    "links: {L: {channels: 1}}\ntrain_detection: {G1: {link: L}}",
}


@pytest.mark.parametrize("bench", BENCHES)
def test_our_own_ends_pass(bench):
    results = run_cases(plan_of(BENCHES[bench]), GENERIC)
    assert [(r.id, r.message) for r in results if r.verdict not in WELL] == []
    assert sum(result.verdict == "passed" for result in results) > 150


WELL = ("passed", "advisory met", "skipped")


def test_a_dead_device_passes_nothing():
    async def kill(bench):
        await bench.assemble()
        bench.field.links["W1"].channels[0].send = lambda datagram: None
        bench.field.links["W1"].channels[1].send = lambda datagram: None

    results = [r for r in run_cases(plan_of("points: {W1: }"), patch=kill) if r.subject == "W1"]
    assert {result.verdict for result in results} == {"error", "skipped"}
    assert "no RaSTA connection" in next(r.message for r in results if r.outcome == "error")


def test_a_case_waits_for_an_element_that_is_not_ready_yet():
    async def boot_slowly(bench):
        await bench.assemble()
        pdi = bench.field.hosts["W1"].pdi
        set_ready, loop = pdi.set_ready, asyncio.get_running_loop()
        pdi.set_ready = lambda ready: set_ready(ready and loop.time() >= 8)
        loop.call_at(8, set_ready, True)

    [result] = run_cases(plan_of("points: {W1: }"), ["pdi.own-version"], patch=boot_slowly)
    assert result.outcome == "passed" and result.duration > 7


def test_a_device_that_has_died_does_not_pass_by_the_rigs_own_timeout():
    async def takes_any_loss_for_a_reaction(t):
        for channel in t.bench.field.links["W1"].channels:
            channel.send = lambda datagram: None
        await t.until(lambda: not t.pdi.is_established, "it ends the connection", within=5)

    result = judge(takes_any_loss_for_a_reaction)
    assert (result.outcome, result.message) == ("failed", "the device has fallen silent")


def test_a_pass_at_the_second_attempt_tells_of_the_first():
    attempts = []

    async def stalling_once(t):
        attempts.append(None if attempts else time.sleep(0.15))
        t.check(len(attempts) > 1, "too late")

    result = judge(stalling_once, run=asyncio.run)
    assert result.outcome == "passed"
    assert "stalled" in result.notes[0] and "too late" in result.notes[0]
