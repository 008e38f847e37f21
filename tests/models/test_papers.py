"""The papers' studies, against values that were computed independently on the same data."""

import arch
import numpy as np
import pytest

from benchmarks.papers import binary_response, long_memory, scaling
from benchmarks.papers.__main__ import STUDIES, main
from benchmarks.papers.study import fitted, hit_rates, parameters
from riskstream.backtest.walk import walk_forward
from riskstream.market.times import MINUTE
from riskstream.models.moves import BAR_CLOSE
from riskstream.models.plan import GROWING, make_plan
from riskstream.terms import CLOSE, LONG
from tests.simulate import bars_of
from tests.support import market_data


@pytest.fixture
def daily_data():
    market_data("daily")


def dow_jones_rates(model, refit):
    """Refits are rarer than the study's daily ones, to save time."""
    record = binary_response.dow_jones_walk(model, refit=refit)
    assert len(record.time) == 755
    return hit_rates(record, LONG, CLOSE)


@pytest.mark.usefixtures("daily_data")
class TestOnDailyIndices:
    @pytest.mark.parametrize(
        ("model", "refit", "expected", "hits_off"),
        [
            ("ewma-normal", 250, (0.069, 0.024), 0.5),
            ("historical", 1, (0.115, 0.045), 1.5),
            ("quantreg:standardise=false", 25, (0.075, 0.021), 5),
        ],
    )
    def test_the_rivals_of_brv_on_the_dow_jones(self, model, refit, expected, hits_off):
        assert dow_jones_rates(model, refit) == pytest.approx(expected, abs=hits_off / 755)

    def test_brv_on_the_dow_jones_is_no_worse_than_a_version_that_does_not_extrapolate(self):
        error = np.abs(dow_jones_rates("brv", 50) - [0.05, 0.01])
        assert (error <= [0.081 - 0.05, 0.025 - 0.01]).all()

    def test_garch_hill_on_the_s_and_p_500(self):
        """The known values start the recursion as arch does, which moves α and β by 0.009."""
        ours = scaling.fit_figures("garch-hill:")
        recursion = [ours[name] for name in ("phi", "omega", "alpha", "beta")]
        assert recursion[:2] == pytest.approx([-0.029, 0.0057], abs=0.001)
        assert recursion[2:] == pytest.approx([0.069, 0.931], abs=0.01)
        assert ours["Tail index, 1%"] == pytest.approx(4.03, abs=0.1)
        assert ours["Tail index, 5%"] == pytest.approx(3.36, abs=0.1)
        returns = 100 * np.diff(np.log(scaling.s_and_p_days()[:, BAR_CLOSE]))
        theirs = arch.arch_model(returns, mean="AR", lags=1, dist="t")
        from_our_start = theirs.fit(disp="off", backcast=returns.var()).params.to_numpy()
        assert recursion == pytest.approx(from_our_start[1:5], abs=2e-4)

    @pytest.mark.parametrize(
        ("index", "expected"),
        [
            ("sp500", {"d": 0.53, "ma1": -0.41, "multiple": 1.03}),
            ("cac40", {"d": 0.48, "multiple": 1.38}),
        ],
    )
    def test_arfima_on_two_indices(self, index, expected):
        ours = parameters(fitted("arfima-skewt:p=0,q=1", long_memory.index_days(index)))
        assert {name: ours[name] for name in expected} == pytest.approx(expected, abs=0.02)

    def test_the_benchmark_prints_a_table_of_numbers_for_every_study(self, capsys):
        main(["--tiny"])
        printed = capsys.readouterr().out
        sections = printed.split("## ")[1:]
        assert [section.split()[0] for section in sections] == list(STUDIES)
        assert all("\n|---" in section for section in sections)
        assert "nan" not in printed
        assert "failed" not in printed


@pytest.mark.parametrize(
    ("rule", "expected"), [("tail-index", (0.036, 0.063)), ("sqrt", (0.007, 0.006))]
)
def test_how_often_a_scaled_99_percent_var_is_hit_on_simulated_t4_returns(rule, expected):
    returns = 1e-4 * np.random.default_rng(0).standard_t(4, 150_000)
    bars = bars_of(np.exp(np.cumsum(returns))[:, None])
    model = f"ewma-t:lambda=0.9999,dof=4,seasonal=false,scaling={rule}"
    plan = make_plan(MINUTE, [model], [0.99], GROWING, 10**6, 10**6, horizons=["5m", "10m"])
    _, *records = walk_forward(plan, plan.models[0], "A", bars, int(bars[20_000, 0])).records
    rates = [hit_rates(record, LONG, CLOSE)[0] for record in records]
    assert rates == pytest.approx(expected, rel=0.08, abs=0.0015)
