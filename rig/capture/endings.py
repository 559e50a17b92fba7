"""Says how a connection ended, and probably why."""

from protocols.rasta import Reason, describe_reason
from rig.capture.connection import Connection, Disconnect, Sender
from rig.capture.findings import ERROR, INFO, WARNING, counted
from rig.capture.records import Moment
from rig.capture.shape import DATA, HB, ahead

_AT_ONCE = 0.025
_CAUSES: dict[int | None, str] = {
    Reason.UNEXPECTED_TYPE: "The two ends disagree about the state of the connection, as they do "
    "when one has restarted or a part of a handshake or retransmission was lost.",
    Reason.SEQUENCE_ERROR: "The heartbeat that completes the handshake was lost or out of order.",
    Reason.SERVICE_NOT_ALLOWED: "Its application tried to send or to reopen while the connection "
    "was not ready; some stacks do that during a retransmission.",
    Reason.VERSION_ERROR: "The two ends do not accept each other's RaSTA version.",
    Reason.RETRANSMISSION_FAILED: "It no longer held the PDU that it was asked to send again.",
    Reason.PROTOCOL_ERROR: "It found a confirmed timestamp implausible: a clock jumped, or one "
    "stack keeps its timestamps wrongly.",
}


def disconnected(connection: Connection, disconnect: Disconnect, ts: int | None) -> None:
    """`ts` is the DiscReq's own timestamp."""
    connection.disconnect = disconnect
    closer, reason = disconnect.by, disconnect.reason
    if connection.ended:
        return
    if _unanswered(connection) and closer is connection.client and reason == Reason.TIMEOUT:
        _no_answer(connection, f"gave up in frame {disconnect.at.frame}", disconnect.at)
    else:
        _report_disconnect(connection, disconnect, ts)
    end(connection, disconnect.at.time, abnormal=bool(reason))


def superseded(connection: Connection, by: Moment, requested: bool) -> None:
    """A new connection between the same two ends starts."""
    connection.superseded = True
    if connection.ended:
        return
    last = connection.last
    both_seen = all(sender.count for sender in connection.senders)
    if _unanswered(connection):
        _no_answer(connection, f"tried again in frame {by.frame}", by)
    elif last != connection.start or connection.request:
        how = "asks for a new one" if requested else "shows a new one, whose start it lacks"
        cause = "An end restarted, or the DiscReq was lost or not captured."
        connection.report(
            "connection_lost",
            WARNING if both_seen else INFO,
            by,
            f"The connection {connection.name} stopped after frame {last.frame} with no DiscReq, "
            f"and {by.time - last.time:.3f} s later frame {by.frame} {how}. {cause}",
            [last.frame],
        )
    end(connection, last.time, abnormal=False)


def review(connection: Connection, now: Moment, capture_ended: bool) -> None:
    """Report what is overdue on a connection that has not ended."""
    if connection.ended:
        return
    waited = now.time - connection.start.time
    if not _unanswered(connection):
        _review_silence(connection, now)
    elif capture_ended and waited > connection.patience:
        _no_answer(connection, "the capture ended", now)
    elif capture_ended:
        message = (
            f"The capture ends {waited:.3f} s after {connection.client.name} asked "
            f"{connection.server.name} for a connection, with no answer by then."
        )
        connection.report("no_answer", WARNING, connection.start, message)
    if capture_ended:
        end(connection, connection.last.time, abnormal=False)
        return
    for sender in connection.senders:
        sender.channels.review(ended=False)
    connection.application.review(connection, connection.last.time, ended=False)


def end(connection: Connection, now: float, abnormal: bool) -> None:
    connection.ended = True
    for sender in connection.senders:
        sender.outbox.close(abnormal)
        sender.channels.review(ended=True)
        _review_codes(sender)
    connection.application.review(connection, now, ended=True)


def _unanswered(connection: Connection) -> bool:
    """A client that goes on has had an answer, whether or not the capture shows it."""
    went_on = connection.client.pdus[HB] or connection.client.pdus[DATA]
    return bool(connection.request) and not connection.server.count and not went_on


def _no_answer(connection: Connection, then: str, at: Moment) -> None:
    client, server = connection.senders
    if server.rejected:
        cause = f"{counted(server.rejected, 'frame')} came back, but with wrong codes."
    else:
        cause = (
            "The server is off or out of reach, still holds an old connection, or expects other "
            "IDs, codes or MD4 words; RaSTA drops such a request in silence."
        )
    message = (
        f"{server.name} did not answer the connection request from {client.name}; after "
        f"{at.time - connection.start.time:.3f} s, {'' if 'capture' in then else 'the client '}"
        f"{then}. {cause}"
    )
    connection.report("no_answer", ERROR, connection.request or at, message, [at.frame])


