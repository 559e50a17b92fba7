"""The state and the events of a process, on their way to the broker."""

from gateway.aps import messages as m
from gateway.aps_service import ApsService
from gateway.aps_service.announced import StateChange
from gateway.aps_service.field import ElementState, LocalField, Update, state_of
from gateway.mqtt.connection import Connection
from gateway.mqtt.outbox import Letter
from gateway.mqtt.topics import ELEMENTS


def publish_elements(connection: Connection, field: LocalField) -> None:
    outbox, topics = connection.outbox, connection.topics

    def tell(update: Update) -> None:
        if isinstance(update, ElementState):
            outbox.retain(topics.state(ELEMENTS, update.element), update)
        else:
            outbox.post(Letter(topics.event(update.type), update))

    for element in field.elements.values():
        tell(state_of(element))
    field.updates.subscribe(tell)


def publish_aps(connection: Connection, aps: ApsService) -> None:
    outbox, topics = connection.outbox, connection.topics

    def retain(change: StateChange) -> None:
        outbox.retain(topics.state(change.kind, change.name), change.event)

    def tell(event: m.Event) -> None:
        outbox.post(Letter(topics.event(event.type), event))

    for kind, objects in aps.snapshot():
        for name, event in objects.items():
            retain(StateChange(kind, name, event))
    aps.state_changes.subscribe(retain)
    aps.events.subscribe(tell)
