from datetime import UTC, date, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from riskstream.feeds.files.dates import parse_unix, parse_written
from riskstream.market.times import from_datetime
from tests.files.reading import utc

NEW_YORK = "America/New_York"
MOMENTS = st.datetimes(
    utc("1975-01-01").replace(tzinfo=None), utc("2060-01-01").replace(tzinfo=None)
)


def ticks_at(*times, header="time"):
    return f"{header};price\n" + "".join(f"{time};{100 + i}\n" for i, time in enumerate(times))


@given(
    st.lists(MOMENTS, min_size=1, max_size=5),
    st.sampled_from(
        [
            ("%Y-%m-%dT%H:%M:%S.%f", "dmy"),
            ("%Y-%m-%d %H:%M:%S.%f999", "mdy"),
            ("%Y%m%d %H%M%S%f", "dmy"),
            ("%d.%m.%Y %H:%M:%S.%f ", "dmy"),
            ("%m/%d/%Y %H:%M:%S.%f", "mdy"),
            ("%m/%d/%Y %I:%M:%S.%f %p", "mdy"),
            ("%y-%m-%d %H:%M:%S,%f", "ymd"),
            ("%a, %d %b %Y %H:%M:%S.%f", "mdy"),
        ]
    ),
    st.lists(st.none() | st.integers(-48, 56), min_size=5, max_size=5),
)
def test_written_times_read_back_with_each_row_s_own_offset(moments, spelling, quarters):
    zones = [None if n is None else timezone(timedelta(minutes=15 * n)) for n in quarters]
    moments = [moment.replace(tzinfo=zone) for moment, zone in zip(moments, zones, strict=False)]
    cells = pl.Series([moment.strftime(spelling[0] + "%z") for moment in moments])
    times = parse_written(cells, spelling[1])
    assert times["offset"].is_null().to_list() == [moment.tzinfo is None for moment in moments]
    assert (times["local"] - times["offset"].fill_null(0)).to_list() == [
        from_datetime(moment) for moment in moments
    ]


@given(
    st.lists(st.tuples(st.integers(10**17, 4 * 10**18), st.sampled_from([0, 3, 6, 9])), min_size=1)
)
def test_unix_times_of_any_unit_are_truncated_to_microseconds(stamps):
    cells = [f"{n // 10**cut}.{n % 10**cut:0{cut}}" if cut else str(n) for n, cut in stamps]
    assert parse_unix(pl.Series(cells))["local"].to_list() == [n // 1000 for n, _ in stamps]


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("time", "2024-03-13T09:30Z"),
        ("time", "2024-03-13 12:30:00.000 GMT+0300"),
        ("time", "2024/3/13 9:30"),
        ("time", "March 13th, 2024 9:30 AM"),
        ("time", "13-MAR-2024 09:30:00"),
        ("time", "13MAR2024:09:30:00"),
        ("time", "3/13/24 9:30"),
        ("time", "202403130930"),
        ("time", "20240313093000"),
        ("time", "20240313-09:30:00.000"),
        ("time", "1710322200"),
        ("time", "1710322200000"),
        ("date", "45364.395833333336"),
        ("date;time", "2024.03.13;09:30"),
        ("date;time", "20240313;93000"),
        ("date;time", "20240313;930"),
        ("date;time", "2024-03-13 00:00:00;9:30:00 am"),
        ("date;timestamp", "2024-03-12;1710322200"),
    ],
)
def test_one_moment_in_many_spellings(read, header, cell):
    assert read.ticks(ticks_at(cell, header=header))["time"][0] == utc("2024-03-13 09:30")


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("2024-02-30 09:30:00", "cannot be read"),
        ("2024-03-13 09:61:00", "cannot be read"),
        ("2024-03-13 09:30:75", "cannot be read"),
        ("34200.017", "a time of day without its date"),
        ("1.71032E+12", "spreadsheet"),
        ("30:00.1", "spreadsheet"),
        ("2024-03-13 09:30:00 CST", "--tz"),
        ("03/04/2024 09:30", "--dates dmy or --dates mdy"),
    ],
)
def test_a_wrong_or_unclear_time_is_refused(read, cell, cause):
    message = read.refusal(ticks_at(cell))
    assert "line 2" in message
    assert cause in message


def test_the_option_settles_day_and_month(read):
    file = ticks_at("03/04/2024 09:30")
    assert read.ticks(file, dates="dmy")["time"][0] == utc("2024-04-03 09:30")
    assert read.ticks(file, dates="mdy")["time"][0] == utc("2024-03-04 09:30")


def test_a_row_far_down_the_file_settles_day_and_month(read, small_chunks):
    times = [f"03/03/2024 09:{m:02}:00" for m in range(30)] + ["03/04/2024 10:00:00"] * 30
    ticks = read.ticks(ticks_at(*times, "03/13/2024 09:30:00"))
    assert ticks["time"].dt.day().unique().to_list() == [3, 4, 13]
    assert "month first" in read.said


