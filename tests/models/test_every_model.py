"""What must hold for every model in the catalogue. A new one is covered without an edit here."""

from functools import cache
from itertools import cycle, islice

import numpy as np
import pytest

from riskstream import codec
from riskstream.backtest.walk import walk_forward
from riskstream.errors import FitError
from riskstream.market.times import MINUTE
from riskstream.models.base import Fit
from riskstream.models.catalogue import FILTERS, TAILS, WHOLE_MODELS, build_model
from riskstream.models.diagnostics.diagnosis import diagnose
from riskstream.models.moves import BAR_CLOSE, BAR_OPEN, losses
from riskstream.models.plan import make_plan
from riskstream.models.refit import fit_all
from riskstream.models.standalone import Standalone
from riskstream.terms import ES, VAR
from tests.monitor.harness import Harness
from tests.simulate import bars_of, moves_of, simulated_bars, simulated_paths, ticks_of

LEVELS = (0.8, 0.95, 0.975, 0.99, 0.999, 0.9999)
BARS = simulated_bars(1400)
MOVES = moves_of(BARS)
PRICES = slice(BAR_OPEN, BAR_CLOSE + 1)
TRAINING = 1000

EVERY = [*(f"{f}-{t}" for f in FILTERS for t in TAILS), *WHOLE_MODELS]
VARIANTS = [
    "acarr-gpd:order=auto",
    "ewma-gev:method=likelihood",
    "arfima-skewt:p=0,q=1,estimator=yang-zhang",
    "garch-hill:method=modified",
    "brv:link=probit,returns=true,volatility=carr",
    "quantreg:standardise=false",
]
# Tests that must fit anew take each filter and each tail once, and not every pair.
PAIRS = islice(zip(cycle(FILTERS), cycle(TAILS)), max(len(FILTERS), len(TAILS)))
EACH_PART = [*map("-".join, PAIRS), *WHOLE_MODELS]

every_model = pytest.mark.parametrize("name", EVERY + VARIANTS)
every_part = pytest.mark.parametrize("name", EACH_PART + VARIANTS)


def forecasts_after_training(name, bars):
    model, moves = build_model(name, LEVELS), moves_of(bars)
    fit = fit_all(model, moves[:TRAINING])
    outlooks = model.advance(fit, fit.state.copy(), moves[TRAINING:])
    return model, fit, outlooks, model.risk(fit, outlooks)


@cache
def baseline(name):
    return forecasts_after_training(name, BARS)


@every_model
def test_risk_is_finite_and_positive(name):
    *_, risk = baseline(name)
    assert risk.shape == (399, 2, 2, len(LEVELS), 2)
    assert np.isfinite(risk).all()
    assert (risk > 0).all()


@every_model
def test_risk_rises_with_the_level(name):
    *_, risk = baseline(name)
    assert (np.diff(risk, axis=3) > 0).all()


@every_model
def test_es_is_at_or_above_var(name):
    *_, risk = baseline(name)
    assert (risk[..., ES] >= risk[..., VAR]).all()


@every_model
def test_the_95_percent_var_is_hit_about_as_often_as_it_says(name):
    *_, risk = baseline(name)
    hits = losses(MOVES[TRAINING:]) > risk[..., LEVELS.index(0.95), VAR]
    assert 0.02 < hits.mean() < 0.08


@every_part
@pytest.mark.parametrize("factor", [1e-2, 1e-4])
def test_risk_is_in_proportion_to_the_size_of_moves(name, factor):
    _, fit, _, risk = baseline(name)
    bars = BARS.copy()
    bars[:, PRICES] **= factor
    _, scaled_fit, _, scaled = forecasts_after_training(name, bars)
    np.testing.assert_allclose(scaled / factor, risk, rtol=2e-3)
    for part, tail in fit.tails.items():
        assert scaled_fit.tails[part].get("xi") == pytest.approx(tail.get("xi"), abs=1e-3)


@every_part
def test_one_bar_at_a_time_is_the_same_as_all_at_once(name):
    model, fit, _, risk = baseline(name)
    state = fit.state.copy()
    for expected, move in zip(risk, MOVES[TRAINING:], strict=True):
        np.testing.assert_array_equal(model.risk(fit, state[None])[0], expected)
        model.advance(fit, state, move[None])


@every_model
def test_a_stored_fit_and_the_moves_since_give_back_the_same_forecasts(name):
    _, fit, _, risk = baseline(name)
    model, stored = build_model(name, LEVELS), codec.unpack(codec.pack(fit), Fit)
    state, moves = stored.state.copy(), MOVES[TRAINING:]
    model.advance(stored, state, moves[:150])
    later = model.risk(stored, model.advance(stored, state, moves[150:]))
    np.testing.assert_array_equal(later, risk[150:])


