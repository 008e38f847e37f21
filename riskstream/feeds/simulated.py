"""A simulated market. No price here is real, and every symbol says so."""

import asyncio
from functools import lru_cache

import numpy as np
import polars as pl
from scipy import signal

from riskstream.arrays import Floats, Ints
from riskstream.feeds.inbox import Inbox, Link, Ticks
from riskstream.market.times import DAY, HOUR, MINUTE, SECOND

SYMBOLS = ("SIM-INDEX", "SIM-TECH", "SIM-OIL", "SIM-GOLD")
_PRICES = np.array([5000.0, 180.0, 75.0, 2000.0])
_DAILY_VOLATILITY = np.array([0.01, 0.02, 0.022, 0.009])
_MARKET_LOADING = np.array([0.95, 0.8, 0.45, -0.3])

TICK_SPACING = 5 * SECOND
TICKS_A_MINUTE = MINUTE // TICK_SPACING
_TICKS_A_DAY = DAY // TICK_SPACING

_CLUSTER_TICKS, _CLUSTER_SIZE = 90 * TICKS_A_MINUTE, 0.35
_SHOCKS_A_DAY, _SHOCK_SIZE, _AFTERSHOCK = 4, 14.0, 0.3
_DAILY_PERSISTENCE = 0.95


class SimulatedMarket:
    """Log returns are rhythm(time of day) · exp(x) · z, plus an occasional jump.

    The shocks z share a market factor. The log volatility x is autoregressive, so that it
    clusters, and rises after a jump.
    """

    def __init__(self, start: int, seed: int) -> None:
        self._time = start
        self._random = np.random.default_rng(seed)
        self._log_prices = np.log(_PRICES)
        self._cluster_state = np.zeros((1, len(SYMBOLS)))

    def next_ticks(self, count: int) -> tuple[Ints, Floats, Floats]:
        """Times, and the prices and sizes at each as [tick, symbol]."""
        random = self._random
        times = self._time + TICK_SPACING * np.arange(count)
        self._time += TICK_SPACING * count
        jumped = random.random((count, 1)) < _SHOCKS_A_DAY / _TICKS_A_DAY
        keep = 1 - 1 / _CLUSTER_TICKS
        news = (
            _CLUSTER_SIZE
            * np.sqrt(1 - keep**2)
            * _correlated(random, count, np.abs(_MARKET_LOADING))
        )
        clusters, self._cluster_state = signal.lfilter(
            [1], [1, -keep], news + _AFTERSHOCK * jumped, axis=0, zi=self._cluster_state
        )
        activity = _rhythm(times)[:, None] * np.exp(clusters - _CLUSTER_SIZE**2)
        shocks = _correlated(random, count, _MARKET_LOADING) * np.where(jumped, _SHOCK_SIZE, 1)
        steps = _DAILY_VOLATILITY / np.sqrt(_TICKS_A_DAY) * activity * shocks
        log_prices = self._log_prices + np.cumsum(steps, axis=0)
        self._log_prices = log_prices[-1]
        return times, np.exp(log_prices).round(4), 1.0 + random.poisson(10 * activity)

    def next_bars(self, minutes: int) -> pl.DataFrame:
        """One-minute bars."""
        return _minute_bars(*self.next_ticks(minutes * TICKS_A_MINUTE))


@lru_cache(maxsize=1)
def ticks_of_day(day: int) -> tuple[Ints, Floats, Floats]:
    """A market that depends on the date alone, so that separate runs agree with each other.

    Each day is a `SimulatedMarket` of its own, tilted to join the levels of its two midnights.
    Those revert to the usual prices, so that a book is worth about as much in any year.
    """
    moves = _correlated(np.random.default_rng(0), day + 2, _MARKET_LOADING) * _DAILY_VOLATILITY
    first, last = signal.lfilter([1], [1, -_DAILY_PERSISTENCE], moves, axis=0)[-2:]
    times, prices, sizes = SimulatedMarket(day * DAY, seed=day).next_ticks(_TICKS_A_DAY)
    tilt = np.linspace(first, last - np.log(prices[-1] / _PRICES), _TICKS_A_DAY)
    return times, (prices * np.exp(tilt)).round(4), sizes


def bars_before(time: int, days: int) -> pl.DataFrame:
    """The one-minute bars of `ticks_of_day` that had closed in the `days` up to `time`."""
    end = time // MINUTE * MINUTE
    parts = zip(*map(ticks_of_day, range(end // DAY - days, end // DAY + 1)), strict=True)
    first = end % DAY // TICK_SPACING
    return _minute_bars(*(np.concatenate(p)[first:][: days * _TICKS_A_DAY] for p in parts))


def _minute_bars(times: Ints, prices: Floats, sizes: Floats) -> pl.DataFrame:
    frames = []
    for column, symbol in enumerate(SYMBOLS):
        paths = prices[:, column].reshape(-1, TICKS_A_MINUTE)
        columns = {
            "symbol": symbol,
            "time": pl.Series(times[::TICKS_A_MINUTE]).cast(pl.Datetime("us", "UTC")),
            "open": paths[:, 0],
            "high": paths.max(axis=1),
            "low": paths.min(axis=1),
            "close": paths[:, -1],
            "volume": sizes[:, column].reshape(-1, TICKS_A_MINUTE).sum(axis=1),
            "trades": TICKS_A_MINUTE,
        }
        frames.append(pl.DataFrame(columns))
    return pl.concat(frames)


def _correlated(random: np.random.Generator, count: int, loading: Floats) -> Floats:
    draws = random.standard_normal((count, 1 + len(SYMBOLS)))
    return loading * draws[:, :1] + np.sqrt(1 - loading**2) * draws[:, 1:]


def _rhythm(times: Ints) -> Floats:
    """Quiet nights, and busy spells around 08:00, 14:30 and 20:30 UTC."""
    hour = times % DAY / HOUR
    peaks = ((8, 1.0, 0.5), (14.5, 1.2, 1.3), (20.5, 0.6, 0.8))
    bumps = [height * np.exp(-0.5 * ((hour - at) / width) ** 2) for at, width, height in peaks]
    return np.asarray(0.65 + sum(bumps))


class SimulatedSource:
    name = "simulated"

    def __init__(self, market: SimulatedMarket, speed: float) -> None:
        self._market, self._speed = market, speed

    async def run(self, inbox: Inbox) -> None:
        inbox.put(Link(self.name, True, "playing a simulated market"))
        while True:
            await inbox.room.wait()
            times, prices, sizes = self._market.next_ticks(1)
            quotes = zip(SYMBOLS, prices[0].tolist(), sizes[0].tolist(), strict=True)
            inbox.put(Ticks(self.name, [(s, int(times[0]), p, q, None) for s, p, q in quotes], []))
            await asyncio.sleep(TICK_SPACING / SECOND / self._speed)
