"""Each RaSTA channel by itself, and whether the two take separate paths."""

import asyncio
import ipaddress
from collections import Counter
from contextlib import ExitStack, suppress
from typing import NamedTuple

from gateway.links import Datagram, Link
from gateway.links.channel import Direction, show_address
from rig.commissioning.findings import Fault, Finding, finding
from rig.commissioning.metering import Metering, meter
from rig.commissioning.steps import Check, Skipped

EULYNX_MEASURING_TIME = 300.0


class Limits(NamedTuple):
    delay_ms: float
    loss_percent: float


PROFILES = {
    "wired": Limits(50, 1),  # Eu.PoS.1063, 1067
    "radio": Limits(250, 5),  # Eu.PoS.1191, 1194
    "slow-radio": Limits(1300, 1),  # Eu.PoS.1097, 1100
}


async def each_channel(check: Check, seconds: float, profile: str) -> None:
    link = check.bench.links[check.name]
    if len(check.bench.plan.links[check.name].played) == 2:
        check.note("railrig plays both ends, so this says nothing of a network on site.")
    await _require_up(link)
    heard = await _listen(link, set(range(len(link.channels))))
    if shared := _one_path_by_address(link):
        check.found(shared)
    meterings = []
    for index in range(len(link.channels)):
        if index not in heard:
            cause = "its cable, its addresses or a firewall"
            symptom = f"Nothing arrives on channel {index + 1} of link {link.name}"
            check.found(finding(symptom, (Fault.NETWORK, cause)))
            continue
        await _require_up(link)
        metering = await meter(link, index, seconds)
        _judge(check, f"channel {index + 1}", metering, PROFILES[profile])
        meterings.append(metering)
    if meterings and seconds < EULYNX_MEASURING_TIME:
        count = max(min(each.packets for each in meterings), 1)
        # The loss at which all of `count` packets would still arrive one time in twenty.
        bound = 100 * (1 - 0.05 ** (1 / count))
        check.note(
            f"{count} packets a channel in {seconds:g} s. With none lost, that shows "
            f"only a loss below {bound:.2g} % (95 % confidence)."
        )


def _judge(check: Check, channel: str, metering: Metering, limits: Limits) -> None:
    where = f"{channel} of link {check.name}"
    if metering.broke or metering.delay is None:
        cause = "it does not carry what railrig sends: its addresses at either end, or a firewall"
        symptom = f"The connection does not last on {where} alone"
        return check.found(finding(symptom, (Fault.NETWORK, cause)))
    delay = check.measure(
        f"{channel} delay", round(metering.delay * 1000, 1), "ms", limits.delay_ms
    )
    loss = check.measure(f"{channel} loss", round(metering.loss * 100, 2), "%", limits.loss_percent)
    if not delay.within_limits:
        symptom = f"The delay on {where} is {delay.shown} one way"
        check.found(finding(symptom, (Fault.NETWORK, "a slow or overloaded path")))
    if loss.value >= limits.loss_percent:
        symptom = f"{metering.lost} of {metering.packets} packets were lost on {where}"
        check.found(finding(symptom, (Fault.NETWORK, "a bad cable or port, or an overloaded path")))
    return None


def _one_path_by_address(link: Link) -> Finding | None:
    sources = [channel.source for channel in link.health().channels]
    if len(sources) != 2 or sources[0] is None or sources[1] is None:
        return None
    own_hosts = {channel.local[0] for channel in link.channels if channel.local}
    if sources[0] == sources[1]:
        sign = f"come from {show_address(sources[0])}"
    elif sources[0][0] == sources[1][0] and len(own_hosts) == 1 and not _loopback(sources[0][0]):
        sign = f"run between {own_hosts.pop()} and {sources[0][0]}"
    else:
        return None
    cause = "both RaSTA channels are on one path; each needs its own interface"
    return finding(f"Both channels of link {link.name} {sign}", (Fault.ONE_PATH, cause))


def _loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


async def separate_paths(check: Check) -> None:
    link = check.bench.links[check.name]
    check.require_witness()
    if check.modelled:
        check.note("railrig plays both ends, so the cable was emulated.")
    for index in range(2):
        await _require_up(link)
        if len(await _listen(link, {0, 1})) < 2:
            raise Skipped("a channel is silent before any cable is pulled")
        await _pull(check, link, index)
        if check.findings:
            return


async def _pull(check: Check, link: Link, index: int) -> None:
    cable, other = f"the cable of channel {index + 1} of link {link.name}", 1 - index
    with ExitStack() as pulled:
        await check.have_done(
            f"Pull {cable} ({link.channels[index]}). The connection may be lost.",
            lambda: pulled.enter_context(check.bench.field.cable_pulled(link.name, index)),
        )
        await asyncio.sleep(link.parameters.t_h / 1000)  # what was under way has then arrived
        heard = await _listen(link, {other})
        if not heard or not link.up:
            cause = "both RaSTA channels are on one path: they share this cable, or its switch"
            symptom = f"With {cable} pulled, both channels fell silent"
            check.found(finding(symptom, (Fault.ONE_PATH, cause)))
        elif index in heard:
            check.found(_still_heard(cable, other in heard))
        await check.have_done(f"Plug {cable} in again.", pulled.close)


def _still_heard(cable: str, both: bool) -> Finding:
    if not both:
        cause = "the two network cables, or their labels, are exchanged"
        return finding(
            f"With {cable} pulled, the other channel fell silent", (Fault.NETWORK, cause)
        )
    return finding(
        f"With {cable} pulled, both channels went on",
        (Fault.ONE_PATH, "both RaSTA channels are on one path, the other cable"),
        (Fault.NETWORK, "the cable that was pulled is not this link's"),
    )


async def _require_up(link: Link) -> None:
    with suppress(TimeoutError):
        await asyncio.wait_for(link.wait_up(), 5 * link.parameters.t_max / 1000)
    if not link.up:
        raise Skipped(f"link {link.name} is down")


async def _listen(link: Link, wanted: set[int]) -> set[int]:
    """The channels that are heard until each wanted one has been, twice, or Tmax is over."""
    counts: Counter[int] = Counter()
    enough = asyncio.Event()

    def count(datagram: Datagram) -> None:
        if datagram.direction is Direction.RECEIVED:
            counts[datagram.channel] += 1
            if all(counts[index] >= 2 for index in wanted):
                enough.set()

    unsubscribe = link.traffic.subscribe(count)
    try:
        with suppress(TimeoutError):
            await asyncio.wait_for(enough.wait(), link.parameters.t_max / 1000)
    finally:
        unsubscribe()
    return set(counts)
