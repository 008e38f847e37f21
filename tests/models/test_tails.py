import numpy as np
import polars as pl
import pytest
from scipy import integrate, stats

from riskstream.models.catalogue import TAILS
from riskstream.models.options import Options
from riskstream.models.tails.gev import by_least_squares, by_likelihood
from riskstream.models.tails.gpd import fit_pareto
from riskstream.terms import CLOSE, TOUCH
from tests.support import market_data

T3 = np.random.default_rng(0).standard_t(3, 20_000)


def fitted(name, losses=T3, measure=CLOSE):
    return TAILS[name.partition(":")[0]](Options(name)).fit(losses, measure)


def quantile(law, p):
    return law.quantile(np.array([p]))[0]


def test_the_gpd_gives_the_textbook_values_for_danish_fire_losses():
    losses = pl.read_csv(market_data("daily/danish_fire.csv"))["dat"].to_numpy()
    law = fit_pareto(losses, 10)
    assert law.exceedances == 109
    assert (law.xi, law.scale) == pytest.approx((0.497, 6.975), abs=5e-4)
    assert quantile(law, 0.01) == pytest.approx(27.29, abs=5e-3)


def test_the_gev_gives_the_textbook_values_for_port_pirie_sea_levels():
    law = by_likelihood(pl.read_csv(market_data("daily/portpirie.csv"))["SeaLevel"].to_numpy())
    assert (law.location, law.scale, law.xi) == pytest.approx((3.875, 0.198, -0.050), abs=5e-4)


@pytest.mark.parametrize("xi", [-0.3, 0.0, 0.4])
def test_the_gpd_fit_agrees_with_scipy(xi):
    excess = stats.genpareto.rvs(xi, scale=2, size=800, random_state=1)
    expected_xi, _, expected_scale = stats.genpareto.fit(excess, floc=0)
    law = fit_pareto(excess, 0)
    assert (law.xi, law.scale) == pytest.approx((expected_xi, expected_scale), abs=1e-3)


@pytest.mark.parametrize("method", [by_least_squares, by_likelihood])
@pytest.mark.parametrize("xi", [-0.2, 0.0, 0.25])
def test_the_gev_recovers_its_parameters_even_when_a_third_are_zero(method, xi):
    true = stats.genextreme(-xi, loc=0.1, scale=0.7)
    law = method(np.maximum(true.rvs(20_000, random_state=2), 0))
    assert (law.location, law.scale, law.xi) == pytest.approx((0.1, 0.7, xi), abs=0.03)
    assert quantile(law, 0.01) == pytest.approx(true.isf(0.01), rel=0.04)


def test_a_unit_variance_t_with_5_degrees_has_a_99_percent_var_of_2_606():
    assert quantile(fitted("t:dof=5"), 0.01) == pytest.approx(2.606, abs=5e-4)


def test_the_t_recovers_its_degrees_of_freedom():
    losses = np.random.default_rng(1).standard_t(5, 50_000) * np.sqrt(3 / 5)
    assert fitted("t", losses).dof == pytest.approx(5, abs=0.25)


@pytest.mark.parametrize(
    "name", ["gpd", "hill", "hill:method=modified", "gev", "gev:method=likelihood"]
)
def test_t_losses_with_3_degrees_have_a_positive_xi_and_the_right_var(name):
    law = fitted(name)
    assert 0.2 < law.summary()["xi"] < 0.45
    # The modified Hill estimator corrects too far on a t, whose bias is not linear in k.
    tolerance = 0.15 if "modified" in name else 0.06
    assert quantile(law, 0.01) == pytest.approx(stats.t.isf(0.01, 3), rel=tolerance)


def test_with_the_top_tenth_the_99_percent_var_is_the_gpds_own_90_percent_point():
    law = fitted("gpd")
    tail = law.summary()
    assert tail["exceedances"] == 2000
    own = stats.genpareto.ppf(0.9, tail["xi"], tail["threshold"], tail["scale"])
    assert quantile(law, 0.01) == pytest.approx(own)


def test_hill_finds_the_index_of_a_pareto_law():
    losses = stats.pareto.rvs(4, size=100_000, random_state=3)
    assert fitted("hill", losses, TOUCH).summary()["xi"] == pytest.approx(0.25, abs=0.01)


def test_the_empirical_tail_is_the_samples_own():
    law = fitted("empirical")
    assert quantile(law, 0.01) == pytest.approx(np.quantile(T3, 0.99, method="weibull"))
    assert law.shortfall(np.array([0.05]))[0] == pytest.approx(np.sort(T3)[-1000:].mean(), rel=0.01)


@pytest.mark.parametrize("name", TAILS)
@pytest.mark.parametrize("p", [0.3, 0.025, 1e-5])
def test_es_is_the_mean_of_the_deeper_quantiles(name, p):
    law = fitted(name)
    depth = np.linspace(0, 60, 200_001)
    mean = integrate.trapezoid(law.quantile(p * np.exp(-depth)) * np.exp(-depth), depth)
    assert law.shortfall(np.array([p]))[0] == pytest.approx(mean, rel=2e-3)
