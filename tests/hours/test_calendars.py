import numpy as np
import pytest

from riskstream.errors import InputError
from riskstream.market.grid import Grid
from riskstream.market.hours import parse_hours
from riskstream.market.listing import make_listing
from riskstream.market.times import DAY, HOUR, MINUTE, parse_time
from tests.hours.simulated import BAR, local


def is_open(hours, *times):
    return hours.are_open(np.array([local(time) for time in times])).tolist()


def test_an_exchange_keeps_its_holidays_and_half_days():
    times = "2023-07-03 12:59", "2023-07-03 13:00", "2023-07-04 11:00", "2023-07-05 15:59"
    assert is_open(parse_hours("xnys"), *times) == [True, False, False, True]


@pytest.mark.parametrize("calendar", ["XNYS", "09:30-16:00 America/New_York"])
def test_the_open_follows_daylight_saving(calendar):
    opens = parse_hours(calendar).opens
    friday = opens.searchsorted(parse_time("2024-03-08"))
    expected = [parse_time("2024-03-08T14:30Z"), parse_time("2024-03-11T13:30Z")]
    assert opens[friday : friday + 2].tolist() == expected


def test_overrides_close_shorten_and_add_days_and_leave_the_calendar_itself_alone():
    overrides = {"2023-07-05": "closed", "2023-07-06": "09:30-11:00", "2023-07-08": "10:00-12:00"}
    times = "2023-07-05 11:00", "2023-07-06 10:59", "2023-07-06 11:00", "2023-07-08 11:00"
    assert is_open(parse_hours("XNYS", overrides), *times) == [False, True, False, True]
    assert is_open(parse_hours("XNYS"), *times) == [True, True, True, False]


def test_hours_that_pass_midnight_belong_to_the_day_on_which_they_end():
    hours = parse_hours("18:00-17:00 America/New_York Mon-Fri")
    sunday, monday, friday = "2024-01-07 18:00", "2024-01-08 17:30", "2024-01-12 18:00"
    assert is_open(hours, sunday, monday, friday) == [True, False, False]


def test_the_last_bar_of_a_day_is_cut_short_at_the_close():
    grid = Grid(4 * MINUTE, parse_hours("XNYS"))
    last = local("2024-01-08 15:58"), local("2024-01-08 16:00")
    assert grid.period(local("2024-01-08 15:59")) == last


@pytest.mark.parametrize("length", [7 * MINUTE, 4 * HOUR, DAY])
@pytest.mark.parametrize("calendar", [None, "XNYS"])
def test_one_time_and_many_fall_on_the_same_grid(length, calendar):
    grid = Grid(length, calendar and parse_hours(calendar))
    times = local("2023-06-28") + np.random.default_rng(0).integers(140 * DAY, size=500)
    starts = grid.starts(times)
    periods = np.array([grid.period(time) for time in times.tolist()])
    np.testing.assert_array_equal(periods.T, [starts, grid.ends(starts)])
    assert ((periods[:, 0] <= times) & (times < periods[:, 1])).all()


@pytest.mark.parametrize(
    ("declared", "message"),
    [
        ({"calendar": "NSYE"}, "no calendar 'NSYE'; the nearest names are .*NYSE"),
        ({"calendar": "09:30-16:00"}, "not a set of trading hours"),
        ({"calendar": "09:30-16:00 Mars/Olympus"}, "not a time zone"),
        ({"calendar": "09:30-25:00 UTC"}, "not a span of the day"),
        ({"calendar": "09:30-16:00 UTC Mon-Fry"}, "not a list of weekdays"),
        ({"calendar": "XNYS", "overrides": {"3 July": "closed"}}, "not a date"),
        ({"calendar": "XNYS", "overrides": {"2023-07-06": "15:00-14:00"}}, "days overlap"),
        ({"overrides": {"2023-07-03": "closed"}}, "overrides need a calendar"),
        ({"splits": ["2022-01-13"]}, "not a split"),
        ({"splits": ["2022-01-13=2:0"]}, "not a split"),
        ({"rolls": ["2024-03-08=5160"]}, "not a roll"),
        ({"rolls": ["2024-03-08T14:31Z"]}, "inside a 5m bar"),
    ],
)
def test_a_bad_declaration_is_refused_with_its_cause(declared, message):
    with pytest.raises(InputError, match=message):
        make_listing(BAR, **declared)
