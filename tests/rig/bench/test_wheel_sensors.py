"""A map's wheel sensors are those of the bench."""

import re

import pytest

import bench_configs
from gateway.errors import BadInput
from rig.bench.loading import load_bench


def load_junction(folder, edit):
    (folder / "maps").mkdir()
    for name, change in ("junction.yaml", str), ("maps/junction.yaml", edit):
        (folder / name).write_text(change((bench_configs.FOLDER / name).read_text()))
    return load_bench(folder / "junction.yaml")


def test_a_sensor_that_the_bench_calls_otherwise_is_refused(tmp_path):
    def rename(text):
        return re.sub(r"(wheel_sensors:.*\n(?: *#.*\n)*  )\w+", r"\1Other", text)

    with pytest.raises(BadInput, match=r"junction.yaml:\d+: sections\..*'Other'.*the bench gives"):
        load_junction(tmp_path, rename)


def test_a_map_needs_no_sensors(tmp_path):
    plan = load_junction(tmp_path, lambda text: re.sub(r"wheel_sensors:.*\n( .*\n)*", "", text))
    assert not plan.track.wheel_sensors
