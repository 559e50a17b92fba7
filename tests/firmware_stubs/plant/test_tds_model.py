import pytest

from protocols.sci import Dialect
from protocols.sci.tds import CdFc
from rig.bench.kinds.tds import TdsSubsystem
from tests.gateway.controllers.coupled import Coupled

SECTIONS = {
    "S1": {"entry": "A", "exit": "B"},
    "S2": {"entry": "B"},
    "S3": {"track_circuit": "T3", "pom": "P"},
}


def model(**settings):
    return TdsSubsystem(sections=SECTIONS, **settings).make_model("TDS")


def coupled():
    kind = TdsSubsystem(sections=SECTIONS, health_inputs=True)
    track = Coupled(kind.make_controller("TDS", Dialect.BL4R2), kind.make_model("TDS"))
    for section in ("S1", "S2"):
        track.command(CdFc("fc_u"), section)
    return track


@pytest.mark.parametrize(("reference", "patterns"), [(True, "10 11 01 00"), (False, "01 11 10 00")])
@pytest.mark.parametrize("lateness", [0, 7])
def test_each_phase_is_held_for_its_dwell_however_late_the_tick(reference, patterns, lateness):
    plant, now, seen = model(model={"dwell": "20 ms"}), 0, []
    plant.pass_axle("B", reference, now)
    plant.pass_axle("B", reference, now)
    while (deadline := plant.deadline()) is not None:
        assert deadline == pytest.approx(now + 0.02)
        seen.append(f"{plant.outputs['B.a']:d}{plant.outputs['B.b']:d}")
        now = deadline + lateness
        plant.tick(now)
    assert seen == patterns.split() * 2
    assert (plant.axles_in("S1"), plant.axles_in("S2")) == ((0, 2) if reference else (2, 0))


@pytest.mark.parametrize(
    ("fault", "options", "occupancy"),
    [
        ("miscount", {"axles": "2"}, "disturbed"),
        ("miscount", {"sensor": "B"}, "occupied"),
        ("missed_edge", {}, "disturbed"),
        ("contact_bounce", {}, "disturbed"),
        ("broken_core", {"channel": "a"}, "disturbed"),
        ("broken_core", {"sensor": "B", "channel": "b"}, "disturbed"),
        ("stuck_channel", {"channel": "b"}, "disturbed"),
        ("shorted_core", {}, "disturbed"),
        ("reversed_sensor", {}, "disturbed"),
        ("sensor_failure", {}, "disturbed"),
        ("broken_rail", {}, "vacant"),
    ],
)
def test_a_section_behind_a_train_that_met_a_fault(fault, options, occupancy):
    track = coupled()
    track.inject(fault, **options)
    for sensor in "AAAABBBB":
        track.model.pass_axle(sensor, True, track.now)
        track.wait(1)
    assert (track.status()[0].occupancy, track.model.axles_in("S1")) == (occupancy, 0)


@pytest.mark.parametrize(
    ("fault", "axles", "occupancy", "pom"),
    [
        ("broken_rail", 0, "occupied", "ok"),
        ("loss_of_shunt", 4, "vacant", "ok"),
        ("circuit_failure", 0, "disturbed", "ok"),
        ("power_off", 0, "occupied", "not_ok"),
        ("pom_failure", 0, "vacant", "not_ok"),
    ],
)
def test_track_circuit_faults(fault, axles, occupancy, pom):
    track = coupled()
    track.model.add_axles("T3", axles)
    track.settle()
    healthy = track.status()
    track.inject(fault)
    assert (track.status()[2].occupancy, track.status()[2].pom) == (occupancy, pom)
    track.repair(fault)
    assert track.status() == healthy


@pytest.mark.parametrize(
    ("fault", "options", "complaint"),
    [
        ("miscount", {"sensor": "T3"}, "one of A, B"),
        ("miscount", {"axles": 1.5}, "whole number"),
        ("broken_core", {"channel": "c"}, "one of a, b"),
        ("missed_edge", {"channel": "a"}, "no option 'channel'"),
        ("sensor_failure", {}, "health_inputs"),
    ],
)
def test_fault_options_are_checked(fault, options, complaint):
    plant = model()
    with pytest.raises(ValueError, match=complaint):
        plant.inject(fault, options, 0)
    assert not plant.faults


def test_the_queue_at_a_sensor_is_bounded():
    plant = model()
    with pytest.raises(ValueError, match="1000 wheels wait at A"):
        for _ in range(1002):
            plant.pass_axle("A", True, 0)
