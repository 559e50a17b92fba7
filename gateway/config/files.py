"""Text files as people save them, and files that are never left half written."""

import codecs
import logging
import os
from pathlib import Path

from gateway.errors import BadInput

MAX_FILE_BYTES = 32 * 2**20

_log = logging.getLogger(__name__)

# The UTF-32 marks start like the UTF-16 ones, so they come first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_bytes(path: Path | str) -> bytes:
    try:
        with Path(path).open("rb") as file:
            raw = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise BadInput(f"{path}: {error.strerror}") from None
    if len(raw) > MAX_FILE_BYTES:
        raise BadInput(f"{path}: larger than the limit of {MAX_FILE_BYTES // 2**20} MB")
    return raw


def read_text(path: Path | str) -> str:
    """The text with Unix line ends, whatever its encoding."""
    return decode_text(read_bytes(path), str(path))


def decode_text(raw: bytes, source: str) -> str:
    marked = _marked_encoding(raw)
    try:
        text = raw.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        if marked:
            raise BadInput(f"{source}:{line}: this is not valid {marked.upper()}") from None
        text = _decode_windows(raw, f"{source}:{line}")
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return encoding
    # Without a mark, UTF-16 gives itself away by the zero half of its first ASCII character.
    if len(raw) >= 2 and (raw[0] == 0) != (raw[1] == 0):
        return "utf-16-be" if raw[0] == 0 else "utf-16-le"
    return None


def _decode_windows(raw: bytes, place: str) -> str:
    try:
        text = raw.decode("cp1252")
    except UnicodeDecodeError:
        raise BadInput(f"{place}: unknown encoding; save the file as UTF-8") from None
    _log.warning("%s: not UTF-8, so read as Windows-1252; check the accented letters", place)
    return text


def write_atomically(path: Path | str, content: str | bytes) -> None:
    """After a crash or a flat battery the file holds the old content or the new, whole."""
    path = Path(path)
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)
