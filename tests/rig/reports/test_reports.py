from xml.etree import ElementTree

import pytest

from rig.reports.page import duration, render
from rig.reports.plot import plot
from rig.reports.sequence import Step, sequence_diagram

MARKUP = '<b x="1">&\x1b'


def labels(svg):
    return [node.text for node in ElementTree.fromstring(svg).iter("text")]


def test_a_page_escapes_its_values_and_loads_nothing(tmp_path, monkeypatch):
    templates = tmp_path / "own_report" / "templates"
    templates.mkdir(parents=True)
    (templates.parent / "__init__.py").touch()
    (templates / "page.j2").write_text(
        '{% extends "base.html.j2" %}{% from "parts.html.j2" import badge, facts %}'
        '{% block body %}{{ facts([("Name", name)]) }}{{ badge("failed") }}{% endblock %}'
    )
    monkeypatch.syspath_prepend(tmp_path)
    page = render("own_report", "page.j2", name=MARKUP)
    assert "&lt;b x=&#34;1&#34;&gt;&amp;\\x1b" in page
    assert "✕</b>failed" in page
    assert "src=" not in page and "href=" not in page


def test_names_and_labels_stay_text_in_a_sequence_diagram():
    steps = [Step("0 s", MARKUP, "B", MARKUP, lost=True), Step("1 s", "B", None, "waits")]
    assert labels(sequence_diagram(steps)).count('<b x="1">&\\x1b') == 2


def test_a_long_label_is_cut_but_kept_in_its_tooltip():
    svg = ElementTree.fromstring(sequence_diagram([Step("", "A", "B", "<" * 150)]))
    assert [title.text for title in svg.iter("title")] == ["<" * 150]


@pytest.mark.parametrize("points", [[], [(1, 0)], [(0, 1), (86400, 4.5)]])
def test_a_plot_takes_any_number_of_points(points):
    assert {"W1", "limit 12"} <= set(labels(plot({"W1": points}, "s", "s", limit=12, joined=True)))


def test_durations():
    spans = [0.0004, 0.25, 4.5, 150, 86400]
    assert list(map(duration, spans)) == ["0.4 ms", "250 ms", "4.50 s", "2 min 30 s", "24 h 0 min"]
