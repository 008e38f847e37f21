"""What a chain file says outside its table: in its name, and in CBOE's lines above the header."""

import csv
import io
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

import polars as pl
from python_calamine import CalamineWorkbook

from riskstream.feeds.files.numbers import parse_numbers
from riskstream.feeds.files.sheet import LINE, Sheet
from riskstream.feeds.files.sources import Source
from riskstream.feeds.files.text import blocks

_DATE_IN_NAME = re.compile(r"(?<!\d)((?:19|20)\d\d)([-_.]?)(\d\d)\2(\d\d)(?!\d)")
_SAVED = re.compile(
    r"([A-Za-z]{3})[a-z]* (\d\d?),? (\d{4})\W+(?:at )?(\d\d?):(\d\d)\s*([AP]M)?\s*(E[SD]?T)?"
)
_TICKER = re.compile(r"\^?([A-Z][A-Z\d.]*) \(")
_WORKBOOKS = (b"PK", b"\xd0\xcf")
_OPEN = time(9, 30)
_LONGEST_DELAY = timedelta(days=7)  # from the quotes to the download


@dataclass(frozen=True)
class Heading:
    symbol: str | None = None
    spot: float | None = None
    day: date | None = None
    day_source: str = ""


def read_heading(source: Source, sheet: Sheet, decimal: str) -> Heading:
    lines = [cells for row in _rows_above(source, sheet) if (cells := list(filter(None, row)))]
    named = _date_in_name(source.stem)
    saved = next((day for cells in lines if (day := _session(", ".join(cells)))), None)
    symbol = spot = None
    for cells in lines:
        ticker = _TICKER.match(cells[0])
        if len(cells) > 1 and (ticker or cells[1].startswith("Last:")):
            symbol = ticker[1] if ticker else None
            # A spreadsheet leaves "Last: 4500.53" as it is, whatever its own decimal mark.
            mark = "." if cells[1].startswith("Last:") and "." in cells[1] else decimal
            spot = parse_numbers(pl.Series([cells[1].removeprefix("Last:")]), mark)[0]
            break
    # A later date in the name is that of the download, or of an expiry.
    if named and (saved is None or saved - _LONGEST_DELAY <= named <= saved):
        return Heading(symbol, spot, named, "the file's name")
    return Heading(symbol, spot, saved, "the last session before the time in the heading")


def _rows_above(source: Source, sheet: Sheet) -> list[list[str]]:
    count = min(sheet.sample[LINE][0] - 2, 20)
    if count <= 0:
        return []
    if sheet.separator:
        lines = next(blocks(source, {}))[1].decode().replace("\0", "").split("\n")[:count]
        rows = [next(csv.reader([line], delimiter=sheet.separator), []) for line in lines]
        return [[cell.strip() for cell in row] for row in rows]
    if source.head(2) not in _WORKBOOKS:
        return []
    with source.open() as stream:
        book = CalamineWorkbook.from_filelike(io.BytesIO(stream.read()))
    cells = book.get_sheet_by_index(0).to_python(skip_empty_area=False, nrows=count)
    return [[str(cell).strip() for cell in row] for row in cells]


def _date_in_name(stem: str) -> date | None:
    days = set()
    for year, _, month, day in _DATE_IN_NAME.findall(stem):
        with suppress(ValueError):
            days.add(date(int(year), int(month), int(day)))
    return min(days, default=None)


def _session(line: str) -> date | None:
    """Quotes saved on a weekend, or before New York opens, are those of the weekday before."""
    if not (found := _SAVED.search(line)):
        return None
    month, day, year, hour, minute, half, eastern = found.groups()
    try:
        saved = datetime.strptime(f"{year} {month} {day} Z", "%Y %b %d %z").date()
        clock = time(int(hour) % 12 + 12 * (half == "PM") if half else int(hour), int(minute))
    except ValueError:
        return None
    if eastern and clock < _OPEN:
        saved -= timedelta(days=1)
    return saved - timedelta(days=max(saved.weekday() - 4, 0))
