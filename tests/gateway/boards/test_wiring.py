import pytest

from gateway.boards import Wire, parse_wire


@pytest.mark.parametrize(
    ("text", "wire"),
    [
        ("DI3", Wire(False, 3)),
        (" do010 ", Wire(True, 10)),
        (
            "hut.2.DI3 Inverted,  debounce 20ms",
            Wire(False, 3, "hut.2", inverted=True, debounce=0.02),
        ),
        ("DI3 debounce 0.5 s inverted", Wire(False, 3, inverted=True, debounce=0.5)),
        ("a.DI3 antivalent a.DI4", Wire(False, 3, "a", partner=4, antivalent=True)),
        ("DI3 equivalent DI4 discrepancy 100 ms", Wire(False, 3, partner=4, discrepancy=0.1)),
        ("DO1 safe on resume off", Wire(True, 1, safe=True, resume=False)),
    ],
)
def test_a_wire_is_read_and_written_back(text, wire):
    assert parse_wire(text) == wire
    assert parse_wire(str(wire)) == wire


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "not a terminal"),
        ("3", "not a terminal"),
        ("DI-1", "not a terminal"),
        ("DI3 invertd", "did you mean 'inverted'"),
        ("DI3 inverted inverted", "repeats"),
        ("DI3 debounce 20", "with its unit"),
        ("DI3 debounce 20 s", "at most 10 s"),
        ("DO3 debounce 20 ms", "is for inputs"),
        ("DI3 safe on", "is for outputs"),
        ("DO3 safe", "'safe on' or 'safe off'"),
        ("DI3 antivalent DI3", "with itself"),
        ("DI3 antivalent DO4", "another DI"),
        ("DI3 antivalent other.DI4", "one board"),
        ("DI3 antivalent DI4 equivalent DI5", "contradicts"),
        ("DI3 discrepancy 5 ms", "needs a pair"),
        ("DI3 " * 100, "at most 200"),
    ],
)
def test_a_mistake_is_named(text, complaint):
    with pytest.raises(ValueError, match=complaint):
        parse_wire(text)
