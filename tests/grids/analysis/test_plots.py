import re
import shlex

import numpy as np
import pytest
import xarray as xr
from scipy import stats

from asiangrid.grids import Job
from asiangrid.pricing import InputError

pytestmark = pytest.mark.filterwarnings("error")
FLAT = {"model": "flat", "intensity": 0.5, "monitoring": 12}


@pytest.fixture(scope="module")
def surface(unfinished):
    return xr.open_zarr(unfinished).load()


def legends(figure):
    return [text.get_text() for legend in figure.legends for text in legend.get_texts()]


def test_a_smile_has_a_line_for_each_maturity_and_marks_what_is_missing(surface):
    figure = surface.sel(FLAT).asiangrid.plot()
    (axes,) = figure.axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("strike (currency)", "implied volatility (%)")
    assert legends(figure) == ["3M", "1Y", "pending"]
    np.testing.assert_allclose(axes.lines[1].get_xydata(), [(strike, 20) for strike in surface.strike.values], 1e-5)
    assert np.ptp(axes.get_ylim()) >= 1  # rounding is not blown up into a shape


def test_a_simulated_price_has_a_band_of_two_standard_errors(priced):
    surface = priced(
        contract={"strike": [90, 100, 110]}, numerics={"method": "monte_carlo", "paths": 2000, "control": "none"}
    )
    figure = surface.asiangrid.plot(variable="price")
    corners = figure.axes[0].collections[0].get_paths()[0].vertices
    cell = surface.sel(strike=100)
    assert set(corners[corners[:, 0] == 100, 1]) == {float(cell.price + side * cell.error) for side in (-2, 2)}
    assert legends(figure) == ["±2 standard errors"]


@pytest.mark.parametrize("kind", ["smile", "heatmap", "surface", "sweep", "convergence", "models", "density"])
def test_every_kind_draws_a_half_finished_store_with_any_label(cli, unfinished, tmp_path, kind):
    choices = ["option=call", *(["intensity=0.5"] * (kind != "sweep")), *(["monitoring=12"] * (kind != "convergence"))]
    assert cli("plot", unfinished, "--kind", kind, "--out", "plot.svg", "--sel", *choices) == (0, "")
    picture = (tmp_path / "plot.svg").read_text()
    assert "<script" not in picture
    assert "currency" in picture
    assert ("pending" in picture) == (kind != "density")  # which comes from the job


def test_axes_left_over_become_panels_or_a_selection_that_works(cli, finished, surface, tmp_path):
    figure = surface.sel(model="flat", intensity=1).asiangrid.plot()
    assert [axes.get_title("left") for axes in figure.axes] == ["monthly", "weekly", "continuous"]
    status, log = cli("plot", finished, "--out", "plot.png")
    assert status == 2
    assert "18 panels" in log
    assert cli("plot", finished, "--out", "plot.png", *shlex.split(re.search("(--sel .*), or", log)[1])) == (0, "")
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_the_models_plot_has_price_delta_and_gamma(surface, hostile):
    part = surface.sel(intensity=1, option="call", maturity=1, monitoring=12)
    figure = part.asiangrid.plot("models", benchmark=hostile)
    for axes, name in zip(figure.axes, ("price", "delta", "gamma"), strict=True):
        np.testing.assert_array_equal(axes.lines[0].get_ydata(), part[name][0] - part[name][1])


def test_the_density_of_a_final_price_is_lognormal(priced):
    levels, found = priced(contract={"average": "none"}).asiangrid.plot("density").axes[0].lines[0].get_xydata().T
    wanted = np.exp(-((np.log(levels / 100) - 0.03) ** 2) / 0.08) / (0.2 * np.sqrt(2 * np.pi) * levels)
    np.testing.assert_allclose(found, wanted, atol=1e-8)


@pytest.mark.parametrize("has_third_moment", [True, False])
def test_an_arithmetic_density_under_a_factor_has_the_averages_mean(priced, has_third_moment):
    jumps = {"p_up": 0.3, "eta_up": 20 if has_third_moment else 2.2, "eta_down": 20, "base_intensity": 0.002}
    model = {"name": "hawkes", "sigma": 0.2, "decay": 2, "excitation": 0, **jumps}
    figure = priced(model=model, contract={"average": "arithmetic"}, numerics={"paths": 1024}).asiangrid.plot("density")
    levels, found = np.nan_to_num(figure.axes[0].lines[0].get_xydata().T)
    assert any("simulated paths" in text.get_text() for text in figure.texts) != has_third_moment
    assert np.trapezoid(found, levels) == pytest.approx(1, abs=2e-3)
    assert np.trapezoid(found * levels, levels) == pytest.approx(np.mean(100 * np.exp(np.arange(1, 5) / 80)), abs=0.2)


def test_a_log_scale_shows_the_tails_and_no_noise(priced):
    (axes,) = priced(contract={"average": "none"}).asiangrid.plot("density", log=True).axes
    levels, found = axes.lines[0].get_xydata().T
    wanted, shown = stats.lognorm(0.2, scale=100 * np.exp(0.03)).pdf(levels), np.isfinite(found)
    assert axes.get_yscale() == "log"
    assert wanted[~shown].max() < 1e-7
    assert found[shown].min() < 1e-7
    np.testing.assert_allclose(found[shown], wanted[shown], rtol=1e-3)


@pytest.mark.parametrize(
    ("model", "market", "law"),
    [
        ({"name": "bachelier", "sigma": 8}, {"spot": -5}, stats.norm(-5, 8)),
        ({"name": "black_futures"}, {"spot": 1, "volatility": [[1, 0.2]]}, stats.lognorm(0.2, scale=np.exp(-0.02))),
    ],
)
def test_the_gaussian_models_have_densities(model, market, law):
    job = Job.from_dict({"model": model, "market": market, "contract": {"average": "none", "strike": 1, "maturity": 1}})
    levels, found = job.dataset().asiangrid.plot("density").axes[0].lines[0].get_xydata().T
    np.testing.assert_allclose(found, law.pdf(levels), atol=1e-10)
    assert np.trapezoid(found, levels) == pytest.approx(1, abs=3e-3)


def test_a_certain_average_has_no_density(priced):
    with pytest.raises(InputError, match="certain average"):
        priced(model={"sigma": 0}).asiangrid.plot("density")


def test_a_long_axis_is_sampled_and_the_plot_says_so(priced):
    surface = priced(model={"sigma": [0.1, 0.2]}, contract={"strike": list(range(80, 121))})
    figure = surface.asiangrid.plot("sweep")
    assert legends(figure) == [str(strike) for strike in range(80, 121, 5)]
    assert "9 of 41 values of strike" in figure.texts[1].get_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "density", "by": "strike"}, "does not depend on the strike"),
        ({"log": True}, "a smile plot has no log scale"),
        ({"kind": "heatmp"}, "heatmap"),
        ({"kind": "heatmap"}, "needs two axes"),
        ({"kind": "models"}, "needs several models"),
        ({"kind": "convergence"}, "needs the axis 'monitoring'"),
        ({"variable": "delta"}, "add it to output.variables"),
        ({"x": "strike", "by": "strike"}, "two different axes"),
    ],
)
def test_a_plot_that_cannot_be_drawn_says_why(priced, options, message):
    with pytest.raises(InputError, match=message):
        priced(contract={"strike": [90, 100]}).asiangrid.plot(**options)
