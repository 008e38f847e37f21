"""Which instruments convert one currency into another."""

from collections.abc import Container, Iterator, Mapping

from riskstream.desk.rules import Contract

Legs = dict[str, int]  # the rate is the product of these symbols' prices, each to its power

_SEPARATORS = ("", "/", "-", "_", ".")
_VEHICLES = ("USD", "EUR")


def candidates(source: str, target: str, contracts: Mapping[str, Contract]) -> set[str]:
    """Every symbol that `find_legs` might use."""
    if source == target:
        return set()
    pairs = [(source, target), *((end, via) for end in (source, target) for via in _VEHICLES)]
    return {symbol for pair in pairs for symbol, _ in _quoting(*pair, contracts)}


def find_legs(
    source: str, target: str, contracts: Mapping[str, Contract], priced: Container[str]
) -> Legs | None:
    """Directly if a pair has a price, or else through the dollar or the euro."""

    def direct(first: str, second: str) -> Legs | None:
        pairs = _quoting(first, second, contracts)
        return next(({symbol: power} for symbol, power in pairs if symbol in priced), None)

    if source == target:
        return {}
    if legs := direct(source, target):
        return legs
    for via in _VEHICLES:
        if (there := direct(source, via)) and (back := direct(via, target)):
            return there | back
    return None


def _quoting(
    source: str, target: str, contracts: Mapping[str, Contract]
) -> Iterator[tuple[str, int]]:
    orders = {(source, target): 1, (target, source): -1} if source != target else {}
    for symbol, contract in contracts.items():
        if contract.pair in orders:
            yield symbol, orders[contract.pair]
    for pair, power in orders.items():
        for separator in _SEPARATORS:
            yield from (
                (symbol, power) for symbol in (separator.join(pair), separator.join(pair).lower())
            )
