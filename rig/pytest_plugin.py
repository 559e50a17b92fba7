"""The pytest plugin. Every pytest run loads this, so without --bench it imports nothing more."""

import sys

import pytest

_OWN_NAMES = frozenset({"bench", "trial"})
_PLAIN_NAMES = frozenset(
    {"point", "section", "detection_point", "crossing", "signal", "io", "plant", "link"}
)


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("railrig", "railrig bench tests")
    group.addoption(
        "--bench", dest="railrig_bench", metavar="BENCH", help="A bench file, or a shipped bench."
    )
    group.addoption(
        "--bench-captures",
        dest="railrig_captures",
        metavar="DIR",
        help="Record the traffic of each bench test there, as pcapng.",
    )
    for flag, help in (
        ("virtual-time", "Do not wait: for benches without real parts."),
        ("allow-motion", "Allow commands and outputs to real equipment."),
        ("operator", "Somebody is at the equipment to answer prompts."),
    ):
        dest = f"railrig_{flag.replace('-', '_')}"
        group.addoption(f"--{flag}", dest=dest, action="store_true", help=help)


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "needs(*needs): what a railrig test needs of its --bench")
    if config.getoption("railrig_bench") is not None:
        from rig.testing.plugin import activate

        activate(config)


def pytest_collection_modifyitems(config: pytest.Config, items: list[pytest.Item]) -> None:
    """Without a bench, a test that is plainly written for one is skipped and says why."""
    if config.getoption("railrig_bench") is not None:
        return
    for item in items:
        info = getattr(item, "_fixtureinfo", None)
        undefined = set(info.names_closure) - set(info.name2fixturedefs) if info else set()
        if undefined & _OWN_NAMES or (undefined & _PLAIN_NAMES and _is_for_railrig(item)):
            item.add_marker(pytest.mark.skip(reason="needs a railrig bench: give --bench BENCH"))


def _is_for_railrig(item: pytest.Item) -> bool:
    return item.get_closest_marker("needs") is not None or "rig.testing" in sys.modules
