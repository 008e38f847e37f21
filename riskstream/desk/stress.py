"""What a book would gain or lose if prices moved at once, as in a scenario or on a past day."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date, timedelta
from math import expm1, prod

from riskstream.desk.events import BookEvent, Holding
from riskstream.desk.rules import EVERY_OTHER, Scenario
from riskstream.monitor.events import Json

_WORST_DAYS = 5


def factors_of(book: BookEvent) -> set[str]:
    return {s for held in book.positions if held.quantity for s in (held.symbol, *held.rates)}


def stress(
    book: BookEvent, scenarios: Sequence[Scenario], days: Iterable[tuple[str, int, float]]
) -> Json:
    """`days` holds the symbol, date and log return of each day on record."""
    held = [holding for holding in book.positions if holding.quantity and holding.value is not None]
    moves: dict[int, dict[str, float]] = {}
    for symbol, day, change in days:
        moves.setdefault(day, {})[symbol] = expm1(change)
    worst = sorted(moves, key=lambda day: sum(_profits(held, moves[day]).values()))[:_WORST_DAYS]
    factors = factors_of(book)

    def outcome(name: str, own: Mapping[str, float]) -> Json:
        profits = _profits(held, own)
        unmoved = [] if EVERY_OTHER in own else sorted(factors - own.keys())
        return {
            "name": name,
            "pnl": sum(profits.values()),
            "positions": profits,
            "unmoved": unmoved,
        }

    return {
        "book": book.book,
        "currency": book.currency,
        "complete": not book.problems,
        "problems": book.problems,
        "scenarios": [outcome(scenario.name, scenario.moves) for scenario in scenarios],
        "days_on_record": len(moves),
        "worst_days": [
            outcome(str(date(1970, 1, 1) + timedelta(day)), moves[day]) for day in worst
        ],
    }


def _profits(held: Sequence[Holding], moves: Mapping[str, float]) -> dict[str, float]:
    """The move of every other symbol applies to positions, not to the rates that convert them."""
    profits = {}
    for holding in held:
        growth = 1 + moves.get(holding.symbol, moves.get(EVERY_OTHER, 0.0))
        growth *= prod((1 + moves.get(pair, 0.0)) ** power for pair, power in holding.rates.items())
        profits[holding.symbol] = (holding.value or 0.0) * (growth - 1)
    return profits
