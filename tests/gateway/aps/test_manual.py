import re
from typing import get_args

from gateway.aps import ApsSettings
from gateway.aps import messages as m
from tests.support import ROOT

PAGE = (ROOT / "docs" / "aps.md").read_text(encoding="utf-8")


def test_the_example_prints_what_it_says(capsys):
    example = re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1]
    exec(example, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"  # (.*)", example)


def test_every_code_message_and_setting_is_described():
    unions = (m.Request, m.Event, m.Observation, m.Command)
    names = [kind.__name__ for union in unions for kind in get_args(union)]
    names += [*m.DpsRejectCode, *m.MpRejectCode, *m.RejectCode, *m.Violation]
    pages = ("aps", "handover", "warning-areas", "map-updates")
    text = "".join((ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8") for page in pages)
    assert [name for name in [*names, *ApsSettings.model_fields] if f"`{name}`" not in text] == []
