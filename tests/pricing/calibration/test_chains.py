"""Option chains as brokers, exchanges and vendors save them."""

import logging

import numpy as np
import openpyxl
import pytest

from asiangrid.pricing import BlackScholes, InputError, Market, calibrate

MARKET = Market(spot=72.35, rate=0.04, valuation_date="2027-03-15")
WTI = Market(commodity="wti", rate=0.04, valuation_date="2027-03-15", forward_curve={"Apr27": 72.35, "Jul27": 71.0})
SEPTEMBER = 184 / 365
FOUR = [("call", 70, 7.925), ("put", 70, 4.25), ("call", 75, 5.55), ("put", 75, 6.725)]

CHAINS = {
    "usual headers": """Expiration Date,Strike Price,Call/Put,Bid,Ask
        2027-09-15,70,C,7.85,8.0\n2027-09-15,70,P,4.2,4.3\n2027-09-15,75,C,5.5,5.6\n2027-09-15,75,P,6.65,6.8""",
    "settlements": """Expiry;Strike;Type;Last;Settle
        15.09.2027;70;Call;7,5;7,925\n15.09.2027;70;Put;4;4,25\n15.09.2027;75;Call;;5,55\n15.09.2027;75;Put;6;6,725""",
    "thousandths": """date,exdate,cp_flag,strike_price,best_bid,best_offer
        20270315,20270915,C,70000,7.85,8.0\n20270315,20270915,P,70000,4.2,4.3
        20270315,20270915,C,75000,5.5,5.6\n20270315,20270915,P,75000,6.65,6.8""",
    "tickers": """Symbol,Mark
        X270915C00070000,7.925\n.X270915P70,4.25\nXYZ-15SEP27-75-C,5.55\nO:X270915P00075000,6.725""",
    "spelled out": """Symbol,Bid,Ask,Settle,Settlement
        XYZ US 09/15/27 C70 Equity,7.85,8.0,7,PM\nXYZ 09/15/2027 70.00 P,4.2,4.3,4,PM
        XYZ Sep 15 '27 $75 Call,5.5,5.6,5,PM\nXYZ 15SEP27 75 P,6.65,6.8,6,PM""",
    "few bids": """EXPIRY_DT,STRIKE_PR,OPTION_TYP,Bid,Ask,SETTLE_PR\n15-Sep-2027,70,CE,7.8,8,7.925
        15-Sep-2027,70,PE,-,-,4.25\n15-Sep-2027,75,CE,,,5.55\n15-Sep-2027,75,PE,,,6.725""",
    "sides out of line": """CALLS,,PUTS
        ,Days,LTP,STRIKE,LTP,\n,184,7.925,70,4.25,\n,184,5.55,75,6.725,""",
    "days": "DTE,K,Right,Mid\n184,70,C,7.925\n184,70,P,4.25\n184,75,C,5.55\n184,75,P,6.725",
    "volume": """Expiry,Strike,Type,Bid,Ask,Vol,Spread,Leverage,Average,Period
        2027-09-15,70,C,7.85,8.0,1,0.15,9.1,7.9,Sep27\n2027-09-15,70,P,4.2,4.3,"1,200",0.1,17,4.2,Sep27
        2027-09-15,75,C,5.5,5.6,0,0.1,13,5.5,Sep27\n2027-09-15,75,P,6.65,6.8,-,0.15,10,6.7,Sep27""",
    "beside their tickers": """\nMade-up Index,Last: 72.35,Change: 0.1
        Expiration Date,Calls,Last Sale,Bid,Ask,IV,Strike,Puts,Last Sale,Bid,Ask,IV
        Wed Sep 15 2027,X270915C00070000,7.9,7.85,8.0,0.30,70.00,X270915P00070000,4.2,4.2,4.3,0.30
        Wed Sep 15 2027,X270915C00075000,5.5,5.5,5.6,0.30,75.00,X270915P00075000,6.7,6.65,6.8,0.30""",
    "under a row of sides": """,PUTS,,,CALLS
        Expiry,Bid,Ask,Strike,Ask,Bid\n2027-09-15,4.2,4.3,70,8.0,7.85\n2027-09-15,6.65,6.8,75,5.6,5.5""",
    "two rows of names": """Expiry,Strike,Call,,Put,
        ,,Bid,Ask,Bid,Ask\n2027-09-15,70,7.85,8.0,4.2,4.3\n2027-09-15,75,5.5,5.6,6.65,6.8""",
    "broken names": """Expiry,Exercise,Option,Option
        Date,Price,Type,Premium
        2027-09-15,70,C,7.925\n2027-09-15,70,P,4.25\n2027-09-15,75,C,5.55\n2027-09-15,75,P,6.725""",
    "prefixes": """[EXPIRE_DATE], [C_BID], [C_ASK], [STRIKE], [P_BID], [P_ASK]
        2027-09-15,7.85,8.0,70,4.2,4.3\n2027-09-15,5.5,5.6,75,6.65,6.8""",
    "suffixes": "Expiry,Strike,Settle (Call),Settle (Put)\n2027-09-15,70,7.925,4.25\n2027-09-15,75,5.55,6.725",
    "bare sides": "Expiry,Strike,Put,Call\n2027-09-15,70,4.25,7.925\n2027-09-15,75,6.725,5.55",
    "a type on each side": """Expiry,Type,Last,Strike,Type,Last
        2027-09-15,Put,4.25,70,Call,7.925\n2027-09-15,Put,6.725,75,Call,5.55""",
    "unmarked": "Expiry,Mid,Strike,Mid.1\n2027-09-15,4.25,70,7.925\n2027-09-15,6.725,75,5.55",
    "expiry in the title": "Expiration: Sep 15, 2027\nCall Last\tStrike\tPut Last\n7.925\t70\t4.25\n5.55\t75\t6.725",
    "one below the other": """Calls\nExpiry,Strike,Last\n2027-09-15,70,7.925\n2027-09-15,75,5.55
        \nPuts\nExpiry,Strike,Last\n2027-09-15,70,4.25\n2027-09-15,75,6.725\nSource: made up""",
    "expiry as a heading": "Call Mid,Strike,Put Mid\n15 Sep 2027 (184 days)\n7.925,70,4.25\n5.55,75,6.725",
}


