"""A record holds for the files that the bench names, too."""

import shutil

import pytest

import bench_configs
from gateway.errors import BadInput
from rig.bench.loading import load_bench
from rig.commissioning.checks import identity
from rig.commissioning.command import Options, commission
from tests.support import railrig

OPTIONS = Options(virtual_time=True, measuring_time=1)
MAP = "maps/junction.yaml"


@pytest.fixture
def bench(tmp_path):
    (tmp_path / "maps").mkdir()
    for name in "junction.yaml", MAP:
        shutil.copy(bench_configs.FOLDER / name, tmp_path / name)
    return tmp_path / "junction.yaml"


def edit_map(bench):
    with (bench.parent / MAP).open("a") as file:
        file.write("\nblades: 20\n")


def test_a_run_does_not_resume_on_another_map(bench, tmp_path, monkeypatch):
    async def flat_battery(check, planned):
        raise OSError("cut short")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="cut short"):
        patch.setattr(identity, "as_planned", flat_battery)
        commission(load_bench(bench), tmp_path / "out", OPTIONS)
    edit_map(bench)
    with pytest.raises(BadInput, match=f"cannot resume: {MAP} has changed"):
        commission(load_bench(bench), tmp_path / "out", OPTIONS)


def test_the_report_and_a_comparison_name_the_map(bench, tmp_path):
    record = commission(load_bench(bench), tmp_path / "before", OPTIONS)
    assert record.particulars.files[MAP] in (tmp_path / "before/report.html").read_text()
    edit_map(bench)
    commission(load_bench(bench), tmp_path / "after", OPTIONS)
    done = railrig("compare", "before", "after", "--json", cwd=tmp_path)
    assert f"{MAP} differs" in done.stdout
