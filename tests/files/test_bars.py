import pytest

from riskstream.market.times import DAY, HOUR, MINUTE
from tests.files.reading import utc

HEADER = "time,open,high,low,close,volume\n"


def bars_at(*clocks, header=HEADER):
    rows = [
        f"2024-03-13 {at},{10 + n},{12 + n},{9 + n},{11 + n},5\n" for n, at in enumerate(clocks)
    ]
    return header + "".join(rows)


def test_finer_bars_are_joined(read):
    assert read.bars(bars_at("09:33", "09:34", "09:35"), bar="5m").rows() == [
        ("x", utc("2024-03-13 09:30"), 10, 13, 9, 12, 10, 0),
        ("x", utc("2024-03-13 09:35"), 12, 14, 11, 13, 5, 0),
    ]


@pytest.mark.parametrize(
    ("clocks", "length"),
    [
        (["09:30", "09:35", "09:40"], 5 * MINUTE),
        (["09:30", "09:40", "09:55", "11:00"], 5 * MINUTE),
        (["09:30", *(f"{hour}:00" for hour in range(10, 16))], HOUR),
    ],
)
def test_bars_keep_their_own_length_despite_gaps(read, clocks, length):
    assert read.bar_table(bars_at(*clocks)).length == length


@pytest.mark.parametrize("bar", ["1m", "7m"])
def test_bars_cannot_be_split(read, bar):
    assert "a multiple of 5m" in read.refusal(bars_at("09:30", "09:35"), bar=bar)


@pytest.mark.parametrize("ends", [("09:31", "09:32"), ("09:30:59.999", "09:31:59.999")])
def test_a_stamp_at_the_end_is_moved_to_the_start(read, ends):
    starts = [utc("2024-03-13 09:30"), utc("2024-03-13 09:31")]
    assert read.bars(bars_at(*ends), stamp="end")["time"].to_list() == starts
    assert read.bars(bars_at(*ends, header="close_" + HEADER))["time"].to_list() == starts


def test_bars_off_the_grid_are_not_moved_in_silence(read):
    file = bars_at("09:30", "10:30", "11:30")
    assert read.bars(file)["time"].dt.minute().to_list() == [30, 30, 30]
    assert "their own starts" in read.said
    read.bars(file, bar="2h")
    assert "2 bars of 1h reach into the next 2h bar" in read.said


def test_bars_without_a_header_are_known_by_their_shape(read):
    assert read.bars(bars_at("09:30", "09:31", header="")).equals(
        read.bars(bars_at("09:30", "09:31"))
    )
    low_first = "2024-03-13 09:30,9,12,10,11,5\n2024-03-13 09:31,10,13,11,12,5\n"
    assert "--columns" in read.refusal(low_first)


def test_a_bar_without_a_header_may_begin_with_its_symbol(read):
    bars = read.bars("ES,2024.03.13,09:30,10,12,9,11,5\n", bar="1m")
    assert bars.rows() == [("ES", utc("2024-03-13 09:30"), 10, 12, 9, 11, 5, 0)]


def test_pandas_rows_below_the_header_are_passed_over(read):
    file = "Price,Close,High,Low,Open\nTicker,A,A,A,A\nDate,,,,\n2024-03-13,11,12,9,10\n"
    assert read.bars(file).rows() == [("x", utc("2024-03-13"), 10, 12, 9, 11, 0, 0)]


@pytest.mark.parametrize("name", ["Close", "Price", "SP500", "Adj Close"])
def test_daily_closes_alone_make_flat_bars(read, name):
    table = read.bar_table(f"Date,{name}\n2024-03-13,5\n2024-03-14,.\n2024-03-15,6\n")
    assert table.length == DAY
    assert table.frame.select("open", "high", "low", "close").rows() == [(5,) * 4, (6,) * 4]
    assert "closes alone" in read.said


def test_weekly_bars_are_not_passed_off_as_daily(read):
    rows = "".join(f"2024-{month:02}-{day:02},5\n" for month in (1, 2, 3) for day in (1, 8, 15, 22))
    assert "7 days apart" in read.refusal("date,close\n" + rows)


def test_a_range_that_contradicts_its_bar_is_widened_and_counted(read):
    bars = read.bars(HEADER + "2024-03-13,10,10.5,9,11,5\n2024-03-14,0,12,9,11,5\n")
    assert bars.select("open", "high", "low").rows() == [(10, 11, 9), (11, 12, 9)]
    assert "repaired 1 row: line 2" in read.said
    assert "repaired 1 row: line 3" in read.said


def test_swapped_columns_are_not_repaired(read):
    file = bars_at("09:30", "09:31", "09:32", header="time,open,low,high,close,volume\n")
    assert "order of the columns" in read.refusal(file)


def test_repeated_bars_count_once(read):
    file = bars_at("09:30", "09:31")
    assert read.bars(file, file, bar="5m")["volume"].to_list() == [10]
    assert "skipped 2 repeated bars" in read.said


def test_a_later_version_of_one_bar_wins(read):
    assert read.bars(bars_at("09:30", "09:31", "09:31"))["close"].to_list() == [11, 13]
    assert "other values" in read.said


def test_two_series_under_one_symbol_are_refused(read):
    message = read.refusal(bars_at("09:30", "09:30", "09:31", "09:31"))
    assert "line 2: x has different rows for 2024-03-13T09:30:00Z" in message


def test_bars_and_later_ticks_join_but_may_not_overlap(read):
    bars, ticks = bars_at("09:30", "09:31"), "time,price\n2024-03-13 09:32:10,13\n"
    assert read.bars(bars, ticks)["close"].to_list() == [11, 12, 13]
    assert "count twice" in read.refusal(bars, ticks.replace("09:32", "09:31"))


def test_files_of_different_lengths_need_a_common_one(read):
    files = bars_at("09:30", "09:31"), bars_at("10:00", "10:05")
    assert "--bar" in read.refusal(*files)
    assert read.bars(*files, bar="5m")["volume"].to_list() == [10, 5, 5]
