"""Rearranges market files that are not a row for each tick or bar under a row of names."""

from collections.abc import Iterator, Sequence

import polars as pl

from riskstream.feeds.files.clock import mostly
from riskstream.feeds.files.formats import open_sheet
from riskstream.feeds.files.names import ROLES, TICKER, is_known, plain
from riskstream.feeds.files.sheet import FAULT, LINE, Sheet, texts
from riskstream.feeds.files.sources import Source

# Binance's downloads have no header, but end in two flags as no other file does.
_BINANCE = {
    7: ["id", "price", "size", "", "time", "", ""],
    8: ["id", "price", "size", "", "", "time", "", ""],
}


def open_market_sheet(source: Source, columns: Sequence[str] | None) -> Sheet:
    sheet = open_sheet(source, columns)
    if columns is not None:
        return sheet
    if not sheet.names and _is_binance(sheet):
        sheet.names = _BINANCE[sheet.width]
        sheet.notes["Binance's layout (see --columns)"] = None
    elif places := _stacked_names(sheet) or _symbol_names(sheet):
        return _unstacked(sheet, places)
    return sheet


def _is_binance(sheet: Sheet) -> bool:
    if sheet.width not in _BINANCE:
        return False
    time = sheet.sample[str(_BINANCE[sheet.width].index("time"))]
    flags = all(mostly(sheet.sample[key], "(?i)^(?:true|false)$") for key in sheet.keys[-2:])
    return flags and mostly(time, r"^\d{13}(?:\d{3})?$")


def _stacked_names(sheet: Sheet) -> list[tuple[str, str]]:
    """The symbol and field of each column after the first, as yfinance writes them."""
    rows = {plain(row[0]): row[1:] for row in sheet.above if row and len(row) == sheet.width}
    symbols, fields = rows.get("ticker", []), rows.get("price", [])
    return list(zip(symbols, fields, strict=False)) if len(set(symbols)) > 1 else []


def _symbol_names(sheet: Sheet) -> list[tuple[str, str]]:
    """For a column of times, then one of prices for each symbol."""
    names = sheet.names[1:]
    given = list(filter(None, names))
    has_time = sheet.names and plain(sheet.names[0]) in ("", *ROLES["date"], *ROLES["time"])
    are_symbols = all(TICKER.fullmatch(name) and not is_known(name) for name in given)
    if has_time and are_symbols and len(set(given)) == len(given) > 1 < max(map(len, given)):
        return [(name, "price") for name in names]
    return []


def _unstacked(sheet: Sheet, places: list[tuple[str, str]]) -> Sheet:
    fields = list(dict.fromkeys(field for _, field in places))
    keys: dict[str, dict[str, str]] = {}
    for key, (symbol, field) in zip(sheet.keys[1:], places, strict=False):
        if symbol:
            keys.setdefault(symbol, {})[field] = key

    def rows_of(chunk: pl.DataFrame, symbol: str) -> pl.DataFrame:
        own = keys[symbol]
        cells = [pl.col(own[field]) if field in own else pl.lit(None) for field in fields]
        columns = {str(n): cell for n, cell in enumerate([pl.col("0"), pl.lit(symbol), *cells])}
        # A symbol has empty cells from before its listing, and on its own market's holidays.
        filled = pl.any_horizontal(texts(chunk[key]).is_not_null() for key in own.values())
        return chunk.filter(filled | pl.col(FAULT).is_not_null()).select(LINE, FAULT, **columns)

    def read() -> Iterator[pl.DataFrame]:
        for chunk in sheet.chunks():
            yield pl.concat([rows_of(chunk, symbol) for symbol in keys], how="vertical_relaxed")

    sheet.notes[f"{len(keys)} symbols side by side"] = None
    first = sheet.names[0] if sheet.names and plain(sheet.names[0]) in ROLES["time"] else "date"
    names = [first, "symbol", *fields]
    return Sheet(sheet.name, names, len(names), read, sheet.notes, sheet.separator, sheet.unit)
