"""SCI-IO: generic inputs and outputs."""

import asyncio
from collections import Counter
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager
from typing import Any, NamedTuple

from protocols.sci.io import (
    MAX_CHANNELS,
    CdSetOutputChannels,
    MsgStateOfInputChannels,
    MsgStateOfOutputChannels,
    OutputCommand,
)
from rig.conformance.catalogue import Suite
from rig.conformance.suites.elements import (
    QUIET,
    Trace,
    always,
    cable_cut,
    closed,
    disconnected,
    fault,
    fitted,
    harmless_handshake,
    is_described,
    listed,
    measure_response,
    measure_timer,
    released,
    restart,
    settle,
    soon,
)
from rig.testing.needs import Need
from rig.testing.trial import Trial

_MODEL = "EULYNX generic IO model, Release 3"
_PAIRS = "Eu.DK.204, 351"
_SAMPLING = 1.0  # Eu.DK.149

suite = Suite("io", kind="io")


class _Channel(NamedTuple):
    system: str
    place: int
    name: str
    settings: Any


class _Choice:
    """The channels that suit a case."""

    def __init__(self, what: str, side: str, test: Callable[[Any], object] = bool) -> None:
        self._side, self._test = side, test
        self.need: Need = fitted(what, lambda entry: self._among(entry, "any"))

    def of(self, t: Trial) -> list[_Channel]:
        return self._among(t.entry, t.name)

    def _among(self, entry: Any, name: str) -> list[_Channel]:
        return [
            _Channel(system, place, channel, settings)
            for system, channels in entry.systems_of(name).items()
            for place, (channel, settings) in enumerate(getattr(channels, self._side).items())
            if self._test(settings)
        ]


_INPUTS = _Choice("an input", "inputs")
_PAIRED = _Choice("an antivalent or equivalent input", "inputs", lambda each: each.type != "single")
_DELAYED = _Choice("a message_delay", "inputs", lambda each: each.message_delay)
_OUTPUTS = _Choice("an output", "outputs")
_FLASHING = _Choice("a flashing output", "outputs", lambda each: each.flashing)
_MONITORED = _Choice("a monitored output", "outputs", lambda each: each.monitored)
_SWITCHING = ("motion", "operator", _OUTPUTS.need)


@suite.known_state
async def all_off(t: Trial) -> None:
    if t.subject.has_plant:
        await t.plant.reset()
    if t.subject.may_move and is_described(t.subject):
        for channel in _MONITORED.of(t) if t.subject.has_plant else []:
            if "disturbed" in (t.bench.io[channel.system].outputs or ())[channel.place :][:1]:
                await _try_again(t, channel)
        _command(t, {})
    await settle(t)


async def _try_again(t: Trial, channel: _Channel) -> None:
    """An output that failed to come on is known to be mended only when it has been on."""
    _command(t, {channel.name: "on"})
    await settle(t)
    _command(t, {})


def _command(t: Trial, wanted: dict[str, str]) -> float:
    """Outputs that are not named are switched off."""
    for name, system in t.entry.systems_of(t.name).items():
        if system.outputs:
            states = tuple(OutputCommand(wanted.get(each, "off")) for each in system.outputs)
            t.send(CdSetOutputChannels(states), name)
    return t.now


async def _set(t: Trial, channel: _Channel, on: bool) -> None:
    await t.step(
        f"Switch input {channel.name} {'on' if on else 'off'}",
        lambda: t.plant.set_input(channel.name, on),
    )


async def _reads(t: Trial, channel: _Channel, state: str) -> float:
    """That input has this state, and all the others are off."""
    more = _SAMPLING + channel.settings.message_delay + t.entry.discrepancy_time

    def agrees() -> bool:
        return all(
            (t.bench.io[each.system].inputs or ())[each.place :][:1]
            == (state if each.name == channel.name else "off",)
            for each in _INPUTS.of(t)
        )

    return await soon(t, agrees, f"{channel.name} is reported {state}, and the others off", more)


async def _outputs_are(t: Trial, *on: str) -> None:
    """A pair whose halves disagree is neither on nor off."""
    what = f"the outputs that are on are: {listed(list(on))}"

    def agrees() -> bool:
        return all(t.plant.output(each.name) is (each.name in on) for each in _OUTPUTS.of(t))

    if t.subject.has_plant:
        await soon(t, agrees, what)
        await t.throughout(t.entry.flash_period, agrees, what)
    else:
        await settle(t)
        t.check(await t.ask(f"Is it so that {what}?", agrees) == "yes", f"not so: {what}")


def _stuck(t: Trial, signal: str, on: bool) -> AbstractAsyncContextManager[float]:
    name, do = ("shorted_core", "Feed") if on else ("broken_core", "Disconnect")
    return fault(t, name, f"{do} the core {signal}", f"Restore the core {signal}", signal=signal)


