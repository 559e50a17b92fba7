"""Neighbouring APS meet at the broker. Each publishes under its own prefix."""

from pydantic import ValidationError

from gateway.aps_service import ApsService
from gateway.aps_service.neighbours import Neighbour, NeighbourMessage
from gateway.mqtt.connection import Connection
from gateway.mqtt.outbox import Letter
from gateway.mqtt.topics import Topics


def connect_neighbour(
    connection: Connection, aps: ApsService, own_name: str, name: str, topics: Topics
) -> Neighbour:
    def send(message: NeighbourMessage) -> None:
        connection.outbox.post(Letter(connection.topics.handover(name), message, 0), urgent=True)

    def hear(payload: bytes, retained: bool) -> None:
        if not retained:
            try:
                message = NeighbourMessage.model_validate_json(payload)
            except ValidationError:
                neighbour.lose("an unreadable message")
            else:
                neighbour.hear(message)

    neighbour = Neighbour(aps, name, send)
    connection.listen(topics.handover(own_name), hear)
    connection.changes.subscribe(lambda _: neighbour.lose("no connection to the broker"))
    return neighbour
