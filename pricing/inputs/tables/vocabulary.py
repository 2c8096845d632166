"""The one vocabulary of headers: what trading systems, brokers and data vendors call each column."""

import re
from collections.abc import Mapping
from functools import lru_cache
from unicodedata import normalize

from .sheets import Cell

Vocabulary = Mapping[str, str]
"""For each column, its other headers. A | sets off those that count only if none before it is there."""

EXPIRY = (
    "expiry expiry_date maturity_date"
    " | expiration expiration_date exp_date expire_date expiry_dt xpry_dt exp exdate option_expiry expires"
    " verfall échéance"
    " | exercise_date time_to_expiry time_to_maturity days_to_expiry days_to_expiration days_to_maturity dte ttm"
    " years_to_expiry years_to_maturity months_to_expiry"
    " | tenor term laufzeit"
)
STRIKE = "strike_price | strikes strike_px strike_level exercise_price strk strike_pr strk_pric basispreis | k"
OPTION = "call_put put_call | call_or_put put_or_call cp pc cp_flag pc_flag put_call_indicator call_put_flag"
OPTION_BY_VALUES = (
    "option_type opt_type option_typ optn_tp right option_right | type kind | side flag | product instrument payoff"
)
"""These hold other things as often."""
TICKER = "contract_symbol option_symbol instrument_name | symbol ticker instrument contract code security name"
VOLATILITY = "implied_vol implied_volatility iv impl_vol impl_volatility imp_vol ivol mid_iv mid_vol | mark_iv"
VOLATILITY += " | volatility sigma | vol"
SETTLEMENT = (
    "settle settlement settle_price settlement_price sett sett_price px_settle settle_pr sttlm_pric abrechnungspreis"
)
LAST = "close closing_price last last_price last_sale px_last ltp close_last schlusskurs schluss"
DAY = "dates fixing_date observation_date trade_date pricing_date datum | day datetime timestamp time"
QUOTE_DAY = "date quote_date as_of as_of_date trade_date data_date valuation_date business_date curve_date"
PILLAR = (
    "date tenor maturity expiry delivery pillar years term t days months maturity_date delivery_date"
    " | last_trading_day last_trade_date expiry_date expiration expiration_date days_to_expiry dte"
    " last_tradeable_dt"
    " | month contract_month delivery_month period strip"
    " | contract symbol ticker code"
)

QUOTED: Vocabulary = {
    "price": "mid premium | mid_price midpoint option_price option_premium prem",
    "bid": "bid_price best_bid bid_px px_bid bid_premium bid_eod",
    "ask": "offer ask_price offer_price best_offer best_ask ask_px px_ask ask_premium ask_eod",
    "last": f"mark mark_price | {SETTLEMENT} | {LAST} last_trade last_trade_price latest",
    "implied_vol": VOLATILITY,
    "bid_vol": "bid_iv iv_bid bid_implied_vol bid_volatility vol_bid",
    "ask_vol": "ask_iv iv_ask ask_implied_vol ask_volatility vol_ask offer_vol offer_iv",
}
PREMIUMS = ("price", "bid", "ask", "last")

CONTRACT: Vocabulary = {
    "maturity": (
        f"{EXPIRY} | averaging_end averaging_end_date average_end avg_end avg_end_date averaging_to avg_to pricing_end"
        " pricing_end_date pricing_to last_fixing last_fixing_date period_end observation_end | end_date end"
    ),
    "strike": STRIKE,
    "option": OPTION,
    "start": (
        "start_date | averaging_start averaging_start_date average_start avg_start avg_start_date averaging_from"
        " averaging_begin pricing_start pricing_start_date fixing_start fixing_start_date first_fixing_date"
        " observation_start asian_start period_start window_start first_fixing avg_from pricing_from"
    ),
    "payment": "payment_date | pay_date settlement_date settle_date",
    "delivery": "delivery_date",
    "monitoring": (
        "fixing_frequency averaging_frequency observation_frequency monitoring_frequency sampling_frequency"
        " pricing_frequency avg_frequency fixing_freq averaging_freq avg_freq"
    ),
    "average": "average_type averaging_type averaging_method average_method avg_type avg_method",
    "fixings": "number_of_fixings num_fixings no_of_fixings n_fixings fixing_count number_of_observations",
    "fixing_times": "fixing_dates averaging_dates observation_dates pricing_dates",
    "running_average": "average_so_far average_to_date avg_to_date realized_average realised_average accrued_average",
    "period": "averaging_period pricing_period averaging_month pricing_month calculation_period",
}

# Only units that leave the meaning alone. Those of time are read by `Table.time_parser`.
_UNIT = re.compile(r"[(\[](?:in )?(?:%|years?|[$€£]|us\$|usd|eur|gbp)(?:/\w+)?[)\]]$")
_TIME_UNIT = re.compile(r"(?<=.)(?:in)?(?:days|weeks|months|years|yrs)$")
_TIMES = ("time", "maturity")
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+|\d+")


def plain_letters(cell: Cell) -> str:
    """The start of a cell, with full-width letters as ASCII."""
    return normalize("NFKC", str(cell)[:200])


@lru_cache(maxsize=4096)
def header_key(header: Cell) -> str:
    """What is left of a header without its letter case, spaces, punctuation and unit."""
    return re.sub(r"[\W_]", "", _UNIT.sub("", plain_letters(header).lower()))


def words(text: Cell) -> str:
    """In lower case with single spaces: `AsianType2` gives "asian type 2"."""
    return " ".join(_WORD.findall(plain_letters(text))).lower()


class Spellings:
    """Looks headers up in a vocabulary."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self._ranks = {
            header_key(spelling): (name, rank)
            for name, text in vocabulary.items()
            for rank, group in enumerate(text.split("|"), 1)
            for spelling in group.split()
        } | {header_key(name): (name, 0) for name in vocabulary}

    @staticmethod
    @lru_cache(maxsize=64)
    def of(items: tuple[tuple[str, str], ...]) -> "Spellings":
        return Spellings(dict(items))

    def find(self, header: Cell) -> tuple[str, int] | None:
        """The column that a header names, and how far down its list. Its own name has the rank 0."""
        key = header_key(header)
        if key in self._ranks:
            return self._ranks[key]
        found = self._ranks.get(_TIME_UNIT.sub("", key))
        return (found[0], found[1] + 1) if found and found[0] in _TIMES else None
