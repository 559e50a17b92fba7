"""Every kind of board, each with a hand on its terminals from the field's side."""

import asyncio
import atexit
import contextlib
import functools
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

from firmware_stubs.boards.terminals import Terminals
from firmware_stubs.boards.virtual import VirtualBoard
from gateway.boards import MemoryBoard, SignalPort, open_board, parse_wire
from tests.support import ROOT, free_ports, missing, tool

MCU = ROOT / "firmware_stubs" / "mcu"
MODBUS = ["modbus-tcp", "modbus-rtu", "modbus-rtu-tcp"]
SERIAL = ["serial", "firmware-host", "firmware-avr"]
LIBMODBUS = ["libmodbus-tcp", "libmodbus-rtu"]
WITH_WATCHDOG = MODBUS + SERIAL
CABLED = WITH_WATCHDOG + LIBMODBUS
EVERY = ["memory", *CABLED]


async def until(condition, limit=30):
    async with asyncio.timeout(limit):
        while not condition():
            await asyncio.sleep(0.002)


def port_on(board, exclusive=(), max_sample_gap=None, **wires):
    ends = {name: (board, parse_wire(text)) for name, text in wires.items()}
    return SignalPort(ends, exclusive, max_sample_gap)


def recorded(feed):
    items = []
    feed.subscribe(items.append)
    return items


@functools.cache
def _build_folder():
    folder = Path(tempfile.mkdtemp(prefix="railrig-firmware-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def _require_header(header):
    probe = [tool("cc"), "-E", "-include", header, "-x", "c", "/dev/null"]
    if subprocess.run(probe, capture_output=True).returncode:
        missing(f"{header} is not installed")


@functools.cache
def program(kind):
    """The command that runs a board written in C, which is built on first use."""
    build = _build_folder()
    make = [tool("make"), "-s", "-C", MCU, f"BUILD={build}"]
    if kind == "firmware-host":
        subprocess.run([*make, f"CC={tool('cc')}", "host"], check=True)
        return [build / "board-host"]
    if kind == "firmware-avr":
        tool("avr-gcc")
        _require_header("simavr/sim_avr.h")
        subprocess.run([*make, "simulator", "atmega328p"], check=True)
        return [build / "board-simulator", build / "board-atmega328p.elf"]
    _require_header("modbus/modbus.h")
    sources = [Path(__file__).with_name("libmodbus_server.c"), MCU / "desk.c"]
    subprocess.run(["cc", "-I", MCU, "-o", build / kind, *sources, "-lmodbus"], check=True)
    return [build / kind, kind.removeprefix("libmodbus-")]


class Field:
    """`history` holds every state of the output terminals, as the set of those that are high."""

    def __init__(self):
        self.history = [set()]
        self.boards = []

    @property
    def high(self):
        return self.history[-1]

    def _outputs_changed(self, levels):
        rising = {channel for channel, level in levels.items() if level}
        if (state := self.high - levels.keys() | rising) != self.high:
            self.history.append(state)

    def board(self, **options):
        """Patient enough for a loaded machine, unless a test says otherwise."""
        patient = {"timeout": 5} | ({"watchdog": 30} if self.kind in WITH_WATCHDOG else {})
        options = {"name": "io", "allow_motion": True, "poll": 0.005} | patient | options
        self.boards.append(open_board(self.url, **options))
        return self.boards[-1]


class MemoryField(Field):
    async def plug_in(self):
        self.near, self.far = MemoryBoard.pair(8, 8, "io")
        self.far.changes.subscribe(lambda change: self._outputs_changed(change.levels))
        await self.far.start()

    def board(self):
        self.boards.append(self.near)
        return self.near

    def set_inputs(self, levels):
        self.far.set_outputs(levels)

    async def unplug(self):
        await self.far.close()


class VirtualField(Field):
    def __init__(self, kind, folder):
        super().__init__()
        self.terminals = Terminals(8, 8)
        self.terminals.output_listeners.append(self._outputs_changed)
        self.set_inputs = self.terminals.set_inputs
        self.server = VirtualBoard(kind, {1: self.terminals}, link=folder / "port")

    async def plug_in(self):
        await self.server.start()
        self.url = self.server.url()

    async def unplug(self):
        self.server.unplug()


class ProcessField(Field):
    """Unplugging it also cuts its power."""

    def __init__(self, command):
        super().__init__()
        self.command = command
        self.process = None

    async def plug_in(self):
        pipe = asyncio.subprocess.PIPE
        self.process = await asyncio.create_subprocess_exec(*self.command, stdin=pipe, stdout=pipe)
        while not (line := await self.process.stdout.readline()).startswith(b"ready"):
            assert line, "the board ended before it was ready"
        self.url = line.split()[1].decode()
        self._listening = asyncio.create_task(self._listen())

    async def _listen(self):
        async for line in self.process.stdout:
            words = (word.removeprefix(b"DO").split(b"=") for word in line.split())
            self._outputs_changed({int(channel): level == b"1" for channel, level in words})

    def set_inputs(self, levels):
        line = " ".join(f"DI{channel}={level:d}" for channel, level in levels.items())
        self.process.stdin.write(f"{line}\n".encode())

    def has_read_its_inputs(self):
        import fcntl
        import termios

        pipe = self.process.stdin.get_extra_info("pipe")
        return not any(fcntl.ioctl(pipe, termios.FIONREAD, bytes(4)))

    async def unplug(self):
        if self.process.returncode is None:
            self.process.terminate()
            await self.process.wait()
            await self._listening
            self.process.stdin.close()
            self._outputs_changed(dict.fromkeys(self.high, False))
            # The link must go too, as its pty's number may pass to another test.
            if isinstance(self.command[-1], Path):
                self.command[-1].unlink(missing_ok=True)


@contextlib.asynccontextmanager
async def open_field(kind, folder):
    if kind == "memory":
        field = MemoryField()
    elif kind in [*MODBUS, "serial"]:
        field = VirtualField(kind, folder)
    elif kind == "libmodbus-tcp":
        field = ProcessField([*program(kind), str(*free_ports(1, socket.SOCK_STREAM))])
    else:
        field = ProcessField([*program(kind), folder / "port"])
    field.kind = kind
    await field.plug_in()
    try:
        yield field
    finally:
        try:
            for board in field.boards:
                await board.close()
        finally:
            await field.unplug()
