"""Grades, verdicts and ranks of simulated models whose faults are known."""

from dataclasses import replace

import msgspec
import numpy as np
import pytest

from riskstream.backtest.assessment import Assessment, assess
from riskstream.cli.assessment_view import show_assessment
from riskstream.errors import FitError, InputError
from riskstream.market.times import HOUR
from tests.assessment.simulated import record


def standing(*records):
    return assess(records).ranking[0]


def test_there_is_a_row_for_every_case_with_the_counts_of_that_case():
    simulated = record(periods=1000)
    assessment = assess([simulated, record(periods=200, horizon="10d")])
    assert len({row.place for row in assessment.results}) == len(assessment.results) == 16
    row = assessment.results[5]
    assert (row.horizon, row.side, row.measure, row.level) == ("1bar", "short", "close", 0.99)
    hits = np.sum(simulated.loss[:, 1, 0] > simulated.var[:, 1, 0, 1])
    assert (row.observations, row.exceedances) == (1000, hits)
    assert (row.hit_rate, row.hits_over_expected) == pytest.approx((hits / 1000, hits / 10))
    assert msgspec.json.decode(msgspec.json.encode(assessment), type=Assessment) == assessment


def test_a_right_model_seldom_gets_a_finding_however_many_tests_are_run():
    grades = [
        standing(*(record(symbol=str(n), seed=3 * run + n, step=HOUR) for n in range(3))).grade
        for run in range(30)
    ]
    assert grades.count("pass") >= 28


def test_a_detectable_but_small_error_passes():
    assessment = assess([record(periods=100_000, bias=0.97)])
    assert max(row.kupiec.p_value for row in assessment.results if row.level == 0.95) < 0.01
    assert assessment.ranking[0].grade == "pass"
    assert "detectable but too small to matter" in assessment.ranking[0].verdict


def test_too_few_expected_hits_is_no_pass():
    result = standing(record(periods=250, levels=(0.99,)))
    assert result.grade == "inconclusive"
    assert result.verdict.startswith("Too little data to tell")


def test_a_pass_names_the_levels_that_it_could_not_judge():
    result = standing(record(periods=1000, levels=(0.95, 0.999)))
    assert result.grade == "pass"
    assert result.verdict.endswith("too few exceedances to tell at 99.9%.")


def test_a_level_does_not_pass_on_one_measure_while_the_other_is_in_doubt():
    simulated = record(periods=1500, levels=(0.99,))
    ranked = np.sort(simulated.loss, axis=0)
    var = np.stack((ranked[-21, :, 0], ranked[-16, :, 1]), axis=1)[None, ..., None]
    var = np.broadcast_to(var, simulated.var.shape)  # 20 and 15 hits a side, for 15 expected
    result = standing(replace(simulated, var=var, es=1.5 * var))
    assert result.grade == "inconclusive"
    assert "40 against 30" in result.verdict


def test_a_gross_error_fails_even_on_little_data():
    assert standing(record(periods=100, levels=(0.99,), bias=0.3)).grade == "fail"


def test_understating_ranks_below_overstating_even_with_a_lower_loss():
    ranking = assess([record("low", bias=0.85), record("high", bias=1.5), record()]).ranking
    assert [(s.rank, s.model, s.grade, s.in_confidence_set) for s in ranking] == [
        (1, "right", "pass", True),
        (2, "high", "caution", False),
        (3, "low", "fail", False),
    ]
    assert 1 == ranking[0].relative_loss < ranking[2].relative_loss < ranking[1].relative_loss
    assert ranking[1].verdict.startswith("Overstates risk in 8 of 8 cases")
    assert ranking[2].verdict.startswith("Understates risk in 8 of 8 cases")


def test_right_on_average_but_wrong_at_one_hour_fails_and_names_the_local_hour():
    bias = np.where(np.arange(48_000) % 24 == 0, 0.65, 1.03)
    result = standing(record(periods=48_000, step=HOUR, bias=bias, zone="Asia/Tokyo"))
    assert result.grade == "fail"
    assert result.verdict.startswith("Right on average, but understates risk at some hours")
    assert "from 09:00 to 10:00" in result.verdict
    assert {(f.check, f.where.hour) for f in result.findings} == {("hour", 9)}


def test_a_right_var_with_too_small_an_es_fails():
    result = standing(record(es_bias=0.8))
    assert result.grade == "fail"
    assert {finding.check for finding in result.findings} == {"shortfall"}


def test_exceedances_that_come_in_runs_fail():
    bias = np.where(np.arange(5000) % 500 < 100, 0.48, 3.0)
    result = standing(record(bias=bias, levels=(0.95,)))
    assert result.grade == "fail"
    assert "reacts too slowly" in result.verdict


