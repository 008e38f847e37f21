"""Each statistic against published values, an independent computation or a simulation."""

from math import log

import msgspec
import numpy as np
import pytest
from scipy import stats

from riskstream.backtest import coverage
from riskstream.backtest.evidence import examine, hours_of_day
from riskstream.backtest.shortfall import judge_shortfall, simulate_z2
from riskstream.market.times import DAY, HOUR, parse_time
from tests.assessment.simulated import LOSSES, series, true_risk


def with_hits(periods, hits, level=0.99):
    loss = np.zeros(periods)
    loss[list(hits)] = 2
    return examine(loss, np.ones(periods), np.full(periods, 2.0), level)


@pytest.mark.parametrize(
    ("hits", "p", "p_value"),
    [
        (51, 0.05, 0.885),
        (53, 0.05, 0.666),
        (9, 0.01, 0.746),
        (14, 0.01, 0.231),
        (19, 0.01, 0.011),
        (4, 0.005, 0.642),
        (2, 0.0025, 0.743),
        (0, 0.0025, 0.025),
    ],
)
def test_kupiec_gives_the_known_p_values(hits, p, p_value):
    assert with_hits(1000, range(hits), 1 - p).kupiec.p_value == pytest.approx(p_value, abs=5e-4)


@pytest.mark.parametrize(
    ("hits", "zone"), [(0, "green"), (4, "green"), (5, "amber"), (9, "amber"), (10, "red")]
)
def test_the_traffic_light_follows_basel(hits, zone):
    assert with_hits(250, range(hits)).traffic_light.zone == zone


def test_the_traffic_light_shows_the_latest_window_and_remembers_earlier_ones():
    light = with_hits(349, range(10)).traffic_light
    assert (light.zone, light.window, light.exceedances) == ("green", 250, 0)
    assert (light.red_share, light.amber_share) == (0.01, 0.05)


def test_no_hit_in_a_short_window_is_green():
    assert with_hits(20, [], 0.999).traffic_light.zone == "green"


def test_independence_is_the_g_test_of_the_table_of_transitions():
    hits = [0, 3, 4, 5, 50, 51, 120, 199]
    table = np.zeros((2, 2))
    for period in range(199):
        table[int(period in hits), int(period + 1 in hits)] += 1
    g = stats.chi2_contingency(table, correction=False, lambda_="log-likelihood")
    result = with_hits(200, hits)
    assert result.independence.statistic == pytest.approx(g.statistic)
    assert result.independence.p_value == pytest.approx(g.pvalue)
    both = g.statistic + result.kupiec.statistic
    assert result.conditional_coverage.statistic == pytest.approx(both)
    assert result.conditional_coverage.p_value == pytest.approx(stats.chi2.sf(both, 2))


@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
def test_dynamic_quantile_is_the_textbook_regression_in_any_units(unit):
    loss, var, _ = series(2000, 0.95)
    h = (loss > var) - 0.05
    x = np.array([[1, var[t], *h[t - 4 : t]] for t in range(4, 2000)])
    statistic = h[4:] @ x @ np.linalg.inv(x.T @ x) @ x.T @ h[4:] / (0.05 * 0.95)
    result = coverage.dynamic_quantile(loss > var, unit * var, 0.05)
    assert result.statistic == pytest.approx(statistic)
    assert result.p_value == pytest.approx(stats.chi2.sf(statistic, 6))


@pytest.mark.parametrize(("hits", "periods"), [(0, 250), (1, 250), (14, 1000), (30, 30)])
def test_the_interval_and_its_p_value_are_the_exact_binomial_ones(hits, periods):
    result = coverage.count_hits(hits, periods, 0.01)
    exact = stats.binomtest(hits, periods).proportion_ci()
    tails = stats.binom.cdf(hits, periods, 0.01), stats.binom.sf(hits - 1, periods, 0.01)
    assert result.hits_over_expected_interval == pytest.approx((100 * exact.low, 100 * exact.high))
    assert result.binomial_p_value == pytest.approx(min(1, 2 * min(tails)))


def test_losses_and_shortfall_match_a_sum_by_hand_and_a_tie_is_no_hit():
    loss, var, es = np.array([[3.0, 1, -1, 6], [1, 1, 1, 2], [2, 2, 2, 4]])
    result = examine(loss, var, es, 0.75)
    assert result.exceedances == 2
    assert result.quantile_loss == pytest.approx((0.75 * 2 + 0 + 0.25 * 2 + 0.75 * 4) / 4)
    assert result.lopez_loss == 1 + 4 + 1 + 16
    assert result.shortfall.loss_over_es == pytest.approx(9 / 6)
    assert result.shortfall.z2 == pytest.approx(1 - (3 / 2 + 6 / 4) / (4 * 0.25))