@pytest.fixture
def fit(tmp_path, caplog):
    caplog.set_level(logging.INFO, "asiangrid")

    def fit(text, market=MARKET, **options):
        (tmp_path / "q.csv").write_text(text)
        return calibrate(BlackScholes, tmp_path / "q.csv", market, starts=0, **options)

    return fit


def used(fit, column="market_price"):
    names = "option", "strike", column
    return sorted(zip(*(fit.table[name].tolist() for name in names), strict=True), key=lambda row: row[1::-1])


def assert_quotes(fit, expected, column="market_price"):
    assert used(fit, column) == [(side, strike, pytest.approx(value)) for side, strike, value in expected]


@pytest.mark.parametrize("name", CHAINS)
def test_every_layout_gives_the_same_four_quotes(fit, name):
    found = fit(CHAINS[name])
    assert_quotes(found, FOUR)
    assert (found.table["maturity"], found.left_out) == (pytest.approx(SEPTEMBER), ())


def test_a_workbook_with_merged_sides(tmp_path):
    book = openpyxl.Workbook()
    rows = [["Expiry", "Calls", None, "Strike", "Puts"], [None, "Bid", "Ask", None, "Bid", "Ask"]]
    for row in (*rows, ["2027-09-15", 7.85, 8.0, 70, 4.2, 4.3], [None, 5.5, 5.6, 75, 6.65, 6.8]):
        book.active.append(row)
    for cells in ("A1:A2", "B1:C1", "D1:D2", "E1:F1", "A3:A4"):
        book.active.merge_cells(cells)
    book.save(tmp_path / "q.xlsx")
    assert_quotes(calibrate(BlackScholes, tmp_path / "q.xlsx", MARKET, starts=0), FOUR)


