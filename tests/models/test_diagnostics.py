"""What `riskstream fit` says of simulated data."""

import json

import numpy as np
import polars as pl
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox

from riskstream.cli.fit_view import show_fit
from riskstream.feeds.series import SeriesFiles
from riskstream.market.times import DAY
from riskstream.models.chances import chances_of
from riskstream.models.diagnostics.diagnosis import diagnose
from riskstream.models.diagnostics.residuals import examine_series
from riskstream.models.moves import BAR_CLOSE, BAR_OPEN, BAR_TIME
from riskstream.models.plan import make_plan
from riskstream.models.standalone import Standalone
from riskstream.terms import VAR
from tests.simulate import bars_of, simulated_paths
from tests.support import riskstream

PATHS = simulated_paths(1500) ** 10 / 100**9  # moves of about 1%
PRICES = slice(BAR_OPEN, BAR_CLOSE + 1)


def weekdays(paths):
    bars = bars_of(paths, DAY)
    bars[:, BAR_TIME] += 2 * DAY * (np.arange(len(bars)) // 5)
    return bars


BARS = weekdays(PATHS)


def fitted(name, bars=BARS, levels=(0.99,), horizons=None):
    return Standalone(make_plan(DAY, [name], levels, horizons=horizons), bars)


def test_the_tests_of_a_series_are_the_textbook_ones_in_any_units():
    values = np.random.default_rng(0).standard_t(5, 800)
    tests = examine_series(1e-6 * values)
    for ours, series in ((tests.ljung_box, values), (tests.ljung_box_squares, values**2)):
        theirs = acorr_ljungbox(series, [12]).iloc[0]
        assert (ours.statistic, ours.p_value) == pytest.approx(tuple(theirs))
    by_hand = len(values) / 6 * (stats.skew(values) ** 2 + stats.kurtosis(values) ** 2 / 4)
    assert tests.jarque_bera.statistic == pytest.approx(by_hand)
    assert tests.phillips_perron.p_value < 0.001
    assert examine_series(values.cumsum()).phillips_perron.p_value > 0.05


def test_a_right_model_on_clean_data_gets_no_warning_and_its_errors_are_the_asymptotic_ones():
    diagnosis = diagnose(fitted("garch-t"))
    assert diagnosis.warnings == []
    assert diagnosis.tests["returns"].ljung_box_squares.p_value < 0.001
    assert diagnosis.tests["residuals"].ljung_box_squares.p_value > 0.05
    (dof,) = (estimate for estimate in diagnosis.parameters if estimate.name == "dof")
    tail = diagnosis.tails["long.close"]
    assert tail["tail_index"] == pytest.approx(dof.value, rel=0.01)
    assert tail["dof_standard_error"] == pytest.approx(dof.standard_error, rel=0.35)


def test_kolmogorov_smirnov_tells_a_wrong_tail_from_a_right_one():
    returns = 0.01 * np.random.default_rng(1).standard_t(3, 6000)
    bars = weekdays(100 * np.exp(np.cumsum(returns))[:, None])
    right, wrong = (diagnose(fitted(f"garch-{tail}", bars)) for tail in ("gpd", "normal"))
    assert right.tails["long.close"]["ks_p_value"] > 0.05
    assert wrong.tails["long.close"]["ks_p_value"] < 0.001
    assert any("Kolmogorov-Smirnov" in warning for warning in wrong.warnings)


def test_a_price_that_only_flips_between_two_values_leaves_a_test_undefined():
    tests = diagnose(fitted("ewma-normal", weekdays(np.resize([100, 101], (99, 1))))).tests
    assert np.isnan(tests["returns"].phillips_perron.statistic)
    assert tests["returns"].ljung_box.p_value < 0.001


def stale_opens():
    paths = PATHS.copy()
    paths[1:750, 0] = paths[:749, -1]
    return weekdays(paths)


def times(rows, factor):
    bars = BARS.copy()
    bars[rows, PRICES] *= factor
    return bars


@pytest.mark.parametrize(
    ("name", "bars", "words"),
    [
        ("garch-gpd", stale_opens(), "open only repeats the previous close in 50% of bars"),
        ("garch-gpd", weekdays(PATHS[:, -1:]), "Every bar is a single price"),
        ("garch-gpd", np.delete(BARS, slice(500, 560), axis=0), "1 hole longer than a holiday"),
        ("garch-gpd", times(slice(900, None), 0.5), "declare it with --split"),
        ("garch-gpd", times(900, 1.5), "the next bar undid it"),
        ("garch-gpd", weekdays(PATHS.round()), "of closes are unchanged"),
        ("garch-normal", BARS, "VaR at 99% and above will be too low"),
        ("historical", BARS, "Large residuals still come in runs"),
        ("ewma-normal", BARS[:60], "not expected to hold even one loss beyond VaR at 0.99"),
        ("brv", BARS, "Left out, as constant or a copy of other predictors: log_volume"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_what_would_mislead_is_said_in_plain_words(name, bars, words):
    assert words in "\n".join(diagnose(fitted(name, bars)).warnings)


@pytest.mark.parametrize("name", ["auto", "garch-hill:scaling=tail-index", "quantreg"])
def test_the_chance_of_a_loss_at_var_is_one_minus_the_level_at_every_horizon(name):
    fit = fitted(name, horizons=["10d"])
    var = fit.risk(fit.next_start)[..., 0, VAR].ravel()
    chances = chances_of(fit, var.tolist(), SeriesFiles()).reshape(len(var), -1)
    np.testing.assert_allclose(chances.diagonal(), 0.01, rtol=0.02)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("acarr-gev:order=auto", ["down.alpha1", "likelihood ratio", "chosen", "r squared"]),
        ("arfima-skewt:p=0", ["Schwarz", "skew", "multiple"]),
        ("brv", ["robust standard errors", "long.close.worst3", "log_volatility"]),
    ],
)
def test_people_get_a_table_for_each_part_of_a_model(name, expected, capsys):
    forecast = {"time": "", "reference": 1.0, "risk": [], "probabilities": []}
    labels = {"symbol": "[b]A", "model": name, "bar": "1d"}
    show_fit(labels, diagnose(fitted(name, BARS[:600])), forecast)
    printed = capsys.readouterr().out
    for words in ["[b]A", "Ljung-Box on squares", "Phillips-Perron", "K-S test", *expected]:
        assert words in printed


def test_the_command_gives_json_with_warnings_on_stderr_too(tmp_path):
    frame = pl.DataFrame(stale_opens()[:, :5], ["time", "open", "high", "low", "close"])
    time = pl.col("time").cast(pl.Int64).cast(pl.Datetime("us", "UTC"))
    frame.with_columns(time).write_csv(path := tmp_path / "a.csv")
    result = riskstream("fit", path, "--model", "garch-hill", "--loss", 0.03, "--json")
    printed = json.loads(result.stdout)
    assert all(estimate["standard_error"] > 0 for estimate in printed["parameters"])
    assert 0.9 < printed["persistence"]["long"] < 1
    assert 2 < printed["tails"]["long.close"]["tail_index"] < 8
    assert [row["loss"] for row in printed["forecast"]["probabilities"]] == [0.03] * 4
    assert f"warning: {printed['warnings'][0]}" in result.stderr
    assert "Warning" not in result.stderr  # from a library
