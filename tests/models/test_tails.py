import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from arch.univariate import SkewStudent
from scipy import integrate, optimize, stats

from riskstream.models.catalogue import TAILS
from riskstream.models.options import Options
from riskstream.models.tails.gev import by_least_squares, by_likelihood
from riskstream.models.tails.gpd import fit_pareto
from riskstream.models.tails.skewed import UnitSkewedStudent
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
    assert quantile(law, 0.01) == pytest.approx(stats.t.isf(0.01, 3), rel=0.06)


def test_with_the_top_tenth_the_99_percent_var_is_the_gpds_own_90_percent_point():
    law = fitted("gpd")
    tail = law.summary()
    assert tail["exceedances"] == 2000
    own = stats.genpareto.ppf(0.9, tail["xi"], tail["threshold"], tail["scale"])
    assert quantile(law, 0.01) == pytest.approx(own)


def test_hill_finds_the_index_of_a_pareto_law():
    losses = stats.pareto.rvs(4, size=100_000, random_state=3)
    assert fitted("hill", losses, TOUCH).summary()["xi"] == pytest.approx(0.25, abs=0.01)


def test_the_modified_hill_is_the_intercept_of_a_regression_weighted_by_k():
    losses = np.sort(T3[:1000][T3[:1000] > 0])[::-1]
    k = np.arange(1, len(losses) // 2 + 1)
    hills = [np.log(losses[:n] / losses[n]).mean() for n in k]
    intercept = sm.WLS(hills, sm.add_constant(k), weights=k).fit().params[0]
    assert fitted("hill:method=modified", T3[:1000]).summary()["xi"] == pytest.approx(intercept)


@pytest.mark.parametrize("dof", [3, 8])
def test_the_modified_hill_does_not_understate_var(dof):
    samples = np.random.default_rng(2).standard_t(dof, (100, 2500))
    var = [quantile(fitted("hill:method=modified", losses), 0.005) for losses in samples]
    assert stats.t.sf(var, dof).mean() == pytest.approx(0.005, rel=0.2)


@pytest.mark.parametrize(("dof", "skew"), [(3, 0.6), (8, 1), (5, 1.4)])
def test_the_skewed_t_is_archs_in_other_parameters(dof, skew):
    ours, hansen = UnitSkewedStudent(dof, skew), np.array([dof, (skew**2 - 1) / (skew**2 + 1)])
    p, z = np.array([0.99, 0.6, 0.4, 0.05, 1e-4]), np.linspace(-6, 6, 25)
    np.testing.assert_allclose(ours.quantile(p), SkewStudent().ppf(1 - p, hansen), rtol=1e-6)
    density = SkewStudent().loglikelihood(hansen, z, np.ones(len(z)), individual=True)
    np.testing.assert_allclose(-ours.misfit(z), density, rtol=1e-9)
    below = SkewStudent().partial_moment(1, ours.quantile(p[3:4])[0], hansen)
    assert ours.shortfall(p[3:4])[0] == pytest.approx(-below / p[3], rel=1e-5)


def test_the_skewed_t_fit_is_the_peak_of_archs_likelihood():
    theirs = SkewStudent(seed=np.random.default_rng(3))
    losses = theirs.simulate([6, 0.2])(5000)
    dof, slant = optimize.fmin(
        lambda values: -theirs.loglikelihood(values, losses, np.ones(5000)), [6, 0.2], disp=False
    )
    law = fitted("skewt", losses)
    assert (law.dof, law.skew**2) == pytest.approx((dof, (1 + slant) / (1 - slant)), rel=1e-3)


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