@pytest.mark.parametrize(
    "text",
    [
        "strike,2027-06-15,2027-09-15\n65,0.35,0.34\n72,0.32,0.31\n80,0.31,0.30",
        "Tenor,65,72,80\n3M,35%,32%,31%\n6M,34%,31%,30%",
        "Vols on 15 March\n;ATM;65;72;80;90\n3M;32;35;32;31;-\n6M;31;34;31;30;",
    ],
)
def test_a_matrix_gives_a_quote_for_each_cell(fit, text):
    table = fit(text).table
    order = np.lexsort((table["strike"], table["maturity"]))
    assert table["market_vol"][order].tolist() == [0.35, 0.32, 0.31, 0.34, 0.31, 0.30]
    assert table["strike"][order].tolist() == [65, 72, 80] * 2


def test_a_matrix_of_premiums_is_not_taken_for_volatilities(fit):
    assert_quotes(fit("Put premiums\nStrike,2027-09-15\n70,4.25\n75,6.725"), FOUR[1::2])


def test_points_are_read_as_such_and_announced(fit, caplog):
    found = fit("Expiry Date,Strike,Implied Volatility\n6M,65,34.1\n6M,72,31.2\n6M,80,30.4\n6M,85,0.3\n6M,90,0")
    assert found.table["market_vol"].tolist() == [0.341, 0.312, 0.304]
    assert "is in points" in caplog.text
    assert "fraction among points" in found.left_out[0]


def test_one_bad_quote_is_left_out_and_listed(fit):
    bad = {
        "6M,120,C,-,0.2,": "it has no bid",
        "6M,130,C,N/A,N/A,": "it has no quote",
        "6M,5,C,67.0,67.9,6.25": "its volatility is 625%",
        "6M,85,C,2.x,2.4,": "column bid is '2.x'",
        "6M,85,Straddle,9,9.2,": "a package",
        "6M,85,C,2,3,2,4,": "has 7 cells",
    }
    good = [f"6M,{strike},C,,,0.3" for strike in range(70, 80)]
    found = fit("\n".join(["expiry,strike,type,bid,ask,iv", *bad, *good]))
    assert (len(found.vol_errors), found.model.sigma) == (10, pytest.approx(0.3))
    for line, (listed, reason) in enumerate(zip(found.left_out, bad.values(), strict=True), 2):
        assert f"q.csv, line {line}" in listed
        assert reason in listed


def test_a_ticker_gives_its_terms_and_the_columns_are_announced(fit, caplog):
    found = fit("instrument_name,mark_iv,mark_price,underlying_price\nXYZ-25JUN27-75-C,31.2,0.05,72.9")
    assert_quotes(found, [("call", 75, 0.312)], "market_vol")
    assert "strike from 'instrument_name', option from 'instrument_name'; not used: 'underlying_price'" in caplog.text


@pytest.mark.parametrize(
    ("text", "hints"),
    [
        ("Contract,Strike,Type,Settle\nCLN27,70,C,4.5", {}),
        ("Expiry,Strike,Type,Settle\nJul 27,70,C,4.5", {}),
        ("Month,Strike,Type,Settle\nJul27,70,C,4.5", {"maturity": "Month"}),
        ("Expiry,Underlying,Strike,Type,Settle\n2027-06-16,CLN7,70,C,4.5", {}),
        ("Expiry,Strike,Type,Settle\n2027-06-16,70,C,4.5", {}),
    ],
)
def test_a_contract_month_is_that_futures_option(fit, text, hints):
    table = fit(text, WTI, columns=hints).table
    # July's future ends on 22 June. Its option expires three business days earlier, and 18 June is a holiday.
    assert (table["maturity"][0] * 365, table["delivery"][0] * 365, table["forward"][0]) == pytest.approx((93, 99, 71))


