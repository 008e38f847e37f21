"""A book's positions from a file."""

from collections import Counter
from pathlib import Path

from riskstream.desk.wording import listed
from riskstream.errors import InputError
from riskstream.feeds.files import Notify, ReadOptions, read_table

_SYMBOL = ("symbol", "ticker", "instrument", "contract", "security", "asset", "code")
_QUANTITY = (
    "quantity",
    "qty",
    "position",
    "net position",
    "shares",
    "contracts",
    "units",
    "lots",
    "size",
    "amount",
)
_SIDE = ("side", "direction", "long/short", "buy/sell")
_BOOK = ("book", "portfolio")
_SIGNS = dict.fromkeys(("long", "l", "buy", "b"), 1) | dict.fromkeys(("short", "s", "sell"), -1)


def read_positions(path: Path, book: str, notify: Notify) -> dict[str, float]:
    """Rows of one symbol add up. If a column names books, only this book's rows count."""
    table = read_table(path, ReadOptions(), notify)
    symbol_name, quantity_name = table.find(*_SYMBOL), table.find(*_QUANTITY)
    if symbol_name is None or quantity_name is None:
        raise InputError(
            f"{path} has the columns {', '.join(table.names)}; name two of them symbol and quantity"
        )
    if not len(table):
        notify(f"warning: {path} has a header and no positions, so the book {book!r} is empty")
    sides, books = (
        table.texts(name).to_list() if (name := table.find(*names)) else None
        for names in (_SIDE, _BOOK)
    )
    if books and book not in books:
        raise InputError(f"{path} names books, and no row is for {book!r}; check its spelling")
    positions: dict[str, float] = {}
    rows: Counter[str] = Counter()
    cells = zip(table.texts(symbol_name), table.numbers(quantity_name), strict=True)
    for row, (symbol, quantity) in enumerate(cells):
        if not symbol or quantity is None or (books and not books[row]):
            raise InputError(f"{table.place(row)}: a cell is empty; fill it, or remove the row")
        if sides:
            sign = _SIGNS.get((sides[row] or "").lower())
            if sign is None or (sign > 0 > quantity):
                raise InputError(
                    f"{table.place(row)}: the side {sides[row]!r} does not fit the quantity "
                    f"{quantity:g}; write long or short"
                )
            quantity = sign * abs(quantity)
        if not books or books[row] == book:
            positions[symbol] = positions.get(symbol, 0.0) + quantity
            rows[symbol] += 1
    if repeated := [symbol for symbol, count in rows.items() if count > 1]:
        notify(f"{path.name}: added up the rows of {listed(repeated)}")
    return positions
