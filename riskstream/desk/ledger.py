"""A book's positions, and its profit and loss since the day began."""

import msgspec

from riskstream.desk.currencies import Legs
from riskstream.desk.events import Holding
from riskstream.desk.market import Market
from riskstream.desk.wording import listed


class Line(msgspec.Struct, array_like=True):
    """Sums are of quantity times price, without the multiplier."""

    quantity: float = 0.0
    cost: float = 0.0  # of the day's opening position and its trades
    paid: float = 0.0  # the same in the book's currency, at the rates of those moments
    unpriced: float = 0.0  # a quantity that is not in `cost` yet, for lack of a price
    unconverted: float = 0.0  # a part of `cost` that is not in `paid` yet, for lack of a rate
    currencies: tuple[str | None, str] | None = None  # that `paid` went from and to
    provisional: float = 0.0  # a quantity that is in `cost` at the present mark


class Ledger:
    def __init__(self, lines: dict[str, Line], currency: str, market: Market) -> None:
        self.lines = lines
        self._currency, self._market = currency, market
        self._legs: dict[str, Legs | None] = {}
        self._values: dict[str, float] = {}  # of the lines that have a price and a rate
        self._profits: dict[str, float] = {}

    @property
    def positions(self) -> dict[str, float]:
        return {symbol: line.quantity for symbol, line in self.lines.items() if line.quantity}

    @property
    def pnl(self) -> float:
        return sum(self._profits.values())

    @property
    def exposure(self) -> float:
        return sum(map(abs, self._values.values()))

    @property
    def net_exposure(self) -> float:
        return sum(self._values.values())

    def rewire(self) -> dict[str, list[str]]:
        """Value every line afresh. Returns the lines that each symbol's price bears on."""
        self._values, self._profits, self._legs = {}, {}, {}
        bearing: dict[str, list[str]] = {}
        for symbol, line in self.lines.items():
            currencies = self._market.contract(symbol).currency, self._currency
            if line.currencies != currencies:
                line.paid, line.unconverted, line.currencies = 0.0, line.cost, currencies
            legs = self._legs[symbol] = self._market.legs(symbol, self._currency)
            for priced in dict.fromkeys((symbol, *(legs or ()))):
                bearing.setdefault(priced, []).append(symbol)
            self.revalue(symbol)
        return bearing

    def revalue(self, symbol: str) -> None:
        line, legs, price = self.lines[symbol], self._legs[symbol], self._market.price(symbol)
        if price is not None and line.unpriced:
            self._book(line, line.unpriced * price)
            line.provisional, line.unpriced = line.provisional + line.unpriced, 0.0
        if legs is None or (price is None and (line.quantity or line.unpriced)):
            return
        rate, contract = self._market.rate(legs), self._market.contract(symbol)
        line.paid, line.unconverted = line.paid + line.unconverted * rate, 0.0
        worth = line.quantity * (price or 0.0) * rate
        self._values[symbol] = contract.multiplier * worth
        outlay = line.cost * rate if contract.margined else line.paid
        self._profits[symbol] = contract.multiplier * (worth - outlay)

    def trade(self, symbol: str, quantity: float, price: float | None) -> None:
        """At the current price if none is given. Call `rewire` afterwards."""
        line = self.lines.setdefault(symbol, Line())
        line.quantity = add_quantities(line.quantity, quantity)
        if price is None:
            line.unpriced = add_quantities(line.unpriced, quantity)
        else:
            self._book(line, quantity * price)

    def start_afresh(self) -> None:
        """Mark all at the current price, with no profit so far. Call `rewire` afterwards."""
        held = self.positions
        self.lines.clear()
        self.lines |= {
            symbol: Line(quantity, unpriced=quantity) for symbol, quantity in held.items()
        }

    def correct(self, symbol: str, bearing: list[str], step: float) -> None:
        """The mark of `symbol` was not the day's opening one after all, and has moved by `step`."""
        for name in bearing:
            line = self.lines[name]
            if name == symbol:
                self._book(line, line.provisional * step)
            else:  # it is this line's rate
                line.paid, line.unconverted = 0.0, line.cost

    def split(self, symbol: str, factor: float) -> None:
        line = self.lines[symbol]
        line.quantity, line.unpriced = line.quantity / factor, line.unpriced / factor
        line.provisional /= factor

    def roll(self, symbol: str, step: float) -> None:
        """Its price has changed by `step`, which is no profit."""
        line = self.lines[symbol]
        self._book(line, (line.quantity - line.unpriced) * step)

    def problems(self) -> list[str]:
        lacking = [symbol for symbol in self.lines if symbol not in self._values]
        unpriced = [symbol for symbol in lacking if self._legs[symbol] is not None]
        problems = [f"no price for {listed(unpriced)}"] if unpriced else []
        foreign = {self._market.contract(s).currency for s in lacking if self._legs[s] is None}
        return problems + [
            f"no rate from {currency} to {self._currency}: it needs {currency}{self._currency}"
            for currency in sorted(map(str, foreign))
        ]

    def holdings(self) -> list[Holding]:
        market = self._market
        return [
            Holding(
                symbol,
                line.quantity,
                market.price(symbol),
                self._values.get(symbol),
                self._profits.get(symbol),
                {} if market.contract(symbol).margined else self._legs[symbol] or {},
            )
            for symbol, line in self.lines.items()
        ]

    def _book(self, line: Line, amount: float) -> None:
        line.cost, line.unconverted = line.cost + amount, line.unconverted + amount


def add_quantities(first: float, second: float) -> float:
    """Selling 0.1 and 0.2 of 0.3 leaves nothing, not a rounding error."""
    total = first + second
    return 0.0 if abs(total) < 1e-12 * abs(first) else total
