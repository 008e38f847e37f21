"""Prometheus metrics, read from the core at each scrape so that ticks pay nothing for them."""

from collections.abc import Iterable, Iterator
from itertools import islice, product

from prometheus_client import CollectorRegistry, Metric, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.exposition import CONTENT_TYPE_PLAIN_0_0_4
from prometheus_client.registry import Collector
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response

from riskstream.market.times import SECOND
from riskstream.monitor.instrument import Instrument
from riskstream.serve.context import Context, context_of
from riskstream.terms import ES, MEASURES, SIDES, VAR

Rows = Iterable[tuple[tuple[str, ...], float]]


async def metrics(request: Request) -> Response:
    context = context_of(request)
    shown = list(islice(context.monitor.instruments.values(), context.metric_scope.max_symbols))
    registry = CollectorRegistry(auto_describe=False)
    ProcessCollector(registry=registry)
    registry.register(_Scrape(list(_service_metrics(context)), context, shown))
    body = await run_in_threadpool(generate_latest, registry)
    return Response(body, media_type=CONTENT_TYPE_PLAIN_0_0_4)


def family(name: str, description: str, labels: str, rows: Rows | float) -> Metric:
    """A counter if the name ends in _total, and otherwise a gauge."""
    kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    metric = kind(f"riskstream_{name}", description, labels=labels.split())
    for values, value in [((), rows)] if isinstance(rows, int | float) else rows:
        metric.add_metric(values, value)
    return metric


class _Scrape(Collector):
    """Totals are read on the event loop. The instruments' series are built in a thread."""

    def __init__(self, totals: list[Metric], context: Context, shown: list[Instrument]) -> None:
        self._totals, self._context, self._shown = totals, context, shown

    def collect(self) -> Iterator[Metric]:
        yield from self._totals
        yield from _instrument_metrics(self._context, self._shown)


def _service_metrics(context: Context) -> Iterator[Metric]:
    monitor, hub = context.monitor, context.hub
    sources = monitor.sources.values()
    names = [model.name for model in monitor.plan.models]
    yield family("ticks_total", "Ticks accepted.", "", monitor.accepted)
    yield family(
        "ticks_rejected_total",
        "Ticks rejected.",
        "reason",
        [((reason,), count) for reason, count in monitor.rejected.items()],
    )
    yield family(
        "ticks_outside_hours_total",
        "Accepted ticks of closed bars that lay outside their instrument's stated hours.",
        "",
        sum(instrument.ticks_outside_hours for instrument in monitor.instruments.values()),
    )
    yield family("instruments", "Instruments being followed.", "", len(monitor.instruments))
    yield family(
        "instruments_unexported",
        "Instruments beyond metrics.max_symbols, which have no series of their own.",
        "",
        max(0, len(monitor.instruments) - context.metric_scope.max_symbols),
    )
    yield family(
        "source_connected",
        "1 while the source is subscribed.",
        "source",
        [((source.name,), source.connected) for source in sources],
    )
    yield family(
        "source_lag_seconds",
        "Greatest age of the source's recent ticks when processed. Wall clock only.",
        "source",
        [((source.name,), source.lag / SECOND) for source in sources],
    )
    yield family(
        "fits_total",
        "Fits finished. After a failed one the last good fit stays.",
        "model outcome",
        [
            ((name, outcome), monitor.fits[name, outcome == "ok"])
            for name, outcome in product(names, ("ok", "failed"))
        ],
    )
    yield family(
        "queue_depth",
        "Ticks, database writes or fits that are waiting.",
        "queue",
        [((queue,), depth) for queue, depth in context.queue_depths().items()],
    )
    yield family("websocket_clients", "Connected WebSocket clients.", "", hub.clients)
    yield family("websocket_dropped_total", "Clients dropped for being slow.", "", hub.dropped)
    yield family("simulated", "1 if the market is simulated.", "", context.simulated)


def _instrument_metrics(context: Context, shown: list[Instrument]) -> Iterator[Metric]:
    plan = context.monitor.plan
    cells = list(product(SIDES, MEASURES, map(str, plan.levels)))
    models = [
        ((instrument.symbol, model.track.model.name), model)
        for instrument in shown
        for model in instrument.models
        if model.track.model.name in context.metric_scope.models
    ]
    yield family(
        "last_tick_timestamp_seconds",
        "Time of the newest tick.",
        "symbol",
        [((i.symbol,), i.intake.last_time / SECOND) for i in shown if i.intake.last_time],
    )
    yield family(
        "model_ready",
        "1 once the model forecasts.",
        "symbol model",
        [(labels, model.track.fit is not None) for labels, model in models],
    )
    for name, title, kind in (("var", "Value at risk", VAR), ("es", "Expected shortfall", ES)):
        yield family(
            f"{name}_return",
            f"{title} as a log return.",
            "symbol model side measure level horizon",
            [
                ((*labels, *cell, horizon), value)
                for labels, model in models
                if (forecast := model.forecast)
                for horizon, risk in zip(plan.horizons, forecast.risk, strict=True)
                for cell, value in zip(cells, risk[..., kind].ravel().tolist(), strict=True)
            ],
        )
    yield family(
        "exceedances_total",
        "One-bar losses above VaR.",
        "symbol model side measure level",
        [
            ((*labels, *cell), count)
            for labels, model in models
            for cell, count in zip(cells, model.exceedances.ravel().tolist(), strict=True)
        ],
    )
