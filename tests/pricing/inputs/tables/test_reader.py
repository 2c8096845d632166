import datetime as dt
import tracemalloc
import zipfile

import openpyxl
import pytest

from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.inputs.tables import layout, limits, read_table, sheets
from asiangrid.pricing.inputs.tables.reader import refuse_if_too_large

COLUMNS = ("label", "date", "implied_vol", "strike")
CLEAN = "label,date,implied_vol,strike\nZürich,2027-01-20,0.255,1250.5\nb,2027-02-05,0.3,1300\n"
EXPECTED = (["Zürich", "b"], [dt.date(2027, 1, 20), dt.date(2027, 2, 5)], [0.255, 0.3], [1250.5, 1300.0])
GERMAN = "label;date;implied_vol;strike\nZürich;20.01.2027;25,5 %;1.250,5\nb;05.02.2027;30%;1.300\n"

FORMS = {
    "clean": CLEAN.encode(),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "cr": CLEAN.replace("\n", "\r").encode(),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "pipes": CLEAN.replace(",", "|").encode(),
    "aligned with spaces": CLEAN.replace(",", "   ").encode(),
    "german": GERMAN.encode("cp1252"),
    "declared separator": ("sep=;\n" + GERMAN).encode(),
    "stray spaces": CLEAN.replace(",", " , ").encode(),
    "empty rows and columns": CLEAN.replace("\n", ",,\n\n,,,\n").encode(),
    "title": ("Strike report, by date\nDate,2027-01-04\n\n" + CLEAN).encode(),
    "header spelling": CLEAN.replace("implied_vol,strike", "Implied Vol,STRIKE (USD)").encode(),
    "per cent header": CLEAN.replace("_vol", " vol (%)").replace("0.255", "25.5").replace("0.3", "30").encode(),
    "thousands": CLEAN.replace("1250.5", '"$1,250.50"').replace("1300", '"1,300"').encode(),
    "full-width digits": CLEAN.replace("1250.5", "１２５０．５").replace("0.3", "３０％").encode(),
    "full-width header": CLEAN.replace("strike", "Ｓｔｒｉｋｅ").encode(),
    "units row": CLEAN.replace("strike\n", "strike\n-,date,-,USD\n").encode(),
    "total among dates": (CLEAN + ",Total,0.555,2550.5\n").encode(),
    "code fence": f"```csv\n{CLEAN}```\n".encode(),
    "month first": CLEAN.replace("2027-01-20", "1/20/2027").replace("2027-02-05", "2/5/2027").encode(),
    "day first": CLEAN.replace("2027-01-20", "20/01/27").replace("2027-02-05", "05/02/27").encode(),
    "named months": CLEAN.replace("2027-01-20", "20-Jan-27").replace("2027-02-05", '"February 5th, 2027"').encode(),
    "timestamps": CLEAN.replace("2027-01-20", "20270120").replace("-05", "-05T16:30:00Z").encode(),
    "repeated header": CLEAN.replace("\nb,", "\n# more\nlabel,date,implied_vol,strike\nb,").encode(),
}


def contents(path):
    table = read_table(path, COLUMNS)
    return table.texts("label"), table.dates("date"), list(table.numbers("implied_vol")), list(table.numbers("strike"))


@pytest.fixture
def saved(tmp_path):
    def save(data):
        (tmp_path / "t.csv").write_bytes(data if isinstance(data, bytes) else data.encode())
        return tmp_path / "t.csv"

    return save


@pytest.fixture
def workbook(tmp_path):
    def save(**rows_by_sheet):
        book = openpyxl.Workbook()
        for title, rows in rows_by_sheet.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "t.xlsx")
        return tmp_path / "t.xlsx"

    return save


@pytest.mark.parametrize("form", FORMS)
def test_every_saved_form_gives_the_clean_result(saved, form):
    assert contents(saved(FORMS[form])) == EXPECTED


@pytest.mark.parametrize("cell", ["1 222,125", "1\u00a0222,125", "1'222.125", "1 222.125", "1.222,125", "1,222.125"])
def test_three_decimals_after_a_thousands_mark_are_decimals(saved, cell):
    assert read_table(saved(f"label;strike\na;{cell}\n"), COLUMNS).numbers("strike") == [1222.125]


def test_a_workbook_is_read_from_the_sheet_that_has_the_table(workbook):
    rows = [["Quotes"], [], COLUMNS, *zip(*EXPECTED, strict=True)]
    assert contents(workbook(notes=[["see the next sheet"]], data=rows)) == EXPECTED
    with pytest.raises(InputError, match=r"each of the sheets.*'monday', 'tuesday'"):
        contents(workbook(monday=rows, tuesday=rows))


