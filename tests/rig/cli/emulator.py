"""`railrig emulate` in another process."""

import contextlib
import subprocess

from tests.support import RAILRIG, free_ports


@contextlib.contextmanager
def emulator(kind, *flags):
    """Gives the address flags with which an interlocking reaches it."""
    addresses = [f"127.0.0.1:{port}" for port in free_ports(4)]

    def link(local, remote):
        return [f"--local={each}" for each in local] + [f"--remote={each}" for each in remote]

    command = [*RAILRIG, "emulate", kind, *link(addresses[:2], addresses[2:]), *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as child:
        try:
            assert child.stdout.readline().startswith("ready")
            yield link(addresses[2:], addresses[:2])
        finally:
            child.terminate()
            child.communicate()
    assert child.returncode == 0
