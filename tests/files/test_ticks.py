import random
from dataclasses import dataclass

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from riskstream.errors import InputError
from riskstream.feeds.files import ReadOptions, read_bars, read_ticks
from riskstream.market.grid import Grid
from riskstream.market.resample import resample, ticks_as_bars
from riskstream.market.times import DAY, MINUTE, SECOND
from tests.files.reading import utc

START = 1_710_288_000


def trades(*rows, header="time,price"):
    """Each row begins with its seconds after START."""
    lines = [",".join(map(str, [START + row[0], *row[1:]])) for row in rows]
    return "\n".join([header, *lines, ""])


def slow_bars(ticks, length):
    bars = {}
    for symbol, time, price, size in ticks:
        start = time // DAY * DAY + time % DAY // length * length
        bars.setdefault((symbol, start), []).append((price, size))
    result = []
    for key, members in sorted(bars.items()):
        prices, sizes = zip(*members, strict=True)
        result.append(
            (*key, prices[0], max(prices), min(prices), prices[-1], sum(sizes), len(sizes))
        )
    return result


def in_microseconds(frame):
    return frame.with_columns(pl.col("time").cast(pl.Int64)).rows()


@given(
    st.lists(
        st.tuples(
            st.sampled_from("AB"), st.integers(-DAY, DAY), st.integers(1, 99), st.integers(0, 9)
        ),
        min_size=1,
    ),
    st.sampled_from([1, 7, 420, 3600, 18_000, 86_400]),
)
def test_resampling_agrees_with_a_plain_loop(ticks, seconds):
    ticks.sort(key=lambda tick: tick[1])
    frame = pl.DataFrame(ticks, ["symbol", "time", "price", "size"], orient="row")
    bars = resample(ticks_as_bars(frame), lambda _: Grid(seconds * SECOND))
    assert sorted(bars.rows()) == slow_bars(ticks, seconds * SECOND)


@pytest.mark.parametrize("seed", range(4))
def test_shuffled_overlapping_files_merge_as_a_plain_sort_would(read, small_chunks, seed):
    draw = random.Random(seed)
    rows = [
        (
            draw.randrange(40) * 7,
            draw.choice("AB"),
            draw.randrange(50, 99),
            draw.randrange(9),
            n + 1,
        )
        for n in range(120)
    ]
    draw.shuffle(rows)
    header = "time,symbol,price,size,id"
    files = trades(*rows[:80], header=header), trades(*rows[50:], header=header)
    rows.sort(key=lambda row: (row[0], row[4]))
    expected = [(symbol, (START + at) * SECOND, price, size) for at, symbol, price, size, _ in rows]

    ticks = read.ticks(*files)
    assert "skipped 30 rows" in read.said
    assert ticks["time"].is_sorted()
    assert in_microseconds(ticks.sort("symbol", maintain_order=True)) == sorted(
        expected, key=lambda tick: tick[0]
    )
    assert in_microseconds(read.bars(*files, spike_guard=False)) == slow_bars(expected, MINUTE)


def test_an_ordered_file_comes_in_chunks_that_do_not_grow(read, small_chunks):
    path = read.write(trades(*((second, 5) for second in range(300))))
    heights = [len(chunk) for chunk in read_ticks([path], ReadOptions(), lambda _: None)]
    assert sum(heights) == 300
    assert max(heights) < 12


def test_ticks_of_one_time_keep_the_order_of_files_and_rows(read):
    ticks = read.ticks(trades((0, 3), (0, 1), (2, 5)), trades((0, 2), (1, 4)))
    assert ticks["price"].to_list() == [3, 1, 2, 4, 5]


def test_a_newest_first_file_is_read_from_its_end(read):
    assert read.ticks(trades((2, 4), (1, 3), (0, 2), (0, 1)))["price"].to_list() == [1, 2, 3, 4]


def test_nanoseconds_never_round_into_the_next_bar(read):
    bars = read.bars("time,price\n2024-03-13T00:00:59.999999999Z,5\n2024-03-13T00:01:00Z,6\n")
    assert bars["close"].to_list() == [5, 6]


@pytest.mark.parametrize(
    ("ids", "kept"), [("aab", 2), ("abc", 3), ("000", 3), (["", "", ""], 3), ("112", 2)]
)
def test_only_a_real_id_makes_a_row_a_duplicate(read, ids, kept):
    assert len(read.ticks(trades(*((0, 5, id) for id in ids), header="time,price,id"))) == kept


