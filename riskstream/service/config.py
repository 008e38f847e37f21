"""The configuration file's keys, and their defaults."""

from typing import Annotated, Literal

from msgspec import field

from riskstream.models.plan import DEFAULT_BAR, DEFAULT_LEVELS, DEFAULT_MODELS
from riskstream.service.config_types import Count, Length, Names, Section, Text, cure
from riskstream.service.source_config import SourceConfig


class ServerConfig(Section, frozen=True):
    host: Text = "127.0.0.1"
    port: Annotated[int, cure("a port number, such as 8080", ge=0, le=65535)] = 8080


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
    lateness: Length = "1s"
    max_skew: Length = "5s"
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
