from itertools import pairwise

import numpy as np
import pytest

from riskstream.backtest.walk import walk_forward
from riskstream.errors import FitError
from riskstream.market.times import MINUTE
from riskstream.models.estimation import Parameter, minimise
from riskstream.models.plan import GROWING, make_plan
from riskstream.models.refit import Schedule
from riskstream.models.track import Track
from tests.simulate import simulated_bars

PLAN = make_plan(MINUTE, ["garch-gpd"], window=600, refit=400, tail_refit=100)


def orders(plan, symbol, until):
    track = Track(plan, plan.models[0], symbol)
    while track.next_due < until:
        yield track.order(track.next_due)


def test_tails_are_refitted_more_often_than_parameters():
    settled = [order for order in orders(PLAN, "ES", 6000) if order.count > 2000]
    assert {b.fit_at - a.fit_at for a, b in pairwise(settled)} == {100}
    assert set(np.diff(np.unique([order.estimate_at for order in settled]))) == {400}


def test_refits_are_spread_evenly_over_symbols():
    due = [Schedule(PLAN, PLAN.models[0], f"S{n}").after(5000) for n in range(2000)]
    assert np.bincount(due)[5001:].max() < 40  # 20 on average


def test_a_window_rolls_unless_it_is_told_to_grow():
    *_, rolling = orders(PLAN, "ES", 3000)
    *_, growing = orders(make_plan(MINUTE, ["garch-gpd"], window=GROWING), "ES", 3000)
    assert rolling.first == rolling.estimate_at - 600
    assert growing.first == 0


def test_starting_late_gives_the_forecasts_of_a_walk_from_the_beginning():
    bars = simulated_bars(2500)
    (whole,), (late,) = (
        walk_forward(PLAN, PLAN.models[0], "ES", bars, start).records
        for start in (None, int(bars[2123, 0]))
    )
    assert late.time[0] == bars[2123, 0]
    np.testing.assert_array_equal(late.var, whole.var[-len(late.var) :])


def test_a_search_that_cannot_converge_is_an_error_and_not_a_fit():
    with pytest.raises(FitError, match="did not converge"):
        minimise(lambda values: values * np.nan, [Parameter("x", (0.5,), 0, 1)])
