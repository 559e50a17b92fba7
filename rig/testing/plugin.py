"""The hooks of `pytest --bench`."""

import asyncio
import re
import warnings
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any

import pytest

from gateway.errors import RigError
from gateway.pdi import CommandRefused
from gateway.stopping import stop_signals
from gateway.text import printable
from gateway.virtual_time import VirtualTimeLoop
from rig.bench.loading import load_bench
from rig.bench.plan import BenchPlan
from rig.testing import fixtures
from rig.testing.errors import NotApplicable
from rig.testing.fixtures import ELEMENT_FIXTURES, SETUP, WATCHDOG, Setup
from rig.testing.interruption import Interruption
from rig.testing.operator import ConsoleOperator

Hook = Generator[None, Any, Any]

_NEVER_AWAITED = r"coroutine '(.*)' was never awaited"


def activate(config: pytest.Config) -> None:
    option = config.getoption
    if not config.pluginmanager.hasplugin("asyncio"):
        raise pytest.UsageError("--bench needs the plugin pytest-asyncio, which is switched off")
    try:
        plan = load_bench(option("railrig_bench"))
    except RigError as error:
        raise pytest.UsageError(f"--bench: {error}") from None
    if option("railrig_virtual_time") and (real := plan.real_parts):
        raise pytest.UsageError(f"{plan.name} cannot run on virtual time: {real[0]} is real")
    setup = config.stash[SETUP] = Setup(
        plan,
        allow_motion=option("railrig_allow_motion"),
        operator=_operator(config) if option("railrig_operator") else None,
        captures=option("railrig_captures"),
        interruption=Interruption(),
    )
    _default_asyncio_settings(config)
    config.pluginmanager.register(fixtures, "railrig-fixtures")
    config.pluginmanager.register(BenchHooks(setup), "railrig-hooks")
    if option("railrig_virtual_time"):
        config.pluginmanager.register(VirtualTime(), "railrig-virtual-time")
    hooks = ExitStack()
    hooks.enter_context(stop_signals(setup.interruption.handle))
    config.add_cleanup(hooks.close)
    if plan.real_parts and getattr(config.option, "numprocesses", None):
        raise pytest.UsageError("tests on real equipment cannot run in parallel; leave out -n")


def _operator(config: pytest.Config) -> ConsoleOperator:
    def terminal() -> ExitStack:
        stack = ExitStack()
        if capture := config.pluginmanager.getplugin("capturemanager"):
            capture.suspend_global_capture(in_=True)
            stack.callback(capture.resume_global_capture)
        return stack

    return ConsoleOperator(terminal)


def _default_asyncio_settings(config: pytest.Config) -> None:
    """So that a plain `async def` test runs, and without warnings, where nothing is configured."""
    if config.getoption("asyncio_mode") is None:
        config.option.asyncio_mode = "auto"
    if not config.getini("asyncio_default_fixture_loop_scope"):
        config._inicache["asyncio_default_fixture_loop_scope"] = "function"


class VirtualTime:
    def pytest_asyncio_loop_factories(
        self, item: pytest.Item
    ) -> Mapping[str, Callable[[], asyncio.AbstractEventLoop]]:
        if _uses_bench(item):
            return {"virtual-time": VirtualTimeLoop}
        return {"real-time": asyncio.new_event_loop}


