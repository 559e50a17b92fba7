import re

from tests.protocols.sci.manual import PAGE, current_page
from tests.support import railrig


def test_the_tables_are_current():
    assert PAGE.read_text(encoding="utf-8") == current_page(), (
        "run: python -m tests.protocols.sci.manual"
    )


def test_the_examples_run():
    page = PAGE.read_text(encoding="utf-8")
    exec(re.search(r"```python\n(.*?)```", page, re.S)[1], {})
    arguments, output = re.search(r"```console\n\$ railrig (.*?)\n(.*?)```", page, re.S).groups()
    assert railrig(*arguments.split()).stdout == output
