"""Reads and writes a Modbus board as its profile says."""

import asyncio
from collections.abc import Iterable, Mapping, Sequence

from pymodbus.pdu import ModbusPDU
from pymodbus.pdu.bit_message import (
    ReadCoilsRequest,
    ReadDiscreteInputsRequest,
    WriteMultipleCoilsRequest,
    WriteSingleCoilRequest,
)
from pymodbus.pdu.register_message import ReadHoldingRegistersRequest, WriteSingleRegisterRequest

from gateway.boards.driver import Driver, Reading
from gateway.boards.modbus.unit import Refused, Unit
from gateway.boards.profiles import Profile, RegisterWrite


class ModbusDriver(Driver):
    def __init__(self, unit: Unit, profile: Profile, watchdog: float) -> None:
        self._unit = unit
        self._profile = profile
        inputs, outputs = profile.inputs, profile.outputs
        coils = outputs.address if outputs.read_address is None else outputs.read_address
        self._read_inputs = ReadDiscreteInputsRequest(address=inputs.address, count=inputs.count)
        self._read_outputs = ReadCoilsRequest(address=coils, count=outputs.count)
        self._watchdog_steps = 0
        if profile.watchdog is not None:
            self._watchdog_steps = int(watchdog / profile.watchdog.step + 1e-6)
            if not 1 <= self._watchdog_steps <= 0xFFFF:
                raise ValueError(f"watchdog: this board cannot be set to {watchdog:g} s")
            self.watchdog = self._watchdog_steps * profile.watchdog.step

    async def connect(self) -> None:
        probes: list[ModbusPDU] = [r for r in (self._read_inputs, self._read_outputs) if r.count]
        if len(probes) < 2:
            probes.append(ReadHoldingRegistersRequest(address=0, count=1))  # a refusal will do
        await self._unit.connect(probes)

    async def take_over(self, safe: Sequence[bool]) -> None:
        # Outputs come first, because arming may stop the watchdog for a moment.
        levels, watchdog = dict(enumerate(safe)), self._profile.watchdog
        try:
            await self.write(levels, {})
        except Refused:
            if watchdog is None:
                raise
            # A watchdog that has fired may block everything else until it is armed again.
            await self._write_registers(watchdog.arm)
            await self.write(levels, {})
        else:
            await self._write_registers(watchdog.arm if watchdog else ())

    async def change_safe_levels(self, safe: Sequence[bool]) -> None:
        """Nothing to do: the watchdog of a Modbus board sets every output low."""

    async def write(self, levels: Mapping[int, bool], idle: Mapping[int, bool]) -> None:
        outputs = self._profile.outputs
        runs = (
            _runs(levels, idle)
            if outputs.write == "multiple"
            else [(channel, [level]) for channel, level in levels.items()]
        )
        for first, bits in runs:
            kind = WriteSingleCoilRequest if len(bits) == 1 else WriteMultipleCoilsRequest
            await self._unit.write(kind(address=outputs.address + first, bits=bits))

    async def read(self, with_outputs: bool) -> Reading:
        loop = asyncio.get_running_loop()
        outputs: list[bool] | None = None
        if self._read_outputs.count and (with_outputs or not self._read_inputs.count):
            outputs = await self._unit.read_bits(self._read_outputs)
        asked = loop.time()
        inputs = await self._unit.read_bits(self._read_inputs) if self._read_inputs.count else []
        return Reading([(loop.time(), inputs)], asked, outputs)

    async def hand_back(self) -> None:
        if self._profile.watchdog is not None:
            await self._write_registers(self._profile.watchdog.disarm)

    async def close(self) -> None:
        await self._unit.close()

    async def _write_registers(self, writes: Iterable[RegisterWrite]) -> None:
        for write in writes:
            value = self._watchdog_steps if write.value is None else write.value
            request = WriteSingleRegisterRequest(address=write.address, registers=[value])
            await self._unit.write(request)


def _runs(levels: Mapping[int, bool], idle: Mapping[int, bool]) -> list[tuple[int, list[bool]]]:
    """Few requests, in the order of `levels`. An output that is on is never written in passing."""
    runs: list[dict[int, bool]] = []
    for channel in sorted(levels):
        between = range(next(reversed(runs[-1])) + 1, channel) if runs else None
        if between is None or not all(other in idle for other in between):
            runs.append({})
        else:
            runs[-1].update((other, idle[other]) for other in between)
        runs[-1][channel] = levels[channel]
    rank = {channel: position for position, channel in enumerate(levels)}
    runs.sort(key=lambda run: max(rank.get(channel, 0) for channel in run))
    return [(min(run), list(run.values())) for run in runs]
