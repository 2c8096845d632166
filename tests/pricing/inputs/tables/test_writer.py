import csv
import math

import openpyxl
import pytest

from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.inputs.tables import write_table

ROW = ["=1+1", "@sum", "-hedge", " +x", "-2.5", -2.5, math.nan, None, "plain"]


def test_text_stays_text_and_numbers_stay_numbers_in_csv(tmp_path):
    write_table(tmp_path / "t.csv", ["=header"], [ROW])
    rows = list(csv.reader((tmp_path / "t.csv").read_text().splitlines()))
    assert rows == [["'=header"], ["'=1+1", "'@sum", "'-hedge", "' +x", "-2.5", "-2.5", "", "", "plain"]]


def test_a_workbook_holds_no_formula(tmp_path):
    write_table(tmp_path / "t.xlsx", ["=header"], [ROW])
    header, row = openpyxl.load_workbook(tmp_path / "t.xlsx").active.iter_rows()
    assert [cell.value for cell in row] == [*ROW[:6], None, None, "plain"]
    assert "f" not in {cell.data_type for cell in (*header, *row)}


def test_a_write_that_fails_leaves_the_old_file(tmp_path):
    def rows():
        yield [1]
        raise KeyboardInterrupt

    (tmp_path / "t.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_table(tmp_path / "t.csv", ["a"], rows())
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("t.csv", "old")]


@pytest.mark.parametrize(("name", "message"), [("no/t.csv", "no folder"), ("t.png", "end it in .csv")])
def test_a_bad_place_is_refused(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        write_table(tmp_path / name, ["a"], [])
