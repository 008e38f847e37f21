"""The configuration file's keys, and their defaults."""

from typing import Annotated, Any, Literal

from msgspec import Meta, Struct, field

from riskstream.models.plan import DEFAULT_BAR, DEFAULT_LEVELS, DEFAULT_MODELS


def cure(text: str, **limits: Any) -> Meta:
    """What a key takes, in the words of the error that a wrong value gets."""
    return Meta(description=text, **limits)


Length = Annotated[str, cure('a length of time in quotes, such as "1s" or "5m"')]
Count = Annotated[int, cure("a whole number, 1 or more", ge=1)]
Text = Annotated[str, cure("some text in quotes", min_length=1)]
Names = Annotated[tuple[str, ...], cure('a list of names, such as ["garch-gpd"]', min_length=1)]


class Section(Struct, frozen=True, kw_only=True):
    pass


class ServerConfig(Section, frozen=True):
    host: Text = "127.0.0.1"
    port: Annotated[int, cure("a port number, such as 8080", ge=0, le=65535)] = 8080


class SourceConfig(Section, frozen=True):
    url: Annotated[str, cure('a URL in quotes, such as "mqtt://127.0.0.1:1883"')]
    topic: Text = "ticks/#"
    name: Text | None = None
    lateness: Length | None = None


class HistoryFile(Section, frozen=True):
    path: Annotated[str, cure('a path in quotes, such as "es.csv"')]
    symbol: Text | None = None
    tz: Text | None = None
    columns: Annotated[tuple[str, ...], cure('a list such as ["time", "price"]')] | None = None
    decimal: Text | None = None
    stamp: Text = "start"
    dates: Text | None = None


class MetricsConfig(Section, frozen=True):
    models: Names | None = None  # the first model
    max_symbols: Annotated[int, cure("a whole number, 0 or more", ge=0)] = 500


class Config(Section, frozen=True):
    bar: Length = DEFAULT_BAR
    models: Names = DEFAULT_MODELS
    levels: Annotated[tuple[float, ...], cure("a list such as [0.95, 0.99]", min_length=1)] = (
        DEFAULT_LEVELS
    )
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
