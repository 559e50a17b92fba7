"""Where each message goes."""

from dataclasses import dataclass

ELEMENTS = "elements"
"""The one kind of state that is not APS's."""


def level(name: str) -> str:
    """A name as one level of a topic. What MQTT would interpret is percent-encoded."""
    return "".join(
        c if c.isprintable() and c not in "/+#%$" else "".join(f"%{b:02X}" for b in _bytes(c))
        for c in name
    )


def _bytes(character: str) -> bytes:
    return character.encode(errors="surrogatepass")


@dataclass(frozen=True)
class Topics:
    """Those of one process."""

    base: str

    def __truediv__(self, name: str) -> str:
        return f"{self.base}/{name}"

    def state(self, kind: str, name: str) -> str:
        return f"{self.base}/state/{kind}/{level(name)}"

    def event(self, kind: str) -> str:
        return f"{self.base}/event/{kind}"

    def gateway(self, name: str) -> "Topics":
        return Topics(f"{self.base}/gateways/{level(name)}")

    def handover(self, neighbour: str) -> str:
        return f"{self.base}/handover/{level(neighbour)}"
