"""A controller of which railrig sees only SCI, over real sockets."""

from contextlib import contextmanager

import pytest

from rig.bench.running import open_bench
from rig.commissioning.command import Options, commission
from tests.rig.bench.benches import plan_of
from tests.rig.commissioning.runs import Person, case, elsewhere, faults
from tests.support import free_ports

LINK = """
links:
  L:
    interlocking: {{id: 0x61, addresses: ["127.0.0.1:{0}", "127.0.0.1:{1}"]}}
    controller: {{id: 0x62, addresses: ["127.0.0.1:{2}", "127.0.0.1:{3}"]}}
"""
DEVICE = "link: L, controller: device, plant: real"


@contextmanager
def supplier(built, planned, folder):
    link = LINK.format(*free_ports(4))
    with elsewhere() as there:
        bench = open_bench(plan_of(link + built), side="controller", wait=False)
        there.run(there.stack.enter_async_context(bench))

        def run(attended=False, **options):
            operator = Person(there, bench.plants) if attended else None
            options = Options(measuring_time=1, network="slow-radio", **options)
            return commission(plan_of(link + planned), folder, options, operator)

        yield bench, run


def test_a_swap_that_looks_right_on_the_wire_is_caught_by_the_operator(tmp_path):
    built = "points: {W1: {link: L, interface: non-4-wire, model: {throw_time: 0.2}, "
    built += "faults: {swapped_sides: {}}}}"
    planned = f"points: {{W1: {{{DEVICE}, interface: non-4-wire}}}}"
    with supplier(built, planned, tmp_path) as (_, run):
        record = run(attended=True, allow_motion=True, overridden=["W1"])
    assert case(record, "inputs.at-rest[W1]").outcome == "passed"
    assert faults(record, "point.throws[W1]") == ["sides_swapped"]
    assert case(record, "link.paths[L]").outcome == "skipped"


@pytest.mark.parametrize(
    ("built", "planned", "words"),
    [
        ("checksum: ab", "checksum: cd", "has the checksum ab, and cd is planned"),
        ("pdi_version: 2", "pdi_version: 3", "has the PDI version 2, and 3 is planned"),
        ("technical_name: P9", "technical_name: P1, tmax_pdi_connection: 1", "identifiers are not"),
    ],
)
def test_what_differs_from_the_plan_is_named(built, planned, words, tmp_path):
    built, planned = (
        f"points: {{W1: {{link: L, {built}}}}}",
        f"points: {{W1: {{{DEVICE}, {planned}}}}}",
    )
    with supplier(built, planned, tmp_path) as (bench, run):
        states = []
        bench.field.hosts["W1"].pdi.changes.subscribe(lambda change: states.append(change.new))
        record = run()
    assert words in case(record, "controller.identity[W1]").message
    assert "suspended" not in states  # it was not released for maintenance


def test_unattended_it_does_not_connect_to_a_crossing_that_would_close(tmp_path):
    built, planned = "crossings: {LX: {link: L}}", f"crossings: {{LX: {{{DEVICE}}}}}"
    with supplier(built, planned, tmp_path) as (bench, run):
        record = run()
        assert bench.links["L"].health().connections == 0
    assert {each.outcome for each in record.cases} == {"skipped"}
    assert record.exit_status() == 2
