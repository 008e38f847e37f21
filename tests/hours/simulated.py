"""Simulated random walks whose hours and rhythm are known."""

from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from riskstream.market.listing import make_listing
from riskstream.market.times import MINUTE, from_datetime
from riskstream.models.moves import SEASON
from riskstream.models.plan import make_plan
from tests.simulate import bars_of

BAR = 5 * MINUTE
SIGMA = 1e-3  # of an ordinary bar
STEPS = 8
NEW_YORK = ZoneInfo("America/New_York")


def local(text, zone=NEW_YORK):
    return from_datetime(datetime.fromisoformat(text), zone)


def sessions(first, last, opens="09:30", closes="16:00", zone=NEW_YORK, skip=(), bar=BAR):
    """The starts of bars, as [weekday, bar]."""
    first, last = date.fromisoformat(first), date.fromisoformat(last)
    days = (first + timedelta(n) for n in range((last - first).days + 1))
    return np.array(
        [
            np.arange(local(f"{day} {opens}", zone), local(f"{day} {closes}", zone), bar)
            for day in days
            if day.weekday() < 5 and str(day) not in skip
        ]
    )


def walk(starts, scale=1.0, night=0.0, seed=0):
    """Prices as [bar, step]. `scale` and the gap before each row of `starts` are in `SIGMA`."""
    random = np.random.default_rng(seed)
    steps = random.standard_normal((*starts.shape, STEPS)) / np.sqrt(STEPS)
    steps *= np.broadcast_to(scale, starts.shape)[..., None]
    steps[..., 0, 0] += night * random.standard_normal(starts.shape[:-1])
    return 100 * np.exp(SIGMA * steps.cumsum()).reshape(-1, STEPS)


def bars_at(starts, paths):
    bars = bars_of(paths)
    bars[:, 0] = starts.ravel()
    return bars


def market(starts, scale=1.0, night=0.0, seed=0, last_price=None):
    paths = walk(starts, scale, night, seed)
    return bars_at(starts, paths * (last_price / paths[-1, -1] if last_price else 1))


def ticks_at(starts, paths, bar=BAR):
    times = starts.reshape(-1, 1) + bar // STEPS * np.arange(STEPS)
    return [
        trade(*pair) for pair in zip(times.ravel().tolist(), paths.ravel().tolist(), strict=True)
    ]


def trade(time, price=100.0):
    return "A", local(time) if isinstance(time, str) else time, price, 1.0, None


def plan_for(calendar=None, models=("auto",), horizons=None, bar=BAR, **declared):
    listing = make_listing(bar, calendar, **declared)
    return make_plan(bar, models, horizons=horizons, listing=listing)


def taught(bars, calendar=None, **options):
    observer = plan_for(calendar, **options).observer("A")
    observer.observe(bars)
    return observer


def season_at(observer, time):
    return observer.preview(time).moves[0, SEASON]
