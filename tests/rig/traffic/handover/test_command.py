import contextlib
import json
import re
import subprocess

import bench_configs
from tests.gateway.mqtt.broker import Mosquitto
from tests.support import RAILRIG, ROOT


def handover(*arguments):
    command = [*RAILRIG, "handover", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=240)


def test_the_manual_shows_what_it_prints():
    page = (ROOT / "docs" / "handover.md").read_text(encoding="utf-8")
    assert handover("west", "east").stdout == re.findall(r"```text\n(.*?)```", page, re.DOTALL)[1]


def test_benches_that_are_no_neighbours_are_refused():
    done = handover("west", "junction")
    assert done.returncode == 2 and "the same borders" in done.stderr


def test_a_train_crosses_between_two_processes_without_slowing(tmp_path):
    """The shipped example, shorter and slower, saving its state and patient with a busy machine."""
    (tmp_path / "maps").mkdir()
    changes = {
        "speed: 60": "speed: 36",
        "length: 450": "length: 200",
        "plain ..200": "plain ..100",
        "plain 200..": "plain 100..",
        "length: 120": "length: 20",
        "approach ..100": "approach ..10",
        "approach 100..": "approach 10..",
        "length: 150": "length: 30",
        "save_state: false": "save_state: true\n  neighbour_timeout: 10 s\n  report_delay: 3 s",
        "mqtt:\n": "rasta: {t_max: 10 s}\nmqtt:\n  gateway_timeout: 10 s\n",
    }
    for name in ("west.yaml", "east.yaml", "maps/west.yaml", "maps/east.yaml"):
        text = (bench_configs.FOLDER / name).read_text()
        for old, new in changes.items():
            text = text.replace(old, new)
        (tmp_path / name).write_text(text)
    benches = [tmp_path / "west.yaml", tmp_path / "east.yaml"]
    with Mosquitto(tmp_path) as broker, contextlib.ExitStack() as stack:
        for bench in benches:
            command = [*RAILRIG, "run", bench, "--mqtt", broker.url]
            process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.DEVNULL))
            stack.callback(process.kill)
        done = handover(*benches, "--mqtt", broker.url, "--json")
    assert done.returncode == 0, done.stdout + done.stderr
    result = json.loads(done.stdout)
    assert (result["border_speed"], result["slowed"], result["hazards"]) == (36, False, [])
