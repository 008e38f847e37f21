"""What a desk has been told: its books, limits and whom to notify."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime, time, timedelta, tzinfo

from riskstream.market.times import DAY, HOUR, MINUTE, SECOND, from_datetime, to_datetime

KINDS = ("limit", "shock", "model", "feed")
WARNING, CRITICAL = SEVERITIES = ("warning", "critical")
EVERY_OTHER = "*"  # as a symbol in a scenario


@dataclass(frozen=True)
class Contract:
    multiplier: float = 1.0
    currency: str | None = None  # None: that of whichever book holds it
    margined: bool = False  # only its profit is in that currency, as with futures
    pair: tuple[str, str] | None = None  # its price is that of the first currency in the second


@dataclass(frozen=True)
class BookRule:
    name: str
    currency: str = "USD"
    positions: Mapping[str, float] = field(default_factory=dict)
    parent: str | None = None
    reset: time = time(0)
    zone: tzinfo = UTC

    def next_reset(self, after: int) -> int:
        today = to_datetime(after).astimezone(self.zone).date()
        resets = (
            from_datetime(datetime.combine(today + timedelta(days), self.reset), self.zone)
            for days in range(3)
        )
        return next(reset for reset in resets if reset > after)


@dataclass(frozen=True)
class LimitRule:
    name: str
    book: str
    metric: str  # "var", "es", "loss", "exposure" or "implied_var"
    max: float
    warn: float | None = None
    level: float | None = None
    horizon: str | None = None
    symbol: str | None = None


@dataclass(frozen=True)
class Route:
    name: str
    url: str = field(default="", repr=False)
    books: frozenset[str] = frozenset()  # empty: any, or none
    kinds: frozenset[str] = frozenset(KINDS)
    severity: str = WARNING  # the least
    only_escalations: bool = False


@dataclass(frozen=True)
class Scenario:
    name: str
    moves: Mapping[str, float]  # simple returns


@dataclass(frozen=True)
class DeskRules:
    books: tuple[BookRule, ...] = ()
    limits: tuple[LimitRule, ...] = ()
    contracts: Mapping[str, Contract] = field(default_factory=dict)
    routes: tuple[Route, ...] = ()
    scenarios: tuple[Scenario, ...] = ()
    patience: int = 2 * MINUTE  # of a book, for a holding whose bar should have closed
    escalate: int = 15 * MINUTE
    rearm: int = HOUR  # a condition that returns within this is the same incident
    source_down: int = 15 * SECOND
    retire: int = 30 * DAY

    def lineage(self, name: str) -> list[str]:
        """A book, its parent, and so on."""
        parent = next(book.parent for book in self.books if book.name == name)
        return [name] if parent is None else [name, *self.lineage(parent)]
