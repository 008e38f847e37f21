"""Finds the columns that tell the time, and how they spell it."""

import re
from collections.abc import Callable
from functools import partial

import polars as pl

from riskstream.errors import InputError
from riskstream.feeds.files import dates
from riskstream.feeds.files.names import END_TIMES, ROLES, plain
from riskstream.feeds.files.options import DATE_ORDERS, ReadOptions
from riskstream.feeds.files.sheet import HEAD_ROWS, LINE, Sheet, texts

TIME_CURE = "write times as 2024-03-28 14:30:00, or name the time column with --columns"

_TIME_OF_DAY = r"(?i)^(?:\d{1,2}:\d\d(?:[:.,]\d+)*\s*(?:[ap]m)?\s*[-+:\w]*|\d{1,9})$"
_NUMBER = r"^\d+(?:[.,]\d*)?(?:[eE]\+?\d+)?$"


def mostly(cells: pl.Series, pattern: str) -> bool:
    found = texts(cells).drop_nulls().str.contains(pattern)
    return 2 * found.sum() > len(found)


def time_keys(sheet: Sheet) -> list[str]:
    """One column of moments, or a column of dates and one of times of day, or none."""
    sample = sheet.sample
    if sheet.names:
        date = next(sheet.matches(ROLES["date"]), None)
        for time in sheet.matches(ROLES["time"]):
            if texts(sample[time]).null_count() == sample.height > 0:
                continue
            if date is None or not _is_time_of_day(sample[time]):
                return [time]
            return [date] if mostly(sample[date], r"[1-9]:\d\d|:[1-9]|:0[1-9]") else [date, time]
        if date is not None:
            return [date]
    # The column is unnamed, as pandas saves an index, or is named in a word that we do not know.
    for key in [*sheet.keys[:2], *sheet.matches(["__index_level_0__"])]:
        cells = sample[key].head(50)
        written = dates.split_moments(cells.cast(pl.String))["a"].is_not_null()
        if mostly(cells, _NUMBER):
            unnamed = not sheet.names or not sheet.names[int(key)]
            written = dates.parse_unix(cells)["local"].is_not_null() | texts(cells).str.contains(
                r"^(?:19|20)\d{6}(?:\d{4}|\d{6})?$"
            )
            written &= unnamed
        if 2 * written.sum() > len(cells):
            after = str(int(key) + 1)
            clock = after in sheet.keys and mostly(sample[after], r"^\d{1,2}:\d\d")
            return [key, after] if clock else [key]
    return []


def _is_time_of_day(cells: pl.Series) -> bool:
    return cells.dtype == pl.Time or mostly(cells, _TIME_OF_DAY)


