"""Takes a Safety Check out of its tables, to show that it is needed."""

from gateway.aps import supervision
from gateway.aps.checks import areas, borders, changes, dps, map_update, mp, mp_general, warnings

TABLES = [
    (module, name)
    for module in (dps, mp_general, mp, changes, areas, warnings, borders, map_update, supervision)
    for name, table in vars(module).items()
    if name.isupper() and isinstance(table, tuple) and all(map(callable, table))
]
CHECKS = list(
    dict.fromkeys(check.__name__ for module, name in TABLES for check in getattr(module, name))
)
SUPERVISIONS = [check.__name__ for check in supervision.SUPERVISIONS]


def remove_check(monkeypatch, *names):
    assert set(names) <= set(CHECKS), f"choose from {CHECKS}"
    for module, table in TABLES:
        kept = tuple(check for check in getattr(module, table) if check.__name__ not in names)
        monkeypatch.setattr(module, table, kept)
