"""From the cells of one chain file to one row for each option."""

from dataclasses import replace

import polars as pl

from riskstream.errors import InputError
from riskstream.feeds.chains.contracts import parse_contracts
from riskstream.feeds.chains.layout import Leg, find_legs
from riskstream.feeds.chains.quotes import IS_CALL
from riskstream.feeds.files import Notify, ReadOptions, dates
from riskstream.feeds.files.clock import Clock
from riskstream.feeds.files.numbers import find_decimal, is_absent, parse_numbers
from riskstream.feeds.files.options import DATE_ORDERS
from riskstream.feeds.files.sheet import FAULT, FAULT_CURE, LINE, Sheet, texts, user_texts
from riskstream.feeds.files.tally import Limit, Tally
from riskstream.market.times import DAY

_NUMBERS = ("strike", "bid", "ask", "last", "volume", "spot", "forward", "discount")
_ROWS = pl.Schema(
    dict.fromkeys(_NUMBERS, pl.Float64())
    | {"date": pl.Date(), "expiry": pl.Date(), "time": pl.Int64(), "call": pl.Boolean()}
    | {"symbol": pl.String(), "root": pl.String()}
)
_FEW = 3  # bad rows that even a short file may have, such as a footer


class OptionRows:
    """A cell that cannot be read is reported and left empty, so that a filter counts its row."""

    def __init__(self, sheet: Sheet, options: ReadOptions) -> None:
        chunks = list(sheet.chunks())
        if not chunks:
            raise InputError(f"{sheet.name} has no rows; export it again")
        self._sheet, self._tally = sheet, Tally(sheet.name, sheet.unit)
        rows = pl.concat(chunks, how="diagonal_relaxed")
        self._count = len(rows)
        for (fault,), bad in rows.drop_nulls(FAULT).group_by(FAULT):
            show = bad[sheet.keys[0]].__getitem__
            self._tally.add("skipped", str(fault), bad[LINE], show, Limit(FAULT_CURE, rows=_FEW))
        repeats = sum(
            (pl.col(key).cast(pl.String) == name).fill_null(False).cast(pl.Int32)
            for key, name in zip(sheet.keys, sheet.names, strict=False)
        )
        rows = rows.filter(pl.col(FAULT).is_null(), 2 * repeats <= sheet.width)  # of the header
        self._tally.check(self._count, usable=len(rows) > 0)
        sheet.sample, sheet.read = rows, lambda: iter([rows])
        self._legs = find_legs(sheet)
        prices = {leg.columns.get(role) for leg in self._legs for role in _NUMBERS}
        self.decimal = options.decimal or find_decimal(sheet, sorted(filter(None, prices)))
        self._options = replace(options, dates=options.dates or self._date_order())
        self._read: dict[str, pl.DataFrame] = {}

    def read(self, notify: Notify) -> pl.DataFrame:
        rows = pl.concat(map(self._leg, self._legs))
        self._tally.check(self._count)
        self._tally.report(notify)
        return rows

    def _leg(self, leg: Leg) -> pl.DataFrame:
        cells = self._sheet.sample
        found: dict[str, pl.Series] = {}
        for role, key in leg.columns.items():
            if role != "contract":
                if key not in self._read:
                    self._read[key] = self._column(role, key)
                found |= self._read[key].to_dict()
        if "contract" in leg.columns:
            for spelled in parse_contracts(cells[leg.columns["contract"]]):
                found.setdefault(spelled.name, spelled)
        if leg.call is not None:
            found["call"] = pl.repeat(leg.call, len(cells), eager=True)
        empty = pl.repeat(None, len(cells), eager=True)
        return pl.DataFrame({name: found.get(name, empty) for name in _ROWS}).cast(_ROWS)

    def _column(self, role: str, key: str) -> pl.DataFrame:
        cells = self._sheet.sample[key]
        if role in ("date", "expiry"):
            return self._dates(role, key)
        if role == "type":
            kinds = texts(cells).str.to_lowercase()
            return kinds.replace_strict(IS_CALL, default=None).to_frame("call")
        if role not in _NUMBERS:
            return user_texts(cells).to_frame(role)
        numbers = parse_numbers(cells, self.decimal, abbreviated=role == "volume")
        self._note(key, numbers, "a number", "correct it, or check --decimal and --columns")
        if role == "volume" and numbers.is_not_null().any():
            numbers = numbers.fill_null(0)
        if role == "strike" and {"exdate", "strike_price"} <= set(
            map(str.lower, self._sheet.names)
        ):
            self._sheet.notes["strikes in thousandths, as OptionMetrics gives them"] = None
            numbers /= 1000
        return numbers.to_frame(role)

    def _dates(self, role: str, key: str) -> pl.DataFrame:
        """A date is the one on the writer's clock, or on that of --tz for a time with an offset."""
        times = Clock(self._sheet, [key], self._options).read(self._sheet.sample)
        self._note(key, times["local"], "a date", "write it as 2024-03-28, or check --dates")
        local, utc = pl.col("local"), pl.col("local") - pl.col("offset")
        if role == "date" and self._options.tz:
            zoned = utc.cast(pl.Datetime("us", "UTC")).dt.convert_time_zone(self._options.tz)
            local = pl.coalesce(zoned.dt.replace_time_zone(None).dt.epoch("us"), local)
        day = (local // DAY).cast(pl.Date).alias(role)
        return times.select(day, time=utc.fill_null(local)) if role == "date" else times.select(day)

    def _date_order(self) -> str | None:
        """A day's expiries can settle the order that its one date leaves open, and the reverse."""
        columns = self._legs[0].columns
        keys = [columns[role] for role in ("date", "expiry") if role in columns]
        if len(keys) < 2:
            return None
        cells = pl.concat(self._sheet.sample[key].cast(pl.String).unique() for key in keys)
        parts = dates.split_moments(cells)
        unread = {order: dates.days(parts, order).null_count() for order in DATE_ORDERS}
        best = [order for order, count in unread.items() if count == min(unread.values())]
        return best[0] if len(best) == 1 else None

    def _note(self, key: str, values: pl.Series, kind: str, cure: str) -> None:
        cells = self._sheet.sample[key]
        wrong = values.is_null() & ~is_absent(cells)
        cause = f"in {self._sheet.label(key)!r} is not {kind}"
        lines, show = self._sheet.sample[LINE].filter(wrong), cells.filter(wrong).__getitem__
        self._tally.add("left a cell empty in", cause, lines, show, Limit(cure, rows=_FEW))
