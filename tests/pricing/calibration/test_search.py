import numpy as np
import pytest

from asiangrid.pricing import FourFactor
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
