"""Brings the bars of `history` files into the store, once."""

import hashlib
from collections.abc import Iterable, Iterator

import numpy as np
import polars as pl

from riskstream.arrays import Floats
from riskstream.models.moves import BAR_TIME, to_matrix
from riskstream.monitor.output import Records
from riskstream.store.reader import Reader


def by_symbol(tables: Iterable[pl.DataFrame]) -> dict[str, Floats]:
    """Each matrix has the trades as a last column. Of two bars at one time the first counts."""
    parts: dict[str, list[Floats]] = {}
    for table in tables:
        for rows in table.partition_by("symbol"):
            bars = np.column_stack((to_matrix(rows), rows["trades"].fill_null(0)))
            parts.setdefault(rows["symbol"][0], []).append(bars)
    joined = {symbol: np.concatenate(own) for symbol, own in parts.items()}
    return {
        s: bars[np.unique(bars[:, BAR_TIME], return_index=True)[1]] for s, bars in joined.items()
    }


def new_history(history: dict[str, Floats], reader: Reader) -> Iterator[Records]:
    """Empties `history`. Bars that are stored already stay as they are.

    A symbol that gains any is marked as renewed, and learns afresh when it is restored.
    """
    known = reader.saved_of_kinds(["history"])["history"]
    while history:
        symbol = next(iter(history))
        bars = history.pop(symbol)
        digest = hashlib.blake2b(bars.tobytes() + str(reader.bar).encode(), digest_size=16).digest()
        if known.get(symbol) != digest:
            records = Records(saved={("history", symbol): digest})
            stored = reader.history(symbol, 0)[:, BAR_TIME]
            if len(new := bars[~np.isin(bars[:, BAR_TIME], stored)]):
                records.bars.append((symbol, new))
                records.saved["renewed", symbol] = b""
            yield records
