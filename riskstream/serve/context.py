"""What the routes can see."""

from collections.abc import Callable
from dataclasses import dataclass

from starlette.requests import HTTPConnection

from riskstream.monitor.core import Monitor
from riskstream.serve.hub import Hub
from riskstream.store.reader import Reader


@dataclass(frozen=True)
class MetricScope:
    models: tuple[str, ...]
    max_symbols: int


@dataclass(frozen=True)
class Context:
    monitor: Monitor
    hub: Hub
    reader: Reader
    metric_scope: MetricScope
    queue_depths: Callable[[], dict[str, int]]
    problems: Callable[[], list[str]]  # why the monitor is not ready
    simulated: bool


def context_of(connection: HTTPConnection) -> Context:
    context: Context = connection.app.state.context
    return context
