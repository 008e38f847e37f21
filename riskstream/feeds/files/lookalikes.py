"""Refuses files that would read as one instrument's prices, and are something else."""

import polars as pl

from riskstream.errors import InputError
from riskstream.feeds.files.names import BOOK_LEVELS, CONTRACT_TERMS
from riskstream.feeds.files.sheet import LINE, Sheet, texts


def check_not_book(sheet: Sheet) -> None:
    if (key := next(sheet.matches(BOOK_LEVELS), None)) and next(sheet.matches(["side"]), None):
        raise InputError(
            f"{sheet.name}: the column {sheet.label(key)!r} shows levels of an order book, not "
            "trades; export trades or best quotes, or skip the column with --columns"
        )


def check_not_32nds(sheet: Sheet, key: str) -> None:
    """110'160 is 110½, but would pass for a Swiss 110,160."""
    cells = texts(sheet.sample[key].head(200))
    if cells.is_not_null().any() and cells.str.contains(r"^\d{2,3}['-][0-3]\d[\d+]?$").all():
        row = cells.is_not_null().arg_true()[0]
        raise InputError(
            f"{sheet.place(sheet.sample[LINE][row])}: {cells[row]!r} looks like a price in 32nds; "
            "export decimal prices"
        )


class Contracts:
    """Several expiries or share classes may follow each other under a symbol, but not overlap."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet, self._keys = sheet, list(sheet.matches(CONTRACT_TERMS))
        self._spans: list[pl.DataFrame] = []

    def add(self, rows: pl.DataFrame) -> None:
        if self._keys:
            terms = [pl.col(key).cast(pl.String) for key in self._keys]
            spans = rows.group_by("symbol", *terms).agg(first=pl.min("local"), last=pl.max("local"))
            self._spans.append(spans)

    def check(self) -> None:
        for key in self._keys if self._spans else ():
            spans = pl.concat(self._spans).group_by("symbol", key)
            ordered = spans.agg(pl.min("first"), pl.max("last")).sort("first", "last")
            mixed = ordered.filter(pl.col("first") < pl.col("last").shift().over("symbol"))
            if mixed.height:
                raise InputError(
                    f"{self._sheet.name}: {mixed['symbol'][0]} has several values of "
                    f"{self._sheet.label(key)!r} at once, whose prices would be mixed; export one, "
                    "or name that column as the symbol with --columns"
                )
