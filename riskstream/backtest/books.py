"""Walks books forward over their instruments' bars, with the code that assesses them live."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np

from riskstream.arrays import Floats
from riskstream.backtest.record import Record
from riskstream.backtest.rehearsal import Rehearsal
from riskstream.desk.assessment import Assessor
from riskstream.desk.currencies import find_legs
from riskstream.desk.market import Market
from riskstream.desk.output import Clock, DeskOutput
from riskstream.desk.rules import DeskRules
from riskstream.desk.wording import listed
from riskstream.errors import FitError, InputError
from riskstream.market.bars import Bar
from riskstream.market.grid import Grid
from riskstream.models.moves import BAR_TIME, RETURN, TIME
from riskstream.models.plan import Plan
from riskstream.models.rhythm.ahead import SPAN_END
from riskstream.monitor.core import Monitor
from riskstream.monitor.facts import AnyFact, Mark, NewMoves, Outlook
from riskstream.monitor.rules import Rules

_SOURCE = "file"
_ROWS_AT_A_TIME = 50_000


@dataclass
class _Series:
    """One book at one horizon. Periods do not overlap."""

    free_from: int = 0
    times: list[int] = field(default_factory=list)
    risks: list[list[tuple[float, float]]] = field(default_factory=list)
    exposures: list[list[float]] = field(default_factory=list)
    ends: list[list[int]] = field(default_factory=list)  # each instrument's own


def walk_books(
    plan: Plan,
    desk: DeskRules,
    names: Sequence[str],
    bars: Mapping[str, Floats],
    start: int | None,
    progress: Callable[[int], object],
) -> list[Record]:
    """For the plan's first model, with quantities held constant. Raises FitError."""
    books = {name: _Book(name, desk, bars) for name in names}
    bars = {symbol: bars[symbol] for book in books.values() for symbol in book.needs}
    monitor = Monitor(plan, Rules(True, {_SOURCE: 0}))
    monitor.watch(bars.keys())
    market, rehearsal = Market(plan, desk.contracts, DeskOutput(Clock(False))), Rehearsal(monitor)
    assessors = {name: Assessor(market, book.currency) for name, book in books.items()}
    series: dict[tuple[str, str], _Series] = defaultdict(_Series)
    problems = ["there is no bar to forecast at or after --start"]
    for symbol, own in bars.items():
        monitor.warm_up(symbol, earlier := own[own[:, BAR_TIME] < (start or -np.inf)])
        progress(len(earlier))
    for time, together in bars_in_order(plan, bars, start):
        for symbol, bar in together:
            if instrument := monitor.instruments.get(symbol):
                instrument.forecast(time, bar.open)
        _inform(market, rehearsal.settle()[1])
        for name, book in books.items():
            due = [horizon for horizon in plan.horizons if time >= series[name, horizon].free_from]
            if not due or book.needs.isdisjoint(symbol for symbol, _ in together):
                continue
            assessment = assessors[name].assess(book.positions, time, due)
            if assessment.problems or not book.needs <= market.marks.keys():
                problems = assessment.problems or problems
                continue
            book.factors = list(assessment.exposures)
            for horizon in due:
                found = series[name, horizon]
                found.times.append(time)
                found.risks.append([(r.var, r.es) for r in assessment.risk if r.horizon == horizon])
                found.exposures.append(list(assessment.exposures.values()))
                found.ends.append([_end(monitor, symbol, horizon, time) for symbol in book.factors])
                found.free_from = min(found.ends[-1]) if horizon == "1bar" else max(found.ends[-1])
        for symbol, bar in together:
            monitor.on_bars(_SOURCE, symbol, [bar], 0)
        _inform(market, rehearsal.settle()[1])
        progress(len(together))
    paths = {symbol: _Path(plan, symbol, own) for symbol, own in bars.items()}
    records = [
        _record(plan, books[name], horizon, found, paths)
        for (name, horizon), found in series.items()
        if found.times
    ]
    if not records:
        raise FitError(f"the book is never complete: {'; '.join(problems)}")
    return records


