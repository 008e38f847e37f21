import numpy as np
import polars as pl
import pytest

from riskstream.feeds.simulated import SYMBOLS, bars_before, ticks_of_day
from riskstream.market.times import DAY, MINUTE, SECOND
from tests.service.parts import free_port
from tests.support import riskstream

TODAY = 20_000


def test_history_is_made_of_the_ticks_that_would_have_been_published():
    now = TODAY * DAY + 90 * MINUTE + 42 * SECOND
    bars = bars_before(now, days=2).filter(symbol=SYMBOLS[2])
    times, prices, _ = ticks_of_day(TODAY)
    last_minute = prices[times // MINUTE == now // MINUTE - 1, 2]
    assert len(bars) == 2 * 1440
    assert bars.select(pl.col("time").dt.epoch("us"), "open", "high", "close").row(-1) == (
        TODAY * DAY + 89 * MINUTE,
        *(last_minute[0], last_minute.max(), last_minute[-1]),
    )
    later = bars_before(now + DAY, days=2).filter(symbol=SYMBOLS[2])
    assert later.head(1440).equals(bars.tail(1440))


@pytest.mark.parametrize("day", [TODAY, TODAY + 1, TODAY + 5_000])
def test_days_join_without_a_jump_and_prices_do_not_wander_off(day):
    before, after = ticks_of_day(day - 1)[1], ticks_of_day(day)[1]
    assert after[0] == pytest.approx(before[-1], rel=1e-3)
    assert after[0] == pytest.approx([5000, 180, 75, 2000], rel=0.3)
    assert not np.allclose(np.diff(np.log(before), axis=0), np.diff(np.log(after), axis=0))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "give --to"),
        (["--history", "bars.csv"], ".parquet"),
        (["--to", "http://127.0.0.1"], "--to: that is not a broker's URL"),
    ],
)
def test_bad_options_are_explained(arguments, cause, tmp_path):
    assert cause in riskstream("simulate", *arguments, status=2, cwd=tmp_path).stderr
    assert not list(tmp_path.iterdir())


def test_a_missing_broker_is_named_without_its_password():
    address = f"127.0.0.1:{free_port()}"
    errors = riskstream("simulate", "--to", f"mqtt://me:hunter2@{address}", status=2).stderr
    assert f"error: mqtt://{address}" in errors
    assert "hunter2" not in errors
