"""The keys of books, limits, incidents and notifications."""

from typing import Annotated, Literal

from msgspec import field

from riskstream.service.config_types import Length, Section, Text, cure

Currency = Annotated[str, cure('a code in capitals, such as "USD"', pattern="^[A-Z0-9]{2,10}$")]
Positive = Annotated[float, cure("a number above 0", gt=0, le=1e18)]
_Name = Annotated[
    str, cure("a name in quotes, of up to 128 characters", min_length=1, max_length=128)
]
_Severity = Annotated[Literal["warning", "critical"], cure('"warning" or "critical"')]
_Kinds = tuple[Literal["limit", "shock", "model", "feed"], ...]


class BookConfig(Section, frozen=True):
    name: _Name
    currency: Currency = "USD"
    positions: Annotated[
        dict[str, float] | str, cure("a table such as {ES = -10}, or the path of a CSV file")
    ] = field(default_factory=dict)
    parent: _Name | None = None
    reset: Annotated[str, cure('a time and zone, such as "17:00 America/New_York"')] = "00:00 UTC"


class LimitConfig(Section, frozen=True):
    book: _Name
    metric: Annotated[
        Literal["var", "es", "loss", "exposure", "implied_var"],
        cure('"var", "es", "loss", "exposure" or "implied_var"'),
    ]
    max: Positive
    name: _Name | None = None
    level: Annotated[float, cure("one of `levels`, such as 0.99")] | None = None
    horizon: Text | None = None
    warn: Annotated[float, cure("a share of max, such as 0.8", gt=0, le=1)] | None = None
    symbol: Text | None = None


class ScenarioConfig(Section, frozen=True):
    name: _Name
    moves: Annotated[dict[str, float], cure('a table of returns, such as {ES = -0.1, "*" = -0.05}')]


class NotifyConfig(Section, frozen=True):
    url: Annotated[str, cure('an Apprise URL in quotes, such as "json://127.0.0.1:9000/hook"')]
    name: _Name | None = None
    books: Annotated[tuple[str, ...], cure('a list of books, such as ["macro"]')] = ()
    kinds: Annotated[_Kinds, cure('a list from "limit", "shock", "model" and "feed"')] = ()
    severity: _Severity = "warning"
    only_escalations: Annotated[bool, cure("true or false")] = False


class IncidentsConfig(Section, frozen=True):
    shock_days: Annotated[float, cure("a number of trading days, such as 20", ge=1, le=1e6)] = 20
    model_window: Annotated[int, cure("a number of bars, 100 or more", ge=100, le=100_000)] = 1_000
    source_down: Length = "15s"
    escalate: Length = "15m"
    rearm: Length = "1h"