def test_early_exercise_may_be_said_in_the_type(fit):
    early, stated = (
        fit(text).model.sigma
        for text in ("Expiry,Strike,Type,Mid\n2Y,85,American Put,17", "Expiry,Strike,Type,Style,Mid\n2Y,85,P,A,17")
    )
    assert early == stated < fit("Expiry,Strike,Type,Mid\n2Y,85,Put,17").model.sigma - 0.02


def test_quotes_that_seem_to_be_in_other_units_draw_a_warning(fit):
    in_cents = fit("Expiry,Strike,Type,Mid\n6M,75,C,555\n6M,70,P,425\n6M,110,C,22")
    assert "half or more of the quotes break an arbitrage bound" in in_cents.warnings[0]
    assert "are about 325%" in fit("Expiry,Strike,IV\n6M,75,3.1\n6M,70,3.4").warnings[0]


def test_quotes_of_another_day_draw_a_warning(fit, caplog):
    fit("Date,Expiry,Strike,IV\n2027-03-12,6M,70,0.3")
    assert "has quotes of 2027-03-12" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tenor,strike,implied_vol\n30,65,0.34\n60,72,0.31\n90,80,0.3", "days or years"),
        ("tenor,strike,implied_vol\n1,65,0.34\n3,72,0.31\n6,80,0.3\n12,80,0.3", "months or years"),
        ("expiry,cp,strike,bid,ask\n20270915,C,70000,7.85,8.0", "no strike is near the forward 73.8"),
        ("Tenor,0.9,1.0,1.1\n3M,0.35,0.32,0.31", "no strike is near the forward"),
        ("Tenor,90%,100%\n3M,0.35,0.32", "units of the spot"),
        ("expiry,strike,iv\n6M,65,4.5\n6M,70,5.5\n6M,75,4.8", "may be points or not"),
        ("expiry,strike,iv\n06/07/2027,65,0.3\n6M,70,0.3\n6M,75,0.3", "day and month is ambiguous"),
        ("Expiry,Strike,Type,Price,Bid,Ask\n6M,75,C,72.35,5.5,5.6", "give --ignore Price"),
        ("Expiry,Bid,Ask,Strike,Bid,Ask\n6M,7.85,8.0,70,4.2,4.3", "name them 'Call Bid' and 'Put Bid'"),
        ("Expiry,Strike,Type,Px\n6M,75,C,5.5", "--column price=HEADER"),
        ("Month,Strike,Type,Settle\nJul27,70,C,4.5", "--column period=Month if.*or --column maturity=Month"),
        ("Expiry,Strike,Type,Mid\n6M,75,Asian Call,3.1", "that means an average"),
        ("Expiry,Strike,Type,Mid,Barrier\n6M,75,Call,3.1,90", "a barrier is not priced"),
        ("Premiums\nStrike,3M,6M\n70,3.1,4.2", "write Call or Put"),
    ],
)
def test_a_doubtful_chain_is_refused_with_its_cause(fit, text, message):
    with pytest.raises(InputError, match=message):
        fit(text)


def test_too_many_quotes_are_refused(fit):
    with pytest.raises(InputError, match="the limit of 20,000 rows"):
        fit("expiry,strike,iv" + "\n1,70,0.3" * 20_001)


def test_the_flags_that_a_message_gives_settle_it(fit):
    found = fit("Expiry,Strike,Type,Price,Bid,Px\n6M,75,C,72.35,5.5,5.6", columns={"ask": "Px"}, ignore=["Price"])
    assert_quotes(found, [("call", 75, 5.55)])
    with pytest.raises(InputError, match="--column ask=Offre names no column"):
        fit(CHAINS["days"], columns={"ask": "Offre"})
