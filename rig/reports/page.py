"""Renders a template into one self-contained page."""

from importlib.metadata import PackageNotFoundError, version

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from gateway.text import printable


def render(package: str, template: str, **context: object) -> str:
    """Render `template` from the `templates` folder of `package`. It may extend base.html.j2."""
    environment = Environment(
        loader=ChoiceLoader([PackageLoader(package), PackageLoader("rig.reports")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_spell_out_controls,
    )
    environment.filters["duration"] = duration
    return environment.get_template(template).render(railrig_version=_version(), **context)


def duration(seconds: float) -> str:
    """A time span in the unit that suits its size."""
    if abs(seconds) < 1:
        return f"{seconds * 1000:.{1 if abs(seconds) < 0.01 else 0}f} ms"
    if abs(seconds) < 120:
        return f"{seconds:.2f} s"
    minutes, rest = divmod(round(seconds), 60)
    if minutes < 120:
        return f"{minutes} min {rest} s"
    return f"{minutes // 60} h {minutes % 60} min"


def _spell_out_controls(value: object) -> object:
    # Markup is a subclass of str, and must pass unchanged.
    if type(value) is str:
        return "\n".join(map(printable, value.split("\n")))
    return value


def _version() -> str:
    try:
        return version("railrig")
    except PackageNotFoundError:
        return "(not installed)"