class BenchHooks:
    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._bench_tests: set[str] = set()

    def pytest_report_header(self, config: pytest.Config) -> str:
        plan = self._setup.plan
        clock = "virtual" if config.getoption("railrig_virtual_time") else "real"
        real = f"real: {', '.join(plan.real_parts)}" if plan.real_parts else "all emulated"
        return f"railrig: bench {plan.name} ({plan.document.sha256[:12]}), {clock} time, {real}"

    def pytest_generate_tests(self, metafunc: pytest.Metafunc) -> None:
        """A test runs once for each element of the kinds that it asks for."""
        plan, asked = self._setup.plan, metafunc.fixturenames
        kinds = [kind for kind in ELEMENT_FIXTURES if _is_ours(metafunc, kind)]
        for kind in kinds:
            if kind not in _parametrized_by_hand(metafunc):
                _parametrize(metafunc, kind, _elements(plan, kind), kind)
        if "_railrig_subject" in asked and not kinds:
            _parametrize(metafunc, "_railrig_subject", list(plan.subsystems), "subsystem")

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_setup(self, item: pytest.Item) -> Hook:
        __tracebackhide__ = True
        if _uses_bench(item) and not _is_async(item):
            pytest.fail("a bench runs in an event loop: write `async def`", pytrace=False)
        return (yield from self._phase(item))

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_call(self, item: pytest.Item) -> Hook:
        __tracebackhide__ = True
        try:
            with _insisting_on_await() if _uses_bench(item) else ExitStack():
                return (yield from self._phase(item))
        except Exception as error:
            watchdog = item.stash.get(WATCHDOG, None)
            if trouble := watchdog and (watchdog.breakage() or watchdog.stall()):
                error.add_note(f"The device may not be at fault: {trouble}.")
            raise

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_teardown(self, item: pytest.Item) -> Hook:
        __tracebackhide__ = True
        return (yield from self._phase(item))

    def pytest_itemcollected(self, item: pytest.Item) -> None:
        if _uses_bench(item):
            self._bench_tests.add(item.nodeid)

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        self._warn_if_all_skipped(terminalreporter)
        if lines := self._setup.measurements:
            terminalreporter.section("measurements")
            for line in lines:
                terminalreporter.line(line)

    def _warn_if_all_skipped(self, terminal: Any) -> None:
        """pytest exits 0 then, and shows the reasons only on request."""
        skipped, *judged = (
            [each for each in terminal.stats.get(outcome, ()) if each.nodeid in self._bench_tests]
            for outcome in ("skipped", "passed", "failed", "error")
        )
        if skipped and not any(judged):
            terminal.section("nothing on the bench was checked", yellow=True)
            for reason in dict.fromkeys(report.longrepr[2] for report in skipped):
                terminal.line(printable(reason))

    def _phase(self, item: pytest.Item) -> Hook:
        __tracebackhide__ = True
        interruption = self._setup.interruption
        interruption.test_code = getattr(getattr(item, "function", None), "__code__", None)
        try:
            return (yield)
        except NotApplicable as reason:
            raise pytest.skip.Exception(str(reason), _use_item_location=True) from None
        except CommandRefused as refusal:
            if "--allow-motion" not in str(refusal):
                raise
            raise pytest.skip.Exception(str(refusal), _use_item_location=True) from None
        finally:
            interruption.raise_if_asked()


@contextmanager
def _insisting_on_await() -> Iterator[None]:
    """An expectation without `await` checks nothing, and Python would only warn."""
    __tracebackhide__ = True
    forgotten = []
    show = warnings.showwarning

    def note(message: Warning | str, kind: type[Warning], file: str, line: int, *more: Any) -> None:
        if found := re.match(_NEVER_AWAITED, str(message)):
            forgotten.append(f"{file}:{line}: `await` is missing before {found[1]}")
        else:
            show(message, kind, file, line, *more)

    with warnings.catch_warnings():
        warnings.filterwarnings("always", _NEVER_AWAITED)
        warnings.showwarning = note  # type: ignore[assignment]
        yield
    if forgotten:
        pytest.fail("\n".join(forgotten), pytrace=False)


def _uses_bench(item: pytest.Item) -> bool:
    return "bench" in getattr(item, "fixturenames", ())


def _is_ours(metafunc: pytest.Metafunc, fixture: str) -> bool:
    """The project may have a fixture or a parameter of the same name."""
    definitions = metafunc._arg2fixturedefs.get(fixture, ())
    return any(each.func.__module__ == fixtures.__name__ for each in definitions[-1:])


def _parametrized_by_hand(metafunc: pytest.Metafunc) -> list[str]:
    marks = metafunc.definition.iter_markers("parametrize")
    return [name for mark in marks for name in re.findall(r"\w+", str(mark.args[:1]))]


def _is_async(item: pytest.Item) -> bool:
    return item.get_closest_marker("asyncio") is not None


def _elements(plan: BenchPlan, kind: str) -> list[str]:
    return [
        name
        for subsystem in plan.subsystems.values()
        if "interlocking" in plan.links[subsystem.link].played
        for name, handle in subsystem.entry.elements(subsystem.name).items()
        if handle is ELEMENT_FIXTURES[kind]
    ]


def _parametrize(metafunc: pytest.Metafunc, fixture: str, names: list[str], what: str) -> None:
    reason = f"needs a {what.replace('_', ' ')} whose interlocking railrig plays"
    nothing = pytest.param(None, id=f"no-{what}", marks=pytest.mark.skip(reason=reason))
    metafunc.parametrize(fixture, names or [nothing], indirect=True)
