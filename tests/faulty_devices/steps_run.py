"""Tells which of a device's overrides a run has reached."""

import inspect
from contextlib import ExitStack, contextmanager
from unittest.mock import patch


@contextmanager
def unused_steps(device):
    """Gives the names of its overrides, and takes each out when it runs.

    An override can exist and still be dead, where a callback was bound before the exchange.
    """
    unused = set()

    def noting(name, step):
        def noted(*arguments, **options):
            unused.discard(name)
            return step(*arguments, **options)

        unused.add(name)
        return noted

    with ExitStack() as patches:
        for part in device.parts:
            for name, step in list(vars(part).items()):
                label = f"{part.__name__}.{name}"
                if inspect.isfunction(step):
                    patches.enter_context(patch.object(part, name, noting(label, step)))
                elif isinstance(step, property):
                    noted = property(noting(label, step.fget))
                    patches.enter_context(patch.object(part, name, noted))
        yield unused
