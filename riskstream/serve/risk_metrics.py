"""The metrics of instruments, books, limits and incidents."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import product

from prometheus_client import Metric

from riskstream.market.times import SECOND
from riskstream.serve.board import Tile
from riskstream.serve.context import Context
from riskstream.serve.families import family
from riskstream.terms import ES, MEASURES, SIDES, VAR

_RISKS = (("var", "Value at risk", VAR), ("es", "Expected shortfall", ES))


def instrument_metrics(context: Context, tiles: Mapping[str, Tile]) -> Iterator[Metric]:
    plan = context.plan
    cells = list(product(SIDES, MEASURES, plan.levels))
    labels = [(side, measure, str(level)) for side, measure, level in cells]
    pairs = list(product(tiles.items(), context.metric_scope.models))
    yield family(
        "last_tick_timestamp_seconds",
        "Time of the newest tick.",
        "symbol",
        [((symbol,), tile.latest[0] / SECOND) for symbol, tile in tiles.items() if tile.latest],
    )
    yield family(
        "instrument_stale",
        "1 while it is silent for longer than is usual at that hour.",
        "symbol",
        [((symbol,), tile.stale is not None) for symbol, tile in tiles.items()],
    )
    yield family(
        "model_ready",
        "1 once the model forecasts.",
        "symbol model",
        [((symbol, model), model in tile.forecasts) for (symbol, tile), model in pairs],
    )
    for name, title, kind in _RISKS:
        yield family(
            f"{name}_return",
            f"{title} as a log return.",
            "symbol model side measure level horizon",
            (
                ((symbol, model, *cell, horizon), value)
                for (symbol, tile), model in pairs
                if (forecast := tile.forecasts.get(model))
                for horizon, risk in zip(plan.horizons, forecast.risk, strict=True)
                for cell, value in zip(labels, risk[..., kind].ravel().tolist(), strict=True)
            ),
        )
    yield family(
        "exceedances_total",
        "One-bar losses above VaR.",
        "symbol model side measure level",
        (
            ((symbol, model, *label), tile.exceedances[model, *cell])
            for (symbol, tile), model in pairs
            for cell, label in zip(cells, labels, strict=True)
        ),
    )
    yield family(
        "bars_forecast_total",
        "Closed bars that had a forecast. Times 1 - level, it is the exceedances to expect.",
        "symbol model",
        [((symbol, model), tile.judged.get(model, 0)) for (symbol, tile), model in pairs],
    )


def desk_metrics(context: Context) -> Iterator[Metric]:
    board = context.board
    books = list(board.books.values())
    complete = {book.book for book in books if not book.problems}
    yield family(
        "book_complete",
        "0 while a position has no price, rate or model, or is stale.",
        "book",
        [((rule.name,), rule.name in complete) for rule in context.desk.books],
    )
    for name, description in (
        ("pnl", "Profit and loss for the day."),
        ("exposure", "Sum of the positions' absolute values."),
        ("net_exposure", "Sum of the positions' values."),
    ):
        rows = [((book.book, book.currency), getattr(book, name)) for book in books]
        yield family(f"book_{name}", description, "book currency", rows)
    for name, title, _ in _RISKS:
        yield family(
            f"book_{name}",
            f"{title} in the book's currency.",
            "book currency level horizon",
            [
                ((book.book, book.currency, str(row.level), row.horizon), getattr(row, name))
                for book in books
                for row in book.risk
            ],
        )
        yield family(
            f"implied_{name}_return",
            f"{title} of a long position as a log return, implied by option prices.",
            "symbol level horizon",
            [
                ((symbol, str(row.level), row.horizon), getattr(row, name))
                for symbol, event in board.implied.items()
                for row in event.risk
            ],
        )
    yield family(
        "implied_stale",
        "1 while the option chain is old, or cannot be fitted.",
        "symbol",
        [((symbol,), event.stale) for symbol, event in board.implied.items()],
    )
    limits = [((book.book, limit.name), limit) for book in books for limit in book.limits]
    yield family(
        "limit_utilization_ratio",
        "1 is the limit. Absent until there is a figure.",
        "book limit",
        [(labels, limit.utilization) for labels, limit in limits if limit.utilization is not None],
    )
    known = {labels for labels, limit in limits if limit.state != "unknown"}
    configured = [(rule.book, rule.name) for rule in context.desk.limits]
    yield family(
        "limit_unknown",
        "1 while its figure is missing or uncertain, and no breach is on record.",
        "book limit",
        [(labels, labels not in known) for labels in configured],
    )
    yield from _incident_metrics(context)


def _incident_metrics(context: Context) -> Iterator[Metric]:
    """One that concerns several books or symbols counts under the first of each."""
    unresolved: Counter[tuple[str, ...]] = Counter()
    failing = set()
    for incident in context.board.incidents.values():
        book, symbol = (next(iter(names), "") for names in (incident.books, incident.symbols))
        unresolved[incident.kind, incident.severity, incident.state, book, symbol] += 1
        if incident.kind == "model" and incident.ended is None:
            failing.add(symbol)
    labels = "kind severity state book symbol"
    yield family("incidents", "Unresolved incidents.", labels, unresolved.items())
    yield family(
        "model_failing",
        "1 while the first model fails its running test, and nobody has resolved that.",
        "symbol model",
        [((symbol, context.plan.models[0].name), 1) for symbol in sorted(failing)],
    )