@pytest.mark.parametrize(
    ("periods", "hits", "kupiec"),
    [
        (1, [], -2 * log(0.99)),
        (1, [0], -2 * log(0.01)),
        (500, [], -1000 * log(0.99)),
        (100, [0], 0),
        (100, [99], 0),
        (500, range(500), -1000 * log(0.01)),
        (100_000, range(100_000), -200_000 * log(0.01)),
    ],
)
def test_series_with_no_hit_one_hit_or_only_hits_give_finite_answers(periods, hits, kupiec):
    result = with_hits(periods, hits)
    assert result.kupiec.statistic == pytest.approx(kupiec, abs=1e-9)
    assert result.independence.p_value == pytest.approx(1)
    assert result.shortfall.z2 == pytest.approx(1 - len(hits) / (0.01 * periods), abs=1e-9)
    # JSON would turn a NaN or an infinity into null.
    assert msgspec.json.decode(msgspec.json.encode(result), type=type(result)) == result


def test_evenly_spaced_hits_in_a_long_series_have_the_right_rate_but_are_not_independent():
    result = with_hits(100_000, range(50, 100_000, 100))
    quiet, after_quiet = 97_999, 1000 / 98_999
    apart = quiet * log(1 - after_quiet) + 1000 * log(after_quiet)
    together = 98_999 * log(98_999 / 99_999) + 1000 * log(1000 / 99_999)
    assert result.kupiec.p_value == pytest.approx(1)
    assert result.independence.statistic == pytest.approx(2 * (apart - together))


def test_without_hits_or_a_changing_var_dynamic_quantile_tests_only_the_mean():
    result = with_hits(504, []).dynamic_quantile
    assert result.statistic == pytest.approx(500 * 0.01 / 0.99)
    assert result.p_value == pytest.approx(stats.chi2.sf(result.statistic, 1))


@pytest.mark.parametrize(("degrees", "critical"), [(100.0, -0.70), (5.0, -0.74), (3.0, -0.82)])
def test_z2_has_the_usual_critical_values_for_250_days(degrees, critical):
    assert np.quantile(simulate_z2(250, 0.025, degrees), 0.05) == pytest.approx(critical, abs=0.025)


@pytest.mark.parametrize(("periods", "level"), [(500, 0.99), (3000, 0.95)])
def test_the_critical_value_of_z2_matches_whole_simulated_histories(periods, level):
    var, es = true_risk(level)
    losses = LOSSES.rvs((3000, periods), random_state=1)
    z2 = 1 - (losses * (losses > var)).mean(axis=1) / (es * (1 - level))
    flat = np.ones(periods)
    result = judge_shortfall(losses[0], var * flat, es * flat, losses[0] > var, 1 - level)
    assert np.mean(z2 < result.z2_critical) == pytest.approx(0.05, abs=0.012)


def test_an_infinite_es_is_not_tested():
    loss, var, es = series(500, 0.95)
    es[7] = np.inf
    assert examine(loss, var, es, 0.95).shortfall is None


def rejections(histories):
    p_values = [
        [
            result.kupiec.p_value,
            result.independence.p_value,
            result.conditional_coverage.p_value,
            result.dynamic_quantile.p_value,
            result.shortfall.z2_p_value,
        ]
        for result in (examine(*history, 0.95) for history in histories)
    ]
    return (np.array(p_values) < 0.05).mean(axis=0)


def test_each_test_rejects_a_right_model_about_one_time_in_twenty():
    assert rejections(series(4000, 0.95, seed) for seed in range(600)) == pytest.approx(
        0.05, abs=0.025
    )


def test_a_var_that_is_too_low_is_rejected_by_all_but_the_test_of_independence():
    histories = (series(4000, 0.95, seed) for seed in range(40))
    rates = rejections((loss, 0.8 * var, 0.8 * es) for loss, var, es in histories)
    assert rates == pytest.approx([1, 0.05, 1, 1, 1], abs=0.1)


def test_a_var_that_ignores_calm_and_stormy_spells_is_rejected_as_dependent():
    storm = np.where(np.arange(4000) % 500 < 100, 1.8, 0.5)
    histories = (series(4000, 0.95, seed) for seed in range(40))
    rates = rejections((storm * loss, var, es) for loss, var, es in histories)
    assert rates[1:4].min() > 0.95


def test_hours_follow_the_local_clock_across_daylight_saving():
    time = parse_time("2024-03-10T05:00:00Z") + HOUR * np.arange(4)
    assert hours_of_day(time, "America/New_York").tolist() == [0, 1, 3, 4]


def test_daily_periods_have_no_hours():
    assert hours_of_day(DAY * np.arange(400), "America/New_York") is None
