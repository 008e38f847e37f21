"""A batch of one symbol's ticks, kept as columns so that a compiled loop can take them."""

from collections.abc import Iterator, Sequence
from itertools import repeat
from typing import Any

from riskstream.arrays import Floats, Ints
from riskstream.market import scanner
from riskstream.market.scanner import ID, NO_ID, PRICE, SIZE, SYMBOL_START, SYMBOL_STOP, TIME

TickId = int | str | None
Tick = tuple[str, int, float, float, TickId]  # symbol, time, price, size, id


class Run(Sequence[Tick]):
    __slots__ = ("floats", "has_ids", "integers", "symbol")

    def __init__(self, symbol: str, integers: Ints, floats: Floats) -> None:
        self.symbol, self.integers, self.floats = symbol, integers, floats
        self.has_ids = integers.item(ID, 0) != NO_ID

    def __len__(self) -> int:
        return int(self.floats.shape[1])

    def __getitem__(self, n: Any) -> Any:
        whole, real = self.integers.item, self.floats.item
        tick_id = whole(ID, n) if self.has_ids else None
        return self.symbol, whole(TIME, n), real(PRICE, n), real(SIZE, n), tick_id

    def __iter__(self) -> Iterator[Tick]:
        ids = self.integers[ID].tolist() if self.has_ids else repeat(None)
        return zip(repeat(self.symbol), self.integers[TIME].tolist(), *self.floats.tolist(), ids)


def read_plain_ticks(payload: bytes, default_symbol: str) -> Sequence[Tick] | None:
    """None if there is anything unusual about them."""
    if (scanned := scanner.scan(payload)) is None:
        return None
    integers, floats, is_plain = scanned
    symbol = payload[integers.item(SYMBOL_START, 0) : integers.item(SYMBOL_STOP, 0)].decode()
    run = Run(symbol or default_symbol, integers, floats)
    if is_plain:
        return run
    text, spans = payload.decode(), integers[SYMBOL_START:].tolist()
    return [
        (text[a:b] or default_symbol, time, price if price > 0 else float(text[c:d]), size, tick_id)
        for (_, time, price, size, tick_id), a, b, c, d in zip(run, *spans, strict=True)
    ]
