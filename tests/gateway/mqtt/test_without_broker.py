import json

import jsonschema
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.aps import messages as m
from gateway.errors import BadInput
from gateway.mqtt.messages import Status
from gateway.mqtt.outbox import MOST_WAITING, Letter, Outbox
from gateway.mqtt.reading import Received, read_request
from gateway.mqtt.schema import FILE, build_schema
from gateway.mqtt.topics import level
from rig import open_bench
from tests.gateway.aps_service import yard
from tests.gateway.mqtt.broker import command, validator
from tests.rig.bench.benches import plan_of
from tests.support import virtual_time


def test_the_schema_file_is_current():
    schema = json.loads(FILE.read_text())
    assert schema == build_schema(), "run: python -m gateway.mqtt.schema"
    jsonschema.Draft202012Validator.check_schema(schema)


def test_the_schema_refuses_what_railrig_refuses():
    good = command("W1", "Cd_Move_Point", position="left") | {"id": "1", "ticket": "t"}
    assert validator("request").is_valid(good)
    for key in ("type", "id", "ticket"):
        assert not validator("request").is_valid({k: v for k, v in good.items() if k != key})
    assert not validator("request").is_valid(good | {"fields": {"position": "up"}})


@pytest.mark.parametrize(
    ("name", "text"),
    [("W 1ä", "W 1ä"), ("a/+#", "a%2F%2B%23"), ("%2F", "%252F"), ("$\0\x85", "%24%00%C2%85")],
)
def test_names_stay_text_in_topics(name, text):
    assert level(name) == text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_request_from_a_saved_file(encoding):
    request = yard.throw("left")
    text = json.dumps(request.model_dump() | {"ticket": "t"}, indent=2).replace("\n", "\r\n")
    assert read_request(text.encode(encoding)) == Received(request.id, "t", request)


@settings(derandomize=True, deadline=None, max_examples=200)
@given(
    st.sampled_from(["ElementCommand", "PositionReport", "ForceClearRequest", "MpRequest"]),
    st.dictionaries(
        st.sampled_from(["id", "ticket", "element", "fields", "train", "extent", "\ud800"]),
        st.none() | st.floats() | st.text(st.characters()) | st.lists(st.integers()),
    ),
)
def test_a_malformed_request_gets_an_answer_that_can_be_published(kind, fields):
    answer = read_request(json.dumps({"type": kind} | fields).encode())
    assert isinstance(answer, m.Rejection)
    assert json.loads(answer.model_dump_json())["reason"] == "SYNTAX"


def test_the_outbox_is_bounded_coalesces_and_counts():
    outbox = Outbox()
    outbox.close()
    outbox.post(Letter("event", "nobody listens"))
    outbox.open()
    for number in range(MOST_WAITING + 5):
        outbox.post(Letter("event", str(number)))
        outbox.retain("state", Status(online=True, dropped=number))
    letters = []
    while batch := outbox.take():
        letters += batch
    assert [each.content.dropped for each in letters if each.retain] == [MOST_WAITING + 4]
    assert [int(each.content) for each in letters if not each.retain] == [
        *range(5, MOST_WAITING + 5)
    ]
    assert outbox.dropped == 6


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("url: 'http://127.0.0.1'", "no broker's URL"),
        ("url: 'mqtt://127.0.0.1:99999'", "no broker's URL"),
        ("url: 'mqtt://me:secret@127.0.0.1'", "their own keys"),
        ("prefix: 'a/#'", "cannot begin a topic"),
        ("password_env: X", "needs a username"),
        ("authority: ca.pem", "mqtts://"),
        ("gateways: {a: [W3]}", "no subsystem 'W3'"),
        ("gateways: {a: [W1], b: [W1]}", "also belongs to gateway a"),
        ("gateways: {a: [W1]}", "share link L"),
    ],
)
def test_wrong_settings_name_cause_and_line(keys, message):
    with pytest.raises(BadInput, match=rf"bench\.yaml:4: .*{message}") as caught:
        plan_of(f"links: {{L: }}\npoints: {{W1: {{link: L}}, W2: {{link: L}}}}\nmqtt: {{{keys}}}")
    assert "secret" not in str(caught.value)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("username: me, password_env: RAILRIG_UNSET", "variable RAILRIG_UNSET"),
        ("url: 'mqtts://127.0.0.1', authority: absent.pem", "absent.pem"),
    ],
)
async def test_a_missing_secret_is_refused_before_anything_starts(keys, message):
    with pytest.raises(BadInput, match=message):
        await open_bench(plan_of(f"points: {{W1: }}\nmqtt: {{{keys}}}"), mqtt=True).assemble()


@virtual_time
async def test_a_file_with_gateways_runs_whole_without_mqtt():
    plan = plan_of("points: {W1: , W2: }\nmqtt: {gateways: {a: [W1]}}")
    async with open_bench(plan) as whole, open_bench(plan, gateway="a") as part:
        assert (list(whole.points), list(part.points)) == (["W1", "W2"], ["W1"])
    with pytest.raises(BadInput, match="no gateway 'b'"):
        open_bench(plan, gateway="b")
    with pytest.raises(BadInput, match="virtual time"):
        await open_bench(plan, mqtt=True).assemble()
