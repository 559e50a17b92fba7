"""A device is one of railrig's own, with a part exchanged for a subclass of that part.

The subclass may only override what exists, and may define `fitted`, which runs once it is in
place. A device that needs several parts is a plain class that holds their subclasses.
"""

import asyncio
import importlib
import inspect
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from tests.faulty_devices.setups import SUBSYSTEM, Setup


@dataclass(frozen=True)
class Device:
    id: str
    line: str
    parts: tuple[type, ...]
    setups: tuple[Setup, ...]
    cases: dict[Setup, str]
    """The case that is about its defect."""
    unconfirmed: bool = False
    """The defect is one only if an unconfirmed fact holds."""

    @property
    def unheard(self):
        """Nothing tells it from a wrong address or a pulled cable, so it can get no verdict."""
        return self.id == "rasta_connection/dead"

    async def fit(self, bench, setup):
        """Exchange the parts on a bench that is not yet assembled."""
        waiting = set(self.parts)

        def exchange(candidates):
            for each in candidates:
                for part in self.parts:
                    if type(each) is part.__base__:
                        each.__class__ = part
                        waiting.discard(part)
                        getattr(each, "fitted", lambda: None)()

        def exchanging(make, parts_of):
            """A restart makes new parts, which must have the defect too."""

            def made(*arguments):
                whole = make(*arguments)
                exchange(parts_of(whole))
                return whole

            return made

        bench.field.make_controller = exchanging(bench.field.make_controller, _controller_parts)
        await bench.assemble()
        host = bench.field.hosts[SUBSYSTEM] if setup.side == "controller" else None
        pdi = host.pdi if host else bench.connections[SUBSYSTEM]
        exchange([host, *_connection_parts(pdi)])
        pdi._make_machine = exchanging(pdi._make_machine, lambda machine: [machine])
        if waiting:
            raise LookupError(f"{self.id}: {setup.name} has no place for {waiting}")


def _controller_parts(controller):
    yield controller
    yield getattr(controller, "facility", None)
    yield from getattr(controller, "machines", ())
    yield from getattr(controller, "parts", {}).values()
    yield from getattr(controller, "sensors", {}).values()
    for system in getattr(controller, "systems", {}).values():
        yield from system.inputs + system.outputs


def _connection_parts(pdi):
    link = pdi.router.link
    rasta = link.connection
    yield from (pdi, pdi._machine, link)
    yield from (rasta, rasta.codec, rasta.redundancy, rasta.safety, rasta.safety.buffer)


def describe(cls, setups, cases=None, unconfirmed=False):
    inner = tuple(each for each in vars(cls).values() if inspect.isclass(each))
    parts = inner if cls.__base__ is object else (cls,)
    if not (parts and cls.__doc__ and setups):
        raise TypeError(f"{cls.__name__} needs a part, a docstring and a setup")
    for part in parts:
        _check_overrides(part)
    words = re.sub(r"(?<!^)(?=[A-Z])", "-", cls.__name__).lower()
    group = cls.__module__.rpartition(".")[2]
    return Device(f"{group}/{words}", cls.__doc__, parts, setups, cases or {}, unconfirmed)


def _check_overrides(part):
    steps = [
        name
        for name, value in vars(part).items()
        if inspect.isfunction(value) or isinstance(value, property)
    ]
    if not steps:
        raise TypeError(f"{part.__qualname__} changes nothing")
    for name in steps:
        if name != "fitted" and not hasattr(part.__base__, name):
            raise TypeError(f"{part.__qualname__}: {part.__base__.__name__} has no {name}")


def faulty_on(*usual):
    """The decorator of one module, whose devices stand on these setups unless they name others."""

    def faulty(case, *setups, unconfirmed=False):
        """`case` is an id, or one for each setup."""
        cases = case if isinstance(case, dict) else dict.fromkeys(setups or usual, case)
        return lambda cls: describe(cls, tuple(cases), cases, unconfirmed)

    return faulty


def correct_on(*usual):
    return lambda *setups: lambda cls: describe(cls, setups or usual)


@cache
def catalogue(folder):
    """The devices in `faulty` or in `correct`."""
    names = sorted(path.stem for path in (Path(__file__).parent / folder).glob("*.py"))
    modules = [importlib.import_module(f"tests.faulty_devices.{folder}.{name}") for name in names]
    return [each for m in modules for each in vars(m).values() if isinstance(each, Device)]


def later(seconds, work, *arguments):
    asyncio.get_running_loop().call_later(seconds, work, *arguments)


def rewire(machine, states, event, *, effects=None, target=None):
    """Change transitions of a PDI machine. With neither effects nor target, remove them."""
    machine.transitions = table = dict(machine.transitions)
    for state in states:
        old = table.pop((state, event))
        if effects is not None or target is not None:
            table[state, event] = old._replace(
                effects=old.effects if effects is None else effects, target=target or old.target
            )
