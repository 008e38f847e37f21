"""What the routes can see."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Protocol

from starlette.requests import HTTPConnection

from riskstream.desk.commands import AnyCommand
from riskstream.desk.rules import DeskRules
from riskstream.market.intake import Tally
from riskstream.models.plan import Plan
from riskstream.monitor.events import Json
from riskstream.monitor.sources import SourceClock
from riskstream.serve.access import Access
from riskstream.serve.board import Board
from riskstream.serve.hub import Hub
from riskstream.store.reader import Reader


@dataclass(frozen=True)
class MetricScope:
    models: tuple[str, ...]
    max_symbols: int


@dataclass
class Counts:
    """What this process has done since it started."""

    ticks: Tally = field(default_factory=Tally)
    fits: Counter[tuple[str, bool]] = field(default_factory=Counter)  # by model and success
    sendings: Counter[tuple[str, bool]] = field(default_factory=Counter)  # by route and success
    refused_instructions: int = 0
    store_failures: int = 0


@dataclass
class Vitals:
    """How this process is doing at this moment."""

    problems: list[str] = field(default_factory=list)  # why it is not ready
    sources: Iterable[SourceClock] = ()
    queues: Counter[str] = field(default_factory=Counter)
    fit_delay: float = 0.0  # seconds for which the oldest open fit has been waiting
    outbox: dict[str, tuple[int, float]] = field(default_factory=dict)  # notices, and oldest's age
    shards: tuple[int, int] | None = None  # owned, and in all


class Node(Protocol):
    """Whatever runs the monitor and the desk: this process alone, or a cluster."""

    def vitals(self) -> Vitals: ...

    async def execute(self, command: AnyCommand) -> Json:
        """Returns once the effect is committed. Raises RefusedError."""


@dataclass(frozen=True)
class Context:
    plan: Plan
    desk: DeskRules
    board: Board
    hub: Hub
    reader: Reader
    counts: Counts
    node: Node
    access: Access
    metric_scope: MetricScope
    event_clock: bool
    simulated: bool


def context_of(connection: HTTPConnection) -> Context:
    context: Context = connection.app.state.context
    return context
