"""The configuration file's keys, and their defaults."""

from typing import Annotated, Literal

from msgspec import field

from riskstream.models.plan import DEFAULT_BAR, DEFAULT_LEVELS, DEFAULT_MODELS
from riskstream.service.chain_config import ChainConfig
from riskstream.service.config_types import Count, Length, Names, Section, Text, cure
from riskstream.service.desk_config import (
    BookConfig,
    Currency,
    IncidentsConfig,
    LimitConfig,
    NotifyConfig,
    Positive,
    ScenarioConfig,
)
from riskstream.service.source_config import SourceConfig


class ServerConfig(Section, frozen=True):
    host: Text = "127.0.0.1"
    port: Annotated[int, cure("a port number, such as 8080", ge=0, le=65535)] = 8080
    cert: Text | None = None
    key: Text | None = None
    origins: Annotated[tuple[str, ...], cure('a list such as ["https://risk.example.com"]')] = ()
    max_clients: Count = 1_000
    max_requests: Count = 1_000


class TokenConfig(Section, frozen=True):
    name: Annotated[str, cure("a person's or program's name", min_length=1, max_length=128)]
    role: Annotated[Literal["viewer", "trader", "officer"], cure('"viewer", "trader" or "officer"')]
    secret: Annotated[str, cure('"${NAME}" for the environment, or "${file:PATH}"')]


class RetentionConfig(Section, frozen=True):
    bars: Length | None = None
    forecasts: Length | None = None
    instruments: Length = "30d"


class ClusterConfig(Section, frozen=True):
    url: Annotated[str | tuple[str, ...], cure('"nats://HOST:4222", or a list of such')]
    shards: Annotated[int, cure("a whole number from 1 to 256", ge=1, le=256)] = 8
    replicas: Annotated[int, cure("1, 3 or 5", ge=1, le=5)] | None = None
    keep: Length = "3d"
    ca: Text | None = None


class HistoryFile(Section, frozen=True):
    path: Annotated[str, cure('a path in quotes, such as "es.csv"')]
    symbol: Text | None = None
    tz: Text | None = None
    columns: Annotated[tuple[str, ...], cure('a list such as ["time", "price"]')] | None = None
    decimal: Text | None = None
    stamp: Text = "start"
    dates: Text | None = None


class InstrumentConfig(Section, frozen=True):
    symbol: Text
    multiplier: Positive = 1
    currency: Currency | None = None
    margined: Annotated[bool, cure("true or false")] = False
    pair: (
        Annotated[str, cure('two currencies, such as "EUR/USD"', pattern="^[A-Z0-9]+/[A-Z0-9]+$")]
        | None
    ) = None
    calendar: Text | None = None
    overrides: Annotated[dict[str, str], cure('a table such as {2024-07-03 = "09:30-13:00"}')] = (
        field(default_factory=dict)
    )
    splits: Annotated[tuple[str, ...], cure('a list such as ["2022-01-13=2:1"]')] = ()
    rolls: Annotated[tuple[str, ...], cure('a list such as ["2024-03-08=5160.25:5222.5"]')] = ()


class MetricsConfig(Section, frozen=True):
    models: Names | None = None  # the first model
    max_symbols: Annotated[int, cure("a whole number, 0 or more", ge=0)] = 500


class Config(Section, frozen=True):
    bar: Length = DEFAULT_BAR
    models: Names = DEFAULT_MODELS
    levels: Annotated[tuple[float, ...], cure("a list such as [0.95, 0.99]", min_length=1)] = (
        DEFAULT_LEVELS
    )
    horizons: (
        Annotated[tuple[str, ...], cure('a list such as ["1bar", "1d"]', min_length=1)] | None
    ) = None
    calendar: Text | None = None
    window: Annotated[int, cure("a number of bars, or 0 to let it grow", ge=0)] | None = None
    refit: Count | None = None
    tail_refit: Count | None = None
    clock: Annotated[Literal["wall", "event"], cure('"wall" or "event"')] = "wall"
    simulated: Annotated[bool, cure("true or false")] = False
    lateness: Length = "1s"
    max_skew: Length = "5s"
    spike_guard: Annotated[bool, cure("true or false")] = True
    book_patience: Length | None = None
    max_instruments: Count = 10_000
    workers: Count | None = None
    state: Text = "state"
    history: Annotated[
        tuple[str | HistoryFile, ...], cure('a list of files, such as ["es.csv"]')
    ] = ()
    server: ServerConfig = field(default_factory=ServerConfig)
    metrics: MetricsConfig = field(default_factory=MetricsConfig)
    source: tuple[SourceConfig, ...] = ()
    instrument: tuple[InstrumentConfig, ...] = ()
    book: tuple[BookConfig, ...] = ()
    limit: tuple[LimitConfig, ...] = ()
    scenario: tuple[ScenarioConfig, ...] = ()
    incidents: IncidentsConfig = field(default_factory=IncidentsConfig)
    notify: tuple[NotifyConfig, ...] = ()
    chain: tuple[ChainConfig, ...] = ()
    token: tuple[TokenConfig, ...] = ()
    retention: RetentionConfig = field(default_factory=RetentionConfig)
    cluster: ClusterConfig | None = None
