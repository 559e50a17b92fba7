"""The examples of docs/elements.md, against railrig's own controllers and plant models."""

import re

import pytest

from rig import open_bench
from tests.gateway.pdi.ends import ScriptedElement, routers, settings
from tests.rig.bench.benches import plan_of
from tests.support import ROOT, virtual_time


def examples():
    names = {}
    page = (ROOT / "docs/elements.md").read_text(encoding="utf-8")
    for code in re.findall(r"```python\n(.*?)```", page, re.S):
        exec(code, names)
    return names


@virtual_time
async def test_without_a_bench():
    async with routers() as (near, far):
        ScriptedElement(far, settings())
        near.close()
        point = await examples()["connect"](near.link)
        assert point.position == "right"


@pytest.mark.parametrize("dialect", ["bl4r2", "bl4r1", "bl3"])
@virtual_time
async def test_on_a_bench(dialect):
    plan = plan_of(f"""
        points:
          W1: {{dialect: {dialect}, model: {{throw_time: 2 s}}}}
        train_detection:
          TDS1: {{dialect: {dialect}, sections: {{G1: {{entry: DP1, exit: DP2}}}}}}
        crossings:
          LX1: {{dialect: {dialect}}}
    """)
    async with open_bench(plan) as bench:
        handles = bench.points["W1"], bench.sections["G1"], bench.crossings["LX1"]
        assert await examples()["work"](*handles) == pytest.approx(2, abs=0.3)