async def _output_state(t: Trial, channel: _Channel, state: str) -> None:
    def agrees() -> bool:
        return (t.bench.io[channel.system].outputs or ())[channel.place :][:1] == (state,)

    await soon(t, agrees, f"{channel.name} is reported {state}", _SAMPLING)


@suite.case("status-report", cites=f"Eu.Gen-SCI.268; {_MODEL}")
async def status_report(t: Trial) -> None:
    """The handshake brings each system's outputs and then its inputs, with every channel."""
    status = await harmless_handshake(t)
    for name, system in t.entry.systems_of(t.name).items():
        came = [each.payload for each in status if each.element == name]
        kinds = [each.NAME for each in came]
        order = [MsgStateOfOutputChannels.NAME, MsgStateOfInputChannels.NAME]
        in_order = kinds and kinds == [each for each in order if each in kinds]
        t.check(in_order, f"the status of {name} is {listed(kinds)}")
        if is_described(t.subject):
            counts = Counter({each.NAME: len(each.channels) for each in came})
            for kind, channels in zip(order, (system.outputs, system.inputs), strict=True):
                problem = f"{kind} of {name} has {counts[kind]} channels, not {len(channels)}"
                t.check(counts[kind] == len(channels), problem)


@suite.case("quiet-at-rest", cites="Eu.SCI-XX.PDI.130")
async def quiet_at_rest(t: Trial) -> None:
    """While nothing changes, nothing is sent."""
    await t.expect_silence(QUIET)


@suite.case("input.follows", cites=_PAIRS, needs=["operator", _INPUTS.need])
async def input_follows(t: Trial) -> None:
    """Each input is reported in its own place; a valid pair has its reference channel's value."""
    for channel in _INPUTS.of(t):
        for on in (True, False):
            await _set(t, channel, on)
            await _reads(t, channel, "on" if on else "off")


@suite.case("input.report-time", cites="Eu.DK.149, 565-569", needs=["plant", _INPUTS.need])
async def input_report_time(t: Trial) -> None:
    """An input that goes off is reported within one sample at 1 Hz and 500 ms, with no delay."""
    channel = max(_INPUTS.of(t), key=lambda each: each.settings.message_delay)
    await _set(t, channel, True)
    await _reads(t, channel, "on")
    changed = t.mark()
    await _set(t, channel, False)
    report = await t.expect(MsgStateOfInputChannels, channel.system, within=10)
    measure_response(t, "report of an input", report.time - changed, _SAMPLING + 0.5)


@suite.case("input.invalid-pair", cites=_PAIRS, needs=["operator", _PAIRED.need])
async def invalid_pair(t: Trial) -> None:
    """A pair is disturbed whichever half disagrees, and recovers when they agree."""
    for channel in _PAIRED.of(t):
        for signal, level in channel.settings.levels(channel.name, on=False).items():
            async with _stuck(t, signal, not level):
                await _reads(t, channel, "disturbed")
                await settle(t)
                await _reads(t, channel, "disturbed")
            await _reads(t, channel, "off")


@suite.case("input.message-delay", cites="EULYNX DataPrep 2023-03", needs=["plant", _DELAYED.need])
async def message_delay(t: Trial) -> None:
    """The change from off to on is reported after its configured delay."""
    channel = _DELAYED.of(t)[0]
    changed = t.now
    await _set(t, channel, True)
    seconds = await _reads(t, channel, "on") - changed
    measure_timer(t, "off to on", seconds, channel.settings.message_delay, late=_SAMPLING + 0.5)


@suite.case("input.without-connection", cites=_MODEL, needs=["motion", "operator", _INPUTS.need])
async def input_without_connection(t: Trial) -> None:
    """An input that changed while the connection was lost is told on reconnection."""
    channel = _INPUTS.of(t)[0]
    async with disconnected(t):
        await settle(t)
        await _set(t, channel, True)
        await asyncio.sleep(_SAMPLING + channel.settings.message_delay)
    await _reads(t, channel, "on")
    await _set(t, channel, False)


@suite.case("output.follows", cites=_PAIRS, needs=_SWITCHING)
async def output_follows(t: Trial) -> None:
    """Each output is switched by its own place in the command, with both halves of a pair."""
    for channel in _OUTPUTS.of(t):
        _command(t, {channel.name: "on"})
        await _outputs_are(t, channel.name)
    _command(t, {})
    await _outputs_are(t)
    await t.expect_silence(QUIET / 2, MsgStateOfOutputChannels)


