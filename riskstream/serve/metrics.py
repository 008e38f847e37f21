"""Prometheus metrics, read at each scrape so that ticks pay nothing for them."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice, product

from prometheus_client import CollectorRegistry, Metric, ProcessCollector, generate_latest
from prometheus_client.exposition import CONTENT_TYPE_PLAIN_0_0_4
from prometheus_client.registry import Collector
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response

from riskstream.desk.stress import factors_of
from riskstream.market.times import SECOND
from riskstream.serve.context import Context, context_of
from riskstream.serve.families import family
from riskstream.serve.risk_metrics import desk_metrics, instrument_metrics

_OUTCOMES = {"ok": True, "failed": False}


async def metrics(request: Request) -> Response:
    """Totals are read on the event loop. The instruments' series are built in a thread."""
    context = context_of(request)
    tiles = context.board.tiles
    held = sorted({symbol for book in context.board.books.values() for symbol in factors_of(book)})
    symbols = dict.fromkeys(chain(filter(tiles.__contains__, held), tiles))
    shown = {symbol: tiles[symbol] for symbol in islice(symbols, context.metric_scope.max_symbols)}
    totals = [*_service_metrics(context), *desk_metrics(context)]
    registry = CollectorRegistry(auto_describe=False)
    ProcessCollector(registry=registry)
    registry.register(_Scrape(chain(totals, instrument_metrics(context, shown))))
    body = await run_in_threadpool(generate_latest, registry)
    return Response(body, media_type=CONTENT_TYPE_PLAIN_0_0_4)


class _Scrape(Collector):
    def __init__(self, families: Iterable[Metric]) -> None:
        self._families = families

    def collect(self) -> Iterable[Metric]:
        return self._families


def _service_metrics(context: Context) -> Iterator[Metric]:
    counts, hub, vitals = context.counts, context.hub, context.node.vitals()
    models, routes = [m.name for m in context.plan.models], [r.name for r in context.desk.routes]
    sources, instruments = list(vitals.sources), len(context.board.tiles)
    yield family("ready", "1 while /readyz says so.", "", not vitals.problems)
    yield family("simulated", "1 if the market is simulated.", "", context.simulated)
    yield family("ticks_total", "Ticks accepted.", "", counts.ticks.accepted)
    rejected = [((reason,), count) for reason, count in counts.ticks.rejected.items()]
    yield family("ticks_rejected_total", "Ticks rejected.", "reason", rejected)
    yield family(
        "ticks_off_session_total",
        "Accepted ticks of closed bars that lay outside their instrument's stated hours.",
        "",
        counts.ticks.outside_hours,
    )
    yield family("instruments", "Instruments being followed.", "", instruments)
    yield family(
        "instruments_stale",
        "Instruments that are silent for longer than is usual.",
        "",
        sum(tile.stale is not None for tile in context.board.tiles.values()),
    )
    yield family(
        "instruments_unexported",
        "Instruments beyond metrics.max_symbols, which have no series of their own.",
        "",
        max(0, instruments - context.metric_scope.max_symbols),
    )
    for name, description, values in (
        ("source_connected", "1 while the source is subscribed.", [s.connected for s in sources]),
        (
            "source_lag_seconds",
            "Greatest age of the source's recent ticks when processed. Wall clock only.",
            [source.lag / SECOND for source in sources],
        ),
        (
            "source_missed_trades_total",
            "Trades that an exchange's ids show never to have arrived.",
            [source.gaps for source in sources],
        ),
    ):
        yield family(
            name, description, "source", zip([(s.name,) for s in sources], values, strict=True)
        )
    yield family(
        "fits_total",
        "Fits finished. After a failed one the last good fit stays.",
        "model outcome",
        [
            ((m, outcome), counts.fits[m, _OUTCOMES[outcome]])
            for m, outcome in product(models, _OUTCOMES)
        ],
    )
    yield family(
        "refit_delay_seconds",
        "How long the oldest fit that is due has waited. The schedule stretches by this much.",
        "",
        vitals.fit_delay,
    )
    yield family(
        "queue_depth",
        "Ticks, database writes or fits that are waiting.",
        "queue",
        [((queue,), vitals.queues[queue]) for queue in ("ticks", "store", "fits")],
    )
    yield family("store_failures_total", "Commits that failed.", "", counts.store_failures)
    yield family(
        "book_messages_refused_total",
        "MQTT messages about books that were refused. Positions may be wrong.",
        "",
        counts.refused_instructions,
    )
    yield family(
        "notifications_total",
        "Attempts to send a message. A failed one is made again.",
        "route outcome",
        [
            ((r, outcome), counts.sendings[r, _OUTCOMES[outcome]])
            for r, outcome in product(routes, _OUTCOMES)
        ],
    )
    for place, name, description in (
        (0, "notifications_waiting", "Notices in the outbox."),
        (1, "notification_delay_seconds", "Age of the oldest notice in the outbox."),
    ):
        rows = [((route,), vitals.outbox.get(route, (0, 0))[place]) for route in routes]
        yield family(name, description, "route", rows)
    yield family("websocket_clients", "Connected WebSocket clients.", "", hub.clients)
    yield family("websocket_dropped_total", "Clients dropped for being slow.", "", hub.dropped)
    owned, in_all = vitals.shards or ([], [])  # without a cluster there is no series
    yield family("shards_owned", "Shards that this worker runs.", "", owned)
    yield family("shards", "Shards in the whole cluster.", "", in_all)