@pytest.mark.parametrize("spelling", ["%d-%m-%y", "%y-%m-%d", "%m/%d/%y", "%d-%b-%y", "%y%m%d"])
def test_a_run_of_days_settles_two_digit_years(read, spelling):
    days = [date(2008, 1, 2) + timedelta(n) for n in range(25)]
    bars = read.bars(ticks_at(*(day.strftime(spelling) for day in days), header="date"))
    assert bars["time"].dt.date().to_list() == days


def test_a_stray_unclear_date_far_down_the_file_is_not_guessed_at(read, small_chunks):
    file = ticks_at(*["2024-03-01 09:30:00"] * 30, "03/04/2024 09:30:00")
    assert "line 32" in read.refusal(file)


def test_two_digit_years_that_wrap_round_are_refused(read):
    file = ticks_at("12/30/68", "12/31/68", "01/02/69", header="date")
    assert "four digits" in read.refusal(file)


def test_times_without_a_zone_are_utc_with_a_notice(read):
    assert read.ticks(ticks_at("2024-07-01 09:30"))["time"][0] == utc("2024-07-01 09:30")
    assert "--tz" in read.said


def test_a_header_that_says_utc_is_believed(read):
    ticks = read.ticks(ticks_at("2024-07-01 09:30", header="Gmt time"), tz=NEW_YORK)
    assert ticks["time"][0] == utc("2024-07-01 09:30")


def autumn_night(minutes):
    moments = [utc("2023-11-05 03:00") + timedelta(minutes=m) for m in range(0, 360, minutes)]
    return moments, [f"{moment.astimezone(ZoneInfo(NEW_YORK)):%F %T}" for moment in moments]


@pytest.mark.parametrize("step", [1, -1])
def test_row_order_resolves_the_repeated_hour_of_ticks(read, small_chunks, step):
    moments, written = autumn_night(7)
    rows = [f"{time},{100 + i}\n" for i, time in enumerate(written)][::step]
    ticks = read.ticks("time,price\n" + "".join(rows), tz=NEW_YORK)
    assert ticks["time"].to_list() == moments
    assert ticks["price"].is_sorted()


@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize("step", [1, -1])
def test_row_order_resolves_the_repeated_hour_of_bars(read, minutes, step):
    moments, written = autumn_night(minutes)
    rows = [f"{time},{100 + i}\n" for i, time in enumerate(written)][::step]
    bars = read.bars("time,close\n" + "".join(rows), tz=NEW_YORK)
    assert bars["time"].to_list() == moments
    assert bars["close"].is_sorted()


def test_a_repeated_hour_that_row_order_does_not_resolve_is_refused(read):
    file = ticks_at("2023-11-05 00:50", "2023-11-05 01:30", "2023-11-05 02:10")
    assert "line 3: '2023-11-05 01:30:00' is in the hour" in read.refusal(file, tz=NEW_YORK)


def test_a_time_that_the_clocks_skipped_is_refused(read):
    message = read.refusal(ticks_at("2024-03-10 02:30"), tz=NEW_YORK)
    assert "line 2: 2024-03-10 02:30:00 does not exist" in message


@pytest.mark.parametrize("tz", [None, NEW_YORK, "Asia/Tokyo"])
@pytest.mark.parametrize("clock", ["", " 00:00:00", " 16:00", " 00:00:00+05:30"])
def test_daily_rows_keep_their_date_and_both_bounds_include_it(read, tz, clock):
    file = ticks_at(*(f"2024-03-{day}{clock}" for day in range(11, 16)), header="date")
    bars = read.bars(file, tz=tz, start="2024-03-12", end="2024-03-14")
    assert bars["time"].to_list() == [datetime(2024, 3, day, tzinfo=UTC) for day in (12, 13, 14)]


def test_bounds_are_on_the_clock_of_tz_and_the_end_is_left_out(read):
    file = ticks_at("2024-07-01 09:29", "2024-07-01 09:30", "2024-07-01 09:31")
    ticks = read.ticks(file, tz=NEW_YORK, start="2024-07-01T09:30", end="2024-07-01T13:31Z")
    assert ticks["price"].to_list() == [101]
    assert "--start and --end" in read.refusal(file, start="2025-01-01")


@pytest.mark.parametrize(
    "option",
    [{"tz": "Mars/Base"}, {"decimal": ";"}, {"stamp": "mid"}, {"dates": "dm"}, {"end": "soon"}],
)
def test_a_wrong_option_is_named(read, option):
    assert f"--{next(iter(option))}" in read.refusal(ticks_at("2024-07-01 09:30"), **option)
