"""The settings of the demo: the real service, on a simulated market."""

from dataclasses import replace
from pathlib import Path

from riskstream.feeds.simulated import SYMBOLS, SimulatedMarket, SimulatedSource
from riskstream.market.times import DAY, HOUR, MINUTE, wall_clock
from riskstream.service.chains import simulated_chain_plan
from riskstream.service.config import Config, InstrumentConfig, ServerConfig
from riskstream.service.desk_config import BookConfig, LimitConfig, ScenarioConfig
from riskstream.service.history import by_symbol
from riskstream.service.settings import Settings, resolve
from riskstream.service.sources import SourcePlan

_SEED = 7
_HISTORY = 14 * DAY + 13 * HOUR  # play begins shortly before the busiest hour
_HEAD_START = 45 * DAY  # simulated time runs fast, and should stay in the past
_IMPLIED_HORIZONS = ("10cd", "30cd")

INDEX, TECH, OIL, GOLD = SYMBOLS
_MULTIPLIERS = {INDEX: 50, TECH: 1, OIL: 1_000, GOLD: 100}
_BOOKS = (
    BookConfig(name="firm"),
    BookConfig(name="equities", parent="firm", positions={INDEX: 24, TECH: 15_000}),
    BookConfig(name="commodities", parent="firm", positions={OIL: -30, GOLD: 12}),
)
# The first is passed as the market wakes up.
_LIMITS = (
    LimitConfig(name="equities-var", book="equities", metric="var", max=9_500, warn=0.95),
    LimitConfig(name="equities-loss", book="equities", metric="loss", max=250_000, warn=0.8),
    LimitConfig(name="commodities-es", book="commodities", metric="es", max=20_000, warn=0.8),
    LimitConfig(
        name="firm-daily-var", book="firm", metric="var", horizon="1d", max=450_000, warn=0.8
    ),
    LimitConfig(name="firm-exposure", book="firm", metric="exposure", max=20_000_000, warn=0.9),
)
_SCENARIOS = (
    ScenarioConfig(name="Equity crash", moves={INDEX: -0.1, TECH: -0.16, OIL: -0.08, GOLD: 0.04}),
    ScenarioConfig(name="Oil spike", moves={OIL: 0.15, INDEX: -0.02, TECH: -0.02, GOLD: 0.01}),
)


def demo_settings(folder: Path, port: int, speed: float) -> Settings:
    market = SimulatedMarket(wall_clock() // DAY * DAY - _HEAD_START, _SEED)
    config = Config(
        clock="event",
        horizons=("1bar", "1d", *_IMPLIED_HORIZONS),
        server=ServerConfig(port=port),
        instrument=tuple(InstrumentConfig(s, m, "USD") for s, m in _MULTIPLIERS.items()),
        book=_BOOKS,
        limit=_LIMITS,
        scenario=_SCENARIOS,
    )
    settings = resolve(config, folder, print)
    return replace(
        settings,
        rules=replace(settings.rules, lateness={SimulatedSource.name: 0}),
        history=by_symbol([market.next_bars(_HISTORY // MINUTE)]),
        sources=[SourcePlan(SimulatedSource.name, 0, lambda _: SimulatedSource(market, speed))],
        chains=[simulated_chain_plan(INDEX, _IMPLIED_HORIZONS)],
        simulated=True,
    )