class Clock:
    """Reads a sheet's times as `dates` describes them."""

    def __init__(self, sheet: Sheet, keys: list[str], options: ReadOptions) -> None:
        self.keys = keys
        self._sheet, self._options = sheet, options
        self._label = " ".join(map(sheet.label, keys))
        self.marks_end = options.stamp == "end" or plain(self._label) in END_TIMES
        self._in_utc = bool(re.search(r"(?i)(?<![a-z])(utc|gmt)(?![a-z]| ?[-+]\d)", self._label))
        self._clock_digits = self._find_clock_digits()
        self._parse = self._find_parser()

    def cells(self, chunk: pl.DataFrame) -> pl.Series:
        if len(self.keys) == 1:
            return chunk[self.keys[0]]
        date, time = (texts(chunk[key]) for key in self.keys)
        if chunk[self.keys[1]].dtype == pl.Time:
            time = chunk[self.keys[1]].dt.to_string("%T%.f")
        if self._clock_digits:
            time = time.str.zfill(self._clock_digits)
        return date.str.replace(r"[ T]00:00:00(?:\.0+)?$", "") + " " + time

    def read(self, chunk: pl.DataFrame) -> pl.DataFrame:
        times = self._parse(self.cells(chunk))
        return times.with_columns(pl.col("offset").fill_null(0)) if self._in_utc else times

    def _find_clock_digits(self) -> int:
        """A time of day saved as a number has lost its leading zeros: 930 or 93000 for 09:30."""
        if len(self.keys) == 1 or not mostly(self._sheet.sample[self.keys[1]], r"^\d+$"):
            return 0
        longest = 0
        for chunk in self._sheet.chunks():
            digits = texts(chunk[self.keys[1]]).str.extract(r"^(\d+)$").str.len_bytes()
            longest = max([longest, *digits.drop_nulls().unique()])
        return 4 if longest <= 4 else 6 if longest <= 6 else 9

    def _find_parser(self) -> Callable[[pl.Series], pl.DataFrame]:
        sheet = self._sheet
        cells = self.cells(sheet.sample)
        if cells.dtype in (pl.Date, pl.Datetime):
            return dates.parse_typed
        if mostly(cells, _NUMBER) and not (
            mostly(cells, dates.COMPACT) or mostly(cells, r"^(?:\d{6}|\d{8})(?:\.0)?$")
        ):
            # Under another name, five digits may as well be the seconds since midnight.
            named = re.search("(?i)dat|day", self._label)
            if mostly(cells, r"^\d{5}(?:[.,]\d*)?$"):
                if not named:
                    raise InputError(
                        f"{sheet.place(sheet.sample[LINE][0])}: {cells[0]!r} may be a "
                        "spreadsheet's day number or a time of day without its date; if it counts "
                        "days, name the column date with --columns"
                    )
                sheet.notes["spreadsheet day numbers"] = None
                return dates.parse_serial
            sheet.notes["Unix times"] = None
            return dates.parse_unix
        zones = dates.split_moments(_as_text(cells.head(HEAD_ROWS)))["zone"]
        if self._options.tz is None and zones.is_not_null().any():
            row = zones.is_not_null().arg_true()[0]
            raise InputError(
                f"{sheet.place(sheet.sample[LINE][row])}: {cells[row]!r} names its zone in a word "
                "that can mean several offsets; give the zone with --tz, such as America/New_York"
            )
        return partial(self._parse_written, self._options.dates or self._find_order())

    def _parse_written(self, order: str | None, cells: pl.Series) -> pl.DataFrame:
        return dates.parse_written(_as_text(cells), order)

    def _find_order(self) -> str | None:
        """Reads on until only one order of day, month and year makes sense.

        None where the spelling needs no order, so that a stray 03/04/24 is not guessed at.
        """
        sheet = self._sheet
        if _as_text(self.cells(sheet.sample)).str.contains(r"^[0-9]{4}[-/.]").all():
            return None
        seen = pl.DataFrame()
        for chunk in sheet.chunks():
            # Rows that begin alike are of one day.
            chunk = chunk.filter(_as_text(self.cells(chunk)).str.head(12).is_first_distinct())
            cells = _as_text(self.cells(chunk))
            parts = dates.split_moments(cells)
            readings = chunk.select(
                LINE, cell=cells, **{order: dates.days(parts, order) for order in DATE_ORDERS}
            )
            seen = pl.concat([seen, readings.unique(list(DATE_ORDERS), maintain_order=True)])
            # Dates such as 05/05/2024 read alike in both orders, yet settle nothing.
            settled = mostly(cells, r"^(?:\d{4}|\d*\W?[A-Za-z]{3})") or not seen["dmy"].equals(
                seen["mdy"]
            )
            if settled and len(_readable_orders(seen)) == 1:
                break
        seen = seen.unique(list(DATE_ORDERS), maintain_order=True)
        orders = _likely_orders(seen, _readable_orders(seen))
        if len(orders) > 1:
            line, cell = seen.filter(pl.col(orders[0]) != pl.col(orders[1])).row(0)[:2]
            raise InputError(
                f"{sheet.place(line)}: the date in {cell!r} may be "
                f"{' or '.join(DATE_ORDERS[order] for order in orders)}, and no row settles it; "
                f"say which with {' or '.join(f'--dates {order}' for order in orders)}"
            )
        if all(seen[order].equals(seen[orders[0]]) for order in DATE_ORDERS):
            return None
        sheet.notes[f"dates {DATE_ORDERS[orders[0]]}"] = None
        return orders[0]


def _as_text(cells: pl.Series) -> pl.Series:
    if cells.dtype.is_float():
        cells = cells.cast(pl.Int64, strict=False)
    return cells.cast(pl.String)


def _readable_orders(seen: pl.DataFrame) -> list[str]:
    """The orders that read most rows, without those that read them all the same way."""
    fewest = min(seen[order].null_count() for order in DATE_ORDERS)
    orders: list[str] = []
    for order in DATE_ORDERS:
        if seen[order].null_count() == fewest and not any(
            seen[order].equals(seen[other]) for other in orders
        ):
            orders.append(order)
    return orders


def _likely_orders(seen: pl.DataFrame, orders: list[str]) -> list[str]:
    def steps(order: str) -> pl.Series:
        return seen[order].drop_nulls().diff().drop_nulls()

    def is_sorted(order: str) -> bool:
        return len(steps(order)) >= 10 and steps(order).sign().n_unique() == 1

    def is_not_yearly(order: str) -> bool:
        return bool((steps(order).abs() < 360).any())

    def is_customary(order: str) -> bool:
        """Nobody who writes dots puts the month first, nor the year before a month's name."""
        return order == "dmy" and mostly(seen["cell"], r"^\d+\.\d+\.\d|^\d+\W?[A-Za-z]{3}")

    for test in (is_sorted, is_not_yearly, is_customary):
        orders = list(filter(test, orders)) or orders
    return orders
