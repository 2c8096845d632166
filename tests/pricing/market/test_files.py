import datetime as dt

import pytest

from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.market.files import read_curve, read_fixings

JAN, FEB = dt.date(2027, 1, 20), dt.date(2027, 2, 22)


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "t.csv").write_text(text)
        return tmp_path / "t.csv"

    return save


@pytest.mark.parametrize(
    "text",
    [
        "date,forward\n2027-01-20,71.5\n2027-02-22,72\n",
        "Contract;Settle;Expiry\nCLH7;72;22.02.2027\nCLG7;71,5;20.01.2027\n",
        "2027-01-20,71.5\n2027-02-22,72\n",
        "2027-01-20;71,5\n2027-02-22;72\n",
    ],
)
def test_a_curve_comes_back_in_order(saved, text):
    assert read_curve(saved(text), "forward") == ((JAN, 71.5), (FEB, 72.0))


def test_a_curve_may_mix_dates_and_tenors(saved):
    assert read_curve(saved("tenor,df\n2027-01-20,0.99\n1Y,0.95\n"), "discount") == ((JAN, 0.99), (1.0, 0.95))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,rate\n1,0.05\n", "no column 'discount'"),
        ("time,discount\n1,0\n", "line 2, column discount is '0'; give a positive"),
        ("time,discount\n1,0.9\n12M,0.8\n", "line 3 repeats 1.0 of line 2"),
        ("maturity (business days),discount\n30,0.9\n", "no column 'time'"),
    ],
)
def test_a_bad_curve(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_curve(saved(text), "discount")


def test_fixings_with_and_without_dates(saved):
    assert read_fixings(saved("Date,WTI\n2027-02-22,-3\n2027-01-20,71.5\n")) == ((JAN, 71.5), (FEB, -3.0))
    for text in ("price\n72\n71,5\n", "72\n71.5\n"):
        assert read_fixings(saved(text)) == (72.0, 71.5)


def test_dates_under_an_unknown_header_are_not_ignored(saved):
    with pytest.raises(InputError, match="no column 'date'"):
        read_fixings(saved("when,price\n2027-01-20,71.5\n"))


def test_pillars_that_may_be_days_are_refused(tmp_path):
    path = tmp_path / "c.csv"
    path.write_text("tenor,forward\n30,71\n60,72\n90,73\n")
    with pytest.raises(InputError, match=r"line 4.*write 90D or 90Y"):
        read_curve(path, "forward")
    for settled in ("years,forward\n10,71\n20,72\n", "tenor,forward\n10Y,71\n20Y,72\n"):
        path.write_text(settled)
        assert read_curve(path, "forward") == ((10, 71), (20, 72))
