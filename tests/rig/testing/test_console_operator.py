import os
import subprocess
import sys

import pytest

ASK = """
import asyncio
from rig.testing.operator import ConsoleOperator
print(asyncio.run(ConsoleOperator().ask("Throw W1?", ["go", "skip"])))
"""


def test_keys_typed_before_the_question_do_not_answer_it():
    keyboard, terminal = pytest.importorskip("pty").openpty()
    os.write(keyboard, b"g\n")
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", ASK], stdin=terminal, **pipes) as child:
        shown = b""
        while not shown.endswith(b"] "):
            shown += (more := child.stderr.read1())
            assert more, shown
        os.write(keyboard, b"s\n")
        assert child.communicate(timeout=60)[0] == b"skip\n"
    os.close(keyboard)
    os.close(terminal)
