import numpy as np
import pytest

from asiangrid.pricing.calibration.jumps import find_jumps
from asiangrid.pricing.inputs.errors import InputError

DAYS = np.busday_offset("2015-01-01", np.arange(1500)).tolist()


def history(seed, rate=0.0, at=()):
    """Calm returns, which uniform noise keeps within three deviations, plus jumps of 10%."""
    random = np.random.default_rng(seed)
    jumps = (random.random(len(DAYS)) < rate) | np.isin(np.arange(len(DAYS)), at)
    returns = random.uniform(-0.02, 0.02, len(DAYS)) + 0.1 * jumps * random.choice([-1, 1], len(DAYS))
    return 50 * np.exp(returns.cumsum())


def test_planted_jumps_are_found_and_their_clusters_rejected():
    planted = [first + day for first in range(100, 1500, 250) for day in (0, 1, 3, 4, 7, 9)]
    jumps = find_jumps(history(0, at=planted), DAYS)
    assert jumps.dates[jumps.flagged].tolist() == [DAYS[day] for day in planted]
    assert jumps.p_value < 0.001
    assert jumps.volatility == pytest.approx(0.02 / 3**0.5 * 261**0.5, rel=0.03)
    assert jumps.intensity == pytest.approx(36 / (1499 / 261), rel=0.01)
    assert jumps.notes == ()
    assert find_jumps(dict(zip(DAYS, history(0, at=planted), strict=True))).count == len(planted)


def test_a_constant_rate_is_rejected_as_often_as_the_level_says():
    p_values = np.array(
        [find_jumps(history(seed, 0.03), DAYS, simulations=39, seed=seed).p_value for seed in range(400)]
    )
    assert 0.025 < np.mean(p_values <= 0.05) < 0.08
    assert 0.43 < np.mean(p_values <= 0.5) < 0.57


def test_a_messy_file_is_cleaned_and_reported(tmp_path):
    prices = history(1, at=[10, 400, 1200]).tolist()
    rows = [f"{day},{price}" for day, price in zip(DAYS, prices, strict=True)]
    rows[50], rows[60], rows[61] = f"{DAYS[50]},-36.98", f"{DAYS[60]},#N/A", f"{DAYS[61]},"
    del rows[700:900]
    (tmp_path / "p.csv").write_text("\n".join(["Date,Close", rows[-1], *reversed(rows)]))
    jumps = find_jumps(tmp_path / "p.csv")
    assert jumps.dates[jumps.flagged].tolist() == [DAYS[10], DAYS[400], DAYS[1200]]
    assert np.isnan(jumps.p_value)
    notes = " ".join(jumps.notes)
    for words in (
        "reversed order",
        f"-36.98 on {DAYS[50]}",
        f"missing: {DAYS[61]}, {DAYS[60]}",
        "203 in all",
        "repeated",
    ):
        assert words in notes
    window = find_jumps(tmp_path / "p.csv", start=DAYS[100], end=str(DAYS[500]))
    assert (len(window.returns), window.count) == (400, 1)


@pytest.mark.parametrize(
    ("prices", "dates", "options", "message"),
    [
        (history(0), DAYS, {"start": "2030-01-01"}, "0 positive prices.*runs from 2015-01-01"),
        (history(0), DAYS, {"start": "01/02/2016"}, "ambiguous"),
        (history(0), DAYS, {"threshold": 1}, "threshold is 1"),
        (history(0), DAYS[:1] + DAYS[:-1], {}, "2015-01-01 has two prices"),
        (np.ones(1500), DAYS, {}, "no volatility"),
        (history(0), None, {}, "no dates"),
    ],
)
def test_bad_input(prices, dates, options, message):
    with pytest.raises(InputError, match=message):
        find_jumps(prices, dates, **options)
