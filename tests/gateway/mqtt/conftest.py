from tests.gateway.mqtt.broker import broker  # noqa: F401
