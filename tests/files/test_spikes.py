from collections import defaultdict
from itertools import pairwise

import numpy as np
import polars as pl
import pytest

from riskstream.market.grid import Grid
from riskstream.market.spikes import SpikeGuard, SpikeSieve
from riskstream.market.times import MINUTE, SECOND
from tests.files.test_ticks import trades
from tests.support import market_data, riskstream


def at_prices(*prices):
    return trades(*enumerate(prices))


def test_a_spike_is_set_aside_and_counted_with_its_line(read):
    bar = read.bars(at_prices(100, 1000, 100)).row(0, named=True)
    assert (bar["high"], bar["trades"]) == (100, 2)
    assert "skipped 1 row: line 3: '1000.0' is a spike" in read.said


@pytest.mark.parametrize("prices", [(100, 90, 90, 90), (100, 50, 50), (100, 100, 50)])
def test_a_fall_that_nothing_takes_back_stays(read, prices):
    bar = read.bars(at_prices(*prices)).row(0, named=True)
    assert (bar["close"], bar["trades"]) == (prices[-1], len(prices))


def test_the_guard_can_be_turned_off_and_a_replay_leaves_it_to_the_monitor(read):
    path = read.write(at_prices(100, 1000, 100))
    assert ",1000," in riskstream("bars", path, "--no-spike-guard").stdout
    assert ",1000," not in riskstream("bars", path).stdout
    assert read.ticks(path).height == 3


def one_at_a_time(ticks):
    guards, held, spikes = defaultdict(SpikeGuard), {}, []
    for number, symbol, time, price in ticks:
        guard = guards[symbol]
        if symbol in held:
            held_number, held_time, held_price = held.pop(symbol)
            if guard.was_spike(held_price, price, time - held_time):
                spikes.append(held_number)
            else:
                guard.believe(held_time - held_time % MINUTE, held_price)
        if guard.doubts(price):
            held[symbol] = number, time, price
        else:
            guard.believe(time - time % MINUTE, price)
    return sorted(spikes)


@pytest.mark.parametrize("seed", range(5))
def test_tables_of_any_size_are_judged_as_single_ticks_are(seed):
    random, count = np.random.default_rng(seed), 6000
    falls = random.normal(0, 0.02, count) * (random.random(count) < 0.002)
    prints = random.normal(0, 0.05, count) * (random.random(count) < 0.05)
    ticks = pl.DataFrame(
        {
            "symbol": random.choice(["A", "B"], count),
            "time": random.exponential(10 * SECOND, count).cumsum().astype(np.int64),
            "price": 100 * np.exp((random.normal(0, 1e-4, count) + falls).cumsum() + prints),
        }
    ).with_row_index()
    sieve = SpikeSieve(lambda _: Grid(MINUTE))
    cuts = [0, *sorted(set(random.integers(1, count, 100).tolist())), count]
    kept, spikes = zip(*(sieve.sift(ticks[a:b]) for a, b in pairwise(cuts)), strict=True)
    expected = one_at_a_time(ticks.rows())
    assert len(expected) > 20
    assert sorted(pl.concat(spikes)["index"]) == expected
    kept = pl.concat([*kept, *sieve.finish()]).sort("symbol", maintain_order=True)
    assert kept.equals(ticks.filter(~pl.col("index").is_in(expected)).sort("symbol", "index"))


def test_lone_prints_at_the_previous_close_leave_spy(read):
    path = market_data("ticks/spy.parquet")
    assert read.bars(path)["trades"].sum() == 451_545 - 9
    assert read.said.count("'167.51'") == 3
