"""A point moves only in a vacant section, or under a recorded override."""

import pytest

from gateway.elements import Point
from gateway.errors import BadInput
from rig.bench.loading import load_bench
from rig.commissioning.checks import sections
from rig.commissioning.command import Options, commission
from rig.commissioning.steps import Check, Skipped
from tests.rig.commissioning.runs import case, run_emulated

THROWS = "point.throws[W1]"


def bench(point="{section: T1}", tds=""):
    return f"""
        points:
          W1: {point}
        train_detection:
          TDS:
            sections: {{T1: {{track_circuit: C1}}}}
            {tds}
    """


@pytest.fixture
def commands(monkeypatch):
    sent, start_move = [], Point.start_move
    monkeypatch.setattr(
        Point, "start_move", lambda p, side: (sent.append(side), start_move(p, side))
    )
    return sent


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (bench("{}"), "its section is not known"),
        (bench(tds="faults: {loss_of_shunt: {}}"), "section T1 failed its check"),
    ],
)
def test_it_stays_where_the_section_is_unknown(text, reason, commands, tmp_path):
    record = run_emulated(text, tmp_path)
    assert commands == []
    for step in THROWS, "point.detection[W1]":
        assert case(record, step).outcome == "skipped"
        assert reason in case(record, step).message


def test_a_vehicle_that_arrives_during_the_confirmation_holds_it(commands, monkeypatch, tmp_path):
    async def confirm(check, movement):
        await check.bench.plants["TDS"].occupy("C1")

    monkeypatch.setattr(Check, "confirm", confirm)
    record = run_emulated(bench(), tmp_path)
    assert commands == []
    assert "section T1 is occupied" in case(record, THROWS).message
    assert record.exit_status() == 2
    assert record.conclusion()[1] == "Incomplete: nothing failed, but 2 checks were not made"
    assert "<error" in (tmp_path / "junit.xml").read_text()


def test_an_override_moves_it_and_is_recorded(commands, tmp_path):
    record = run_emulated(bench("{}"), tmp_path, overridden=["W1"], engineer="the tester")
    assert commands == ["left", "right"]
    first = record.particulars.events[0]
    assert (first.kind, first.subject) == ("override", "W1")
    assert "the tester: W1 thrown to left, although its section is not known" in first.text
    assert first.text in (tmp_path / "report.html").read_text()


def test_without_allow_motion_not_even_a_model_moves(commands, tmp_path):
    record = run_emulated(bench(), tmp_path, allow_motion=False)
    assert commands == []
    assert case(record, THROWS).message == "it needs --allow-motion"
    assert record.exit_status() == 0


def test_the_map_gives_the_sections(tmp_path):
    options = Options(allow_motion=True, virtual_time=True, measuring_time=1)
    record = commission(load_bench("junction"), tmp_path, options)
    assert {each.outcome for each in record.cases} == {"passed"}


def test_misspelt_names_are_refused(tmp_path):
    with pytest.raises(BadInput, match=r"points.W1.section: .*did you mean 'T1'"):
        run_emulated(bench("{section: T11}"), tmp_path)
    with pytest.raises(BadInput, match="--override: no point is called 'W11'"):
        run_emulated(bench(), tmp_path, overridden=["W11"])
    with pytest.raises(BadInput, match=r"points.W1.faults.rust: no fault is called"):
        run_emulated(bench("{faults: {rust: {}}}"), tmp_path)


@pytest.mark.parametrize("section", ["{track_circuit: C1}", "{entry: DP1}"])
def test_a_vehicle_that_the_section_misses_fails_it_and_holds_the_point(
    section, commands, monkeypatch, tmp_path
):
    async def sees_a_vehicle(check, name):
        if "DP1" in section:
            await check.bench.sections[name].force_clear()
        return False

    monkeypatch.setattr(sections, "looks_empty", sees_a_vehicle)
    text = bench(tds="max_sample_gap: 2 s").replace("{track_circuit: C1}", section)
    record = run_emulated(text, tmp_path)
    assert commands == []
    assert case(record, "section.occupancy[T1]").outcome == "failed"
    assert "reports vacant with a vehicle in it" in case(record, "section.occupancy[T1]").message


def test_a_missed_shunt_counts_although_the_operator_then_skips(commands, monkeypatch, tmp_path):
    have_done = Check.have_done

    async def leaves_the_shunt(check, instruction, model):
        if instruction.startswith("Take the shunt away"):
            raise Skipped("the operator skipped this")
        await have_done(check, instruction, model)

    monkeypatch.setattr(Check, "have_done", leaves_the_shunt)
    record = run_emulated(bench(tds="faults: {loss_of_shunt: {}}"), tmp_path)
    assert commands == []
    assert case(record, "section.occupancy[T1]").outcome == "failed"
