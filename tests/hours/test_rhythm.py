from zoneinfo import ZoneInfo

import numpy as np
import pytest

from riskstream.market.times import DAY, HOUR, MINUTE
from riskstream.models import moves as column
from tests.hours.simulated import BAR, local, market, plan_for, season_at, sessions, taught
from tests.simulate import START

WINTER = sessions("2024-01-02", "2024-03-08", skip=("2024-01-15", "2024-02-19"))
BUSY_OPEN = np.where(np.arange(78) < 6, 3.0, 1.0)  # until 10:00


def seasons(bars, calendar=None):
    return plan_for(calendar).observer("A").observe(bars).moves[:, column.SEASON]


@pytest.mark.parametrize(("days", "least", "most"), [(3, 1.5, 3.5), (41, 2.2, 3.4)])
def test_the_pattern_is_sensible_after_two_days_and_good_after_forty(days, least, most):
    today = seasons(market(WINTER[:days], BUSY_OPEN))[-78:]
    assert least < today[1:5].mean() / today[20:].mean() < most


@pytest.mark.parametrize("calendar", [None, "XNYS"])
def test_the_open_keeps_its_slot_when_the_clocks_change(calendar):
    starts = np.vstack((WINTER, sessions("2024-03-11", "2024-03-11")))
    monday = seasons(market(starts, BUSY_OPEN), calendar)[-78:]
    assert starts[-1, 0] - starts[-2, 0] == 3 * DAY - HOUR
    assert monday[1:6].min() > 2 * monday[12:18].max()


@pytest.mark.parametrize("zone", ["Europe/London", "UTC", "America/New_York", "Australia/Sydney"])
def test_the_clock_that_a_market_keeps_is_learned(zone):
    starts = sessions("2024-01-08", "2024-05-31", "10:00", "16:30", ZoneInfo(zone))
    assert taught(market(starts, BUSY_OPEN)).rhythm.zone == zone


def test_nights_and_weekends_are_learned():
    observer = taught(market(WINTER[:-1]))
    assert observer.expected_start() == local("2024-03-08 09:30")
    observer.observe(market(WINTER[-1:, :40]))
    assert observer.expected_start() == local("2024-03-08 12:50")
    observer.observe(market(WINTER[-1:, 40:]))
    assert observer.expected_start() == local("2024-03-11 09:30")
    assert observer.rhythm.bars_a_day == pytest.approx(78, rel=0.05)


def test_a_market_that_never_closes_is_given_no_weekend():
    starts = START + BAR * np.arange(26 * 288).reshape(26, -1)  # until a Friday's end
    observer = taught(market(starts))
    assert observer.expected_start() == START + 26 * DAY
    assert observer.rhythm.bars_a_day == pytest.approx(288, rel=0.02)


@pytest.mark.parametrize("night", [2, 15])
def test_a_night_has_its_own_scale_and_does_not_swell_the_bars_after_it(night):
    last_month = seasons(market(WINTER, night=night))[-20 * 78 :].reshape(20, 78)
    usual = last_month[:, 20:].mean()
    assert np.median(last_month[:, 0]) / usual == pytest.approx(np.hypot(1, night), rel=0.35)
    assert last_month[:, 1:4].mean() / usual == pytest.approx(1, rel=0.15)


def test_a_halt_has_the_scale_of_the_bars_that_it_hid():
    observer = taught(market(WINTER)[:-50])
    soon = observer.last_end
    assert season_at(observer, soon + 2 * HOUR) / season_at(observer, soon) == pytest.approx(
        np.sqrt(25), rel=0.35
    )


def test_bars_outside_the_stated_hours_stay_out_of_the_pattern():
    starts = sessions("2024-01-02", "2024-03-08", closes="16:30")
    wild = market(starts, np.where(np.arange(84) < 78, 1.0, 5.0))[:-84]
    for calendar, least, most in (("09:30-16:00 America/New_York", 0.9, 1.1), (None, 1.2, 5)):
        observer = taught(wild, calendar)
        today = observer.observe(market(starts[-1:])).moves[:, column.SEASON]
        assert least < today[76:78].mean() / today[20:60].mean() < most
        assert today[80] > 3 * today[40]


def test_later_bars_change_no_earlier_scale():
    bars = market(WINTER[:12], BUSY_OPEN, night=5)
    np.testing.assert_array_equal(seasons(bars)[:599], seasons(bars[:600]))


@pytest.mark.parametrize("bar", [MINUTE, DAY])
def test_a_saved_rhythm_carries_on_as_if_it_had_never_stopped(bar):
    starts = sessions("2024-01-02", "2024-01-31", bar=bar)
    bars = market(starts - starts % bar, night=5)
    half = len(bars) // 2 + 3
    first, second = taught(bars[:half], bar=bar), plan_for(bar=bar).observer("A")
    second.restore(first.save())
    for ours, theirs in zip(second.observe(bars[half:]), first.observe(bars[half:]), strict=True):
        np.testing.assert_array_equal(ours, theirs)
