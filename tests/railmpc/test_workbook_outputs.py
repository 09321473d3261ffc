"""A table named .xlsx is a workbook with what the CSV would hold."""

import csv
import math

import openpyxl
import pytest
from click.testing import CliRunner

import railmpc
from railmpc.cli import main
from railmpc.spreadsheet import write_table
from tests.helpers import EXAMPLES
from tracks.readers import workbook_writer


@pytest.fixture(scope="module")
def law_file(tmp_path_factory):
    folder = tmp_path_factory.mktemp("law")
    (folder / "line.toml").write_text(
        'stops = [{ name = "A", at_m = 0 }, { name = "B", at_m = 600 }]\nlimits = [{ from_m = 0, speed_kmh = 80 }]'
    )
    route, train = railmpc.read_route(folder / "line.toml"), railmpc.read_train(EXAMPLES / "koncar.toml")
    railmpc.compile_route(route, train, supplement=0.2).save(folder / "law.h5")
    return folder / "law.h5"


def typed(text):
    try:
        return pytest.approx(float(text), rel=1e-14)
    except ValueError:
        return text or None


@pytest.mark.parametrize(
    "command", ["simulate", "journey", "timetable", "fleet --trains 2 --headway 10", "compare --controller explicit"]
)
def test_each_command_writes_the_same_cells_with_numbers_as_numbers(tmp_path, law_file, command):
    for name in ("out.csv", "out.XLSX"):
        result = CliRunner().invoke(main, [*command.split(), str(law_file), "--csv", str(tmp_path / name)])
        assert result.exit_code == 0, result.output
    header, *rows = csv.reader((tmp_path / "out.csv").read_text().splitlines())
    top, *cells = openpyxl.load_workbook(tmp_path / "out.XLSX").active.values
    assert list(top) == header
    assert rows
    kept = [index for index, name in enumerate(header) if not name.endswith("_ms")]  # which differ from run to run
    for row, found in zip(rows, cells, strict=True):
        assert [found[index] for index in kept] == [typed(row[index]) for index in kept]


def test_text_stays_text(tmp_path):
    names = ["=1+1", "#N/A", "007", "@x", "Zürich 北京", "<b>&amp;"]
    write_table(tmp_path / "t.xlsx", ["name", "value"], [[name, math.inf] for name in [*names, "a\0\ud800\uffffb"]])
    rows = list(openpyxl.load_workbook(tmp_path / "t.xlsx").active)[1:]
    assert [(a.value, a.data_type, b.value) for a, b in rows] == [(name, "s", None) for name in [*names, "a   b"]]


def test_a_table_too_long_for_a_sheet_leaves_the_old_file(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook_writer, "SHEET_ROWS", 3)
    (path := tmp_path / "t.xlsx").write_text("old")
    with pytest.raises(railmpc.InputError, match=r"t\.xlsx: 4 rows .* name the output \.csv"):
        write_table(path, ["n"], [[1], [2], [3]])
    assert path.read_text() == "old"


def test_another_workbooks_name_gets_csv_and_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="written as CSV"):
        write_table(tmp_path / "t.ods", ["n"], [[1]])
    assert (tmp_path / "t.ods").read_text() == "n\n1\n"
