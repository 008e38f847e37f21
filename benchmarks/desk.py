"""Books' VaR and incidents on real five-minute bars: `python -m benchmarks.desk`."""

import argparse
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.market_data import INTRADAY, bars_of
from riskstream.backtest.books import bars_in_order, walk_books
from riskstream.backtest.rehearsal import Rehearsal
from riskstream.desk.desk import Desk
from riskstream.desk.events import IncidentEvent
from riskstream.desk.rules import KINDS, BookRule, DeskRules
from riskstream.market.times import DAY, MINUTE, format_time
from riskstream.models.moves import BAR_CLOSE, BAR_TIME
from riskstream.models.plan import make_plan
from riskstream.monitor.core import Monitor
from riskstream.monitor.facts import Settled
from riskstream.monitor.rules import Rules

_BAR = 5 * MINUTE
_HELD = ("spx", "eurusd", "gold", "brent")
# Millions of dollars at the first close.
_BOOKS = {"long-only": (1, 2, 1, 0.5), "long-short": (1, -2, 1, -0.5)}
_BRENT_GAP = ("2019-09-15T2", "2019-09-16T00")


def book_hits(name: str, count: int | None) -> list[str]:
    bars = {symbol: bars_of(symbol, "5m")[:count] for symbol in _HELD}
    sizes = zip(_HELD, _BOOKS[name], strict=True)
    book = BookRule(name, positions={s: 1e6 * size / bars[s][0, BAR_CLOSE] for s, size in sizes})
    plan = make_plan(_BAR, ["auto"], horizons=["1bar", "1h", "1d"])
    lines = []
    for record in walk_books(plan, DeskRules((book,)), [name], bars, None, lambda bars: None):
        ratios = (record.loss[..., None] > record.var).mean(axis=0).ravel() / (
            1 - np.array(plan.levels)
        )
        cells = " | ".join(f"{ratio:.2f}" for ratio in ratios)
        lines.append(f"| {name} | {record.horizon} | {len(record.time):,} | {cells} |")
    return lines


def incidents(name: str, count: int | None) -> tuple[int, list[IncidentEvent]]:
    """The file is a watch list of its own, and the wall clock passes between its bars."""
    bars, plan = bars_of(name, "5m")[:count], make_plan(_BAR, ["auto"], horizons=["1bar"])
    rehearsal = Rehearsal(monitor := Monitor(plan, Rules(True, {name: 0})))
    desk = Desk(plan, Rules(False, {name: 0}), DeskRules(), 0, {})
    opened = []
    for time, ((_, bar),) in bars_in_order(plan, {name: bars}, None):
        monitor.on_bars(name, name, [bar], 0)
        desk.take([Settled(name, time), *rehearsal.settle()[1]], bar.end)
        events, desk.output.events, desk.output.audit = desk.output.events, [], []
        opened += [e for e in events if isinstance(e, IncidentEvent) and e.change == "opened"]
    # A trading day has a quarter of the usual number of bars at least.
    per_date = np.unique(bars[:, BAR_TIME] // DAY, return_counts=True)[1]
    return int(np.sum(per_date >= np.median(per_date) / 4)), opened


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="only to see that it works")
    parser.add_argument("--only", choices=["books", "incidents"])
    options = parser.parse_args()
    count, files = (400, INTRADAY[-1:]) if options.tiny else (None, INTRADAY)
    books = [*_BOOKS][options.tiny :]
    with ProcessPoolExecutor(2) as pool:
        if options.only != "incidents":
            print("| Book | Horizon | Periods | Hits over expected at 95% | 99% | 99.9% |")
            for lines in pool.map(book_hits, books, [count] * len(books)):
                print(*lines, sep="\n", flush=True)
        if options.only != "books":
            _print_incidents(
                dict(zip(files, pool.map(incidents, files, [count] * len(files)), strict=True))
            )


def _print_incidents(found: dict[str, tuple[int, list[IncidentEvent]]]) -> None:
    kinds = KINDS[1:]
    print(f"\n| File | Trading days | {' | '.join(kinds)} |")
    for name, (days, opened) in found.items():
        counts = Counter(incident.kind for incident in opened)
        print(f"| {name} | {days} | {' | '.join(str(counts[kind]) for kind in kinds)} |")
    days = sum(days for days, _ in found.values())
    counts = Counter(incident.kind for _, opened in found.values() for incident in opened)
    print(f"| a day, pooled | {days} | {' | '.join(f'{counts[k] / days:.4f}' for k in kinds)} |")
    for incident in found.get("brent", (0, []))[1]:
        if incident.kind == "shock" and format_time(incident.time).startswith(_BRENT_GAP):
            print(f"\n{incident.summary}")


if __name__ == "__main__":
    main()
