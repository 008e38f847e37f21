"""A configuration, checked and turned into the objects that the service runs on."""

import ipaddress
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl
from msgspec.structs import asdict

from riskstream.errors import InputError, blame
from riskstream.feeds.files import Notify, ReadOptions, read_bars
from riskstream.feeds.series import SeriesFiles
from riskstream.market.grid import Grid
from riskstream.market.listing import make_listing
from riskstream.market.times import parse_bar, parse_length
from riskstream.models.horizons import ONE_BAR, parse_horizon
from riskstream.models.plan import Plan, check_level, make_plan, window_problem
from riskstream.monitor.core import Rules
from riskstream.processes import usable_cores
from riskstream.serve.context import MetricScope
from riskstream.service.config import Config, HistoryFile
from riskstream.service.config_file import read_config
from riskstream.service.sources import SourcePlan, plan_sources

_MOST_DEFAULT_WORKERS = 4


@dataclass(frozen=True)
class Settings:
    plan: Plan
    rules: Rules
    sources: list[SourcePlan]
    history: list[pl.DataFrame]
    state: Path
    host: str
    port: int
    workers: int
    metric_scope: MetricScope
    simulated: bool = False


def load_settings(path: Path, notify: Notify) -> Settings:
    config = read_config(path)
    with blame(str(path)):
        if not config.source:
            raise InputError('source: missing; add [[source]] with url = "mqtt://127.0.0.1:1883"')
        return resolve(config, path.parent, notify)


def resolve(config: Config, folder: Path, notify: Notify) -> Settings:
    plan = _plan(config, folder)
    with blame("max_skew"):
        max_skew = parse_length(config.max_skew)
    sources = plan_sources(config, folder)
    lateness = {source.name: source.lateness for source in sources}
    if not _is_loopback(config.server.host):
        raise InputError(
            "server.host: the server has no access control, so it listens on loopback only; "
            'use "127.0.0.1"'
        )
    exported = config.metrics.models or config.models[:1]
    for name in set(exported).difference(config.models):
        raise InputError(f"metrics.models: {name!r} is not running; add it to `models` too")
    return Settings(
        plan,
        Rules(config.clock == "event", lateness, max_skew, config.max_instruments),
        sources,
        _history(config, folder, plan, notify),
        folder / Path(config.state).expanduser(),
        config.server.host,
        config.server.port,
        config.workers or min(max(1, usable_cores() - 1), _MOST_DEFAULT_WORKERS),
        MetricScope(exported, config.metrics.max_symbols),
    )


def _plan(config: Config, folder: Path) -> Plan:
    with blame("bar"):
        bar = parse_bar(config.bar)
    with blame("levels"):
        levels = [check_level(level) for level in config.levels]
    with blame("horizons"):
        for name in set(config.horizons or ()) - {ONE_BAR}:
            parse_horizon(name, bar)
    with blame("calendar"):
        usual = make_listing(bar, config.calendar)
    with blame("models"):
        refits = (config.window, config.refit, config.tail_refit)
        plan = make_plan(
            bar, config.models, levels, *refits, SeriesFiles(folder), config.horizons, usual
        )
    for model in plan.models:
        if problem := window_problem(plan, model):
            raise InputError(f"window: too short for {model.name}: {problem}")
    listings = {}
    for number, entry in enumerate(config.instrument, 1):
        with blame(f"instrument[{number}]"):
            if entry.symbol in listings:
                raise InputError(f"{entry.symbol!r} is listed twice; merge the two")
            calendar = entry.calendar or config.calendar
            listings[entry.symbol] = make_listing(
                bar, calendar, entry.overrides, entry.splits, entry.rolls
            )
    return replace(plan, listings=listings)


def _history(config: Config, folder: Path, plan: Plan, notify: Notify) -> list[pl.DataFrame]:
    """Files with the same options are read together, so a bar split between two is whole."""

    def grid_of(symbol: str, length: int) -> Grid:
        return Grid(length, plan.listing(symbol).hours)

    groups: dict[ReadOptions, list[Path]] = {}
    with blame("history"):
        for entry in config.history:
            fields = asdict(HistoryFile(entry) if isinstance(entry, str) else entry)
            path = folder / Path(fields.pop("path")).expanduser()
            groups.setdefault(ReadOptions(**fields), []).append(path)
        return [
            read_bars(paths, plan.bar, options, notify, grid_of).frame
            for options, paths in groups.items()
        ]


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
