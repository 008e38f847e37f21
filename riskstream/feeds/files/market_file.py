"""One file of ticks or bars, as chunks of usable rows."""

from collections.abc import Iterator

import polars as pl

from riskstream.errors import InputError
from riskstream.feeds.files import columns
from riskstream.feeds.files.ahead import read_ahead
from riskstream.feeds.files.clock import Clock, time_keys
from riskstream.feeds.files.columns import AMOUNTS, OHLC, PRICES
from riskstream.feeds.files.layouts import open_market_sheet
from riskstream.feeds.files.lookalikes import Contracts, check_not_32nds, check_not_book
from riskstream.feeds.files.names import LAST_PRICES, RUNNING_TOTALS, plain
from riskstream.feeds.files.numbers import find_decimal, is_absent, parse_numbers
from riskstream.feeds.files.options import Notify, ReadOptions
from riskstream.feeds.files.screen import screened
from riskstream.feeds.files.sheet import LINE, texts, user_texts
from riskstream.feeds.files.sources import Source
from riskstream.feeds.files.tally import Tally, counted
from riskstream.feeds.files.zones import Direction
from riskstream.market.times import DAY, HOUR

# The shortest gap between daily rows, allowing for half days and changes of the clock.
ABOUT_A_DAY = 20 * HOUR


def open_market_files(sources: list[Source], options: ReadOptions) -> Iterator["MarketFile"]:
    columns.check_names(options.columns or ())
    selects = options.symbol is not None and _holds_symbol(sources, options)
    for source in sources:
        yield MarketFile(source, options, selects=selects)


def _holds_symbol(sources: list[Source], options: ReadOptions) -> bool:
    """--symbol picks one symbol among several, or renames the only one. It never merges two."""
    found: set[str] = set()
    for source in sources:
        sheet = open_market_sheet(source, options.columns)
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
        self.sheet = sheet = open_market_sheet(source, options.columns)
        if sheet.sample.is_empty():
            raise InputError(f"{sheet.name} has a header but no rows; export it again")
        times = time_keys(sheet)
        self.roles = roles = columns.find_roles(sheet, times)
        self.clock = Clock(sheet, times, options)
        self.options = options
        self._wanted = options.symbol if selects else None
        self.symbol = options.symbol or source.stem
        if options.symbol and not selects:
            roles.pop("symbol", None)
        numeric = [key for role, key in roles.items() if role in PRICES + AMOUNTS]
        check_not_32nds(sheet, numeric[0])
        if "price" in roles and "action" not in roles:
            check_not_book(sheet)
        self._decimal = options.decimal or find_decimal(sheet, numeric)
        if self._decimal == ",":
            sheet.notes["decimal comma"] = None
        self._scale = columns.price_scale(sheet, numeric[0])
        if self._scale != 1:
            sheet.notes["prices in billionths"] = None
        if "action" in roles and not columns.mixes_events(sheet, roles["action"]):
            del roles["action"]

        self._start_over()
        sample = self._usable(sheet.sample)
        if {"high", "low"} <= roles.keys() and self._is_snapshots(sample):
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
        self._contracts = Contracts(self.sheet)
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
        for chunk in read_ahead(self.sheet.chunks()):
            rows = self._usable(chunk)
            self._kept += rows.height
            self.direction.add(rows["local"])
            yield rows
        self.tally.check(self._rows, usable=self._kept > 0 or self._rows == 0)
        self._contracts.check()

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
        unused = [key for key in sheet.keys if key not in (*self.clock.keys, *self.roles.values())]
        if names := [name for key in unused if sheet.names and (name := sheet.names[int(key)])]:
            notes.append(f"ignored {', '.join(names[:6])}{', ...' if names[6:] else ''}")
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
            chunk = chunk.with_columns(symbol=pl.lit(self.symbol))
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
        if self._scale != 1:
            numbers |= {role: numbers[role] / self._scale for role in PRICES if role in numbers}
        if "bid" in roles and "symbol" not in roles:
            self._carry_quotes(chunk, numbers)
        rows = chunk.with_columns(*self.clock.read(chunk), **numbers)
        rows = screened(rows, roles, self.sheet, self.clock, self.tally)
        self._contracts.add(rows)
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


def _is_daily(sample: pl.DataFrame) -> bool:
    """One price a day is a close, whatever its column is called."""
    if sample.is_empty():
        return False
    gaps = sample.sort("local").select(pl.col("local").diff().over("symbol")).to_series()
    gaps = gaps.filter(gaps > 0)
    at_midnight = len(gaps) > 0 and (sample["local"] % DAY == 0).all()
    apart = len(gaps) >= 3 and (gaps >= ABOUT_A_DAY).sum() > 0.95 * len(gaps)
    return bool(not sample["timed"].any() or at_midnight or apart)


def in_period(time: pl.Expr, start: int | None, end: int | None) -> pl.Expr:
    after = pl.lit(True) if start is None else time >= start
    return after if end is None else after & (time < end)


def nothing_left(sources: list[Source]) -> InputError:
    return InputError(
        f"{sources[0].name}: no row lies between --start and --end; widen them, or check --tz"
    )
