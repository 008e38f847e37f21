"""Dates and times of day as text or as numbers.

Each parser gives `local`, the microseconds on the writer's clock; `offset`, how far that clock
is ahead of UTC, or null where the cell does not say; and `timed`, false for a bare date.
"""

import re
from functools import lru_cache

import numpy as np
import polars as pl

from riskstream.market.times import DAY, HOUR, MILLISECOND, MINUTE, SECOND

_MONTHS = {
    name: str(number)
    for number, names in enumerate(
        (
            "jan january januar ene",
            "feb february februar fev",
            "mar march mär märz mrz",
            "apr april abr",
            "may mai",
            "jun june juni",
            "jul july juli",
            "aug august ago",
            "sep sept september set",
            "oct october okt oktober out",
            "nov november",
            "dec december dez dezember dic",
        ),
        1,
    )
    for name in names.split()
}
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_DATE = (
    r"(?:(?<digits>\d{8}|\d{6})|(?<a>\d{1,4}|[a-zä]{3,9})(?:st|nd|rd|th)?[-/. 年]+"
    r"(?<b>\d{1,2}|[a-zä]{3,9})(?:st|nd|rd|th)?[-/., 月]+(?<c>\d{4}|\d{1,2})日?"
    r"|(?<d>\d{1,2})(?<e>[a-z]{3})(?<f>\d{4}|\d\d))"
)
_CLOCK = (
    r"(?:(?:[-td_:]|,? +(?:@ )?)(?:(?<hour>\d{1,2})[:.](?<minute>\d\d)"
    r"(?:[:.](?<second>\d\d)(?:[.,:](?<fraction>\d+))?)?"
    r"|(?<clock>\d{6})(?:[. ]?(?<part>\d{1,9}))?|(?<short>\d{4}))"
    r" *(?<half>[ap]m)?"
    r" *(?:(?<utc>z|utc|gmt)?(?: ?(?<sign>[-+])(?<hours>\d{1,2}):?(?<minutes>\d\d)?(?: utc)?)?"
    r"|(?<zone>[a-z]{1,4}t|msk|[a-z]+/[a-z_/]+)))?"
)
_MOMENT = f"^{_WEEKDAY}{_DATE}{_CLOCK}$"
_USUAL = re.compile(
    r"(?:(\d{4})([-/.]?)\d\d\2\d\d|\d\d([-/.])\d\d\3\d{4})([T ])"
    r"\d\d:\d\d:(?P<seconds>\d\d(?:\.\d+)?)(?P<suffix>.*)"
)
COMPACT = r"^((?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01]))(\d{4}|\d{6}|\d{9})$"

_EARLIEST, _LATEST = -200 * 365 * DAY, 200 * 365 * DAY
_SPREADSHEET_EPOCH = 25569  # days from its day 0 to 1970
_UNIX_UNITS = (1, 10**3, 10**6, 10**9)
_UNIX_SECONDS = (10**8, 42 * 10**8)  # 1973 to 2103, so that no two units overlap


def split_moments(cells: pl.Series) -> pl.DataFrame:
    """The parts of each date and time, before it is known which is the day and which the month."""
    text = cells.str.normalize("NFKC").str.strip_chars().str.to_lowercase()
    parts = text.str.replace(COMPACT, "$1 $2").str.extract_groups(_MOMENT).struct.unnest()
    digits = pl.col("digits")
    return parts.with_columns(
        a=pl.coalesce("a", "d", digits.str.head(-4)),
        b=pl.coalesce("b", "e", digits.str.slice(-4, 2)),
        c=pl.coalesce("c", "f", digits.str.tail(2)),
    )


