"""From each [[source]] of a configuration to the source that it describes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from riskstream.errors import InputError, blame
from riskstream.feeds.exchanges import vendor_named
from riskstream.feeds.exchanges.address import parse_address
from riskstream.feeds.exchanges.source import ExchangeSource, Market
from riskstream.feeds.inbox import Attachment, Source
from riskstream.feeds.mqtt import MqttSource
from riskstream.feeds.mqtt_address import Broker, check_topic
from riskstream.feeds.payloads import Decode, MappedTicks, ReadyBars, decode_standard
from riskstream.market.grid import Grid
from riskstream.market.listing import make_listing
from riskstream.market.resample import GridOf
from riskstream.market.times import parse_bar, parse_length
from riskstream.service.brokers import resolve_broker
from riskstream.service.config import Config
from riskstream.service.secrets import expand
from riskstream.service.source_config import SourceConfig

_SHARED_KEYS = ("url", "name", "lateness")
_EXCHANGE_KEYS = ("exchange", "symbols", "history_url")


@dataclass(frozen=True)
class SourcePlan:
    name: str
    lateness: int
    make: Callable[[Attachment], Source]
    broker: Broker | None = None  # of an MQTT source


def plan_sources(config: Config, folder: Path) -> list[SourcePlan]:
    with blame("lateness"):
        usual = parse_length(config.lateness)
    plans: list[SourcePlan] = []
    for number, source in enumerate(config.source, 1):
        key = f"source[{number}]"
        with blame(f"{key}.lateness"):
            lateness = usual if source.lateness is None else parse_length(source.lateness)
        if source.exchange is None:
            plan = _plan_mqtt(source, key, lateness, _decoder(source, key, config), folder)
        else:
            plan = _plan_exchange(source, key, lateness, folder)
        if any(other.name == plan.name for other in plans):
            raise InputError(
                f"{key}: {plan.name} is listed twice; remove one, or give each a `name`"
            )
        plans.append(plan)
    _check_symbols_differ(config.source)
    return plans


def _plan_mqtt(
    source: SourceConfig, key: str, lateness: int, decode: Decode, folder: Path
) -> SourcePlan:
    for stray in _given(source).intersection(_EXCHANGE_KEYS):
        raise InputError(f'{key}.{stray}: only for an exchange; add one, as exchange = "coinbase"')
    broker = resolve_broker(source, folder, f"{key}.{{}}".format)
    with blame(f"{key}.topic"):
        topic = check_topic(source.topic)
    name = source.name or f"{broker}/{topic}"
    make = partial(MqttSource, name, broker, topic, decode, source.books_topic)
    return SourcePlan(name, lateness, make, broker)


def _decoder(source: SourceConfig, key: str, config: Config) -> Decode:
    if source.bars is None:
        if source.stamp == "end":
            raise InputError(f'{key}.stamp: only for bars; add their length, as bars = "1m"')
        with blame(f"{key}.fields"):
            return MappedTicks(source.fields) if source.fields else decode_standard
    with blame(f"{key}.bars"):
        if parse_bar(config.bar) % (length := parse_bar(source.bars)):
            raise InputError(f"set `bar` to a multiple of {source.bars}, or send shorter bars")
    with blame(f"{key}.fields"):
        return ReadyBars(source.fields, _grids(config, length), marks_end=source.stamp == "end")


def _grids(config: Config, length: int) -> GridOf:
    usual = make_listing(length, config.calendar).hours
    hours = {
        entry.symbol: make_listing(length, entry.calendar or config.calendar, entry.overrides).hours
        for entry in config.instrument
    }
    return lambda symbol: Grid(length, hours.get(symbol, usual))


def _plan_exchange(source: SourceConfig, key: str, lateness: int, folder: Path) -> SourcePlan:
    for stray in _given(source).difference(_SHARED_KEYS, _EXCHANGE_KEYS):
        raise InputError(f"{key}.{stray}: only for an MQTT broker, not an exchange; remove it")
    market = resolve_market(source, folder, f"{key}.{{}}".format)
    name = source.name or market.vendor.name
    return SourcePlan(name, lateness, partial(ExchangeSource, name, market))


def resolve_market(source: SourceConfig, folder: Path, label: Callable[[str], str]) -> Market:
    with blame(label("exchange")):
        vendor = vendor_named(source.exchange or "")
    with blame(label("symbols")):
        vendor.check(source.symbols)
    with blame(label("url")):
        url = vendor.stream_url if source.url is None else expand(source.url, folder)
        stream = parse_address(url, vendor.stream_url)
    with blame(label("history_url")):
        history = source.history_url and expand(source.history_url, folder)
        # Another address may be another market, whose past is not in the usual archive.
        if history is None and url == vendor.stream_url:
            history = vendor.archive_url
        archive = parse_address(history, vendor.archive_url) if history else None
    return Market(vendor, tuple(dict.fromkeys(source.symbols)), stream, archive)


def _given(source: SourceConfig) -> set[str]:
    usual = SourceConfig()
    return {key for key in usual.__struct_fields__ if getattr(source, key) != getattr(usual, key)}


def _check_symbols_differ(sources: Sequence[SourceConfig]) -> None:
    first: dict[str, int] = {}
    for number, source in enumerate(sources, 1):
        for symbol in source.symbols:
            if first.setdefault(symbol, number) != number:
                raise InputError(
                    f"source[{number}].symbols: source[{first[symbol]}] has {symbol} too, so its "
                    "trades would count twice; remove it from one"
                )