def bars_in_order(
    plan: Plan, bars: Mapping[str, Floats], start: int | None
) -> Iterator[tuple[int, list[tuple[str, Bar]]]]:
    """Each time from `start` on, with the bars that begin at it."""
    symbols, tables = list(bars), []
    for number, symbol in enumerate(symbols):
        own = bars[symbol][bars[symbol][:, BAR_TIME] >= (start or -np.inf)]
        ends = Grid(plan.bar, plan.listing(symbol).hours).ends(own[:, BAR_TIME].astype(np.int64))
        tables.append(np.column_stack((own[:, :-1], ends, np.full(len(own), number))))
    table = np.concatenate(tables)
    parts = np.array_split(
        table[table[:, BAR_TIME].argsort(kind="stable")], 1 + len(table) // _ROWS_AT_A_TIME
    )
    for time, rows in groupby(
        (row for part in parts for row in part.tolist()), lambda row: int(row[0])
    ):
        yield (
            time,
            [
                (symbols[int(number)], Bar(time, int(end), first, high, low, close, volume, 0))
                for _, first, high, low, close, volume, end, number in rows
            ],
        )


class _Book:
    def __init__(self, name: str, desk: DeskRules, bars: Mapping[str, Floats]) -> None:
        self.name = name
        self.currency = next(book.currency for book in desk.books if book.name == name)
        self.factors: list[str] = []
        totals: dict[str, float] = defaultdict(float)
        for book in desk.books:
            for symbol, quantity in book.positions.items():
                totals[symbol] += quantity * (name in desk.lineage(book.name))
        self.positions = {symbol: quantity for symbol, quantity in totals.items() if quantity}
        self.needs = set(self.positions)
        if not self.needs:
            raise InputError(
                f"the book {name!r} holds nothing; give it `positions`, or pick another"
            )
        if missing := sorted(self.needs - bars.keys()):
            raise InputError(
                f"the book {name!r} holds {listed(missing)}, and the files hold {listed([*bars])}; "
                "add the rest, each with a symbol column or named after its symbol"
            )
        for symbol in self.positions:
            own = (symbol in desk.contracts and desk.contracts[symbol].currency) or self.currency
            if (legs := find_legs(own, self.currency, desk.contracts, bars)) is None:
                raise InputError(
                    f"the book {name!r} needs a rate; add a file of {own}{self.currency}"
                )
            self.needs |= legs.keys()


class _Path:
    """An instrument's log price, without its splits and rolls."""

    def __init__(self, plan: Plan, symbol: str, bars: Floats) -> None:
        observer = plan.observer(symbol)
        moves = observer.observe(bars).moves
        self.end, self.zone = observer.last_end, observer.rhythm.zone
        self._times, self._sums = moves[:, TIME].copy(), np.append(0, np.cumsum(moves[:, RETURN]))

    def before(self, times: Floats) -> Floats:
        return self._sums[self._times.searchsorted(times)]


def _inform(market: Market, facts: list[AnyFact]) -> None:
    for fact in facts:
        if isinstance(fact, Mark):
            market.set_mark(fact)
        elif isinstance(fact, Outlook):
            market.add_outlook(fact)
        elif isinstance(fact, NewMoves):
            market.add_moves(fact)


def _end(monitor: Monitor, symbol: str, horizon: str, time: int) -> int:
    observer, number = monitor.instruments[symbol].observer, monitor.plan.horizons.index(horizon)
    if not number:
        return observer.grid.period(time)[1]
    return int(
        observer.preview(max(time, observer.expected_start())).spans[0, number - 1, SPAN_END]
    )


def _record(
    plan: Plan, book: _Book, horizon: str, found: _Series, paths: Mapping[str, _Path]
) -> Record:
    times, ends, own = np.array(found.times), np.array(found.ends), [paths[s] for s in book.factors]
    changes = [path.before(end) - path.before(times) for path, end in zip(own, ends.T, strict=True)]
    loss = -np.sum(np.array(found.exposures).T * np.expm1(changes), axis=0)
    whole = ends.max(axis=1) <= min(path.end for path in own)
    risk = np.array(found.risks)[whole, None, None]
    labels = book.name, plan.models[0].name, horizon, plan.levels
    period = times[whole], ends.max(axis=1)[whole]
    return Record(
        *labels,
        *period,
        risk[..., 0],
        risk[..., 1],
        loss[whole, None, None],
        None,
        own[0].zone,
        book.currency,
    )
