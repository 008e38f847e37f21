"""`brv` and `quantreg`, on simulated data."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import interpolate, optimize, stats

from riskstream.backtest.walk import walk_forward
from riskstream.errors import FitError, InputError
from riskstream.feeds.series import SeriesFiles
from riskstream.market.times import DAY, HOUR, format_time
from riskstream.models.catalogue import build_model
from riskstream.models.moves import BAR_TIME
from riskstream.models.options import Options
from riskstream.models.plan import make_plan
from riskstream.models.refit import fit_all
from riskstream.models.regression.outside import OutsideSeries
from riskstream.models.regression.solvers import firth, huber_white, powell, regression_quantile
from riskstream.models.regression.spline import monotone_slopes, on_spline
from riskstream.terms import CLOSE, LONG, VAR
from tests.simulate import START, bars_of, moves_of, moves_of_returns, simulated_paths

LAWS = {"logit": stats.logistic, "probit": stats.norm}


def sample(count, link="logit"):
    random = np.random.default_rng(0)
    design = np.column_stack((np.ones(count), random.standard_normal((count, 2))))
    return design, design @ [-1.5, 0.8, -0.3] + LAWS[link].rvs(size=count, random_state=random)


@pytest.mark.parametrize(("link", "peer"), [("logit", sm.Logit), ("probit", sm.Probit)])
def test_with_many_events_the_fit_and_its_robust_errors_are_those_of_statsmodels(link, peer):
    design, values = sample(20_000, link)
    theirs = peer(values > 0, design).fit(disp=0, cov_type="HC0")
    ours = firth(design, values > 0, link)
    errors = np.sqrt(huber_white(design, values > 0, link, ours).diagonal())
    np.testing.assert_allclose(ours, theirs.params, rtol=1e-3)
    np.testing.assert_allclose(errors, theirs.bse, rtol=0.02)


@pytest.mark.parametrize("link", LAWS)
def test_three_events_that_separate_get_the_finite_peak_of_firths_likelihood(link):
    design, law = sample(300)[0], LAWS[link]
    events = design[:, 1] >= np.sort(design[:, 1])[-3]

    def objective(coefficients):
        index = design @ coefficients
        weights = np.exp(2 * law.logpdf(index) - law.logcdf(index) - law.logsf(index))
        penalty = np.log(np.linalg.det(design.T @ np.diag(weights) @ design)) / 2
        return -law.logcdf(np.where(events, index, -index)).sum() - penalty

    peak = optimize.minimize(objective, [-3, 1, 0], method="Nelder-Mead", tol=1e-7).x
    np.testing.assert_allclose(firth(design, events, link), peak, atol=1e-3)


@pytest.mark.parametrize("p", [0.15, 0.05, 0.01])
def test_the_regression_quantile_is_that_of_a_linear_program_and_of_statsmodels(p):
    design, values = sample(1250)
    ours = regression_quantile(design, values, p)
    dual = optimize.linprog(-values, A_eq=design.T, b_eq=p * design.sum(axis=0), bounds=(0, 1))
    np.testing.assert_allclose(ours, -dual.eqlin.marginals, atol=1e-4)
    roughly = sm.QuantReg(values, design).fit(1 - p).params  # by reweighting, which stops short
    np.testing.assert_allclose(ours, roughly, atol=0.02)


def test_the_errors_of_a_regression_quantile_are_the_asymptotic_ones():
    (design, values), p = sample(20_000), 0.05
    errors = np.sqrt(powell(design, values, p, regression_quantile(design, values, p)).diagonal())
    np.testing.assert_allclose(errors, 1 / np.sqrt(p * (1 - p) * len(values)), rtol=0.15)


def test_between_its_inner_points_the_spline_is_scipys_monotone_cubic():
    x, y = np.array([-1.7, -2.2, -2.9, -3.5, -4.6, -6.2]), np.array([1, 1.1, 1.9, 2, 2.9, 5.0])
    monotone_slopes(x, y, slopes := np.empty(6))
    grid = np.linspace(x[1], x[-2], 50)
    theirs = interpolate.PchipInterpolator(x[::-1], y[::-1])(grid)
    np.testing.assert_allclose([on_spline(at, x, y, slopes) for at in grid], theirs)


# A simulated market whose day is wild just after a warning sign, and calm otherwise.
RANDOM = np.random.default_rng(4)
SIGN = (RANDOM.random(1500) < 0.5).astype(float)
RETURNS = 0.01 * RANDOM.standard_normal(1500) * (1 + 1.5 * np.r_[0, SIGN[:-1]])
BARS = bars_of(100 * np.exp(np.cumsum(RETURNS))[:, None], DAY)


def write_series(folder, times, **columns):
    cells = zip(times, *columns.values(), strict=True)
    rows = [",".join([format_time(int(time)), *map(str, rest)]) for time, *rest in cells]
    (folder / "own.csv").write_text("\n".join([",".join(["date", *columns]), *rows]))


def walk(name, folder):
    plan = make_plan(DAY, [f"{name}:predictors=own.csv"], [0.95], read_series=SeriesFiles(folder))
    return walk_forward(plan, plan.models[0], "A", BARS, int(BARS[-30, BAR_TIME]))


@pytest.mark.parametrize("name", ["brv", "quantreg"])
def test_a_users_predictor_moves_the_next_days_var_and_no_earlier_one(name, tmp_path):
    write_series(tmp_path, BARS[:, BAR_TIME], sign=SIGN)
    var = walk(name, tmp_path).records[0].var[:, LONG, CLOSE, 0]
    assert var == pytest.approx(0.01645 * (1 + 1.5 * SIGN[-31:-1]), rel=0.25)
    write_series(tmp_path, BARS[:, BAR_TIME], sign=np.r_[SIGN[:-10], 1 - SIGN[-10:]])
    changed = walk(name, tmp_path).records[0].var[:, LONG, CLOSE, 0]
    assert np.flatnonzero(changed != var)[0] == 21


def test_on_intraday_bars_a_days_value_is_known_only_once_the_day_is_over(tmp_path):
    write_series(tmp_path, START + DAY * np.arange(3), rate=[1, 2, 3])
    series = OutsideSeries(Options("brv:predictors=own.csv", SeriesFiles(tmp_path)))
    known = series.known_after(START + 12.0 * HOUR * np.arange(6))
    np.testing.assert_array_equal(known[:, 0], [np.nan, np.nan, 1, 1, 2, 2])


def test_a_predictor_that_stops_is_reported_and_the_last_fit_stays(tmp_path):
    write_series(tmp_path, BARS[:-20, BAR_TIME], sign=SIGN[:-20])
    walked = walk("brv", tmp_path)
    assert len(walked.records[0].time) == 30
    assert "own.csv has no value of 'sign' in the 7 days" in walked.failures[-1]


def test_a_predictor_that_starts_late_says_how_much_is_needed(tmp_path):
    write_series(tmp_path, BARS[-200:, BAR_TIME], sign=SIGN[-200:])
    with pytest.raises(FitError, match=r"cover only \d+ of [\d,]+ bars, and a fit needs 499"):
        walk("brv", tmp_path)


def test_a_predictor_that_copies_another_is_left_out(tmp_path):
    write_series(tmp_path, BARS[:, BAR_TIME], sign=SIGN, twice=2 * SIGN, one=np.ones(1500))
    model = build_model("brv:predictors=own.csv,volume=false", (0.99,), SeriesFiles(tmp_path))
    assert model.unused(fit_all(model, moves_of(BARS))) == ["twice", "one"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "No such file"),
        ("a,b\n1,2\n3,4\n", "no column of dates"),
        ("date\n2024-01-02\n2024-01-03\n", "only dates"),
        ("date,a\n2024-01-02,1\n2024-01-03,\n", "fewer than two values of 'a'"),
        ("date,a\n2024-01-02,1\n2024-01-02,2\n", "line 3: an earlier row has this time"),
        ("date,a\n2024-01-02,1\n2024-01-03,high\n2024-01-04,2\n", "line 3.*'high'"),
    ],
)
def test_a_bad_file_of_predictors_is_refused_with_the_cause(tmp_path, content, cause):
    if content:
        (tmp_path / "own.csv").write_text(content)
    with pytest.raises(InputError, match=cause):
        build_model("brv:predictors=own.csv", (0.99,), SeriesFiles(tmp_path))


@pytest.mark.parametrize("name", ["brv", "brv:standardise=false"])
def test_in_a_crisis_var_goes_beyond_every_threshold(name):
    calm = np.diff(np.log(simulated_paths(1500)[:, -1]))
    model = build_model(name, (0.99,))
    fit = fit_all(model, moves_of_returns(calm))
    state = fit.state.copy()
    model.advance(fit, state, moves_of_returns(np.resize([8, -8], 30) * calm.std()))
    assert model.risk(fit, state[None])[0, LONG, CLOSE, 0, VAR] > -calm.min()
