import sys
from html.parser import HTMLParser

import pytest


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.sources, self.words = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(self.words)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.sources += [value for key, value in attrs if key in ("src", "href")]

    def handle_data(self, data):
        self.words += data.split()


@pytest.fixture
def without_matplotlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)


def test_the_page_stands_alone_and_labels_stay_text(cli, unfinished, tmp_path, hostile):
    assert cli("report", unfinished, "--out", "page.html")[0] == 0
    page = Page(tmp_path / "page.html")
    assert "The run is unfinished: 75% of the cells are done. 90 cells are pending" in page.text
    assert "model.intensity is -1.0" in page.text
    assert hostile in page.text
    assert not page.tags & {"script", "link", "iframe"}
    assert "url(" not in page.text
    assert len(page.sources) == 9
    assert all(source.startswith("data:image/png;base64,") for source in page.sources)


@pytest.mark.usefixtures("without_matplotlib")
def test_a_failed_block_is_named_with_its_reason(cli, stored, smiles, tmp_path):
    assert cli("report", stored(smiles, failed=(1,)), "--out", "page.html")[0] == 1
    text = Page(tmp_path / "page.html").text
    for words in ("Some cells failed.", "block 1 (model flat", "its worker <b>died</b>", "plots need matplotlib"):
        assert words in text


def test_a_store_with_no_price_yet_has_a_page(cli, stored, smiles, tmp_path):
    assert cli("report", stored(smiles, pending=range(smiles.layout.block_count)), "--out", "page.html")[0] == 0
    assert "0% of the cells are done" in Page(tmp_path / "page.html").text


@pytest.mark.usefixtures("without_matplotlib")
def test_arbitrage_and_the_worst_error_are_reported_by_cell(priced, tmp_path):
    surface = priced(contract={"strike": [90, 100, 110], "maturity": [0.5, 1]})
    surface["price"].loc[{"strike": 100, "maturity": 0.5}] += 3
    surface["error"].loc[{"strike": 110, "maturity": 1}] = 0.0123
    surface.asiangrid.report(tmp_path / "page.html")
    text = Page(tmp_path / "page.html").text
    assert "The surface allows arbitrage." in text
    assert "convex strike 100, maturity 6M" in text
    assert f"0.012 {surface.price.values[2, 1]:.6g} strike 110, maturity 1Y" in text


def test_a_single_cell_has_a_page(priced, tmp_path):
    surface = priced()
    surface.asiangrid.report(tmp_path / "page.html")
    text = Page(tmp_path / "page.html").text
    assert "The run worked." in text
    assert f"{surface.price.item():.5f}" in text
