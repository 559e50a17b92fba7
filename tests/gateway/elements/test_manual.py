"""The examples of docs/elements.md, against railrig's own controllers and plant models."""

import re

from tests.gateway.pdi.ends import ScriptedElement, routers, settings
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
