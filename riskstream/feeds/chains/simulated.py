"""A simulated option chain. No price here is real."""

from dataclasses import dataclass
from math import exp, sin, sqrt, tau

import numpy as np

from riskstream.feeds.chains.quotes import Quote
from riskstream.implied.chain import YEAR
from riskstream.implied.lognormal import Lognormal, Mixture
from riskstream.market.times import DAY, HOUR

_WEEKS = (1, 2, 3, 5, 9, 13, 26)
_RATE = 0.03
_CRASH_CHANCE = 0.15
_HALF_SPREAD = 0.02
_MOOD_PERIOD, _MOOD_SIZE = 5 * HOUR, 0.12


@dataclass(frozen=True)
class SimulatedChain:
    """Prices come from a calm and a crashing lognormal, so the GEV has something to miss."""

    volatility: float  # yearly

    def quotes(self, time: int, spot: float) -> list[Quote]:
        today = time // DAY
        mood = exp(_MOOD_SIZE * sin(tau * (time % _MOOD_PERIOD) / _MOOD_PERIOD))
        step = 10 ** np.floor(np.log10(spot)) / 100
        quotes = []
        for weeks in _WEEKS:
            expiry = (today // 7 + weeks) * 7 + 1  # a Friday
            years = (expiry - today) / YEAR
            forward, width = spot * exp(_RATE * years), mood * self.volatility * sqrt(years)
            crash = Lognormal(forward * exp(-1.2 * width), 1.5 * width)
            calm = (forward - _CRASH_CHANCE * crash.forward) / (1 - _CRASH_CHANCE)
            density = Mixture(_CRASH_CHANCE, crash, Lognormal(calm, 0.65 * width))
            strikes = step * np.unique(
                np.ceil(spot * np.exp(width * np.linspace(-5, 2, 36)) / step)
            )
            calls = density.calls(strikes)
            for call, values in ((True, calls), (False, calls + strikes - forward)):
                for strike, value in zip(strikes.tolist(), values.tolist(), strict=True):
                    mid = value * exp(-_RATE * years)
                    bid, ask = mid * (1 - _HALF_SPREAD), mid * (1 + _HALF_SPREAD)
                    quotes.append(Quote(expiry * DAY, "SIM", strike, call, time, bid, ask))
        return quotes
