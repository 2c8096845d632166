"""`asiangrid risk`, and the workbook, the page and the store that it writes."""

import os
import shutil

import openpyxl
import pytest
import xarray as xr

from asiangrid.cluster import book_risk
from asiangrid.cluster.cli import main

SCRIPT = "<script>document.title='ran'</script><img src=x>"
FORMULA = '=HYPERLINK("x","y")'
TOTAL = 225555.17 - 222537.536 + 111245.254


@pytest.fixture
def run(files, reference, tmp_path):
    """The reference book with awkward labels, and one trade that the curve does not reach."""
    first, second, third = reference["trades"]
    trades = [first | {"trade": SCRIPT}, second | {"trade": FORMULA}, third | {"trade": "7.10", "<b>desk</b>": "007"}]
    book, job = files([*trades, first | {"trade": "far", "period": "2029-06"}])

    def command(name, *flags):
        return main(["risk", str(book), "--job", str(job), *(["--out", str(tmp_path / name)] if name else []), *flags])

    return command


def test_each_total_says_what_it_leaves_out(run, capsys):
    assert run("risk.xlsx") == 1
    out, err = capsys.readouterr()
    lines = out.splitlines()[1:]
    assert lines[0].split()[:2] == ["value", "114,262.89"]
    assert len(lines) == 8
    assert all("leaves out 1 of 4 trades" in line for line in lines)
    assert "trade far: market.forward_curve has no 2029-07" in err


def test_the_workbook_has_totals_then_trades_and_keeps_text(run, tmp_path):
    run("risk.xlsx")
    workbook = openpyxl.load_workbook(tmp_path / "risk.xlsx")
    assert workbook.sheetnames == ["Totals", "Trades", "Delta in lots", "Delta", "Vega"]
    totals = {}
    for name, *cells in workbook["Totals"].values:
        totals.setdefault(name, cells)
    assert totals["value"][0] == pytest.approx(TOTAL, abs=0.1)
    assert totals["value"][1].startswith("leaves out 1 of 4 trades")
    assert totals["2027-07"][:3] == [pytest.approx(17489.013), pytest.approx(17.489013), "leaves out 1 of 4 trades"]
    assert [type(chart).__name__ for chart in workbook["Totals"]._charts] == ["BarChart", "LineChart"]
    for sheet in workbook.worksheets[1:]:
        assert [cell.value for cell in sheet["A"][1:4] if cell.data_type == "s"] == [SCRIPT, FORMULA, "7.10"]
    header, *rows = workbook["Trades"].values
    first, *_, last = (dict(zip(header, row, strict=True)) for row in rows)
    assert first["delta_lots"] == pytest.approx(17.489013 + 7.020075)
    assert (last["value"], last["status"]) == (None, "invalid")
    header, first, *_ = workbook["Delta in lots"].values
    assert first[header.index("2027-08")] == pytest.approx(7.020075)


def test_the_page_escapes_users_text(run, tmp_path):
    run("risk.html")
    page = (tmp_path / "risk.html").read_text(encoding="utf-8")
    assert "&lt;script&gt;" in page
    assert "<script" not in page
    assert "<b>desk" not in page
    assert page.index("114,262.89") < page.index("225,555.16")


@pytest.mark.browser
def test_the_page_in_a_browser(run, tmp_path):
    from selenium import webdriver

    run("risk.html")
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    quiet = ["--disable-background-networking", "--disable-component-update", "--host-resolver-rules=MAP * ~NOTFOUND"]
    for flag in ["--headless", "--disable-gpu", *quiet, *["--no-sandbox"] * (os.geteuid() == 0)]:
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as browser:
        browser.get((tmp_path / "risk.html").as_uri())

        def found(selector):
            return browser.find_elements("css selector", selector)

        assert browser.title == "asiangrid risk: trades.csv"
        assert found("#totals div")[0].text.split("\n")[:3] == ["value", "114,262.89", "leaves out 1 of 4 trades"]
        assert found("#totals")[0].location["y"] < found("#trades")[0].location["y"]
        assert [cell.text for cell in found("#trades td:first-child")] == [SCRIPT, FORMULA, "7.10", "far"]
        assert "2027-07:\xa017.489, 2027-08:\xa07.020" in found("#trades tbody tr")[0].get_property("textContent")
        assert [image.get_property("naturalWidth") > 500 for image in found("img")] == [True, True]
        assert browser.get_log("browser") == []
        for width in (500, 1400):
            browser.set_window_size(width, 900)
            assert browser.execute_script("return document.documentElement.scrollWidth <= innerWidth")


def test_the_store_holds_the_dataset_and_replaces_only_its_own_kind(run, tmp_path, capsys):
    run("risk.zarr", "--no-ladder")
    run("risk.zarr", "--price-shifts", "30%,15", "--vol-shifts", "2")
    wanted = book_risk(
        tmp_path / "trades.csv", tmp_path / "job.toml", price_shifts=[-0.3, -0.15, 0, 0.15, 0.3], vol_shifts=[-2, 0, 2]
    )
    xr.testing.assert_identical(xr.open_zarr(tmp_path / "risk.zarr").load(), wanted)
    (tmp_path / "night.zarr").mkdir()
    (tmp_path / "night.zarr" / "zarr.json").write_text("{}")
    assert run("night.zarr") == 2
    assert "is no earlier risk" in capsys.readouterr().err
    assert (tmp_path / "night.zarr" / "zarr.json").read_text() == "{}"


@pytest.mark.parametrize("name", ["risk.xlsx", "risk.html", "risk.zarr"])
def test_a_book_with_no_good_trade_no_curve_and_no_volatilities_is_written(name, files, tmp_path, capsys):
    job = {"model": {"name": "black_scholes", "sigma": 0.2}, "market": {"spot": 100}}
    book, job = files([{"maturity": 1, "fixings": 0, "strike": 100, "quantity": 1}], job)
    assert main(["risk", str(book), "--job", str(job), "--out", str(tmp_path / name)]) == 1
    assert capsys.readouterr().out.splitlines()[1].split()[:2] == ["value", "none"]
    assert (tmp_path / name).exists()


def test_explain_shows_the_position_and_the_fixings(run, capsys):
    assert run(None, "--explain", "2") == 0
    out = capsys.readouterr().out
    assert "position: -20,000 units" in out
    assert "period 2027-09" in out


@pytest.mark.parametrize(("name", "message"), [("risk.csv", ".xlsx, .html or .zarr"), (None, "--out is missing")])
def test_a_wrong_name_is_refused(name, message, run, capsys):
    assert run(name) == 2
    assert message in capsys.readouterr().err


def test_workers_change_no_bit(files, reference):
    book, job = files(reference["trades"])
    xr.testing.assert_identical(book_risk(book, job, workers=1), book_risk(book, job))
