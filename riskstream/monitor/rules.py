"""The settings of the core that are not about models."""

from collections.abc import Mapping
from dataclasses import dataclass

from riskstream.market.times import SECOND

OLD_NEWS = 10 * SECOND  # behind the wall clock, beyond a source's lateness


@dataclass(frozen=True)
class Rules:
    event_clock: bool
    lateness: Mapping[str, int]  # by source
    max_skew: int = 5 * SECOND
    max_instruments: int = 10_000
    spike_guard: bool = True
    shock_days: float = 20.0
    model_window: int = 1_000
