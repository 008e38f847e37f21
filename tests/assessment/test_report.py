"""The report of simulated backtests, in a real browser."""

import json
from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from riskstream.backtest.assessment import assess
from riskstream.backtest.report import write_report
from riskstream.errors import InputError
from riskstream.market.times import MINUTE
from tests.assessment.simulated import record
from tests.support import PATIENCE, program

FLAGS = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
AWKWARD = "</script><img src=x onerror=\"document.title='run'\"><b>&amp;\n%{x}{{ 1 }}<!--"


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program("chromium"), args=FLAGS)


@pytest.fixture
def open_report(browser, tmp_path):
    """Opens offline, far from UTC, and fails the test on any script error or request."""
    context = browser.new_context(offline=True, timezone_id="Pacific/Auckland")
    context.set_default_timeout(1000 * PATIENCE)
    path, faults, requests = tmp_path / "report.html", [], []

    def run(records, notes=()):
        write_report(path, records, assess(records), notes)
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda line: line.type == "error" and faults.append(line.text))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        choose(page)
        return page

    yield run
    context.close()
    assert faults == []
    assert requests == [path.as_uri()]


def choose(page, **labels):
    for name, label in labels.items():
        page.select_option(f"#{name}", label=label)
    page.wait_for_selector("body[aria-busy=false]")


def trace(page, chart, field, name=None):
    script = """([chart, field, name]) => {
        const traces = document.getElementById(`${chart}-chart`).data;
        return JSON.stringify(Array.from(traces.find((t) => !name || t.name === name)[field]));
    }"""
    return np.array(json.loads(page.evaluate(script, [chart, field, name])))


def assert_every_exceedance_is_marked(page, simulated, side, measure, level):
    loss, var = simulated.loss[:, side, measure], simulated.var[:, side, measure, level]
    hit = loss > var
    times = trace(page, "losses", "x", "Exceedance").astype("datetime64[us]").astype(np.int64)
    assert np.array_equal(times, simulated.time[hit])
    assert np.allclose(trace(page, "losses", "y", "Exceedance"), loss[hit], 1e-4, 0)
    assert np.allclose(trace(page, "losses", "customdata", "Exceedance"), var[hit], 1e-4, 0)


def test_two_years_of_minutes_fit_in_ten_megabytes_with_every_exceedance(open_report, tmp_path):
    random = np.random.default_rng(1)
    levels, scale = (0.95, 0.99, 0.999), 1e-4 * random.lognormal(0, 0.5, 700_000)
    minutes = record(periods=700_000, step=MINUTE, levels=levels, scale=scale, horizon="1m")
    records = [
        replace(
            minutes, model=model, var=minutes.var * random.lognormal(0, 0.15, (700_000, 1, 1, 1))
        )
        for model in "abcd"
    ]
    days = [record(model, periods=500, horizon="1d", levels=levels) for model in "abcd"]
    page = open_report(records + days)
    assert (tmp_path / "report.html").stat().st_size < 10_000_000
    choose(page, model="c", level="95%")
    assert_every_exceedance_is_marked(page, records[2], 0, 0, 0)
    worst = trace(page, "losses", "y", "Worst loss").max()
    assert worst == pytest.approx(minutes.loss[:, 0, 0].max(), rel=1e-4)


def test_a_page_over_the_limit_sheds_detail_but_no_exceedance_and_then_warns(
    open_report, tmp_path, monkeypatch
):
    scale = 1e-4 * np.random.default_rng(1).lognormal(0, 0.5, 30_000)
    records, path = [record(periods=30_000, step=MINUTE, scale=scale)], tmp_path / "report.html"
    assert write_report(path, records, assess(records), []) is None
    monkeypatch.setattr("riskstream.backtest.report.page.MOST_BYTES", whole := path.stat().st_size)
    page = open_report(records)
    assert path.stat().st_size < whole
    assert "To keep this page small" in page.inner_text("#verdict")
    choose(page, level="95%")
    hits = records[0].loss[:, 0, 0] > records[0].var[:, 0, 0, 0]
    assert len(trace(page, "losses", "y", "Exceedance")) == hits.sum()
    monkeypatch.setattr("riskstream.backtest.report.page.MOST_BYTES", 1000)
    assert "marks every exceedance" in write_report(path, records, assess(records), [])


def test_the_verdict_comes_first_and_the_charts_follow_the_choice(open_report):
    low = record("low", step=30 * MINUTE, bias=0.7, rows=slice(200, None))
    right = record(step=30 * MINUTE)
    page = open_report([low, right, record(symbol="DAILY", horizon="10d")], ["brv failed"])
    assert page.inner_text("h1") == "right passes and ranks first"
    assert page.locator("h2").first.inner_text() == "Verdict"
    assert "brv failed" in page.inner_text("#verdict")

    choose(page, model="low", side="short", measure="touch", level="95%")
    assert_every_exceedance_is_marked(page, low, 1, 1, 0)
    hit = low.loss[:, 1, 1] > low.var[:, 1, 1, 0]
    hour = low.time // (60 * MINUTE) % 24
    assert trace(page, "hours", "y") == pytest.approx(
        [hit[hour == h].mean() / 0.05 for h in range(24)]
    )
    assert np.array_equal(trace(page, "light", "y")[:-1], np.convolve(hit, np.ones(250), "valid"))
    rarest = trace(page, "tails", "customdata", "low")[:3]
    assert rarest == pytest.approx(np.sort(low.probability[:, 1, 1])[:3], rel=1e-4)
    assert page.locator("tr.chosen td").all_inner_texts()[:2] == ["low", str(hit.sum())]

    choose(page, symbol="DAILY", horizon="10d")
    assert "no forecasts" in page.inner_text("#problem")
    assert not page.is_visible("#losses")
    choose(page, model="right")
    assert "not intraday" in page.inner_text("#hours")
    assert not page.is_visible("#tails-chart")

    page.click("summary")
    page.locator("details a", has_text="SIM, short, close").first.click()
    choose(page)
    chosen = [page.input_value(f"#{name}") for name in ("model", "symbol", "side", "measure")]
    assert chosen == ["1", "0", "short", "close"]


def test_names_that_hold_html_stay_text_even_with_no_exceedance_to_draw(open_report):
    records = [record(m, symbol=AWKWARD, periods=300, bias=99) for m in (AWKWARD, "plain")]
    page = open_report(records, [AWKWARD])
    assert page.locator("img, b").count() == 0
    assert page.title().startswith("VaR backtest: </script>")
    for selector in (".who strong", ".notes li", "#symbol option", "#rivals-rows td"):
        assert page.locator(selector).first.text_content() == AWKWARD
    for selector in ("#tails .legendtext", "#rivals .ytick text"):
        assert page.locator(selector).first.text_content().split() == AWKWARD.split()
    assert "0 of 300 periods" in page.inner_text("#losses-note")


def test_a_folder_that_does_not_exist_is_explained(tmp_path):
    records = [record(periods=1)]
    with pytest.raises(InputError, match="cannot write the report"):
        write_report(tmp_path / "missing" / "report.html", records, assess(records), [])
