"""What the desk knows of the instruments that it watches."""

from collections.abc import Mapping
from math import prod

import msgspec

from riskstream.desk.currencies import Legs, find_legs
from riskstream.desk.output import DeskOutput
from riskstream.desk.rules import Contract
from riskstream.desk.scenarios import Past
from riskstream.models.plan import Plan
from riskstream.monitor.facts import Mark, NewMoves, Outlook

_OUTLOOKS_KEPT = 8  # a holding may run ahead of its book
_UNDECLARED = Contract()


class Market:
    def __init__(self, plan: Plan, contracts: Mapping[str, Contract], output: DeskOutput) -> None:
        self.plan, self.contracts = plan, contracts
        self.marks: dict[str, Mark] = {}
        self.outlooks: dict[str, list[Outlook]] = {}
        self.pasts: dict[str, Past] = {}
        self.loaded: set[str] = set()  # whose stored moves are in `pasts`
        self._output = output

    def contract(self, symbol: str) -> Contract:
        return self.contracts.get(symbol, _UNDECLARED)

    def price(self, symbol: str) -> float | None:
        mark = self.marks.get(symbol)
        return None if mark is None else mark.price

    def legs(self, symbol: str, currency: str) -> Legs | None:
        return find_legs(
            self.contract(symbol).currency or currency, currency, self.contracts, self.marks
        )

    def rate(self, legs: Legs) -> float:
        return (
            prod(self.marks[pair].price ** power for pair, power in legs.items()) if legs else 1.0
        )

    def set_mark(self, mark: Mark) -> None:
        self.marks[mark.symbol] = mark
        self._output.keep("mark", mark.symbol, mark)

    def scale_mark(self, symbol: str, factor: float) -> None:
        mark = self.marks[symbol]
        self.set_mark(msgspec.structs.replace(mark, price=mark.price * factor))

    def add_outlook(self, outlook: Outlook) -> None:
        kept = self.outlooks.setdefault(outlook.symbol, [])
        kept[:] = [*(o for o in kept[1 - _OUTLOOKS_KEPT :] if o.time < outlook.time), outlook]
        self._output.keep("outlooks", outlook.symbol, kept)

    def add_moves(self, new: NewMoves) -> None:
        self.pasts.setdefault(new.symbol, Past()).add(new.moves)

    def outlook_at(self, symbol: str, time: int) -> Outlook | None:
        """The forecast that stood when the bar at `time` began."""
        kept = self.outlooks.get(symbol)
        if not kept:
            return None
        if kept[-1].time <= time:
            return kept[-1]
        since = max((o.since for o in kept if o.since <= time), default=kept[0].since)
        issues = [outlook for outlook in kept if outlook.since == since]
        return next((outlook for outlook in reversed(issues) if outlook.time <= time), issues[0])

    def forget(self, symbol: str) -> None:
        if self.marks.pop(symbol, None):
            self._output.keep("mark", symbol, None)
        if self.outlooks.pop(symbol, None):
            self._output.keep("outlooks", symbol, None)
        self.pasts.pop(symbol, None)
        self.loaded.discard(symbol)