def days(parts: pl.DataFrame, order: str | None) -> pl.Series:
    """Days since 1970. `order` applies only where the spelling leaves it open."""
    a, b, c = pl.col("a"), pl.col("b"), pl.col("c")

    def arranged(order: str) -> pl.Expr:
        fields = dict(zip(order, (a, b, c), strict=True))
        year = fields["y"]
        century = pl.when(year >= "69").then(pl.lit("19")).otherwise(pl.lit("20"))
        year = pl.when(year.str.len_bytes() == 2).then(century + year).otherwise(year)
        text = pl.concat_str(year, fields["m"].replace(_MONTHS), fields["d"], separator="-")
        return pl.when(year.str.len_bytes() == 4).then(text)

    text = (
        pl.when(a.str.len_bytes() == 4, a.str.contains(r"^\d"))
        .then(arranged("ymd"))
        .when(a.str.contains(r"^\D"))
        .then(arranged("mdy"))
        .when(b.str.contains(r"^\D"))
        .then(arranged("ymd" if order == "ymd" else "dmy"))
        .otherwise(arranged(order) if order else None)
    )
    distinct = parts.select("a", "b", "c").unique()
    dated = distinct.with_columns(day=text.str.to_date("%Y-%m-%d", strict=False).cast(pl.Int64))
    return parts.join(dated, on=["a", "b", "c"], how="left", maintain_order="left")["day"]


def parse_written(cells: pl.Series, order: str | None) -> pl.DataFrame:
    """Rows spelled like the first take a path that is many times quicker."""
    usual = _USUAL.fullmatch(cells[0] or "") if len(cells) else None
    layout = "Ymd" if usual and usual[1] else {"dmy": "dmY", "mdy": "mdY"}.get(order or "")
    if usual is None or layout is None:
        return _parse_any(cells, order)
    readable, offset = _read_suffix(usual["suffix"])
    if not readable:
        return _parse_any(cells, order)
    fields = [f"%{letter}" for letter in layout]
    spelling = f"{(usual[2] or usual[3] or '').join(fields)}{usual[4]}%H:%M:"
    local = _parse_usual(cells, spelling, usual.start("seconds"), usual["suffix"])
    frame = local.to_frame("local").with_columns(offset=pl.lit(offset, pl.Int64), timed=True)
    if not local.has_nulls():
        return frame
    rest = local.is_null().arg_true()
    others = _parse_any(cells[rest], order)
    return pl.DataFrame([column.scatter(rest, others[column.name]) for column in frame])


@lru_cache(maxsize=64)
def _read_suffix(suffix: str) -> tuple[bool, int | None]:
    """Whether what follows the seconds leaves the clock as it is, and the offset that it states."""
    probes = pl.Series([f"1970-01-01 {hour}:00:00{suffix}" for hour in ("01", "13")])
    read = _parse_any(probes, "ymd")
    return read["local"].to_list() == [HOUR, 13 * HOUR], read["offset"][0]


