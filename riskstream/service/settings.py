"""A configuration, checked and turned into the objects that the service runs on."""

import ipaddress
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import polars as pl
from msgspec.structs import asdict

from riskstream.errors import InputError
from riskstream.feeds.files import Notify, ReadOptions, read_bars
from riskstream.feeds.inbox import Source
from riskstream.feeds.mqtt import MqttSource
from riskstream.feeds.mqtt_address import check_topic, parse_broker
from riskstream.feeds.series import SeriesFiles
from riskstream.market.times import parse_bar, parse_length
from riskstream.models.plan import Plan, check_level, make_plan, window_problem
from riskstream.monitor.core import Rules
from riskstream.processes import usable_cores
from riskstream.serve.context import MetricScope
from riskstream.service.config import Config, HistoryFile
from riskstream.service.config_file import read_config

_MOST_DEFAULT_WORKERS = 4

# Takes the identity of the state folder, which makes a client id both stable and unique.
MakeSource = Callable[[str], Source]


@dataclass(frozen=True)
class Settings:
    plan: Plan
    rules: Rules
    sources: list[MakeSource]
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
    sources, lateness = _sources(config)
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
        _history(config, folder, plan.bar, notify),
        folder / Path(config.state).expanduser(),
        config.server.host,
        config.server.port,
        config.workers or min(max(1, usable_cores() - 1), _MOST_DEFAULT_WORKERS),
        MetricScope(exported, config.metrics.max_symbols),
    )


@contextmanager
def blame(key: str) -> Iterator[None]:
    """Say where a mistake was made."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def _plan(config: Config, folder: Path) -> Plan:
    with blame("bar"):
        bar = parse_bar(config.bar)
    with blame("levels"):
        levels = [check_level(level) for level in config.levels]
    with blame("models"):
        plan = make_plan(
            bar,
            config.models,
            levels,
            config.window,
            config.refit,
            config.tail_refit,
            SeriesFiles(folder),
        )
    for model in plan.models:
        if problem := window_problem(plan, model):
            raise InputError(f"window: too short for {model.name}: {problem}")
    return plan


def _sources(config: Config) -> tuple[list[MakeSource], dict[str, int]]:
    with blame("lateness"):
        usual = parse_length(config.lateness)
    sources: list[MakeSource] = []
    lateness: dict[str, int] = {}
    for number, source in enumerate(config.source, 1):
        key = f"source[{number}]"
        with blame(f"{key}.url"):
            broker = parse_broker(source.url)
        with blame(f"{key}.topic"):
            topic = check_topic(source.topic)
        name = source.name or f"{broker}/{topic}"
        if name in lateness:
            raise InputError(f"{key}: {name} is listed twice; remove one, or give each a `name`")
        with blame(f"{key}.lateness"):
            lateness[name] = usual if source.lateness is None else parse_length(source.lateness)
        sources.append(partial(MqttSource, name, broker, topic))
    return sources, lateness


def _history(config: Config, folder: Path, bar: int, notify: Notify) -> list[pl.DataFrame]:
    """Files with the same options are read together, so a bar split between two is whole."""
    groups: dict[ReadOptions, list[Path]] = {}
    with blame("history"):
        for entry in config.history:
            fields = asdict(HistoryFile(entry) if isinstance(entry, str) else entry)
            path = folder / Path(fields.pop("path")).expanduser()
            groups.setdefault(ReadOptions(**fields), []).append(path)
        return [read_bars(paths, bar, options, notify).frame for options, paths in groups.items()]


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
