import math
from dataclasses import asdict, replace

import pytest

from asiangrid.pricing import FourFactor, InputError, to_risk_neutral

MODEL = FourFactor.example()


def test_no_premium_changes_nothing():
    assert to_risk_neutral(MODEL) == MODEL


@pytest.mark.parametrize("premium", [-8.0, -0.01, 3.0, 25.0])
@pytest.mark.parametrize("excitation", [0.0, MODEL.excitation])
def test_the_jump_scale_is_the_fixed_point_reached_from_zero(premium, excitation):
    model = replace(MODEL, excitation=excitation)
    growth = math.exp(premium * model.jump_mean + (premium * model.jump_std) ** 2 / 2)
    x = 0.0
    for _ in range(500):
        x = (math.exp(x * excitation) * growth - 1) / model.decay
    scale = math.exp(x * excitation) * growth
    scaled = {key: scale * getattr(model, key) for key in ("intensity0", "base_intensity", "excitation")}
    expected = replace(model, jump_mean=model.jump_mean + premium * model.jump_std**2, **scaled)
    assert asdict(to_risk_neutral(model, jump_premium=premium)) == pytest.approx(asdict(expected), rel=1e-12)


def test_the_drifts_shift_by_their_premia():
    neutral = to_risk_neutral(MODEL, variance_premium=-2.0, yield_premium=0.3)
    for level in (0.01, 0.2):
        variance_drift = MODEL.kappa * (MODEL.theta - level) + 2.0 * MODEL.xi * level
        yield_drift = MODEL.yield_kappa * (MODEL.yield_theta - level) - 0.3 * MODEL.yield_sigma
        assert neutral.kappa * (neutral.theta - level) == pytest.approx(variance_drift)
        assert neutral.yield_kappa * (neutral.yield_theta - level) == pytest.approx(yield_drift)


@pytest.mark.parametrize(("key", "value"), [("jump_premium", -40), ("jump_premium", 1e9), ("variance_premium", -10)])
def test_a_premium_with_no_model_is_refused(key, value):
    with pytest.raises(InputError, match=f"{key} is"):
        to_risk_neutral(MODEL, **{key: value})