def test_a_formula_that_was_never_calculated_does_not_pass_for_an_empty_cell(workbook):
    with pytest.raises(InputError, match=r"line 2, column strike is '=1\+1'.*calculated"):
        read_table(workbook(data=[["label", "strike"], ["a", "=1+1"]]), COLUMNS).numbers("strike", default=1.0)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (CLEAN.replace("2027-01-20", "01/02/2027"), r"line 2, column date .*day and month.*2027-02-01 or 2027-01-02"),
        (CLEAN.replace("2027-01-20", "27-01-20"), "year may come first or last"),
        (CLEAN.replace("2027-01-20", "2027-02-30"), "no such day"),
        (CLEAN.replace("2027-01-20", "46407"), "day number for 2027-01-20"),
        ("label;date;implied_vol;strike\na;2027-01-20;25%;1.300\n", r"thousands mark.*write 1300 or 1\.3000"),
        ('label,date,implied_vol,strike\na,2027-01-20,25%,"1,300"\n', r"thousands mark.*write 1300 or 1\.3000"),
        (CLEAN.replace("1250.5", "1250,5"), "line 2 has 5 cells but the header has 4"),
        (CLEAN.replace("1300", "nan"), r"t\.csv, line 3, column strike is 'nan'; give a number"),
        (CLEAN.replace("1300", "1e999"), "finite"),
        (CLEAN.replace("1300", "1_300"), "give a number"),
        (CLEAN.replace("1300", ""), "line 3, column strike is empty"),
        (CLEAN.replace("Z", '"Z'), "line 2: a quote .* never closed"),
        (CLEAN.replace("label", "label,Strike"), "more than one column for strike"),
        (CLEAN.replace("strike", "k"), "no column 'strike', only 'label'"),
        (CLEAN.split("\n", 1)[1], "no header row"),
        (CLEAN.split("\n")[0], "no rows below it"),
        ("", "is empty"),
        (CLEAN.encode("utf-16")[:-1], "cut short"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "old or password-protected"),
        (b"PK\x03\x04 broken", "not a readable .xlsx"),
    ],
)
def test_a_doubtful_or_broken_file_gets_a_message_that_names_the_cause(saved, data, message):
    with pytest.raises(InputError, match=message):
        contents(saved(data))


def test_dates_in_both_orders_settle_nothing(saved):
    with pytest.raises(InputError, match=r"line 4.*ambiguous"):
        read_table(saved("date\n20/01/2027\n01/21/2027\n02/03/2027\n"), COLUMNS).dates("date")


def test_times_are_years_tenors_or_dates(saved):
    table = read_table(saved("date;x\n0,5\n3M\n2 weeks\n5 Jan 2027\n"), COLUMNS)
    assert table.times("date") == [0.5, 0.25, 14 / 365, dt.date(2027, 1, 5)]


def test_a_guessed_code_page_is_announced_only_where_it_matters(saved, caplog):
    table = read_table(saved(FORMS["code page"]), COLUMNS)
    table.numbers("strike")
    assert not caplog.text
    table.texts("label")
    assert "Windows-1252" in caplog.text


def test_limits(saved, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="1,000 columns"):
        read_table(saved("strike" + ",x" * 1000 + "\n1\n"), COLUMNS)
    monkeypatch.setattr(layout, "MAX_ROWS", 1)
    with pytest.raises(InputError, match="rows; split it"):
        read_table(saved(CLEAN), COLUMNS)
    for module in (limits, sheets):
        monkeypatch.setattr(module, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="larger than the limit"):
        read_table(saved(CLEAN * 100), COLUMNS)
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", " " * 10_000)
    with pytest.raises(InputError, match="unpacks to more than"):
        read_table(tmp_path / "packed.xlsx", COLUMNS)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",".join(["strike", *(f"h{n}" for n in range(991))]) + "\n72,1" * 200_000, "992 columns.*50,000,000 cells"),
        ("strike\r" + "72\r" * 1_002_000, "1,000,000 rows"),
        ("strike" + ",x" * 1_000_000, "a line of more than 1,000,000 bytes"),
    ],
    ids=["cells", "rows", "line"],
)
def test_a_file_past_the_limits_is_refused_before_it_fills_the_memory(saved, text, message):
    path = saved(text)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            read_table(path, COLUMNS)
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()
    with pytest.raises(InputError, match=message):
        refuse_if_too_large(path)


def test_a_spreadsheets_empty_rows_do_not_count(saved, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 1000)
    assert contents(saved(CLEAN + ",,,\n" * 3000)) == EXPECTED
    assert refuse_if_too_large(saved(CLEAN + ",,,\n" * 3000)) is None