def _parse_usual(cells: pl.Series, spelling: str, width: int, suffix: str) -> pl.Series:
    """Many ticks share a minute, so each minute is parsed once."""
    cell = pl.first()
    seconds = cell.str.slice(width).str.strip_suffix(suffix).cast(pl.Float64, strict=False)
    parts = cells.to_frame().select(
        minute=cell.str.head(width),
        nanos=pl.when(cell.str.ends_with(suffix))
        .then(seconds * 1e9 + 0.5)
        .cast(pl.Int64, strict=False),
    )
    runs = parts["minute"].rle().struct.unnest()
    minutes = runs["value"].str.to_datetime(spelling, time_unit="us", strict=False, cache=False)
    starts = np.repeat(minutes.cast(pl.Int64).fill_null(_LATEST).to_numpy(), runs["len"].to_numpy())
    nanos = parts["nanos"].fill_null(-1).to_numpy()
    valid = (nanos >= 0) & (nanos < 1000 * MINUTE) & (starts > _EARLIEST) & (starts < _LATEST)
    return pl.Series(starts + nanos // 1000).scatter(np.flatnonzero(~valid), None)


def _parse_any(cells: pl.Series, order: str | None) -> pl.DataFrame:
    def whole(*texts: str | pl.Expr) -> pl.Expr:
        return pl.coalesce(*texts).cast(pl.Int64, strict=False).fill_null(0)

    parts = split_moments(cells)
    clock, half, sign = pl.coalesce("clock", "short"), pl.col("half"), pl.col("sign")
    hour = whole("hour", clock.str.slice(0, 2))
    minute = whole("minute", clock.str.slice(2, 2))
    second = whole("second", clock.str.slice(4, 2))
    micros = whole(pl.coalesce("fraction", "part").str.pad_end(6, "0").str.head(6))
    hour24 = pl.when(half.is_null()).then(hour).otherwise(hour % 12 + 12 * (half == "pm"))
    since_midnight = hour24 * HOUR + minute * MINUTE + second * SECOND + micros
    local = pl.col("day") * DAY + since_midnight
    ahead = whole("hours") * HOUR + whole("minutes") * MINUTE
    valid = (
        (since_midnight <= DAY)
        & (minute < 60)
        & (second <= 60)
        & (half.is_null() | (hour <= 12))
        & (ahead <= 14 * HOUR)
        & local.is_between(_EARLIEST, _LATEST)
    )
    return parts.with_columns(days(parts, order)).select(
        local=pl.when(valid).then(local),
        offset=pl.when(sign == "-")
        .then(-ahead)
        .when(pl.coalesce(sign, "utc").is_not_null())
        .then(ahead),
        timed=pl.coalesce("hour", clock).is_not_null(),
    )


def parse_unix(cells: pl.Series) -> pl.DataFrame:
    """Each row's size gives its unit: some vendors change it within a series."""
    cell, nanos = pl.col("cell"), pl.lit(0, pl.Int64)
    whole = cell.cast(pl.Int64, strict=False)
    if cells.dtype.is_float():
        nanos = ((cell - whole) * 1e6).round().cast(pl.Int64, strict=False) * 1000
    elif not cells.dtype.is_integer() and cells.cast(pl.Int64, strict=False).has_nulls():
        # Split as text, because a float cannot hold nanoseconds.
        cells = cells.cast(pl.String).str.strip_chars()
        exponent = cell.str.extract(r"^(\d\.\d{9,}[eE]\+?\d+)$").cast(pl.Float64)
        whole = pl.coalesce(
            cell.str.extract(r"^(\d+)(?:[.,]\d*)?$").cast(pl.Int64, strict=False),
            exponent.cast(pl.Int64, strict=False),
        )
        decimals = cell.str.extract(r"^\d+[.,](\d+)$").str.pad_end(9, "0").str.head(9)
        nanos = pl.coalesce(
            decimals.cast(pl.Int64, strict=False),
            (exponent % 1 * 1e6).round().cast(pl.Int64, strict=False) * 1000,
            0,
        )
    frame = cells.to_frame("cell").select(whole=whole, nanos=nanos)
    whole, nanos = pl.col("whole"), pl.col("nanos")
    low, high = _UNIX_SECONDS
    local = pl.coalesce(
        pl.when(whole.is_between(low * unit, high * unit)).then(
            whole // 1000 if unit > SECOND else whole * (SECOND // unit) + nanos // (1000 * unit)
        )
        for unit in _UNIX_UNITS
    )
    return frame.select(local=local, offset=pl.lit(0, pl.Int64), timed=True)


def parse_serial(cells: pl.Series) -> pl.DataFrame:
    """A spreadsheet's count of days, which is good to the millisecond."""
    text = cells.cast(pl.String).str.strip_chars().str.replace(",", ".", literal=True)
    day = pl.first().cast(pl.Float64, strict=False)
    millis = ((day - _SPREADSHEET_EPOCH) * (DAY // MILLISECOND)).round()
    return text.to_frame().select(
        local=pl.when(day.is_between(10_000, 80_000)).then(
            millis.cast(pl.Int64, strict=False) * MILLISECOND
        ),
        offset=pl.lit(None, pl.Int64),
        timed=day % 1 != 0,
    )


def parse_typed(cells: pl.Series) -> pl.DataFrame:
    """A Parquet column of dates or of moments."""
    cell, kind = pl.first(), cells.dtype
    local, offset = cell.dt.epoch("us"), pl.lit(None, pl.Int64)
    if isinstance(kind, pl.Datetime) and kind.time_zone:
        local = cell.dt.replace_time_zone(None).dt.epoch("us")
        offset = local - cell.dt.epoch("us")
    return cells.to_frame().select(
        local=pl.when(local.is_between(_EARLIEST, _LATEST)).then(local),
        offset=offset,
        timed=kind != pl.Date,
    )