def _report_disconnect(connection: Connection, disconnect: Disconnect, ts: int | None) -> None:
    closer, reason = disconnect.by, disconnect.reason
    why = "a reason that was cut off" if reason is None else describe_reason(reason)
    detail = f", detail {disconnect.detail:#x}" if disconnect.detail else ""
    verb = "refused" if closer is connection.server and closer.count == 1 else "closed"
    verb = verb if connection.request else "closed"
    message = f"{closer.name} {verb} the connection with {why}{detail}."
    if not reason:
        connection.report("disconnect", INFO, disconnect.at, message)
        return
    if reason == Reason.TIMEOUT:
        code, cause = "timeout", _timeout_cause(closer, disconnect.at, ts)
    else:
        code, cause = "abnormal_disconnect", _CAUSES.get(reason, "")
    for sender in connection.senders:
        if waiting := len(sender.outbox.unconfirmed) * bool(sender.peer.count):
            cause += f" {counted(waiting, 'message')} from {sender.name} had no confirmation."
    message = f"{message} {cause}".strip()
    connection.report(code, ERROR, disconnect.at, message, [closer.peer.frame])


def _timeout_cause(closer: Sender, at: Moment, ts: int | None) -> str:
    peer = closer.peer
    if not peer.count:
        if peer.rejected:
            return f"Everything from {peer.name} had wrong codes."
        return f"The capture shows nothing from {peer.name}, so it cannot say why."
    connection = closer.connection
    client, response = connection.client, connection.response
    if connection.request and response and client.count == 1 + (closer is client):
        return (
            f"{client.name} never confirmed the ConnResp in frame {response.frame}: it was lost "
            "beyond the capture point or discarded, or what followed from the client was lost."
        )
    silence = at.time - peer.time
    period = peer.heartbeat or closer.heartbeat or closer.connection.parameters.t_h / 1000
    if silence > 1.5 * period + 0.1:
        what = "Nothing valid" if peer.rejected else "Nothing"
        return (
            f"{what} came from {peer.name} after frame {peer.channels.last_frame}, "
            f"{silence:.3f} s before: that end stopped, or its path failed on every channel."
        )
    if peer.outbox.retransmission or closer.outbox.retransmission:
        return "A retransmission had begun and did not finish in time."
    if peer.outbox.gaps or closer.outbox.gaps:
        return "A PDU was lost on every channel, and no retransmission followed."
    return _cause_without_loss(closer, period, silence, ts)


def _cause_without_loss(closer: Sender, period: float, silence: float, ts: int | None) -> str:
    peer = closer.peer
    if ts is None:
        return "The snap length cut off the timestamps that would say why."
    for sender in (peer, closer):
        # Its PDUs are in the capture, but the other end's confirmations have stopped moving.
        other = sender.peer
        stale = ahead(sender.ts, other.cts) / 1000
        if other.confirming_frame and ahead(sender.sn, other.cs) > 2 and stale > 2.5 * period:
            return (
                f"{sender.name} kept sending, but {other.name} confirmed nothing new after frame "
                f"{other.confirming_frame}: those PDUs were lost or delayed beyond the capture "
                "point, or discarded."
            )
    age = ahead(ts, peer.cts)
    if closer.trip > 2.5 * period * 1000:
        return f"Nothing was lost, but the round trip had grown to {closer.trip:.0f} ms."
    if silence < _AT_ONCE:
        return (
            f"Nothing was lost or late, and it closed right after the valid frame {peer.frame}. "
            f"This points to a fault in how the stack of {closer.name} checks timestamps."
        )
    return (
        f"Nothing was lost: it gave up {age} ms after its last confirmed timestamp, with "
        f"heartbeats every {period * 1000:.0f} ms. Its Tmax is probably too small for that Th; "
        "Eu.SCI.247 assumes more than 3 Th + Tseq."
    )


def _review_silence(connection: Connection, now: Moment) -> None:
    for sender in connection.senders:
        silence = sender.peer.time - sender.time
        is_silent = sender.count and silence > connection.patience and not sender.overtaken
        if is_silent and connection.first_time("silent", sender.id):
            message = (
                f"Nothing valid came from {sender.name} after frame {sender.frame}, while "
                f"{sender.peer.name} went on for {silence:.1f} s without closing the connection."
            )
            connection.report("peer_silent", WARNING, sender.last, message)
    last = connection.last
    if now.time - last.time > connection.patience and connection.first_time("stopped"):
        message = (
            f"The connection {connection.name} shows nothing after frame {last.frame}, not even a "
            f"DiscReq, although the capture goes on for {now.time - last.time:.1f} s."
        )
        connection.report("traffic_stopped", INFO, last, message)


def _review_codes(sender: Sender) -> None:
    if sender.rejected >= 3 and not sender.count and sender.peer.count:
        message = (
            f"Every PDU from {sender.name} fails its codes, while those from {sender.peer.name} "
            "pass. The two ends probably have different MD4 words or code options."
        )
        sender.connection.report("codes_differ", ERROR, sender.connection.start, message)
