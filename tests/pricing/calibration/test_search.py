import numpy as np
import pytest

from asiangrid.pricing import FourFactor, Heston, Market
from asiangrid.pricing.calibration.objective import as_european
from asiangrid.pricing.calibration.quotes import read_quotes
from asiangrid.pricing.calibration.quotes.sheet import european_quotes
from asiangrid.pricing.calibration.quotes.terms import Defaults
from asiangrid.pricing.calibration.search import Search
from asiangrid.pricing.calibration.space import Space


def search(function, *free):
    def residuals(models, rough=False):
        return np.where(models.valid, function(*(models.columns[key] for key in free)), np.nan).T

    residuals.resolution = 1e-6
    model = FourFactor.example()
    return Search(Space.around(model, [key for key in model.parameters() if key not in free], {}), residuals)


def finished(search, steps=150):
    return search.space.models(search.finish(search.space.start, steps).point)[0]


def test_a_parameter_at_a_rule_of_the_domain_does_not_stop_the_others():
    model = finished(search(lambda excitation, kappa: [excitation - 50, kappa - 1], "excitation", "kappa"))
    assert 0.99 * model.decay < model.excitation < model.decay
    assert model.kappa == pytest.approx(1, abs=0.01)


def test_a_narrow_curved_valley_is_followed_in_few_steps():
    model = finished(search(lambda kappa, xi: [1000 * (kappa - 6 - xi**2), xi - 3], "kappa", "xi"), steps=30)
    assert (model.kappa, model.xi) == pytest.approx((15, 3), rel=1e-4)


@pytest.mark.parametrize("loss", ["vol", "price"])
def test_screening_by_parts_finds_the_starts_that_pricing_every_quote_does(loss):
    market, years, strikes = Market(spot=100), np.repeat([0.25, 0.5, 2.0], 3), np.tile([90.0, 100.0, 115.0], 3)
    table = {"maturity": years, "strike": strikes, "implied_vol": 0.3 - 0.05 * years - 0.001 * (strikes - 100)}
    quotes = european_quotes(read_quotes(table, market, Defaults({}, False), prefer_prices=None).contracts)
    objective, _ = as_european(quotes, market, quotes.market_forwards(market), loss, own_forwards=False)
    space = Space.around(Heston.example(), (), {})
    points = space.draw(120, seed=1)
    whole = Search(space, objective).screen(len(points), points)
    by_parts = Search(space, objective, objective.parts()).screen(5, points)
    assert np.argsort(by_parts)[:5].tolist() == np.argsort(whole)[:5].tolist()
    assert np.isinf(by_parts).sum() > len(points) / 2
    assert by_parts[np.isfinite(by_parts)] == pytest.approx(whole[np.isfinite(by_parts)], rel=1e-9)
