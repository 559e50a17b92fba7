import csv

import openpyxl
import pytest
from openpyxl.styles import Font

from gateway.errors import BadInput
from rig.bench.loading import load_bench
from rig.wiring_lists.exporting import export_wiring
from rig.wiring_lists.importing import import_wiring
from tests.support import railrig

BENCH = """\
# Cabinet 3
version: 1

boards:
  io: {url: "modbus-tcp://127.0.0.1:5020?unit=1"}  # top rail

points:
  Süd1:   # by the shed
    interface: non-4-wire
    board: io
    wiring:
      drive_left: DO7  # red core
      # the next is new
      drive_right: DO1

# Nothing below here is wired
crossings:
  LX1: {}
"""
WIRED = BENCH.replace("DO7", "DO0").replace(
    "DO1\n",
    "DO1\n      end_left: DI0 inverted\n      end_right: DI1\n      drive_voltage: DI2\n",
)
HEADER = ["Subsystem", "Signal", "Board", "Terminal", "Options"]
ROWS = [
    ["Süd1", "drive_left", "io", "DO0", ""],
    ["Süd1", "drive_right", "io", "DO1", ""],
    ["Süd1", "end_left", "io", "DI0", "inverted"],
    ["Süd1", "end_right", "io", "DI1", ""],
    ["Süd1", "drive_voltage", "io", "DI2", ""],
]


def text_of(rows, delimiter=","):
    return "".join(delimiter.join(row) + "\n" for row in rows)


CLEAN = text_of([HEADER, *ROWS])


@pytest.fixture
def bench(tmp_path):
    (path := tmp_path / "bench.yaml").write_text(BENCH, encoding="utf-8")
    return path


def imported(bench, content, **options):
    (path := bench.with_name("list.csv")).write_bytes(
        content if isinstance(content, bytes) else content.encode()
    )
    import_wiring(path, bench, **options)
    return bench.read_text(encoding="utf-8")


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return book


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.upper(),
        CLEAN.replace("\n", "\r\n").encode("cp1252"),
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace("ü", "u\u0308").replace(",", " ,\u00a0"),
        "Wiring, cabinet 3, issue B, checked\n;;;;\n"
        + CLEAN.replace(",", ";").replace("\n", "\n\n"),
        "sep=;\n" + CLEAN.replace(",", ";"),
        text_of([HEADER, *ROWS[:2], HEADER, *ROWS[2:], ["", "spare", "io", "DI7", ""]]),
        text_of([HEADER, ROWS[0], *(["", row[1], "", *row[3:]] for row in ROWS[1:])]),
        text_of(row[::-1] for row in [HEADER, *ROWS]),
        CLEAN.replace("DI", "di 0").replace("drive_", "Drive "),
        "Element;Signal;Richtung;Klemme;Invertiert\nSüd1;drive_left;out;0;\n;drive_right;out;1;\n"
        ";end_left;in;0;x\n;end_right;in;1;nein\n;drive_voltage;in;2;\n",
    ],
)
def test_a_list_as_people_save_it_changes_only_the_wiring(bench, content):
    assert imported(bench, content) == WIRED


def test_a_workbook_with_a_cover_merged_cells_and_a_struck_row(bench):
    path = bench.with_name("list.xlsx")
    old = ["Süd1", "end_right", "io", "DI6", ""]
    book = workbook(path, Cover=[["Cabinet 3"]], List=[["Title"], [], HEADER, *ROWS, old])
    book["List"].merge_cells("A4:A8")
    book["List"]["D9"].font = Font(strike=True)
    book["List"]["A1000000"].font = Font(bold=True)
    book.save(path)
    said = "\n".join(import_wiring(path, bench))
    assert bench.read_text(encoding="utf-8") == WIRED
    assert "sheet 'Cover': no header" in said
    assert "row 9: struck through" in said
    assert "Changed drive_left of Süd1: DO7 -> DO0" in said


@pytest.mark.parametrize(
    ("cell", "value", "message"),
    [
        ("D5", "DX1", "row 5: 'DX1' is not a terminal"),
        ("D5", 1, "row 5: is 1 DI1 or DO1"),
        ("D5", None, "row 5: end_right has no terminal"),
        ("D5", "=D4", "row 5: a formula has no saved result"),
        ("D5", "DI0", "row 5: end_right of Süd1: DI0 of board io already carries end_left"),
        ("D5", "DI9", "row 5: end_right of Süd1: board io has DI0 to DI7"),
        ("D5", "DO5", "row 5: end_right of Süd1: railrig reads this signal"),
        ("B5", "end_rihgt", "row 5: end_rihgt of Süd1: unknown signal; did you mean 'end_right'"),
        ("B5", "end_left", "row 5: end_left of Süd1 is also in .*row 4"),
        ("B5", None, "row 2: Süd1: not wired: end_right"),
        ("C5", "io2", "row 5: the bench has no board 'io2'"),
        ("A5", "Sued1", "row 5: the bench has no subsystem 'Sued1'; did you mean 'Süd1'"),
    ],
)
def test_an_error_names_sheet_and_row_and_nothing_is_written(bench, cell, value, message):
    path = bench.with_name("list.xlsx")
    book = workbook(path, Points=[HEADER, *ROWS])
    book["Points"][cell] = value
    book.save(path)
    with pytest.raises(BadInput, match=f"list.xlsx, sheet 'Points', {message}"):
        import_wiring(path, bench)
    assert bench.read_text(encoding="utf-8") == BENCH


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "no wiring found"),
        (CLEAN.replace("Süd1", "Sud1"), "row 2: the bench has no subsystem 'Sud1'"),
        (b"PK\x03\x04broken", "not an xlsx workbook"),
        (b"\xd0\xcf\x11\xe0", "an old or encrypted workbook"),
        (CLEAN.replace("DO1,", 'DO1,"'), "row 3: a quotation mark is not closed"),
        (CLEAN + "\n" * 100_000 + "x\n", "limit of 100,000 rows"),
    ],
    ids=range(6),
)
def test_what_is_no_list_is_refused(bench, content, message):
    with pytest.raises(BadInput, match=message):
        imported(bench, content)


