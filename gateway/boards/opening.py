"""From a URL to a board."""

from pathlib import Path
from typing import Annotated, Literal
from urllib.parse import SplitResult, parse_qsl, unquote, urlsplit

from pydantic import Field, ValidationError

from gateway.boards.base import Board
from gateway.boards.driver import Driver
from gateway.boards.profiles import Baud, Count, Profile, Unit, load_profile
from gateway.boards.remote import RemoteBoard
from gateway.boards.serial_driver import SerialDriver
from gateway.boards.streams import SerialStream, TcpStream
from gateway.errors import BadInput
from gateway.serial_ports import locate_port
from gateway.text import suggestion
from protocols.serial_board import MAX_CHANNELS
from protocols.settings import Integer, Seconds, Settings

_POLL_AND_TIMEOUT = {
    "modbus-tcp": (0.01, 1.0),
    "modbus-rtu": (0.02, 0.25),
    "modbus-rtu-tcp": (0.02, 0.5),
    "serial": (0.01, 0.5),
}
_NOT_FOR = {
    "modbus-tcp": ("baud", "parity", "stop_bits"),
    "modbus-rtu": (),
    "modbus-rtu-tcp": ("baud", "parity", "stop_bits"),
    "serial": ("unit", "parity", "stop_bits"),
}
_POLLS_PER_WATCHDOG_TIME = 3


class _Options(Settings):
    profile: str | None = None
    inputs: Count | None = None
    outputs: Count | None = None
    poll: Annotated[Seconds, Field(ge=0.001, le=10)]
    timeout: Annotated[Seconds, Field(ge=0.01, le=10)]
    watchdog: Annotated[Seconds, Field(ge=0.1, le=60)] = 1.0
    unit: Unit | None = None
    baud: Baud | None = None
    parity: Literal["none", "even", "odd"] = "none"
    stop_bits: Annotated[Integer, Field(ge=1, le=2)] = 1


def open_board(
    url: str,
    *,
    name: str | None = None,
    profile: str | None = None,
    folder: Path | None = None,
    allow_motion: bool = False,
    keep_outputs: bool = False,
    inputs: int | None = None,
    outputs: int | None = None,
    poll: float | None = None,
    timeout: float | None = None,
    watchdog: float | None = None,
) -> Board:
    """Make a board without touching it; `start` does that. Relative paths start at `folder`."""
    given = {"profile": profile, "inputs": inputs, "outputs": outputs}
    times = {"poll": poll, "timeout": timeout, "watchdog": watchdog}
    try:
        parts = _split(url)
        options = _options(parts, given | times)
        layout = _profile(parts.scheme, options, folder)
        driver = _driver(parts, options, layout, allow_motion, folder)
        _check_watchdog(driver, options)
        if keep_outputs and parts.scheme == "serial":
            raise ValueError("this board drops its outputs when railrig ends; use --hold")
    except ValueError as error:
        raise BadInput(f"{url}: {error}") from None
    return RemoteBoard(
        name or url.partition("?")[0],
        layout.inputs.count,
        layout.outputs.count,
        driver,
        poll=options.poll,
        allow_motion=allow_motion,
        keep_outputs=keep_outputs,
        cautions=[f"unconfirmed in its profile: {fact}" for fact in layout.unconfirmed],
    )


def _split(url: str) -> SplitResult:
    parts = urlsplit(url.strip())
    if "://" not in url:
        raise ValueError("a board is a URL, such as modbus-tcp://192.0.2.10:502?unit=1")
    if parts.scheme not in _POLL_AND_TIMEOUT:
        raise ValueError(f"unknown kind of board; {suggestion(parts.scheme, _POLL_AND_TIMEOUT)}")
    if parts.fragment:
        raise ValueError("write a '#' in a name as %23")
    return parts


def _options(parts: SplitResult, arguments: dict[str, str | float | None]) -> _Options:
    values = {key: value for key, value in arguments.items() if value is not None}
    known = [key for key in _Options.model_fields if key not in _NOT_FOR[parts.scheme]]
    for key, value in parse_qsl(parts.query, keep_blank_values=True):
        if key not in known:
            raise ValueError(f"{parts.scheme} has no option {key!r}; {suggestion(key, known)}")
        if key in values:
            raise ValueError(f"{key!r} is given twice")
        values[key] = value
    poll, timeout = _POLL_AND_TIMEOUT[parts.scheme]
    try:
        return _Options.model_validate({"poll": poll, "timeout": timeout} | values)
    except ValidationError as failure:
        error = failure.errors()[0]
        cause = error["msg"].removeprefix("Value error, ").replace("Input should", "should")
        raise ValueError(f"{error['loc'][0]}: {cause}") from None


