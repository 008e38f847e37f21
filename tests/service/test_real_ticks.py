import json

import numpy as np
import polars as pl
import pytest

from tests.service.parts import eventually
from tests.support import market_data, riskstream

KEYS = ["model", "side", "measure", "level", "horizon"]
PRICES = ["time", "open", "high", "low", "close"]


def test_e_mini_ticks_through_a_broker_give_the_bars_and_forecasts_of_a_backtest(
    start, broker, tmp_path
):
    file = [market_data("ticks/es.csv.gz"), "--tz", "America/Chicago", "--symbol", "ES"]
    expected = json.loads(market_data("expected_bars.json").read_text())["ticks/es.csv.gz"]
    monitor = start('clock = "event"')
    client = monitor.client()
    riskstream("replay", *file, "--to", broker.url)
    monitor.wait_for_ticks(500_000)
    assert monitor.metric("ticks_total") == 500_000
    assert monitor.metric("ticks_rejected_total") == 0

    # Only a later tick can close the last bar.
    broker.publish(json.dumps({"symbol": "ES", "time": "2013-09-03T18:52:01Z", "price": 1631.25}))
    client.wait_for("forecast", time="2013-09-03T18:52:00Z", model="ewma-normal")
    bars = client.events("bar")
    assert len(bars) == expected["bars"]
    assert [bars[0][key] for key in PRICES] == expected["first"]
    assert [bars[-1][key] for key in PRICES] == expected["last"]
    assert sum(bar["close"] for bar in bars) == expected["close_sum"]
    assert sum(bar["volume"] for bar in bars) == 1_844_058
    assert (np.diff([event["seq"] for event in client.received]) == 1).all()

    riskstream("backtest", *file, "--forecasts", tmp_path / "forecasts.csv")
    backtest = pl.read_csv(tmp_path / "forecasts.csv")
    forecasts = client.events("forecast")
    live = pl.DataFrame(
        [{"time": f["time"], "model": f["model"], **risk} for f in forecasts for risk in f["risk"]]
    )
    both = backtest.join(live, on=["time", *KEYS], how="left", validate="1:1", suffix="_live")
    assert both.group_by("model").len()["len"].min() > 12 * 1700
    for column in ("var", "es"):
        np.testing.assert_allclose(both[f"{column}_live"], both[column], rtol=1e-9)

    hits = backtest.filter(pl.col("loss") > pl.col("var"), horizon="1bar")
    sent = pl.DataFrame(client.events("exceedance"))
    assert sorted(sent.select("bar", *KEYS).rows()) == sorted(hits.select("time", *KEYS).rows())
    assert sent["id"].is_unique().all()
    first_model = monitor.samples("var_return")[0].labels["model"]
    assert monitor.metric("exceedances_total") == pytest.approx(len(hits.filter(model=first_model)))

    def stored(route):
        return monitor.get(f"/api/v1/{route}", symbol="ES", limit=20_000).json()[route]

    eventually(lambda: len(stored("forecasts")) == len(forecasts))
    assert stored("forecasts") == forecasts
    assert stored("bars") == [
        {k: v for k, v in b.items() if k not in ("type", "seq")} for b in bars
    ]
