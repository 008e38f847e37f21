"""Sorts out the rows that cannot be used, and says why."""

import polars as pl

from riskstream.feeds.files.clock import TIME_CURE, Clock
from riskstream.feeds.files.columns import AMOUNTS, PRICES
from riskstream.feeds.files.numbers import is_absent
from riskstream.feeds.files.sheet import FAULT, FAULT_CURE, LINE, Sheet, texts
from riskstream.feeds.files.tally import Limit, Tally

# A bar without one of its other prices can be repaired.
_NEEDED = ("close", "price", "bid", "ask")
_CUT_BY_SPREADSHEET = r"^\d[.,]\d*[eE]|^\d+:\d\d[.,]\d$"

_REMARKS = Limit(TIME_CURE, 0.25, 5)
_TIMES = Limit(TIME_CURE)
_CUT_TIMES = Limit("export the file again, and do not save it from a spreadsheet")
_FAULTS = Limit(FAULT_CURE)
_SYMBOLS = Limit("fill it in, or skip the column with --columns")
_NUMBERS = Limit("correct it, or check --decimal and --columns")
_SIGNS = Limit("give prices, not returns or spreads", 0.25, 5)


def screened(
    rows: pl.DataFrame, roles: dict[str, str], sheet: Sheet, clock: Clock, tally: Tally
) -> pl.DataFrame:
    """`rows` hold both the raw cells and what was read from them."""
    numeric = [role for role in roles if role in PRICES + AMOUNTS]
    doubtful = pl.any_horizontal(
        pl.col(FAULT).is_not_null(),
        pl.col("local", "symbol", *numeric).is_null(),
        *(pl.col(role) < 0 if role in AMOUNTS else pl.col(role) <= 0 for role in numeric),
    )
    marks = rows.select(doubtful).to_series()
    if not marks.any():
        return rows
    suspects = rows.filter(marks)
    bad = pl.repeat(False, suspects.height, eager=True)

    def count(
        verb: str, where: pl.Series, cells: pl.Series, cause: str, limit: Limit | None = None
    ) -> pl.Series:
        """Each row counts once, under its first fault."""
        new = where.fill_null(False) & ~bad
        tally.add(verb, cause, suspects[LINE].filter(new), cells.filter(new).__getitem__, limit)
        return new

    times, timeless = clock.cells(suspects), suspects["local"].is_null()
    wordy = ~texts(times).str.contains(r"\d").fill_null(False)
    priceless = suspects[next(role for role in _NEEDED if role in roles)].is_null()
    cut = texts(times).str.contains(_CUT_BY_SPREADSHEET)
    faults: list[tuple[pl.Series, pl.Series, str, Limit | None]] = [
        (timeless & (wordy | priceless), times, "is not a time", _REMARKS),
        *(
            (suspects[FAULT] == fault, times, f"is in a row that {fault}", _FAULTS)
            for fault in suspects[FAULT].drop_nulls().unique()
        ),
        (timeless & cut, times, "is a time that a spreadsheet has cut short", _CUT_TIMES),
        (timeless, times, "cannot be read as a date and time", _TIMES),
        (suspects["symbol"].is_null(), times, "has no symbol beside it", _SYMBOLS),
    ]
    for role in numeric:
        cells, number, label = suspects[roles[role]], suspects[role], sheet.label(roles[role])
        unreadable = number.is_null() & ~is_absent(cells)
        faults.append((unreadable, cells, f"in {label!r} is not a number", _NUMBERS))
        if role in _NEEDED:
            unsupported = f"in {label!r} is at or below zero, which is not supported"
            faults.append((number.is_null(), cells, f"in {label!r} is no price", None))
            faults.append((number <= 0, cells, unsupported, _SIGNS))
    for fault in faults:
        bad |= count("skipped", *fault)
    for role in AMOUNTS:
        if role in roles:
            cells, number = suspects[roles[role]], suspects[role]
            label = sheet.label(roles[role])
            count("repaired", number < 0, cells, f"in {label!r} is negative")
            count("repaired", number.is_null(), cells, f"in {label!r} counts as 0")
    return rows.filter(~marks.scatter(marks.arg_true(), bad))
