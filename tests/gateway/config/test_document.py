from typing import Literal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.config import Document, files, read_document, write_atomically
from gateway.errors import BadInput
from protocols.settings import Identifier, Integer, Seconds, Settings


class Machine(Settings):
    pattern: str = "1010"
    id: Integer = 0
    timeout: Seconds = 12
    side: Literal["left", "right"] = "left"
    crucial: bool = True


class File(Settings):
    version: int
    machines: dict[Identifier, Machine] = {}
    spares: tuple[Machine, ...] | None = None


TEXT = """\
version: 1
machines:
  NO: {pattern: 0101, id: 0x61, timeout: 300 ms, crucial: no}
  007: {id: 010, timeout: 1.5}
  Süd:
"""


def load(text):
    document = Document(text, "f.yaml")
    document.require_version(1)
    return document.validate(File)


def refusal(text):
    with pytest.raises(BadInput) as caught:
        load(text)
    return str(caught.value)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_values_mean_what_the_engineer_meant(tmp_path, encoding, line_end):
    path = tmp_path / "f.yaml"
    path.write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    document = read_document(path)
    assert document.validate(File).machines == {
        "NO": Machine(pattern="0101", id=97, timeout=0.3, crucial=False),
        "007": Machine(id=10, timeout=1.5),
        "Süd": Machine(),
    }
    assert document.sha256 == Document(TEXT, "").sha256


def test_a_guessed_code_page_is_announced(tmp_path, caplog):
    (tmp_path / "f.yaml").write_bytes(TEXT.encode("cp1252"))
    read_document(tmp_path / "f.yaml")
    assert "f.yaml:5: not UTF-8" in caplog.text


def test_pasted_spaces_indent_like_spaces():
    assert load(TEXT.replace(" ", "\u00a0")) == load(TEXT)


def test_anchors_and_merges():
    loaded = load("version: 1\nmachines:\n  A: &a {id: 1, side: right}\n  B: {id: 2, <<: *a}\n")
    assert loaded.machines["B"] == Machine(id=2, side="right")


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("machines:\n  A:\n    timeot: 1", "4: machines.A.timeot: unknown key; did you mean 'timeout'"),  # noqa: E501
        ("spares:\n- {}\n- {sid: left}", "4: spares.2.sid: unknown key; did you mean 'side'"),
        ("machines:\n  A:\n  A:", "4: 'A' is already given on line 3"),
        ("machines:\n  A: {side: Left}", "3: machines.A.side: 'Left' is not known; did you mean 'left'"),  # noqa: E501
        ("machines:\n  A:\n    timeout: 1,5", "4: machines.A.timeout: '1,5' is not a time"),
        ("machines:\n  A:\n    timeout: nan", "4: machines.A.timeout:"),
        ("machines:\n  A:\n    id:", "4: machines.A.id: has no value"),
        ("machines:\n  A_: {}", "3: machines.A_: 'A_' ends with '_'"),
        ("machines:\n\tA: {}", "3: indented with a tab"),
        ("machines: {A: {}\nspares: []", "from line 2 on"),
        ("machines: !!python/object:os.system {}", "2: YAML tags"),
        ("machines: *none", "2: *none has no &none"),
        ("---\nmachines: {}", "2: a second YAML document"),
        ("machines: \x00", "2: a control character"),
        ("a: " + "[" * 500, "2: nested deeper"),
    ],
)  # fmt: skip
def test_a_mistake_is_named_with_its_line(body, message):
    assert message in refusal(f"version: 1\n{body}\n")


def test_version():
    assert "add 'version: 1'" in refusal("")
    assert "too new" in refusal("version: 2")
    assert "not a format version" in refusal("version: one")


def test_aliases_cannot_blow_a_small_file_up():
    levels = [f"l{n}: &l{n} [{', '.join([f'*l{n - 1}'] * 10)}]" for n in range(1, 12)]
    assert "more than the limit" in refusal("\n".join(["l0: &l0 x", *levels]))


def test_a_file_past_the_limit_is_refused(tmp_path):
    with (tmp_path / "big.yaml").open("wb") as file:
        file.truncate(files.MAX_FILE_BYTES + 1)
    with pytest.raises(BadInput, match="limit of 32 MB"):
        read_document(tmp_path / "big.yaml")


@given(st.text("ab01:-[]{}&*<!?|>#'\"\n \t,", max_size=40))
def test_any_text_loads_or_is_refused_with_a_place(text):
    try:
        assert load(f"version: 1\nmachines:\n  {text}").version == 1
    except BadInput as error:
        assert str(error).startswith("f.yaml:")


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    write_atomically(tmp_path / "state.json", "old")

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(files.os, "fsync", full_disk)
    with pytest.raises(OSError, match=r"state\.json"):
        write_atomically(tmp_path / "state.json", "new")
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("state.json", "old")]