@every_part
def test_a_fit_can_be_diagnosed_and_reaches_longer_horizons(name):
    fitted = Standalone(make_plan(MINUTE, [name], horizons=["10m"]), BARS[:700])
    one_bar, ten_bars = fitted.risk(fitted.next_start)[..., :2, VAR]
    assert (ten_bars / one_bar > 1.5).all()
    assert (ten_bars / one_bar < 5).all()
    diagnosis = diagnose(fitted)
    assert np.isfinite([estimate.value for estimate in diagnosis.parameters]).all()
    assert all(0 <= value <= 1 for value in diagnosis.persistence.values())
    assert all(0 <= tail["ks_p_value"] <= 1 for tail in diagnosis.tails.values())
    assert diagnosis.tests["residuals"].phillips_perron.p_value < 0.01


@every_model
def test_the_probability_of_a_loss_at_var_is_one_minus_the_level(name):
    model, fit, outlooks, risk = baseline(name)
    for n, level in enumerate(LEVELS):
        at_var = np.ascontiguousarray(risk[..., n, VAR])
        np.testing.assert_allclose(model.probability(fit, outlooks, at_var), 1 - level, rtol=1e-6)


@every_part
def test_changing_later_bars_changes_no_earlier_forecast(name):
    plan = make_plan(MINUTE, [name], refit=400, tail_refit=100)
    changed = BARS[:1100].copy()
    changed[900:, PRICES] = simulated_bars(200, seed=1)[:, PRICES]
    (first,), (second,) = (
        walk_forward(plan, plan.models[0], "A", bars, int(BARS[800, 0])).records
        for bars in (BARS[:1100], changed)
    )
    known = first.time <= BARS[900, 0]  # the forecast for the first changed bar included
    assert known.sum() == 101
    np.testing.assert_array_equal(first.var[known], second.var[known])
    np.testing.assert_array_equal(first.es[known], second.es[known])
    assert (first.var[~known] != second.var[~known]).any()


@every_part
def test_the_monitor_gives_the_forecasts_of_a_backtest(name):
    paths = simulated_paths(631)
    bars, live = bars_of(paths), Harness(plan=make_plan(MINUTE, [name], horizons=["1bar"]))
    live.warm_up("A", bars[:600])
    live.send(*ticks_of(paths)[paths[:600].size :])
    (record,) = walk_forward(live.plan, live.plan.models[0], "A", bars, int(bars[600, 0])).records
    sent = [sorted(row["var"] for row in event["risk"]) for event in live.events("forecast")]
    np.testing.assert_array_equal(sent, np.sort(record.var.reshape(31, -1)))


@every_model
def test_a_fit_after_13_bars_is_declined_with_the_reason(name):
    with pytest.raises(FitError, match=r"needs [\d,]+ bars and has 13"):
        fit_all(build_model(name, LEVELS), moves_of(BARS[:13]))


@every_model
def test_flat_bars_and_then_one_cent_give_no_fit(name):
    bars = bars_of(np.r_[np.full(1000, 100.0), 100.01][:, None])
    with pytest.raises(FitError, match="changed in only 1 of"):
        fit_all(build_model(name, LEVELS), moves_of(bars))


@every_part
def test_var_is_back_to_normal_soon_after_a_50_sigma_return(name):
    model, calm = build_model(name, (0.99,)), simulated_paths(501, seed=3)
    shocked = calm.copy()
    shocked[350:] *= np.exp(-50 * np.diff(np.log(calm[:, -1])).std())
    before, after = (
        model.risk(fit, fit.state[None])[..., VAR]
        for fit in (fit_all(model, moves_of(bars_of(paths))) for paths in (calm, shocked))
    )
    assert (after / before > 0.6).all()
    assert (after / before < 2).all()


@every_part
def test_bars_tied_on_a_grid_and_mostly_flat_get_a_sane_tail_or_a_reason(name):
    random = np.random.default_rng(5)
    steps = random.choice([-1, 1], (3000, 4)) * (random.random((3000, 4)) < 0.085)
    moves = moves_of(bars_of(100 + 0.01 * np.cumsum(steps).reshape(-1, 4)))
    model = build_model(name, (0.99,))
    try:
        fit = fit_all(model, moves)
        ticks = model.risk(fit, fit.state[None]) / 1e-4
        outcome = "sane" if (ticks > 0.5).all() and (ticks < 5).all() else str(ticks)
    except FitError as error:
        outcome = str(error)
    assert outcome == "sane" or "use longer bars" in outcome
