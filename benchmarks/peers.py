"""What a desk would try first, fitted with `arch`: the peers that `auto` is measured against.

Both refit every 10 days on up to 120, after 40 days of warm-up, on the New York clock.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl
from arch import arch_model
from scipy import signal, stats

from riskstream.arrays import Floats, Ints
from riskstream.market.times import DAY, HOUR, MINUTE
from riskstream.models.moves import BAR_CLOSE, BAR_TIME

WARM_UP_DAYS, WINDOW_DAYS, REFIT_DAYS = 40, 120, 10


@dataclass(frozen=True)
class Timeline:
    """One entry for each return."""

    time: Ints
    returns: Floats
    day: Ints  # dates with bars, counted from 1
    time_of_day: Ints
    pause: Ints  # since the start of the bar before

    @classmethod
    def of(cls, bars: Floats) -> "Timeline":
        time = bars[:, BAR_TIME].astype(np.int64)
        zoned = (
            pl.Series(time).cast(pl.Datetime("us", "UTC")).dt.convert_time_zone("America/New_York")
        )
        local = zoned.dt.replace_time_zone(None).dt.epoch("us").to_numpy()
        day = 1 + np.unique(local // DAY, return_inverse=True)[1]
        returns = np.diff(np.log(bars[:, BAR_CLOSE]))
        return cls(time[1:], returns, day[1:], local[1:] % DAY, np.diff(time))


def peer_var(line: Timeline, bar: int, levels: tuple[float, ...], seasonal: bool) -> Floats:
    """[bar after the warm-up, level]: `mc-garch-t` if `seasonal`, and otherwise `garch-t`."""
    reopens = line.pause > max(30 * MINUTE, 3 * bar)
    slots = np.where(reopens, DAY // bar + (line.pause > 25 * HOUR), line.time_of_day // bar)
    parts = []
    for day in range(WARM_UP_DAYS + 1, line.day[-1] + 1, REFIT_DAYS):
        first, known, stop = line.day.searchsorted([day - WINDOW_DAYS, day, day + REFIT_DAYS])
        returns, count = line.returns[first:stop], known - first
        scale = np.ones(len(returns))
        if seasonal:
            scale = _components(returns, slots[first:stop], count, count / (day - line.day[first]))
        parts.append(scale[count:, None] * _garch_t(returns / scale, count, levels))
    return np.concatenate(parts)


def _components(returns: Floats, slots: Ints, known: int, bars_a_day: float) -> Floats:
    """A three-day average of squared returns, times the mean excess over it in each slot."""
    lagged = pl.Series(np.r_[returns[:known].var(), returns[:-1] ** 2])
    level = lagged.ewm_mean(alpha=1 / (3 * bars_a_day), adjust=False).to_numpy()
    excess, size = (returns**2 / level)[:known], slots.max() + 1
    sums, counts = (np.bincount(slots[:known], weights, size) for weights in (excess, None))
    return np.asarray(np.sqrt(level * ((sums + excess.mean()) / (counts + 1))[slots]))


def _garch_t(returns: Floats, known: int, levels: tuple[float, ...]) -> Floats:
    unit = returns[:known].std()
    model = arch_model(returns[:known] / unit, mean="zero", dist="t", rescale=False)
    params = model.fit(disp="off", show_warning=False).params
    omega, alpha, beta = params.iloc[:3]
    news = omega + alpha * np.r_[1, (returns[:-1] / unit) ** 2]
    sigma = unit * np.sqrt(signal.lfilter([1], [1, -beta], news, zi=[beta])[0][known:])
    dof = params["nu"]
    return np.outer(sigma, stats.t.ppf(levels, dof) * np.sqrt(1 - 2 / dof))
