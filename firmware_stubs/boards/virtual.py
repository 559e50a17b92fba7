"""A virtual board of each kind, ready to be served."""

from collections.abc import Mapping
from pathlib import Path

from firmware_stubs.boards.modbus import ModbusUnit, RtuResponder, TcpResponder
from firmware_stubs.boards.serial_board import SerialResponder
from firmware_stubs.boards.serving import PtyServer, TcpServer
from firmware_stubs.boards.terminals import Terminals, Watchdog


class VirtualBoard:
    """`units` holds the terminals by unit number; a serial board has one set."""

    def __init__(
        self,
        kind: str,
        units: Mapping[int, Terminals],
        *,
        host: str = "127.0.0.1",
        port: int = 0,
        link: Path | None = None,
    ) -> None:
        self._kind = kind
        self._units = units
        self._server: TcpServer | PtyServer
        self._watchdogs: list[Watchdog]
        if kind == "serial":
            (terminals,) = units.values()
            responder = SerialResponder(terminals)
            self._watchdogs = [responder.watchdog]
            self._server = PtyServer(lambda: responder, link)
            return
        modbus = {number: ModbusUnit(terminals) for number, terminals in units.items()}
        self._watchdogs = [unit.watchdog for unit in modbus.values()]
        if kind == "modbus-tcp":
            self._server = TcpServer(lambda: TcpResponder(modbus), host, port)
        elif kind == "modbus-rtu-tcp":
            self._server = TcpServer(lambda: RtuResponder(modbus), host, port)
        elif kind == "modbus-rtu":
            self._server = PtyServer(lambda: RtuResponder(modbus), link)
        else:
            raise ValueError(f"there is no virtual board of the kind {kind!r}")

    async def start(self) -> None:
        await self._server.start()

    def unplug(self) -> None:
        """The watchdog keeps running, and `start` plugs the board in again."""
        self._server.close()

    def close(self) -> None:
        self.unplug()
        for watchdog in self._watchdogs:
            watchdog.set(0)

    def url(self, unit: int | None = None) -> str:
        """How a client reaches a unit, by default the first."""
        number = next(iter(self._units)) if unit is None else unit
        terminals = self._units[number]
        modbus = "" if self._kind == "serial" else f"unit={number}&profile=railrig-virtual&"
        sizes = f"inputs={len(terminals.inputs)}&outputs={len(terminals.outputs)}"
        return f"{self._kind}://{self._server.address}?{modbus}{sizes}"
