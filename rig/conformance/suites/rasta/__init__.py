"""RaSTA, at either end of a link.

The text of the standard was not available. A case that cites the SBB stack expects what that
stack does, and lets pass what other sound stacks do instead.

Only `robustness` sends what stops the SBB stack with a fatal error: a wrong redundancy length, a
PDU outside its sizes, or a version that is not four digits.
"""

from collections.abc import Awaitable, Callable, Iterable
from functools import wraps

from rig.conformance.catalogue import Suite
from rig.conformance.peer import Peer
from rig.testing import Need, Trial
from rig.testing.known_state import without_faults

Procedure = Callable[[Trial, Peer], Awaitable[None]]

SERVER = Need("the device as RaSTA server", lambda s: s.link_plan.client != s.side)
CLIENT = Need("the device as RaSTA client", lambda s: s.link_plan.client == s.side)
SAFETY_CODE = Need("a safety code", lambda s: s.link_plan.parameters.safety_code != "none")
CHECK_CODE = Need("a check code other than a", lambda s: s.link_plan.parameters.check_code != "a")

suite = Suite("rasta", judges=("controller", "interlocking"), per_link=True, connect=without_faults)


def sbb(fact: str) -> str:
    return f"RaSTA 03.03, SBB stack: {fact}"


def case(
    name: str,
    cites: str,
    *,
    needs: Iterable[str | Need] = (),
    advisory: str | None = None,
    connected: bool = True,
) -> Callable[[Procedure], None]:
    """The case is given a peer, by default connected, and with no message sent yet."""

    def declare(procedure: Procedure) -> None:
        @suite.case(name, cites=cites, needs=needs, advisory=advisory)
        @wraps(procedure)
        async def run(t: Trial) -> None:
            async with Peer(t) as peer:
                if not connected:
                    peer.disconnect()
                elif peer.open:
                    peer.resume()
                else:
                    await peer.connect()
                await procedure(t, peer)
                t.check(not peer.garbled, f"the device sent {next(iter(peer.garbled), '')}")

    return declare
