import json

import jsonschema
import pytest
from pydantic import TypeAdapter, ValidationError

from gateway.aps import ApsSettings
from gateway.aps import messages as m
from tests.gateway.aps.test_supervision import a_wagon_enters_the_risk_path

PERMISSION = {
    "id": "mp",
    "extent": [{"edge": "main", "start": 0, "end": 5000, "direction": "down"}],
    "speed_profile": [{"at": 0, "speed": 40}],
}
REQUEST = {"type": "MpRequest", "id": "7", "train": "A", "permission": PERMISSION}


def with_extent(**section):
    extent = [{**PERMISSION["extent"][0], **section}]
    return json.dumps({**REQUEST, "permission": {**PERMISSION, "extent": extent}})


def test_a_request_is_read_from_json_that_fits_the_schema():
    jsonschema.validate(REQUEST, TypeAdapter(m.Request).json_schema())
    request = m.parse_request(json.dumps(REQUEST))
    assert str(request.permission.path.spans[0]) == "main 5..0"


@pytest.mark.parametrize(
    ("text", "answer", "reason", "request_id"),
    [
        (b"\xff", m.RequestRejectedEvent, "SYNTAX", None),
        ("[" * 100_000, m.RequestRejectedEvent, "SYNTAX", None),
        (" " * 2_000_000, m.RequestRejectedEvent, "SYNTAX", None),
        ('{"type": "Launch", "id": "7"}', m.RequestRejectedEvent, "SYNTAX", "7"),
        (
            '{"type": "DpsGroupRequest", "id": "7"}',
            m.DpsGroupRequestRejectedEvent,
            "DPS_SYNTAX",
            "7",
        ),
        (with_extent(start=5000), m.MpRequestRejectedEvent, "SYNTAX", "7"),
        (with_extent(end=5.5), m.MpRequestRejectedEvent, "SYNTAX", "7"),
        (with_extent(start=True), m.MpRequestRejectedEvent, "SYNTAX", "7"),
        (with_extent(**{"\x1b": 1}), m.MpRequestRejectedEvent, "SYNTAX", "7"),
    ],
    ids=range(9),
)
def test_a_malformed_request_gets_the_syntax_code(text, answer, reason, request_id):
    rejection = m.parse_request(text)
    assert (type(rejection), rejection.reason, rejection.request_id) == (answer, reason, request_id)
    assert all(failure.cause.isprintable() for failure in rejection.failures)


def test_events_and_the_snapshot_survive_json():
    fork = a_wagon_enters_the_risk_path()
    events = TypeAdapter(m.Event)
    for event in fork.events:
        assert events.validate_json(event.model_dump_json()) == event
    state = fork.aps.snapshot()
    assert m.Snapshot.model_validate_json(state.model_dump_json()) == state


@pytest.mark.parametrize(
    "settings",
    [
        {"risk_buffers": []},
        {"risk_buffers": [{"up_to": 40, "length": 20}]},
        {"risk_buffers": [{"up_to": 40, "length": 50}, {"length": 20}]},
        {"search_limit_paths": 0},
        {"service_deceleration": 0},
        {"sufficient_distanse": 100},
    ],
)
def test_wrong_settings_are_refused(settings):
    with pytest.raises(ValidationError):
        ApsSettings(**settings)
