"""`riskstream implied` on simulated and on real chains, and its report in a real browser."""

import json
from datetime import UTC, datetime, timedelta

import polars as pl
import pytest
from playwright.sync_api import sync_playwright
from typer.testing import CliRunner

from riskstream.cli.main import app
from riskstream.errors import InputError
from tests.assessment.test_report import AWKWARD, FLAGS
from tests.implied.simulated import DAY, options, true_var
from tests.support import PATIENCE, market_data, program, riskstream


def implied(*arguments):
    return CliRunner().invoke(app, ["implied", *map(str, arguments)], catch_exceptions=False)


def result_of(*arguments):
    return json.loads(implied(*arguments, "--level", 0.99, "--json").stdout)


@pytest.fixture
def path(tmp_path):
    options().write_csv(tmp_path / "simulated.csv")
    return tmp_path / "simulated.csv"


@pytest.mark.parametrize(
    ("name", "measured"),
    [("cboe_spx_2019-05-10.dat", [0.108, 0.184]), ("cboe_spx_2022-02-04.csv", [0.114, 0.216])],
)
def test_cboe_s_chains_give_the_independently_measured_var(name, measured):
    result = result_of(market_data(f"options/{name}"))
    assert result["date"] in name
    assert [risk["horizon"] for risk in result["risk"]] == ["10cd", "30cd"]
    assert [risk["simple_var"] for risk in result["risk"]] == pytest.approx(measured, rel=0.02)
    assert result["rmse"] < result["rivals"]["black_scholes"]["rmse"] / 5
    assert result["dropped"]["second_root"] > 0
    assert {"days", "options", "xi", "mu", "sigma"} <= set(result["maturities"][0])


def test_the_nifty_s_history_runs_through_the_backtest():
    chains = market_data("options/nse_nifty_2026.csv.gz")
    result = result_of(chains, "--start", "2026-03-16", "--horizon", "7cd")
    first = result["backtest"]["outcomes"][0]
    assert (first["start"], first["end"]) == ("2026-03-16", "2026-03-23")
    assert first["loss"] == pytest.approx(1 - 22512.65 / 23408.80)
    assert result["dropped"]["stale"] > 0


def test_the_spxw_history_is_tested_to_each_expiry():
    chains, closes = market_data("options/spxw_2018.csv"), market_data("daily/sp500.csv")
    result = result_of(chains, "--underlying", closes)
    counts = {(s["horizon"], s["observations"]) for s in result["backtest"]["scores"]}
    assert counts == {("expiry", 34)}
    assert len(result["backtest"]["scores"]) == 5
    assert "no scaling law" in result["warnings"][0]


def test_the_table_shows_the_var_and_what_qualifies_it(path):
    text = implied(path, "--level", 0.99, "--horizon", "30cd", "--horizon", "1d").stdout
    month, day = (next(r for r in text.splitlines() if r.startswith(h)) for h in ("30cd", "1d"))
    assert float(month.split()[4][:-1]) == pytest.approx(100 * true_var(30, 0.99), abs=0.05)
    assert ("horizon" in day, "horizon" in month) == (True, False)
    assert all(words in text for words in ("(stale)", "risk premium", "European", "in the money"))


def test_today_s_chain_is_not_stale(path):
    options(day=datetime.now(UTC).date()).write_csv(path)
    assert result_of(path)["stale"] is False


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--level", 99], "such as 0.99"),
        (["--horizon", "eod"], "30cd"),
        (["--date", "2024-03-15"], "no options on 2024-03-15"),
        (["--date", "soon"], "--date: 'soon'"),
        (["--rate", 4], "as 0.04"),
        (["--dividend-yield", 0.01], "only with --rate"),
        (["--spot", "nan"], "no price"),
        (["--min-days", 100], "too near expiry: 120"),
    ],
)
def test_a_mistake_is_named(path, arguments, message):
    with pytest.raises(InputError, match=message):
        implied(path, *arguments)


def test_another_instrument_s_closes_are_refused(path):
    closes = path.with_name("closes.csv")
    closes.write_text("date,close\n2024-03-13,100\n2024-03-14,100\n2024-03-15,101\n")
    with pytest.raises(InputError, match="differs from the options' underlying by 90%"):
        implied(path, "--underlying", closes)


def test_the_report_never_overwrites_the_chain(path):
    assert "is an input" in riskstream("implied", path, "--report", path, status=2).stderr


def test_the_report_draws_offline_and_keeps_a_symbol_as_text(path):
    days = [DAY + timedelta(7 * week) for week in range(3)]
    pl.concat(options(day=day) for day in days).write_csv(path)
    report, faults = path.with_suffix(".html"), []
    result = result_of(path, "--symbol", AWKWARD, "--horizon", "7cd", "--report", report)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program("chromium"), args=FLAGS)
        page = browser.new_context(offline=True).new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda line: line.type == "error" and faults.append(line.text))
        page.goto(report.as_uri())
        page.wait_for_selector("body[aria-busy=false]", timeout=1000 * PATIENCE)
        page.select_option("#maturity", index=0)

        def traces(chart):
            return page.evaluate(f"document.getElementById('{chart}').data.map(t => [...t.y])")

        quoted, gev, *rivals = traces("prices")
        assert gev == pytest.approx(quoted, rel=1e-3)
        assert (len(rivals), len(traces("densities"))) == (2, 3)
        own = [maturity["risk"][0]["simple_var"] for maturity in result["maturities"]]
        assert traces("scaling")[0] == own
        assert traces("backtest")[0] == [0, 0]
        assert page.text_content("h1") == AWKWARD
    assert faults == []
