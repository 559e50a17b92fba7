import pytest

from gateway.controllers.tds import TdsController, TdsSettings


def test_without_settings_there_is_one_section_with_the_subsystems_name():
    controller = TdsController("T7", TdsSettings())
    assert controller.elements == ("T7",)
    assert controller.max_sample_gap == dict.fromkeys(["DP1.a", "DP1.b", "DP2.a", "DP2.b"], 0.25)


def test_a_section_is_technically_disturbed_until_its_inputs_are_read():
    controller = TdsController("T7", TdsSettings())
    controller.start(0)
    assert controller.status(0)[0].payload.disturbance == "technical"


@pytest.mark.parametrize(
    ("section", "complaint"),
    [
        ({}, "either wheel sensors"),
        ({"entry": "A", "track_circuit": "T"}, "either wheel sensors"),
        ({"entry": "A", "exit": "A"}, "A is named twice"),
        ({"entry": "A, B"}, "go in a list"),
        ({"entry": "A", "pom": "P"}, "pom is for track circuits"),
        ({"track_circuit": "T", "variant": "B"}, "variant is for axle counters"),
        ({"entry": "A", "sweep_sensors": "B"}, "does not bound"),
        ({"entry": "A", "min_sweep_time": "5 min"}, "not below"),
        ({"track_circuit": "T0"}, "T0 is in S0 and S1"),
        ({"entry": "T0"}, "both a wheel sensor and a track circuit"),
    ],
)
def test_impossible_sections(section, complaint):
    with pytest.raises(ValueError, match=complaint):
        TdsSettings(sections={"S0": {"track_circuit": "T0"}, "S1": section})


def test_an_identifier_names_one_element():
    with pytest.raises(ValueError, match="both a section and a detection point"):
        TdsSettings(sections={"S": {"entry": "A"}}, detection_points={"S": {"sensor": "A"}})
