"""Everything that leaves the core."""

from dataclasses import dataclass, field

import msgspec

from riskstream.arrays import Floats
from riskstream.models.base import Fit
from riskstream.models.refit import Order
from riskstream.monitor.events import Event
from riskstream.monitor.facts import AnyFact, NewMoves

Saved = dict[tuple[str, str], bytes | None]  # by kind and name; None deletes


@dataclass(frozen=True)
class FitRequest:
    symbol: str
    model: str
    order: Order


class FitRecord(msgspec.Struct):
    id: str
    symbol: str
    model: str
    effective: int  # the start of the first bar that it forecast
    fit: Fit


class Records(msgspec.Struct):
    """What is stored besides events."""

    moves: list[NewMoves] = []
    fits: list[FitRecord] = []
    bars: list[tuple[str, Floats]] = []  # history, of which no event tells; with `trades` last
    days: list[tuple[str, int, float]] = []  # symbol, date and log return
    seen: list[tuple[str, int, int, bytes]] = []  # symbol, bar, its trades so far, and the new ids
    unseen: list[tuple[str, int]] = []  # bars that have closed, and need their ids no more
    milestones: list[tuple[str, int, int]] = []  # symbol, time and moves, where a rhythm is saved
    saved: Saved = {}
    latest: dict[str, tuple[int, float]] = {}  # the time and price of a symbol's newest tick


@dataclass
class Output:
    events: list[Event] = field(default_factory=list)
    facts: list[AnyFact] = field(default_factory=list)
    requests: list[FitRequest] = field(default_factory=list)  # to start once `moves` are stored
    records: Records = field(default_factory=Records)
    old: bool = False  # the core is working through a backlog

    def emit(self, event: Event) -> None:
        event.old = self.old
        self.events.append(event)
