"""A configuration, checked and turned into the objects that the service runs on."""

import ssl
from dataclasses import dataclass, replace
from pathlib import Path

from msgspec.structs import asdict

from riskstream.arrays import Floats
from riskstream.desk.rules import DeskRules
from riskstream.errors import InputError, blame
from riskstream.feeds.files import Notify, ReadOptions, read_bars
from riskstream.feeds.series import SeriesFiles
from riskstream.market.grid import Grid
from riskstream.market.listing import make_listing
from riskstream.market.times import DAY, parse_bar, to_datetime, wall_clock
from riskstream.models.horizons import ONE_BAR, parse_horizon
from riskstream.models.plan import DEFAULT_HORIZONS, Plan, check_level, make_plan, window_problem
from riskstream.monitor.rules import Rules
from riskstream.processes import usable_cores
from riskstream.serve.access import Access
from riskstream.serve.context import MetricScope
from riskstream.service.access_settings import read_access, read_tls
from riskstream.service.chains import ChainPlan, plan_chains
from riskstream.service.cluster_settings import SOURCE, ClusterPlan, plan_cluster
from riskstream.service.config import Config, HistoryFile
from riskstream.service.config_file import read_config
from riskstream.service.desk_settings import desk_rules, length
from riskstream.service.history import by_symbol
from riskstream.service.sources import SourcePlan, plan_sources
from riskstream.store.retention import Retention

_MOST_DEFAULT_WORKERS = 4
_NOTICE = 30 * DAY


@dataclass(frozen=True)
class Settings:
    plan: Plan
    rules: Rules
    desk: DeskRules
    sources: list[SourcePlan]
    chains: list[ChainPlan]
    history: dict[str, Floats]  # emptied as it is stored
    state: Path
    retention: Retention
    host: str
    port: int
    access: Access
    tls: ssl.SSLContext | None
    workers: int
    metric_scope: MetricScope
    cluster: ClusterPlan | None
    simulated: bool = False


def load_settings(path: Path, notify: Notify) -> Settings:
    config = read_config(path)
    with blame(str(path)):
        if not (config.source or config.cluster):
            raise InputError('source: missing; add [[source]] with url = "mqtt://127.0.0.1:1883"')
        return resolve(config, path.parent, notify)


def resolve(config: Config, folder: Path, notify: Notify) -> Settings:
    sources = plan_sources(config, folder)
    chains = plan_chains(config.chain, folder, next((s.broker for s in sources if s.broker), None))
    plan = read_plan(config, folder)
    for hours in {listing.hours for listing in (plan.usual_listing, *plan.listings.values())}:
        if hours and hours.holidays_until < to_datetime(wall_clock() + _NOTICE).date():
            notify(
                f"warning: the calendar for {hours.zone} knows no holidays after "
                f"{hours.holidays_until}; upgrade exchange-calendars, or add `overrides`"
            )
    lateness = {source.name: source.lateness for source in sources}
    cluster = plan_cluster(config, config.cluster, folder) if config.cluster else None
    if cluster:
        lateness[SOURCE] = length("lateness", config.lateness)
    exported = config.metrics.models or config.models[:1]
    for name in set(exported).difference(config.models):
        raise InputError(f"metrics.models: {name!r} is not running; add it to `models` too")
    kept = (
        None if text is None else length(f"retention.{key}", text)
        for key, text in (
            ("bars", config.retention.bars),
            ("forecasts", config.retention.forecasts),
        )
    )
    return Settings(
        plan=plan,
        rules=Rules(
            config.clock == "event",
            lateness,
            length("max_skew", config.max_skew),
            config.max_instruments,
            config.spike_guard,
            config.incidents.shock_days,
            config.incidents.model_window,
        ),
        desk=desk_rules(config, plan, max(lateness.values(), default=0), folder, notify),
        sources=sources,
        chains=chains,
        cluster=cluster,
        state=state_folder(config, folder),
        retention=Retention(plan.moves_kept, *kept),
        host=config.server.host,
        port=config.server.port,
        access=read_access(config, folder, notify),
        tls=read_tls(config.server, folder),
        workers=config.workers or min(max(1, usable_cores() - 1), _MOST_DEFAULT_WORKERS),
        metric_scope=MetricScope(exported, config.metrics.max_symbols),
        history=_history(config, folder, plan, notify),
        simulated=config.simulated,
    )


def state_folder(config: Config, folder: Path) -> Path:
    return folder / Path(config.state).expanduser()


def read_plan(config: Config, folder: Path) -> Plan:
    with blame("bar"):
        bar = parse_bar(config.bar)
    with blame("levels"):
        levels = [check_level(level) for level in config.levels]
    horizons = [*(config.horizons or (DEFAULT_HORIZONS if bar < DAY else [ONE_BAR]))]
    # Implied VaR is shown beside the statistical one for the same period.
    horizons += [name for chain in config.chain for name in chain.horizons]
    with blame("horizons"):
        for name in set(horizons) - {ONE_BAR}:
            parse_horizon(name, bar)
    with blame("calendar"):
        usual = make_listing(bar, config.calendar)
    with blame("models"):
        refits = (config.window, config.refit, config.tail_refit)
        plan = make_plan(bar, config.models, levels, *refits, SeriesFiles(folder), horizons, usual)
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


def _history(config: Config, folder: Path, plan: Plan, notify: Notify) -> dict[str, Floats]:
    """Files with the same options are read together, so a bar split between two is whole."""

    def grid_of(symbol: str, length: int) -> Grid:
        return Grid(length, plan.listing(symbol).hours)

    groups: dict[ReadOptions, list[Path]] = {}
    with blame("history"):
        for entry in config.history:
            fields = asdict(HistoryFile(entry) if isinstance(entry, str) else entry)
            path = folder / Path(fields.pop("path")).expanduser()
            groups.setdefault(ReadOptions(**fields, spike_guard=config.spike_guard), []).append(
                path
            )
        return by_symbol(
            read_bars(paths, plan.bar, options, notify, grid_of).frame
            for options, paths in groups.items()
        )