def _profile(scheme: str, options: _Options, folder: Path | None) -> Profile:
    protocol = "serial" if scheme == "serial" else "modbus"
    name = options.profile or {"serial": "railrig-serial", "modbus": "generic"}[protocol]
    profile = load_profile(name, folder)
    if profile.protocol != protocol:
        raise ValueError(f"profile {name} is for a {profile.protocol} board")
    inputs, outputs = profile.inputs, profile.outputs
    if options.inputs is not None:
        inputs = inputs.model_copy(update={"count": options.inputs})
    if options.outputs is not None:
        outputs = outputs.model_copy(update={"count": options.outputs})
    if not inputs.count and not outputs.count:
        raise ValueError("the board has neither inputs nor outputs")
    if protocol == "serial" and max(inputs.count, outputs.count) > MAX_CHANNELS:
        raise ValueError(f"a serial board has at most {MAX_CHANNELS} inputs and as many outputs")
    last_output = max(outputs.address, outputs.read_address or 0) + outputs.count
    if max(inputs.address + inputs.count, last_output) > 0x10000:
        raise ValueError(f"profile {name} has channels past address 65535")
    return profile.model_copy(update={"inputs": inputs, "outputs": outputs})


def _driver(
    parts: SplitResult, options: _Options, profile: Profile, drives: bool, folder: Path | None
) -> Driver:
    if parts.scheme == "serial":
        counts = profile.inputs.count, profile.outputs.count
        stream = _serial_stream(parts, options, profile, folder)
        return SerialDriver(stream, *counts, options.timeout, options.watchdog)

    # pymodbus is slow to import, and a bench in memory does not need it.
    from gateway.boards.modbus.driver import ModbusDriver
    from gateway.boards.modbus.rtu import RtuUnit
    from gateway.boards.modbus.tcp import TcpUnit

    unit = profile.unit if options.unit is None else options.unit
    if parts.scheme == "modbus-tcp":
        claim = "the Modbus board" if profile.ignores_unit else f"Modbus unit {unit}"
        own = _tcp_stream(parts, options, claim if drives else None)
        return ModbusDriver(TcpUnit(own, unit, options.timeout), profile, options.watchdog)
    if not 1 <= unit <= 247:
        raise ValueError("unit: on an RTU line it is 1 to 247")
    shared = (
        _serial_stream(parts, options, profile, folder)
        if parts.scheme == "modbus-rtu"
        else _tcp_stream(parts, options, "the RTU line")
    )
    return ModbusDriver(RtuUnit(shared, unit, options.timeout), profile, options.watchdog)


def _check_watchdog(driver: Driver, options: _Options) -> None:
    if driver.watchdog is None:
        if "watchdog" in options.model_fields_set:
            raise ValueError("watchdog: the board's profile has none that railrig can arm")
    elif driver.watchdog < _POLLS_PER_WATCHDOG_TIME * options.poll:
        raise ValueError(f"watchdog: it must be at least {_POLLS_PER_WATCHDOG_TIME} times 'poll'")


def _serial_stream(
    parts: SplitResult, options: _Options, profile: Profile, folder: Path | None
) -> SerialStream:
    device = unquote(parts.netloc + parts.path)
    if not device or (parts.netloc and parts.path) or "\0" in device:
        raise ValueError(f"name the port as {parts.scheme}:///dev/ttyUSB0 or {parts.scheme}://COM3")
    parity = options.parity[0].upper()
    return SerialStream(
        locate_port(device, folder), options.baud or profile.baud, parity, options.stop_bits
    )


def _tcp_stream(parts: SplitResult, options: _Options, claim: str | None) -> TcpStream:
    if not parts.hostname or parts.path.strip("/") or parts.username or parts.port == 0:
        raise ValueError(f"write the address as {parts.scheme}://HOST:PORT?unit=1")
    return TcpStream(parts.hostname, parts.port or 502, options.timeout, claim)