def test_an_id_that_returns_at_other_times_is_no_trade_id(read):
    file = trades((0, 5, 7), (0, 6, 7), (1, 5, 7), (2, 5, 7), header="time,price,id")
    assert len(read.ticks(file)) == 4


def test_ids_that_are_not_numbers_give_no_order(read):
    file = trades((0, 1, "fe-1"), (0, 2, "ab-2"), header="time,price,id")
    assert read.ticks(file)["price"].to_list() == [1, 2]


def test_unusable_prices_are_skipped_counted_and_shown(read):
    bars = read.bars(trades((0, 100), (1, 0), (2, "NaN"), (3, -1), (4, 101)))
    assert bars.select("low", "trades").rows() == [(100, 2)]
    assert "skipped 1 row: line 4: 'NaN'" in read.said
    assert "skipped 2 rows: line 3: '0' in 'price' is at or below zero" in read.said


def test_a_column_of_returns_is_not_taken_for_prices(read):
    file = trades(*((n, (-1) ** n * 0.01) for n in range(20)), header="time,change")
    assert "not supported" in read.refusal(file)


def test_one_damaged_row_among_many_is_skipped(read):
    assert len(read.ticks(trades(*((n, 5) for n in range(200)), (200, "5x")))) == 200
    assert "skipped 1 row: line 202: '5x'" in read.said


def test_quotes_count_at_their_mid(read):
    file = trades((0, 10, 11), (1, 0, 11), (2, 11, 13), header="time,bid,ask")
    assert read.ticks(file)["price"].to_list() == [10.5, 12]


def test_flagged_quotes_keep_the_side_that_did_not_change(read):
    file = trades((0, 10, 11, "", 6), (1, "", 12, "", 4), header="time,bid,ask,last,flags")
    assert read.ticks(file)["price"].to_list() == [10.5, 11]


def test_orders_are_not_trades(read, small_chunks):
    orders = [(n, "A", 1) for n in range(40)]
    header = "time,action,price"
    file = trades(*orders, (40, "T", 50), (40, "F", 50), header=header)
    assert read.ticks(file)["price"].to_list() == [50]
    assert "'action'" in read.refusal(trades(*orders, header=header))


def test_fixed_point_prices_are_scaled(read):
    file = trades((0, 0, 13_400_000_000), header="ts_event,rtype,price")
    assert read.ticks(file)["price"][0] == 13.4


def test_a_running_total_becomes_sizes_across_chunks_and_days(read, small_chunks):
    totals = [1000, 1010, 1005, 1030, *range(1040, 1140, 10), 20, 25]
    file = trades(*((n, 5, total) for n, total in enumerate(totals)), header="time,ltp,cum_volume")
    assert read.ticks(file)["size"].to_list() == [0, 10, 0, 20, *[10] * 10, 20, 5]


def test_the_day_s_range_beside_each_snapshot_is_no_bar(read):
    rows = [(n, 90, 120, 80, 95, 100 + n) for n in range(10)]
    bars = read.bars(trades(*rows, header="time,open,high,low,close,ltp"))
    assert bars.select("open", "high", "low", "close").rows() == [(100, 109, 100, 109)]


def test_symbol_picks_one_of_several_and_renames_the_only_one(read):
    one, other = (trades((0, name, 5), header="time,symbol,price") for name in "AB")
    assert read.bars(one, other, symbol="B").select("symbol", "trades").rows() == [("B", 1)]
    assert read.bars(one, symbol="C")["symbol"].to_list() == ["C"]
    assert "one of A, B" in read.refusal(one, other, symbol="C")


def test_signs_of_mixed_up_instruments_are_pointed_out(read):
    read.bars(trades((0, "ES", 5), (1, "es", 5), (2, "ES", 50), header="time,symbol,price"))
    assert "'ES' and 'es'" in read.said
    assert "(5 and 50)" in read.said


def test_each_symbol_is_put_on_its_own_grid(read):
    @dataclass(frozen=True)
    class Late(Grid):
        def starts(self, times):
            return super().starts(times - 30 * SECOND) + 30 * SECOND

    path = read.write(trades((40, "A", 5), (40, "B", 5), header="time,symbol,price"))
    grids = {"A": Grid, "B": Late}
    table = read_bars([path], MINUTE, ReadOptions(), print, lambda name, n: grids[name](n))
    assert table.frame["time"].to_list() == [utc("2024-03-13 00:00"), utc("2024-03-13 00:00:30")]


def test_bars_cannot_be_replayed_as_ticks(read):
    with pytest.raises(InputError, match="not ticks"):
        read.ticks("date,price\n2024-03-13,5\n")
