"""One file of ticks or bars, as chunks of usable rows."""

from collections.abc import Iterator

import polars as pl

from riskstream.errors import InputError
from riskstream.feeds.files import columns
from riskstream.feeds.files.clock import TIME_CURE, Clock, time_keys
from riskstream.feeds.files.columns import AMOUNTS, OHLC, PRICES
from riskstream.feeds.files.formats import open_sheet
from riskstream.feeds.files.names import LAST_PRICES, RUNNING_TOTALS, plain
from riskstream.feeds.files.numbers import find_decimal, is_absent, parse_numbers
from riskstream.feeds.files.options import Notify, ReadOptions
from riskstream.feeds.files.sheet import FAULT, LINE, texts, user_texts
from riskstream.feeds.files.sources import Source
from riskstream.feeds.files.tally import TOLERATED, Tally, counted
from riskstream.feeds.files.zones import Direction
from riskstream.market.times import DAY, HOUR

_NUMBER_CURE = "correct it, or check --decimal and --columns"
_FAULT_CURE = "complete the row, and put quotes around cells that hold the separator"


def open_market_files(sources: list[Source], options: ReadOptions) -> Iterator["MarketFile"]:
    columns.check_names(options.columns or ())
    selects = options.symbol is not None and _holds_symbol(sources, options)
    for source in sources:
        yield MarketFile(source, options, selects=selects)


def _holds_symbol(sources: list[Source], options: ReadOptions) -> bool:
    """--symbol picks one symbol among several, or renames the only one. It never merges two."""
    found: set[str] = set()
    for source in sources:
        sheet = open_sheet(source, options.columns)
        if (key := columns.symbol_key(sheet)) is not None:
            for chunk in sheet.chunks():
                found.update(user_texts(chunk[key].unique()).drop_nulls())
                if options.symbol in found:
                    return True
    if len(found) > 1:
        raise InputError(
            f"{sources[0].name}: no row has the symbol {options.symbol!r}; give --symbol one of "
            f"{', '.join(sorted(found)[:10])}{', ...' if len(found) > 10 else ''}"
        )
    return False


