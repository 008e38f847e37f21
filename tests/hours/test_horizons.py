import numpy as np
import pytest
from scipy import stats

from riskstream.backtest.walk import walk_forward
from riskstream.errors import FitError, InputError
from riskstream.market.times import DAY, HOUR
from riskstream.models.horizons import parse_horizon
from riskstream.models.moves import BAR_CLOSE, BAR_HIGH, BAR_LOW, BAR_TIME
from riskstream.models.rhythm.ahead import SPAN_BARS, SPAN_END
from riskstream.models.standalone import Standalone
from riskstream.terms import CLOSE, ES, LONG, SHORT, TOUCH, VAR
from tests.hours.simulated import BAR, SIGMA, local, market, plan_for, sessions, taught
from tests.simulate import START, simulated_bars

HOURS = "09:30-16:00 America/New_York"
YEAR = sessions("2023-01-02", "2023-12-14")
SCALE, NIGHT = np.where(np.arange(78) < 12, 2.5, 1.0), 6.0  # the first hour is busy
BARS = market(YEAR, SCALE, NIGHT)
AT_95, AT_99 = range(2)


def test_horizons_end_by_the_calendar():
    horizons = ["1h", "eod", "1d", "3d", "3cd"]
    observer = taught(market(sessions("2023-06-20", "2023-06-29")), "XNYS", horizons=horizons)
    spans = observer.preview(local("2023-06-30 11:00")).spans[0]
    ends = ["06-30 12:00", "06-30 16:00", "07-03 11:00", "07-06 11:00", "07-03 11:00"]
    assert spans[:, SPAN_END].tolist() == [local(f"2023-{end}") for end in ends]
    bars = [12, 60, 60 + 18, 60 + 42 + 78 + 18, 60 + 18]  # 3 July is a half day, and the 4th none
    np.testing.assert_allclose(1 + spans[:, SPAN_BARS], bars, rtol=0.03)


@pytest.mark.parametrize("model", ["auto", "garch-gpd", "acarr-gev"])
@pytest.mark.parametrize(("calendar", "done"), [(HOURS, 1), (None, 40)])
def test_a_normal_walk_gets_the_var_of_the_variance_that_lies_ahead(model, calendar, done):
    plan = plan_for(calendar, [model], ["1h", "eod", "1d", "10d"])
    fitted = Standalone(plan, BARS[: done - 78])
    day = np.sum(SCALE**2) + NIGHT**2
    variances = np.sum(SCALE[done : done + 12] ** 2), np.sum(SCALE[done:] ** 2), day, 10 * day
    sigmas = SIGMA * np.sqrt(variances)
    risk = fitted.risk(fitted.next_start)[1:, :, :, AT_95].mean(axis=1)
    z = stats.norm.ppf(0.95)
    np.testing.assert_allclose(risk[:, CLOSE, VAR], z * sigmas, rtol=0.17)
    np.testing.assert_allclose(risk[:, CLOSE, ES], stats.norm.pdf(z) / 0.05 * sigmas, rtol=0.17)
    np.testing.assert_allclose(risk[:, TOUCH, VAR], stats.norm.ppf(0.975) * sigmas, rtol=0.17)


def test_after_a_burst_longer_horizons_expect_the_calm_to_return():
    plan = plan_for(None, ["garch-gpd:seasonal=false"], ["1h", "1d"])
    bars = simulated_bars(6_000, bar=BAR)
    fitted = Standalone(plan, bars)
    before = fitted.risk(fitted.next_start)
    starts = fitted.next_start + BAR * np.arange(10)[None]
    burst = market(starts, scale=6)
    burst[:, 1:5] *= bars[-1, BAR_CLOSE] / 100
    fitted.advance(burst)
    one_bar, hour, day = (fitted.risk(fitted.next_start) / before)[:, LONG, CLOSE, AT_99, VAR]
    assert one_bar > hour > 1.5 * day > 1.5


@pytest.mark.parametrize("scaling", ["sqrt", "tail-index"])
def test_the_textbook_rules_multiply_by_a_power_of_the_number_of_bars(scaling):
    plan = plan_for("24/7", [f"garch-hill:seasonal=false,scaling={scaling}"], ["1h"])
    fitted = Standalone(plan, simulated_bars(4_000, bar=BAR))
    one_bar, hour = fitted.risk(fitted.next_start)[:, LONG, CLOSE]
    power = 0.5 if scaling == "sqrt" else fitted.fit.tails["long.close"]["xi"]
    np.testing.assert_allclose(hour, one_bar * 12**power, rtol=0.005)


def test_the_tail_index_rule_needs_a_tail_index():
    with pytest.raises(FitError, match="needs a tail with a positive xi"):
        Standalone(plan_for(None, ["ewma-normal:scaling=tail-index"]), BARS[:200])


def test_a_backtest_judges_periods_that_do_not_overlap_on_their_own_prices():
    plan, bars = plan_for(HOURS, horizons=["1h", "eod", "1d"]), BARS[: 30 * 78]
    _, *records = walk_forward(plan, plan.models[0], "A", bars, int(YEAR[10, 0])).records
    assert [len(record.time) for record in records] == [20 * 7 - 1, 20, 19]
    for record in records:
        assert (record.time[1:] >= record.end[:-1]).all()
        for start, end, loss in zip(record.time, record.end, record.loss, strict=True):
            reference = bars[bars[:, BAR_TIME] < start][-1, BAR_CLOSE]
            inside = bars[(start <= bars[:, BAR_TIME]) & (bars[:, BAR_TIME] < end)]
            prices = inside[-1, BAR_CLOSE], max(inside[:, BAR_HIGH].max(), reference)
            np.testing.assert_allclose(loss[SHORT], np.log(prices) - np.log(reference), atol=1e-12)
            lowest = min(inside[:, BAR_LOW].min(), reference)
            assert loss[LONG, TOUCH] == pytest.approx(np.log(reference / lowest), abs=1e-12)


def test_on_daily_bars_ten_days_are_ten_bars():
    dates = START + DAY * np.flatnonzero(np.arange(700) % 7 < 5)
    plan, bars = plan_for(horizons=["10d"], bar=DAY), market(dates[None])
    record = walk_forward(plan, plan.models[0], "A", bars, int(dates[100])).records[1]
    np.testing.assert_array_equal(record.time, dates[100::10])
    expected = np.diff(np.log(bars[99::10, BAR_CLOSE]))
    np.testing.assert_allclose(record.loss[:, SHORT, CLOSE], expected, atol=1e-12)


@pytest.mark.parametrize(
    ("name", "message"),
    [("90m", "not a whole number of 1h bars"), ("1w", "not a horizon"), ("999d", "too long")],
)
def test_a_bad_horizon_is_refused(name, message):
    with pytest.raises(InputError, match=message):
        parse_horizon(name, HOUR)
