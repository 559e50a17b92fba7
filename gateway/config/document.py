"""A YAML file that a user wrote, checked against a model."""

import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from gateway.config.files import decode_text, read_bytes
from gateway.config.wording import explain
from gateway.config.yaml_tree import YamlTree
from gateway.errors import BadInput

Model = TypeVar("Model", bound=BaseModel)
Place = Sequence[str | int]
"""The keys and list indexes that lead to a value."""

_MAX_PROBLEMS = 8


class Document:
    def __init__(self, text: str, source: str) -> None:
        self.source = source
        self.text = text
        self._tree = YamlTree(text, source)
        if not isinstance(self._tree.data, dict):
            raise BadInput(f"{source}:1: expected keys and values, starting with 'version: 1'")
        self.data: dict[str, Any] = self._tree.data

    @property
    def sha256(self) -> str:
        """Of the text as UTF-8 with Unix line ends, so that how it was saved does not matter."""
        return hashlib.sha256(self.text.encode()).hexdigest()

    def require_version(self, newest: int) -> int:
        if "version" not in self.data:
            raise self.problem((), f"the format version is missing; add 'version: {newest}'")
        version = str(self.data["version"])
        if version in map(str, range(1, newest + 1)):
            return int(version)
        if version.isdecimal() and version.strip("0") == version:
            advice = f"this railrig reads up to {newest}, so install a newer one"
            raise self.problem(("version",), f"format {version} is too new; {advice}")
        raise self.problem(("version",), f"not a format version; write 'version: {newest}'")

    def validate(self, model: type[Model]) -> Model:
        try:
            return model.model_validate(self.data)
        except ValidationError as failure:
            errors = failure.errors(include_url=False)
        # A misspelt key also shows as a missing one; its own message is the useful one.
        errors.sort(key=lambda error: error["type"] == "missing")
        problems = [
            str(self.problem(error["loc"], explain(error, model)))
            for error in errors[:_MAX_PROBLEMS]
        ]
        if len(errors) > _MAX_PROBLEMS:
            problems.append(f"{self.source}: and {len(errors) - _MAX_PROBLEMS} more")
        raise BadInput("\n".join(dict.fromkeys(problems)))

    def line(self, place: Place) -> int:
        """The line of the place, or of as much of it as the file has."""
        return self._follow(place)[0]

    def problem(self, place: Place, message: str) -> BadInput:
        line, keys = self._follow(place)
        where = f"{'.'.join(keys)}: " if keys else ""
        return BadInput(f"{self.source}:{line}: {where}{message}")

    def _follow(self, place: Place) -> tuple[int, list[str]]:
        line, keys = 1, []
        value: Any = self.data
        for key in place:
            if (found := self._tree.line(value, key)) is not None and key != "<<":
                line, value = found, value[key]
            elif isinstance(key, int) or "[" in key:  # pydantic's own marks
                continue
            keys.append(str(key + 1) if isinstance(key, int) else key)
        return line, keys


def read_document(path: Path | str) -> Document:
    return Document(decode_text(read_bytes(path), str(path)), str(path))
