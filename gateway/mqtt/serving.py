"""Everything that one process offers over its connection."""

from contextlib import AsyncExitStack

from gateway.aps_service import ApsService
from gateway.aps_service.field import LocalField
from gateway.mqtt.connection import Connection
from gateway.mqtt.messages import Status
from gateway.mqtt.publishing import publish_aps, publish_elements
from gateway.mqtt.reporting import Reporter
from gateway.mqtt.requests import RequestDesk
from gateway.mqtt.settings import MqttSettings


def serve(
    connection: Connection,
    settings: MqttSettings,
    field: LocalField,
    aps: ApsService | None,
    aps_in_charge: bool,
    stop_aspect: int,
    stack: AsyncExitStack,
) -> None:
    """An APS that is in charge, but not here, is served as by a gateway."""
    stack.push_async_callback(connection.close)
    stack.callback(RequestDesk(connection, field, aps, settings.request_lifetime).close)
    publish_elements(connection, field)
    if aps is not None:
        publish_aps(connection, aps)
    elif aps_in_charge:
        Reporter(connection, field, settings.gateway_timeout, stop_aspect)
    connection.status = lambda: Status(
        online=True,
        aps_in_charge=aps_in_charge,
        dropped=connection.dropped,
        saving_failure=aps.saving_failure if aps else None,
    )
