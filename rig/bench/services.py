"""What runs above a bench's handles: APS and MQTT."""

import asyncio
import sys
from collections.abc import Collection, Mapping
from contextlib import AsyncExitStack
from functools import partial
from typing import TYPE_CHECKING

from pydantic import ValidationError

from gateway.aps.messages import Event, MapUpdateEvent
from gateway.aps_service import ApsService
from gateway.aps_service.field import Field, LocalField, elements_of
from gateway.elements import Element
from gateway.errors import BadInput
from gateway.mqtt.settings import MqttSettings
from gateway.mqtt.topics import Topics, level
from gateway.virtual_time import on_virtual_time
from rig.bench.file import Side
from rig.bench.gateways import share_of
from rig.bench.plan import BenchPlan
from rig.bench.track_checks import check_elements
from rig.bench.warning_system import WarningSystem

if TYPE_CHECKING:
    from gateway.mqtt.connection import Connection

_STATE_FILE = "aps.sqlite"


def plays_interlocking(plan: BenchPlan, side: Side | None) -> bool:
    return side != "controller" and plan.file.interlocking.played_by == "railrig"


def prepare_loop_for_mqtt() -> None:
    """Windows' default event loop cannot watch the MQTT client's socket."""
    if sys.platform == "win32":
        asyncio.set_event_loop_policy(asyncio.WindowsSelectorEventLoopPolicy())


class Services:
    def __init__(
        self, plan: BenchPlan, side: Side | None, aps: bool, mqtt: bool | str, gateway: str | None
    ) -> None:
        self.aps: ApsService | None = None
        self.mqtt: Connection | None = None
        self.warning_systems: dict[str, WarningSystem] = {}
        self._whole = plan
        self._side = side
        self._in_charge = aps
        self._gateway = gateway
        self._settings = _mqtt_settings(plan, mqtt)
        self._stack = AsyncExitStack()
        if aps and plan.track is None:
            raise plan.document.problem((), "APS needs a map; name one with the key 'map'")
        if (aps or mqtt) and not plays_interlocking(plan, side):
            raise BadInput(f"APS and MQTT need the interlocking's side of {plan.name}")
        if aps and gateway is not None and not mqtt:
            raise BadInput(f"gateway {gateway} needs MQTT to reach APS")
        self._gateways = self._settings.gateways if self._settings and gateway is None else {}
        self.plan = share_of(plan, gateway) if self._gateways or gateway is not None else plan
        """What this process runs."""

    def assemble(self, elements: Mapping[str, Element], read_only: Collection[str]) -> None:
        if not (self._in_charge or self._settings):
            return
        local = LocalField(elements, read_only)
        self._stack.callback(local.close)
        fields: list[Field] = [local]
        if self._settings:
            fields += self._connect(self._settings)
        if self._in_charge and self._whole.track:
            local.reserve(elements_of(self._whole.track))
            if self._gateway is None:
                self._attach(self._add_aps(fields), local)
        if self._settings and self.mqtt:
            from gateway.mqtt.serving import serve

            stop = self._whole.file.aps.stop_aspect
            serve(self.mqtt, self._settings, local, self.aps, self._in_charge, stop, self._stack)

    def start(self) -> None:
        if self.mqtt:
            self.mqtt.start()

    async def close(self) -> None:
        await self._stack.aclose()

    def _connect(self, settings: MqttSettings) -> list[Field]:
        # Imported here, because most benches run without a broker.
        from gateway.mqtt.connection import Connection
        from gateway.mqtt.remote_field import RemoteField

        if on_virtual_time():
            raise BadInput(f"{self.plan.name} cannot use MQTT on virtual time")
        topics = Topics(settings.prefix or f"railrig/{level(self.plan.name)}")
        if self._gateway is not None:
            topics = topics.gateway(self._gateway)
        self.mqtt = Connection(settings, self.plan.folder, topics)
        subsystems = self._whole.subsystems
        return [
            RemoteField(
                self.mqtt,
                gateway,
                [element for name in owned for element in subsystems[name].pdi.elements],
                settings.gateway_timeout,
            )
            for gateway, owned in self._gateways.items()
            if self._in_charge
        ]

    def _add_aps(self, fields: list[Field]) -> ApsService:
        plan, settings = self._whole, self._whole.file.aps
        assert plan.track is not None
        if self._gateways:
            delay = settings.field_delay + plan.file.mqtt.gateway_timeout
            settings = settings.model_copy(update={"field_delay": delay})
        saves = settings.save_state
        if saves is None:
            # A field that starts afresh with APS has none of the trains that APS would remember.
            saves = bool(self._side or self._gateways or plan.real_parts)
        state_file = plan.state_folder / _STATE_FILE if saves and not on_virtual_time() else None
        self.aps = ApsService(
            plan.track, settings, fields, state_file, partial(check_elements, plan)
        )
        self._stack.push_async_callback(self.aps.close)
        return self.aps

    def _attach(self, aps: ApsService, local: LocalField) -> None:
        def reserve_anew(event: Event) -> None:
            if isinstance(event, MapUpdateEvent):
                local.reserve(elements_of(aps.logic.track))

        local.reserve(elements_of(aps.logic.track))
        aps.events.subscribe(reserve_anew)
        for name, entry in self._whole.file.warning_systems.items():
            self.warning_systems[name] = WarningSystem(name, entry, aps)
            self._stack.callback(self.warning_systems[name].close)
        if self._settings and self.mqtt:
            from gateway.mqtt.neighbours import connect_neighbour

            for name in aps.logic.track.borders_to:
                topics = Topics(self._settings.neighbours.get(name, f"railrig/{level(name)}"))
                neighbour = connect_neighbour(self.mqtt, aps, self.plan.name, name, topics)
                self._stack.callback(neighbour.close)


def _mqtt_settings(plan: BenchPlan, mqtt: bool | str) -> MqttSettings | None:
    if not isinstance(mqtt, str):
        return plan.file.mqtt if mqtt else None
    try:
        return MqttSettings.model_validate(dict(plan.file.mqtt) | {"url": mqtt})
    except ValidationError as error:
        cause = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise BadInput(f"--mqtt: {cause}") from None