def test_other_columns_become_comments_and_a_second_import_changes_nothing(bench):
    content = text_of([[*HEADER, "Cable"], *([*row, "K12"] for row in ROWS)])
    once = imported(bench, content)
    assert "drive_left: DO0  # red core; Cable: K12\n" in once
    assert "end_right: DI1  # Cable: K12\n" in once
    assert imported(bench, content) == once


def test_a_dry_run_writes_nothing_and_windows_line_ends_stay(bench):
    assert imported(bench, CLEAN, dry_run=True) == BENCH
    bench.write_bytes(BENCH.replace("\n", "\r\n").encode())
    imported(bench, CLEAN)
    assert bench.read_bytes() == WIRED.replace("\n", "\r\n").encode()


@pytest.mark.parametrize(
    "points",
    [
        "points: {Süd1: {interface: non-4-wire}, W2: }  # kept",
        "points:\n  Süd1: {interface: non-4-wire,  # kept\n    wiring: {end_left: io.DI5}}\n",
        "points:\n  Süd1:\n    wiring:  # kept\n    interface: non-4-wire\n",
        "points:\n  Süd1:\n    interface: non-4-wire\n    machines:\n    - {}  # kept\n",
        "points:\n  W2: &p {interface: non-4-wire}  # kept\n  Süd1:\n    <<: *p\n",
        "points:  # kept\n",
    ],
)
def test_any_style_of_yaml_takes_the_wiring(bench, points):
    bench.write_text(BENCH[: BENCH.index("points:")] + points, encoding="utf-8")
    assert "# kept" in imported(bench, CLEAN)
    wiring = load_bench(bench).subsystems["Süd1"].wiring
    assert [str(wiring[row[1]]) for row in ROWS] == [f"io.{r[3]} {r[4]}".strip() for r in ROWS]


def test_an_anchor_does_not_carry_the_wiring_to_another_point(bench):
    text = (
        BENCH[: BENCH.index("points:")] + "points:\n  Süd1: &p {interface: non-4-wire}\n  W2: *p\n"
    )
    bench.write_text(text, encoding="utf-8")
    with pytest.raises(BadInput, match=r"W2.wiring: the import would change this too"):
        imported(bench, CLEAN)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_export_and_import_round_trip_and_no_cell_is_a_formula(bench, suffix):
    options = "DI1 antivalent DI5 discrepancy 80 ms debounce 20 ms  # =1+1"
    text = WIRED.replace("Süd1", '"=SUM(A1)"').replace("DI1", options)
    bench.write_text(text, encoding="utf-8")
    path, fresh = bench.with_suffix(suffix), bench.with_name("fresh.yaml")
    assert export_wiring(load_bench(bench), path) == 5
    if suffix == ".csv":
        cells = [c for row in csv.reader(path.read_text("utf-8-sig").splitlines()) for c in row]
        assert not any(cell.startswith("=") for cell in cells)
    else:
        rows = openpyxl.load_workbook(path).active.iter_rows()
        assert not any(cell.data_type == "f" for row in rows for cell in row)
    import_wiring(path, bench)
    assert bench.read_text(encoding="utf-8") == text
    import_wiring(path, fresh)
    assert load_bench(fresh).subsystems["=SUM(A1)"].wiring == (
        load_bench(bench).subsystems["=SUM(A1)"].wiring
    )
    assert "  # =1+1\n" in fresh.read_text(encoding="utf-8")


def test_the_commands_round_trip_the_demo(tmp_path):
    demo, wiring_list = load_bench("demo"), tmp_path / "demo.xlsx"
    text = demo.document.text.replace("map: ", f"map: {demo.folder}/")
    (copy := tmp_path / "demo.yaml").write_text(text, encoding="utf-8")
    assert railrig("wiring", "export", "demo", wiring_list).returncode == 0
    assert "--force" in railrig("wiring", "export", "demo", wiring_list).stderr
    assert railrig("wiring", "import", wiring_list, copy).returncode == 0
    for name, subsystem in load_bench(copy).subsystems.items():
        assert subsystem.wiring == demo.subsystems[name].wiring


@pytest.mark.parametrize(
    "above", [["Süd1", "spare", "io2", "DI5", ""], ["LX1", "keep_open", "io2", "DO0", ""]]
)
def test_a_blank_board_is_never_silently_another_than_the_one_above(bench, above):
    bench.write_text(BENCH.replace("boards:\n", "boards:\n  io2: {virtual: memory}\n"))
    rows = [HEADER, *ROWS[:4], above, ["Süd1", "drive_voltage", "", "DI2", ""]]
    with pytest.raises(BadInput, match="row 7: is the board io2, as above, or io"):
        imported(bench, text_of(rows))


@pytest.mark.parametrize("column", [0, 1, 5])
def test_a_control_character_is_blamed_on_its_row(bench, column):
    row = [*ROWS[4], "blue"]
    row[column] += "\x7f"
    with pytest.raises(BadInput, match="row 6: a cell holds the control character"):
        imported(bench, text_of([HEADER, *ROWS[:4], row]))