@suite.case("output.flashing", cites="Eu.DK.143", needs=["motion", "plant", _FLASHING.need])
async def output_flashing(t: Trial) -> None:
    """A flashing output goes on and off at its period, undisturbed, until it is switched off."""
    channel, period = _FLASHING.of(t)[0], t.entry.flash_period
    levels = Trace(t, lambda: t.plant.output(channel.name))
    _command(t, {channel.name: "flashing"})
    await t.expect_silence(4 * period + QUIET / 2, MsgStateOfOutputChannels)
    ons = [time for time, level in levels.changes if level]
    t.check(len(ons) >= 3, f"{channel.name} came on {len(ons)} times in four periods")
    mean = (ons[-1] - ons[1]) / (len(ons) - 2)
    measure_timer(t, "flash period", mean, period, late=0.1)
    _command(t, {})
    await settle(t)
    await _outputs_are(t)


@suite.case("output.fails-to-come-on", cites="Eu.DK.142", needs=[*_SWITCHING, _MONITORED.need])
async def fails_to_come_on(t: Trial) -> None:
    """A monitored output that does not come on is reported as disturbed."""
    channel = _MONITORED.of(t)[-1]
    async with _stuck(t, channel.name, False):
        _command(t, {channel.name: "on"})
        await _output_state(t, channel, "disturbed")
    await _try_again(t, channel)


@suite.case("output.fails-to-go-off", cites="Eu.DK.142", needs=[*_SWITCHING, _MONITORED.need])
async def fails_to_go_off(t: Trial) -> None:
    """A monitored output that is live although it is switched off is reported as disturbed."""
    channel = _MONITORED.of(t)[0]
    await _output_state(t, channel, "not_disturbed")
    async with _stuck(t, channel.name, True):
        await _output_state(t, channel, "disturbed")


@suite.case("output.one-disturbed", cites=_MODEL, needs=["motion", "plant", _MONITORED.need])
async def one_disturbed(t: Trial) -> None:
    """One disturbed output switches all of them off if that is configured, and otherwise none."""
    channel = _MONITORED.of(t)[-1]
    others = [e.name for e in _OUTPUTS.of(t) if e.system == channel.system and e != channel]
    if not others:
        t.skip("needs a second output")
    _command(t, dict.fromkeys([channel.name, *others], "on"))
    await _outputs_are(t, channel.name, *others)
    async with _stuck(t, channel.name, False):
        await _output_state(t, channel, "disturbed")
        await settle(t)
        wanted = not t.entry.switch_off_on_disturbance
        wrong = [each for each in others if t.plant.output(each) is not wanted]
        t.check(not wrong, f"{listed(wrong)} should be {'on' if wanted else 'off'}")


async def _all_on(t: Trial) -> None:
    names = [each.name for each in _OUTPUTS.of(t)]
    _command(t, dict.fromkeys(names, "on"))
    await _outputs_are(t, *names)


@suite.case("output.off-on-loss", cites=_MODEL, needs=_SWITCHING)
async def off_on_loss(t: Trial) -> None:
    """Every output goes off when the link falls silent, and stays off on reconnection."""
    await _all_on(t)
    async with cable_cut(t):
        await _outputs_are(t)
    await settle(t)
    await _outputs_are(t)


@suite.case("output.off-on-close", cites=_MODEL, needs=_SWITCHING)
async def off_on_close(t: Trial) -> None:
    """Every output goes off, a flashing one too, when the PDI connection is closed."""
    await _all_on(t)
    _command(t, {e.name: "flashing" if e.settings.flashing else "on" for e in _OUTPUTS.of(t)})
    await settle(t)
    async with closed(t):
        await settle(t)
        await _outputs_are(t)


@suite.case("output.off-on-release", cites=f"Eu.Gen.4229, 4235; {_MODEL}", needs=_SWITCHING)
async def off_on_release(t: Trial) -> None:
    """Every output goes off on a release for maintenance, and stays off afterwards."""
    await _all_on(t)
    async with released(t):
        await _outputs_are(t)
    await _outputs_are(t)


@suite.case(
    "output.wrong-count",
    cites="Eu.Doc.20 v3.0 Eu.Gen.3808, 3809",
    needs=["motion", "plant", _OUTPUTS.need],
    advisory="the causes of a telegram error are known for Baseline 3 only",
)
async def wrong_count(t: Trial) -> None:
    """A command with the wrong number of channels is an error, and switches nothing on."""
    outputs = _OUTPUTS.of(t)
    count = sum(each.system == outputs[0].system for each in outputs)
    wrong = count + 1 if count < MAX_CHANNELS else count - 1
    with always(t, lambda: not any(t.plant.output(each.name) for each in outputs), "it was obeyed"):
        t.send(CdSetOutputChannels((OutputCommand.ON,) * wrong), outputs[0].system)
        await soon(t, lambda: not t.pdi.is_established, "the subsystem ends the connection")
        await settle(t)


@suite.case("output.off-after-restart", cites=_MODEL, needs=[*_SWITCHING, "device_operator"])
async def off_after_restart(t: Trial) -> None:
    """A restart leaves every output off."""
    await _all_on(t)
    await restart(t)
    await _outputs_are(t)
