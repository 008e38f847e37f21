"""`riskstream validate` on simulated series, and on the mistakes that people make."""

import json
from datetime import UTC, datetime, timedelta

import polars as pl
import pytest
from msgspec.structs import replace

from riskstream.backtest.outside import validate_table
from riskstream.errors import InputError
from riskstream.feeds.files import ReadOptions, read_table
from tests.assessment.simulated import series
from tests.support import riskstream

LOSS, VAR, ES = series(3000, 0.99)
TIMES = [datetime(2024, 1, 1, tzinfo=UTC) + timedelta(hours=n) for n in range(3000)]
TABLE = pl.DataFrame({"time": TIMES, "loss": LOSS, "var": VAR, "es": ES})


@pytest.fixture
def path(tmp_path):
    return tmp_path / "desk.csv"


@pytest.fixture
def validate(path):
    def run(content):
        path.write_text(content if isinstance(content, str) else content.write_csv())
        return validate_table(read_table(path, ReadOptions(), print), path.name, 0.99, "UTC")

    return run


def test_the_json_holds_the_promised_fields(path):
    path.write_text("loss,var\n" + "".join(f"{2 * (n % 72 == 9)},1\n" for n in range(1000)))
    result = json.loads(riskstream("validate", path, "--level", 0.99, "--json").stdout)
    assert (result["observations"], result["exceedances"]) == (1000, 14)
    assert result["kupiec"]["p_value"] == pytest.approx(0.231, abs=5e-4)
    assert result["conditional_coverage"]["statistic"] == pytest.approx(
        result["kupiec"]["statistic"] + result["independence"]["statistic"]
    )
    assert (result["grade"], result["shortfall"]) == ("inconclusive", None)


def test_people_get_the_tests_the_hours_and_a_verdict_with_warnings_apart(path):
    TABLE.reverse().write_csv(path)
    result = riskstream("validate", path, "--level", 0.99, "--tz", "Asia/Tokyo")
    assert f"exceeded in {(LOSS > VAR).sum()} of 3,000 periods" in result.stdout
    assert "By hour, Asia/Tokyo" in result.stdout
    assert "Pass. No material error" in result.stdout
    assert "newest first" in result.stderr


@pytest.mark.parametrize("level", [99, 0.01])
def test_a_level_in_percent_or_as_a_tail_probability_is_refused(path, level):
    TABLE.write_csv(path)
    assert "such as 0.99" in riskstream("validate", path, "--level", level, status=2).stderr


@pytest.mark.parametrize(
    ("table", "warning"),
    [(TABLE.reverse(), "newest first"), (TABLE.sort("loss"), "out of order")],
)
def test_rows_in_another_order_give_the_same_result(validate, table, warning):
    result = validate(table)
    assert warning in result.warnings[0]
    assert replace(result, warnings=[]) == validate(TABLE)


@pytest.mark.parametrize("columns", [["loss"], ["var", "es"], ["es"]])
def test_percent_against_fractions_is_pointed_out(validate, columns):
    result = validate(TABLE.with_columns(pl.col(columns) * 100))
    assert "same units" in result.warnings[0]
    assert result.grade != "pass"


def test_money_serves_as_well_as_returns(validate):
    result = validate(TABLE.with_columns(pl.exclude("time") * 1e8))
    assert (result.grade, result.warnings) == ("pass", [])


def test_losses_that_are_all_negative_are_pointed_out(validate):
    assert "no loss is above zero" in validate("loss,var\n-1,2\n0,2\n-3,2\n").warnings[0]


def test_a_warm_up_a_holiday_and_a_last_forecast_are_left_out_with_a_warning(validate):
    rows = ["1,,", "1,2,", ",,", "3,2,", ",2,"]
    lines = [f"2024-01-0{day},{row}\n" for day, row in enumerate(rows, start=1)]
    result = validate("Date,Loss,VaR,ES\n" + "".join(lines))
    assert (result.observations, result.exceedances) == (2, 1)
    assert result.warnings == [
        "the es column is empty, so ES is not tested",
        "left out 3 of 5 rows that lack a loss or a VaR",
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("loss,var\n1,-2\n1,-2\n", "line 2: var is -2.*as positive numbers"),
        ("loss,var,es\n1,2,3\n1,2,1.5\n", "line 3: es 1.5 is below var 2"),
        ("loss,var\n1,2\n9,\n1,2\n", "line 3: var is empty"),
        ("loss,var\n1,2\n,2\n1,2\n", "line 3: loss is empty"),
        ("loss,var,es\n1,2,3\n1,2,\n", "line 3: es is empty"),
        ("loss,var\n1,2\n1,high\n", "line 3: 'high'.*not a number"),
        ("loss,var\n1,2\n1,inf\n1,2\n", "line 3"),
        ("pnl,var\n1,2\n", "no column 'loss'.*minus 'pnl'"),
        ("loss,limit\n1,2\n", "no column 'var' among loss, limit"),
        ("loss,var\n1,\n", "no row with both"),
        ("date,loss,var\n2024-01-02,1,2\n2024-01-02,1,3\n", "line 3: this time is on an earlier"),
    ],
)
def test_a_mistake_is_refused_with_its_place_and_cure(validate, content, message):
    with pytest.raises(InputError, match=f"desk.csv.*{message}"):
        validate(content)