class MarketFile:
    """Rows have LINE, symbol, the columns of `Clock.read`, and a column for each numeric role.

    Quotes get a `price`, their mid.
    """

    def __init__(self, source: Source, options: ReadOptions, *, selects: bool) -> None:
        self.sheet = sheet = open_sheet(source, options.columns)
        if sheet.sample.is_empty():
            raise InputError(f"{sheet.name} has a header but no rows; export it again")
        times = time_keys(sheet)
        self.roles = roles = columns.find_roles(sheet, times)
        self.clock = Clock(sheet, times, options)
        self.options = options
        self._wanted = options.symbol if selects else None
        self._symbol = options.symbol or source.stem
        if options.symbol and not selects:
            roles.pop("symbol", None)
        numeric = [key for role, key in roles.items() if role in PRICES + AMOUNTS]
        self._decimal = options.decimal or find_decimal(sheet, numeric)
        if self._decimal == ",":
            sheet.notes["decimal comma"] = None
        if "action" in roles and not columns.mixes_events(sheet, roles["action"]):
            del roles["action"]

        self._start_over()
        sample = self._usable(sheet.sample)
        if all(role in roles for role in OHLC) and self._is_snapshots(sample):
            sample = self._usable(sheet.sample)
        if "id" in roles and not columns.has_trade_ids(sample):
            del roles["id"]
        self.has_bars = "close" in roles or _is_daily(sample)
        self.has_running_total = (
            not self.has_bars
            and "size" in roles
            and (
                plain(sheet.label(roles["size"])) in RUNNING_TOTALS
                or ("vol" in plain(sheet.label(roles["size"])) and columns.is_running_total(sample))
            )
        )
        if self.has_running_total:
            sheet.notes["volume is a running total, so its rises are the sizes"] = None

    def _start_over(self) -> None:
        self.tally = Tally(self.sheet.name, self.sheet.unit)
        self.direction = Direction()
        self._rows = self._kept = self._others = 0
        self._last_quote: dict[str, float | None] = {}

    def _is_snapshots(self, sample: pl.DataFrame) -> bool:
        last = next(self.sheet.matches(LAST_PRICES), self.roles["close"])
        prices = self.sheet.sample.select(
            LINE, close=parse_numbers(self.sheet.sample[last], self._decimal)
        )
        if not columns.is_day_so_far(
            sample.drop("close").join(prices, on=LINE, maintain_order="left")
        ):
            return False
        for role in (*OHLC, "trades"):
            self.roles.pop(role, None)
        self.roles["price"] = last
        self.sheet.notes["open, high and low are the day's so far, and are ignored"] = None
        return True

    def chunks(self) -> Iterator[pl.DataFrame]:
        self._start_over()
        for chunk in self.sheet.chunks():
            rows = self._usable(chunk)
            self._kept += rows.height
            self.direction.add(rows["local"])
            yield rows
        self.tally.check(self._rows, usable=self._kept > 0 or self._rows == 0)

    def finish(self, kind: str, notify: Notify) -> None:
        """Says what was understood, unless too many rows were bad."""
        self.tally.check(self._rows)
        sheet = self.sheet
        labels = {"time": " + ".join(map(sheet.label, self.clock.keys))}
        labels |= {role: sheet.label(key) for role, key in self.roles.items()}
        if self.has_bars and "size" in labels:
            labels["volume"] = labels.pop("size")
        roles = [role if plain(name) == role else f"{role}={name}" for role, name in labels.items()]
        notes = [f"{counted(self._kept, 'row')} of {kind} ({', '.join(roles)})", *sheet.notes]
        if self.direction.newest_first:
            notes.append("newest first")
        if self._others:
            notes.append(f"left out {counted(self._others, 'row')} of other events than trades")
        notify(f"{sheet.name}: {'; '.join(notes)}")
        self.tally.report(notify)

    def _usable(self, chunk: pl.DataFrame) -> pl.DataFrame:
        roles = self.roles
        if "symbol" in roles:
            chunk = chunk.with_columns(symbol=user_texts(chunk[roles["symbol"]]))
            if self._wanted:
                chunk = chunk.filter(pl.col("symbol") == self._wanted)
        else:
            chunk = chunk.with_columns(symbol=pl.lit(self._symbol))
        if "action" in roles:
            trades = columns.is_trade(chunk[roles["action"]])
            self._others += int((~trades).sum())
            chunk = chunk.filter(trades)
        self._rows += chunk.height

        numbers = {
            role: parse_numbers(chunk[key], self._decimal, abbreviated=role in AMOUNTS)
            for role, key in roles.items()
            if role in PRICES + AMOUNTS
        }
        if "bid" in roles and "symbol" not in roles:
            self._carry_quotes(chunk, numbers)
        rows = chunk.with_columns(*self.clock.read(chunk), **numbers)
        doubtful = pl.any_horizontal(
            pl.col(FAULT).is_not_null(),
            pl.col("local", "symbol", *numbers).is_null(),
            *(pl.col(role) < 0 if role in AMOUNTS else pl.col(role) <= 0 for role in numbers),
        )
        suspects = rows.filter(doubtful)
        if suspects.height:
            rows = rows.filter(~self._bad(suspects, rows, doubtful))
        extra = {}
        if "bid" in roles:
            extra["price"] = (pl.col("bid") + pl.col("ask")) / 2
        if "id" in roles:
            extra["id"] = pl.lit(texts(rows[roles["id"]]).replace(["0", "-1", "-"], None))
        return rows.select(LINE, "symbol", "local", "offset", "timed", *numbers, **extra)

    def _carry_quotes(self, chunk: pl.DataFrame, numbers: dict[str, pl.Series]) -> None:
        """MetaTrader leaves the side that did not change empty, and flags the one that did."""
        if chunk.is_empty() or next(self.sheet.matches(["flags"]), None) is None:
            return
        for side in ("bid", "ask"):
            earlier = pl.Series([self._last_quote.get(side)], dtype=pl.Float64)
            carried = pl.concat([earlier, numbers[side]]).forward_fill()[1:]
            numbers[side] = carried.zip_with(is_absent(chunk[self.roles[side]]), numbers[side])
            self._last_quote[side] = carried[-1]

    def _bad(self, suspects: pl.DataFrame, rows: pl.DataFrame, doubtful: pl.Expr) -> pl.Series:
        """Tallies each suspect under its first fault, and marks the rows that must go."""
        bad = pl.repeat(False, suspects.height, eager=True)

        def skip(
            where: pl.Series,
            cause: str,
            cells: pl.Series,
            cure: str | None = None,
            tolerated: float = TOLERATED,
        ) -> None:
            nonlocal bad
            new = where.fill_null(False) & ~bad
            shown = cells.filter(new)
            lines = suspects[LINE].filter(new)
            self.tally.add("skipped", cause, lines, shown.__getitem__, cure, tolerated)
            bad = bad | new

        needed = [role for role in ("close", "price", "bid", "ask") if role in self.roles]
        times, timeless = self.clock.cells(suspects), suspects["local"].is_null()
        wordy = ~texts(times).str.contains(r"\d").fill_null(False)
        remark = timeless & (wordy | suspects[needed[0]].is_null())
        skip(remark, "is not a time", times, TIME_CURE, 0.5)
        for fault in suspects[FAULT].drop_nulls().unique():
            skip(suspects[FAULT] == fault, f"is in a row that {fault}", times, _FAULT_CURE)
        rounded = texts(times).str.contains(r"^\d[.,]\d*[eE]|^\d+:\d\d[.,]\d$")
        cure = "export the file again without saving it from a spreadsheet"
        skip(timeless & rounded, "is a time that a spreadsheet has cut short", times, cure)
        skip(timeless, "cannot be read as a date and time", times, TIME_CURE)
        skip(suspects["symbol"].is_null(), "has no symbol beside it", times, "fill it in")
        for role, key in self.roles.items():
            if role in PRICES + AMOUNTS:
                cells, number = suspects[key], suspects[role]
                label = repr(self.sheet.label(key))
                unreadable = number.is_null() & ~is_absent(cells)
                skip(unreadable, f"in {label} is not a number", cells, _NUMBER_CURE)
                if role in needed:
                    skip(number.is_null(), f"in {label} is missing", cells)
                    cause = f"in {label} is at or below zero, which is not supported"
                    skip(number <= 0, cause, cells, "give prices, not returns or spreads", 0.5)
        for role in AMOUNTS:
            if role in self.roles:
                cells = suspects[self.roles[role]]
                signed = (suspects[role] < 0) & ~bad
                shown = cells.filter(signed)
                lines = suspects[LINE].filter(signed)
                self.tally.add("dropped the sign in", "is negative", lines, shown.__getitem__)
        marks = rows.select(doubtful).to_series()
        return marks.scatter(marks.arg_true(), bad)


def _is_daily(sample: pl.DataFrame) -> bool:
    """One price a day is a close, whatever its column is called."""
    if sample.is_empty():
        return False
    gaps = sample.sort("local").select(pl.col("local").diff().over("symbol")).to_series()
    gaps = gaps.filter(gaps > 0)
    at_midnight = len(gaps) > 0 and (sample["local"] % DAY == 0).all()
    apart = len(gaps) >= 3 and (gaps >= 20 * HOUR).sum() > 0.95 * len(gaps)
    return bool(not sample["timed"].any() or at_midnight or apart)


def in_period(time: pl.Expr, start: int | None, end: int | None) -> pl.Expr:
    after = pl.lit(True) if start is None else time >= start
    return after if end is None else after & (time < end)


def nothing_left(sources: list[Source]) -> InputError:
    return InputError(
        f"{sources[0].name}: no row lies between --start and --end; widen them, or check --tz"
    )
