import asyncio

import pytest

from gateway.elements import CommandRefused
from rig import BadInput, RigError, open_bench, run_on_virtual_time
from tests.rig.bench.benches import plan_of
from tests.support import free_ports, virtual_time

SHARED_LINK = """
    links: {{L: {link}}}
    points: {{W1: {{link: L, model: {{throw_time: 0.1}}}}}}
    train_detection: {{G1: {{link: L}}}}
    crossings: {{LX1: {{link: L}}}}
"""


def addressed(transport="udp", kind=None):
    a, b, c, d = (f"'127.0.0.1:{port}'" for port in free_ports(4, *filter(None, [kind])))
    ends = f"interlocking: {{addresses: [{a}, {b}]}}, controller: {{addresses: [{c}, {d}]}}"
    return plan_of(SHARED_LINK.format(link=f"{{transport: {transport}, {ends}}}"))


@virtual_time
async def test_the_demo_bench_runs_on_virtual_time():
    async with open_bench("demo") as bench:
        assert await bench.points["W1"].move("left") == pytest.approx(2, abs=0.2)
        assert bench.plants["W1"].position == "left"
        await bench.sections["G1"].force_clear()
        await bench.plants["TDS01"].run_in("G1", 4)
        await asyncio.sleep(2)
        assert await bench.sections["G1"].update_filling_level() == 4
        await bench.crossings["LX1"].activate()
        assert bench.plants["LX1"].road_closed
    assert not any(element.connected for element in bench.elements.values())


def test_a_seed_repeats_a_run_byte_for_byte():
    async def traffic(seed):
        seen = []
        bench = open_bench("demo", seed=seed)
        await bench.assemble()
        for link in bench.links.values():
            link.traffic.subscribe(seen.append)
        async with bench:
            await bench.points["W1"].move("left")
        return seen

    first, again, other = (run_on_virtual_time(traffic(seed)) for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("name", ["lab-point", "supplier-controller", "supplier-interlocking"])
@virtual_time
async def test_a_real_part_refuses_virtual_time(name):
    with pytest.raises(BadInput, match="cannot run on virtual time"):
        async with open_bench(name):
            pass


@pytest.mark.parametrize("transport", ["udp", "tcp"])
async def test_three_subsystems_share_one_link(transport):
    async with open_bench(addressed(transport)) as bench:
        await bench.points["W1"].move("left")
        assert len(bench.links) == 1
        assert all(element.connected for element in bench.elements.values())


async def test_the_other_side_of_a_split_bench_is_not_taken_for_a_model():
    plan = addressed()
    async with open_bench(plan, side="controller") as field:
        async with open_bench(plan, side="interlocking") as bench:
            with pytest.raises(CommandRefused, match="--allow-motion"):
                await bench.points["W1"].move("left")
        assert field.plants["W1"].position == "right"
        async with open_bench(plan, side="interlocking", allow_motion=True) as bench:
            await bench.points["W1"].move("left")
        assert field.plants["W1"].position == "left"


@virtual_time
async def test_every_connection_returns_after_a_cut():
    async with open_bench(plan_of(SHARED_LINK.format(link="{}"))) as bench:
        for _ in range(5):
            with bench.links["L"].faults.cut():
                await bench.points["W1"].wait_for(connected=False)
                assert bench.points["W1"].position is None
            await bench.established()
            assert bench.points["W1"].position == "right"


@virtual_time
async def test_as_built_moves_the_model_and_not_the_controller():
    plan = plan_of("""
        boards: {io: {virtual: memory}}
        points:
          W1:
            board: io
            interface: non-4-wire
            observe_ability: no
            wiring: {drive_left: DO0, drive_right: DO1, end_left: DI0, end_right: DI1}
            as_built: {end_left: DI1, end_right: DI0}
    """)
    async with open_bench(plan) as bench:
        assert (bench.plants["W1"].position, bench.points["W1"].position) == ("right", "left")


def test_an_exception_in_any_logic_stops_the_drive_and_is_raised():
    async def fail_in_mid_throw(bench):
        async with bench:
            bench.points["W1"].start_move("left")
            await asyncio.sleep(1)
            assert bench.plants["W1"].energised
            asyncio.get_running_loop().call_soon(lambda: 1 / 0)
            await bench.wait_closed()

    bench = open_bench("demo")
    with pytest.raises(RigError, match="ZeroDivisionError"):
        run_on_virtual_time(fail_in_mid_throw(bench))
    assert not any(bench.boards["io"].outputs)


@virtual_time
async def test_a_misspelt_name_gets_a_suggestion():
    async with open_bench("demo") as bench:
        with pytest.raises(KeyError, match="did you mean 'W1'"):
            bench.points["w1"]


@virtual_time
async def test_a_large_bench_remembers_little_but_a_whole_handshake():
    points = ", ".join(f"W{number}: " for number in range(100))
    sections = ", ".join(f"G{n}: {{track_circuit: C{n}}}" for n in range(120))
    plan = plan_of(f"points: {{{points}}}\ntrain_detection: {{T: {{sections: {{{sections}}}}}}}")
    async with open_bench(plan) as bench:
        assert bench.connections["T"].history[0].telegram.name == "Cd_PDI_Version_Check"
        for side in "left", "right", "left":
            await bench.points["W1"].move(side)
        assert len(bench.points["W1"].history) == 4