@pytest.mark.parametrize(("bias", "grade"), [(0.85, "caution"), (0.65, "fail")])
def test_one_bad_symbol_among_many_is_named_and_fails_if_it_is_very_bad(bias, grade):
    result = standing(
        *(
            record(symbol=f"S{n}", seed=n, bias=bias if n == 7 else 1, levels=(0.95,))
            for n in range(20)
        )
    )
    assert result.grade == grade
    assert {finding.where.symbol for finding in result.findings} == {"S7"}
    assert "S7" in result.verdict


def test_an_error_that_one_symbol_seldom_reveals_shows_in_many():
    records = [record(symbol=str(n), seed=n, periods=250, bias=0.88) for n in range(20)]
    result = standing(*records)
    assert result.grade == "fail"
    assert sum(finding.where.symbol is None for finding in result.findings) == 4
    assert sum(standing(one).grade == "fail" for one in records) < 10


def test_copies_of_one_symbol_add_no_certainty():
    one = assess([record(periods=400)]).pooled[0]
    ten = assess([record(periods=400, symbol=str(n)) for n in range(10)]).pooled[0]
    assert ten.exceedances == 10 * one.exceedances
    assert ten.hits_over_expected_interval == pytest.approx(
        one.hits_over_expected_interval, rel=0.03
    )


def test_symbols_weigh_alike_whatever_their_volatility():
    def losses(scale):
        calm = [record("a", bias=1.3), record("b")]
        wild = [record(m, symbol="W", seed=1, scale=scale, bias=b) for m, b in [("a", 1), ("b", 2)]]
        return {s.model: s.relative_loss for s in assess(calm + wild).ranking}

    assert losses(1e-5) == pytest.approx(losses(10))


@pytest.mark.parametrize("rows", [slice(1000, None), np.r_[1000:2000, 2500:5000]])
def test_models_are_compared_on_the_periods_that_they_share(rows):
    storm = np.where(np.arange(5000) < 1000, 0.5, 0.01)
    late = record("late", scale=storm, rows=rows)
    assessment = assess([record("early", scale=storm), late])
    assert [s.relative_loss for s in assessment.ranking] == [1, 1]
    assert [s.in_confidence_set for s in assessment.ranking] == [True, True]
    assert {row.observations for row in assessment.results} == {len(late.time)}
    assert assessment.samples[0].left_out == {"early": 5000 - len(late.time)}


def test_models_that_differ_only_by_noise_are_both_in_the_confidence_set():
    noise = np.random.default_rng(5).uniform(0.9, 1.1, (2, 5000))
    ranking = assess([record("a", bias=noise[0]), record("b", bias=noise[1])]).ranking
    assert [s.in_confidence_set for s in ranking] == [True, True]


def test_a_model_that_misses_a_symbol_does_not_pass():
    ranking = assess([record("partial"), record(), record(symbol="HARD", seed=1)]).ranking
    assert [(s.model, s.grade) for s in ranking] == [("right", "pass"), ("partial", "caution")]
    assert "no forecasts for HARD at 1bar" in ranking[1].verdict


def test_a_var_that_is_not_a_number_is_refused_rather_than_never_exceeded():
    broken = record()
    broken.var[3] = np.nan
    with pytest.raises(FitError, match="not a number"):
        assess([broken])


@pytest.mark.parametrize(
    ("records", "message"),
    [
        ([record(rows=slice(0))], "no forecast to judge"),
        ([record(), record()], "tested twice"),
        ([record("a", rows=slice(9)), record("b", rows=slice(9, 99))], "no 1bar period"),
    ],
)
def test_records_that_cannot_be_compared_say_why(records, message):
    with pytest.raises(InputError, match=message):
        assess(records)


def test_a_market_that_never_moves_does_not_pass():
    flat = record()
    flat = replace(flat, loss=0 * flat.loss, var=0 * flat.var, es=0 * flat.es)
    ranking = assess([flat, replace(flat, model="twin")]).ranking
    assert [(s.grade, s.relative_loss) for s in ranking] == [("caution", None)] * 2


@pytest.mark.parametrize("details", [False, True])
def test_the_tables_fit_100_columns_keep_names_as_text_and_end_with_the_ranking(capsys, details):
    symbol = "[red]A\x1b[2J"
    assessment = assess([record(symbol=symbol, step=HOUR, model="[/b]m", bias=0.5)])
    show_assessment(assessment, details=details)
    text = capsys.readouterr().out
    assert max(map(len, text.splitlines())) <= 100
    assert "[red]A\\x1b[2J" in text
    assert ("short touch" in text) == details
    ending = " ".join(text.split("Ranking")[-1].split())
    assert ending.endswith(f"1 [/b]m Fail {assessment.ranking[0].verdict}")
