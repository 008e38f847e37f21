"""Any table with a header: positions, a VaR series, a predictor."""

from pathlib import Path

import polars as pl

from riskstream.errors import InputError
from riskstream.feeds.files import zones
from riskstream.feeds.files.clock import TIME_CURE, Clock, time_keys
from riskstream.feeds.files.formats import open_sheet
from riskstream.feeds.files.numbers import find_decimal, parse_numbers
from riskstream.feeds.files.options import Notify, ReadOptions
from riskstream.feeds.files.sheet import FAULT, FAULT_CURE, LINE, Sheet, texts, user_texts
from riskstream.feeds.files.sources import open_sources
from riskstream.feeds.files.tally import quoted
from riskstream.market.times import DAY

_TOTAL = r"(?i)^(?:(?:grand )?totals?|sum|summe|gesamt):?$"
# FRED writes a point for a day without a value.
_EMPTY = ["."]


class Table:
    """Rows are in the file's order, without the empty ones, and count from 0."""

    def __init__(self, sheet: Sheet, options: ReadOptions, notify: Notify) -> None:
        self._sheet, self._options, self._notify = sheet, options, notify
        self._rows = sheet.sample
        self._keys: dict[str, str] = {}
        for key in sheet.keys:
            name = sheet.label(key)
            if sheet.names[int(key)] or texts(self._rows[key]).is_not_null().any():
                self._keys[f"{name} ({int(key) + 1})" if name in self._keys else name] = key
        self._told: set[str] = set()
        self._tell()

    @property
    def names(self) -> list[str]:
        """A repeated name gets its column's number, as in 'Bid (16)'."""
        return list(self._keys)

    @property
    def time_names(self) -> list[str]:
        """The columns that `times` reads."""
        keys = time_keys(self._sheet)
        return [name for name, key in self._keys.items() if key in keys]

    def __len__(self) -> int:
        return self._rows.height

    def find(self, *aliases: str) -> str | None:
        """The column with the first of these names, whatever its case and punctuation."""
        key = next(self._sheet.matches(aliases), None)
        return next((name for name in self._keys if self._keys[name] == key), None)

    def place(self, row: int) -> str:
        return self._sheet.place(self._rows[LINE][row])

    def texts(self, name: str) -> pl.Series:
        return user_texts(self._rows[self._keys[name]]).alias(name)

    def numbers(self, name: str) -> pl.Series:
        key = self._keys[name]
        cells = self._rows[key]
        decimal = self._options.decimal or find_decimal(self._sheet, [key])
        if decimal == ",":
            self._sheet.notes["decimal comma"] = None
        numbers = parse_numbers(cells, decimal)
        written = texts(cells.fill_nan(None) if cells.dtype.is_float() else cells)
        cure = "correct it or leave the cell empty, or check --decimal"
        wrong = numbers.is_null() & written.replace(_EMPTY, None).is_not_null()
        self._refuse(wrong, cells, f"in {name!r} is not a number; {cure}")
        self._tell()
        return numbers.alias(name)

    def times(self) -> pl.Series | None:
        """Bare dates are at 00:00 UTC in every zone."""
        keys = time_keys(self._sheet)
        if not keys:
            return None
        clock = Clock(self._sheet, keys, self._options)
        cells = clock.cells(self._rows)
        rows = clock.read(self._rows).with_columns(self._rows[LINE], symbol=pl.lit(""))
        self._refuse(rows["local"].is_null(), cells, f"is not a date or time; {TIME_CURE}")
        times = rows["local"]
        if (times % DAY != 0).any() or rows["offset"].is_not_null().any():
            direction = zones.Direction()
            direction.add(times)
            step = -1 if direction.newest_first else 1
            times = zones.to_utc(rows[::step], self._options.tz, self._sheet)["time"][::step]
            cause = f"{zones.REPEATED_HOUR}; {zones.REPEATED_HOUR_CURE}"
            self._refuse(times.is_null(), cells, cause)
        self._tell()
        return times.cast(pl.Datetime("us", "UTC")).alias("time")

    def _refuse(self, wrong: pl.Series, cells: pl.Series, problem: str) -> None:
        if wrong.any():
            row = wrong.arg_true()[0]
            raise InputError(f"{self.place(row)}: {quoted(cells[row])} {problem}")

    def _tell(self) -> None:
        if notes := [note for note in self._sheet.notes if note not in self._told]:
            self._told.update(notes)
            self._notify(f"{self._sheet.name}: {'; '.join(notes)}")


def read_table(path: str | Path, options: ReadOptions, notify: Notify) -> Table:
    """Of the options, only `columns`, `decimal`, `dates` and `tz` apply."""
    with open_sources([path]) as sources:
        if len(sources) > 1:
            raise InputError(f"{path} holds {len(sources)} files; name one of them")
        sheet = open_sheet(sources[0], options.columns)
        if not sheet.names:
            raise InputError(
                f"{sheet.name} has no header; add a line of column names, or give --columns"
            )
        rows = _without_extras(
            pl.concat([sheet.sample.clear(), *sheet.chunks()], how="diagonal_relaxed"), sheet
        )
    for line, fault in rows.drop_nulls(FAULT).select(LINE, FAULT).head(1).iter_rows():
        raise InputError(f"{sheet.place(line)}: the row {fault}; {FAULT_CURE}")
    sheet.sample, sheet.read = rows, lambda: iter([rows])
    return Table(sheet, options, notify)


def _without_extras(rows: pl.DataFrame, sheet: Sheet) -> pl.DataFrame:
    """A row of totals would otherwise be one more position, or one more day's loss."""
    cells = pl.DataFrame([texts(rows[key]) for key in sheet.keys])
    is_last = pl.int_range(pl.len()) == pl.len() - 1
    total = is_last & pl.coalesce(pl.all()).str.contains(_TOTAL)
    header = pl.all_horizontal(
        pl.col(key).fill_null("") == name for key, name in zip(sheet.keys, sheet.names, strict=True)
    )
    extra = cells.select((total | header).fill_null(False)).to_series()
    for line in rows[LINE].filter(extra).head(3):
        sheet.notes[f"skipped {sheet.unit} {line}, a total or a repeated header"] = None
    return rows.filter(~extra)
