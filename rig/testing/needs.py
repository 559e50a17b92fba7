"""What a test can ask of a bench."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from gateway.text import suggestion
from rig.testing.subject import Subject


@dataclass(frozen=True)
class Need:
    what: str
    """Completes the sentence "needs ..."."""
    met: Callable[[Subject], object]


NEEDS = {
    "motion": Need("--allow-motion", lambda s: s.may_move),
    "plant": Need("plant control", lambda s: s.has_plant),
    "operator": Need(
        "plant control or an operator (--operator)", lambda s: s.has_plant or s.operator
    ),
    "device_operator": Need(
        "an operator at the device (--operator)", lambda s: s.operator or not s.is_device
    ),
    "emulated_controller": Need("a controller that railrig plays", lambda s: s.host),
    "four_wire": Need("a 4-wire point machine", lambda s: getattr(s.entry, "four_wire", False)),
    "two_channels": Need("two RaSTA channels", lambda s: s.link_plan.channels > 1),
}


def resolve(needs: Iterable[str | Need]) -> tuple[Need, ...]:
    """A misspelt need is a mistake, and must not pass for a reason to skip."""
    needs = [needs] if isinstance(needs, str) else list(needs)
    for need in needs:
        if not isinstance(need, Need) and need not in NEEDS:
            raise ValueError(f"{need!r} is no need; {suggestion(str(need), NEEDS)}")
    return tuple(need if isinstance(need, Need) else NEEDS[need] for need in needs)


def why_not(needs: Iterable[Need], subject: Subject) -> str | None:
    """The reason to skip, if there is one."""
    lacking = dict.fromkeys(need.what for need in needs if not need.met(subject))
    return f"needs {' and '.join(lacking)}" if lacking else None
