"""The settings of the demo: the real service, on a simulated market."""

from dataclasses import replace
from pathlib import Path

from riskstream.feeds.simulated import SimulatedMarket, SimulatedSource
from riskstream.market.times import DAY, HOUR, MINUTE, wall_clock
from riskstream.service.config import Config, ServerConfig
from riskstream.service.settings import Settings, resolve
from riskstream.service.sources import SourcePlan

_SEED = 7
_HISTORY = 14 * DAY + 13 * HOUR  # play begins shortly before the busiest hour
_HEAD_START = 45 * DAY  # simulated time runs fast, and should stay in the past


def demo_settings(folder: Path, port: int, speed: float) -> Settings:
    market = SimulatedMarket(wall_clock() // DAY * DAY - _HEAD_START, _SEED)
    settings = resolve(Config(clock="event", server=ServerConfig(port=port)), folder, print)
    return replace(
        settings,
        rules=replace(settings.rules, lateness={SimulatedSource.name: 0}),
        history=[market.next_bars(_HISTORY // MINUTE)],
        sources=[SourcePlan(SimulatedSource.name, 0, lambda _: SimulatedSource(market, speed))],
        simulated=True,
    )
