import pytest

from firmware_stubs.plant.lc import CrossingModel, CrossingModelSettings
from protocols.equipment.lc import CrossingEquipment


def closing(**equipment):
    """Activated at 0. It warns for 4 s, and a barrier takes 6 s."""
    model = CrossingModel(CrossingEquipment(**equipment), CrossingModelSettings())
    model.inputs["keep_open"] = True
    model.start(0)
    assert model.outputs["idle"] and model.deadline() is None
    model.sense({"keep_open": False}, 0)
    return model


def test_full_barriers_close_the_way_in_before_the_way_out():
    model = closing(barriers="full")
    steps = [(0, model.barriers, model.road_closed)]
    while (due := model.deadline()) is not None:
        assert all(model.lamps)
        model.tick(due)
        steps.append((due, model.barriers, model.road_closed))
    assert steps == [
        (0, ["up"] * 4, False),
        (4, ["lowering", "lowering", "up", "up"], False),
        (10, ["down", "down", "lowering", "lowering"], False),
        (16, ["down"] * 4, True),
    ]


def test_one_late_tick_ends_the_whole_sequence():
    model = closing(barriers="full")
    model.tick(16)
    assert model.outputs["protected"]


def test_the_lights_stay_on_until_the_barriers_are_up():
    model = closing()
    model.sense({"keep_open": True}, 20)
    assert (model.road_closed, model.lights_on, model.outputs["idle"]) == (False, True, False)
    model.tick(26)
    assert (model.barriers, model.lights_on, model.outputs["idle"]) == (["up"] * 2, False, True)


def test_activation_while_opening_warns_again():
    model = closing()
    model.sense({"keep_open": True}, 20)
    model.sense({"keep_open": False}, 23)
    assert model.barriers == ["stopped"] * 2
    model.tick(29.9)
    assert not model.road_closed
    model.tick(30)
    assert model.road_closed


def test_without_its_controller_it_closes_the_road():
    model = closing()
    model.sense({"keep_open": True}, 1)
    model.sense({"keep_open": None}, 2)
    model.tick(12)
    assert model.road_closed


@pytest.mark.parametrize("detector", [True, False])
def test_only_a_detector_keeps_the_way_out_open_for_an_obstacle(detector):
    model = closing(barriers="full", obstacle_detector=detector)
    model.inject("obstacle", {}, 1)
    model.tick(60)
    assert model.barriers[2:] == ["up" if detector else "down"] * 2
    model.repair("obstacle", 60)
    model.tick(66)
    assert model.road_closed


@pytest.mark.parametrize(
    ("fault", "options", "barriers"),
    [
        ("stuck_barrier", {"barrier": 2}, ["down", "stopped"]),
        ("slow_barrier", {"factor": 10}, ["lowering", "down"]),
        ("lost_drive_power", {}, ["stopped", "stopped"]),
        ("broken_barrier", {}, ["down", "down"]),
    ],
)
def test_barrier_faults_leave_the_road_open(fault, options, barriers):
    model = closing()
    model.inject(fault, options, 7)
    model.tick(20)
    assert (model.barriers, model.road_closed) == (barriers, False)
    assert not model.outputs["protected"]
    model.reset(21)
    assert (model.faults, model.outputs["protected"], model.deadline()) == ({}, True, None)


@pytest.mark.parametrize(("barriers", "closed"), [("half", True), ("none", False)])
def test_a_failed_lamp_ends_the_protection(barriers, closed):
    model = closing(barriers=barriers)
    model.inject("failed_lamp", {"lamp": 3}, 20)
    assert model.lamps == [True, True, False, True]
    assert (model.road_closed, model.outputs["protected"]) == (closed, False)


def test_contacts_bounce_on_closing():
    model = closing()
    model.inject("contact_bounce", {"count": 1}, 5)
    seen = []
    while (due := model.deadline()) is not None:
        model.tick(due)
        seen.append(model.outputs["protected"])
    assert seen == [True, False, True]


def test_a_broken_command_wire_closes_the_road():
    model = closing()
    model.sense({"keep_open": True}, 1)
    model.inject("broken_core", {"signal": "keep_open"}, 2)
    model.tick(12)
    assert model.road_closed


@pytest.mark.parametrize(
    ("equipment", "fault", "options", "words"),
    [
        ({}, "stuck_barrier", {"barrier": 3}, "from 1 to 2"),
        ({"barriers": "none"}, "stuck_barrier", {}, "no barriers"),
        ({}, "failed_lamp", {"lamp": 0}, "from 1 to 4"),
        ({}, "failed_detection_element", {}, "no detection_elements"),
        ({}, "obstacle", {"size": 2}, "no option 'size'"),
        ({}, "broken_core", {"signal": "area_clear"}, "one of keep_open"),
    ],
)
def test_bad_options_are_refused(equipment, fault, options, words):
    with pytest.raises(ValueError, match=words):
        closing(**equipment).inject(fault, options, 0)


def test_the_operator_cannot_work_what_is_not_fitted():
    with pytest.raises(ValueError, match="local_request"):
        closing().press("request_activation", 1, 0)
    with pytest.raises(ValueError, match="no detection element 2"):
        closing(detection_elements=1).set_occupied(2, True, 0)
