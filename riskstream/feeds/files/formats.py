"""Tells the formats apart, and reads those that are not delimited text."""

import io
import re
from collections.abc import Iterator, Sequence
from datetime import datetime, time
from typing import Any

import msgspec
import polars as pl
from python_calamine import CalamineError, CalamineWorkbook

from riskstream.errors import InputError
from riskstream.feeds.files.delimited import open_delimited
from riskstream.feeds.files.json_records import records_in
from riskstream.feeds.files.names import is_known
from riskstream.feeds.files.sheet import FAULT, HEAD_ROWS, LINE, Sheet, find_header
from riskstream.feeds.files.sources import Source
from riskstream.feeds.files.text import blocks

_FIRST_ROWS = 4096
_ROWS = 1 << 18
_NO_FAULT = pl.lit(None, pl.String).alias(FAULT)
_UNSUPPORTED = {
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it first, or pipe it in with zstdcat",
    b"7z\xbc\xaf": "a 7z archive; unpack it first",
    b"Rar!": "a RAR archive; unpack it first",
    b"ARRO": "an Arrow or Feather file; save it as Parquet",
}
_JSON = re.compile(rb'\s*(?:\[\s*)?\{\s*"|\s*\[\s*(?:\[\s*)?["\d]')


def open_sheet(source: Source, columns: Sequence[str] | None) -> Sheet:
    """`columns` takes the place of the file's own names."""
    magic = source.head(4)
    if magic in _UNSUPPORTED:
        raise InputError(f"{source.name} is {_UNSUPPORTED[magic]}")
    if magic == b"PAR1":
        sheet = _open_parquet(source)
    elif magic in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        sheet = _open_workbook(source)
    elif _JSON.match(next(blocks(source, {}), (1, b""))[1]):
        sheet = _open_json(source)
    else:
        sheet = open_delimited(source)
    if columns is not None:
        used = len(sheet.names) or sheet.width
        while sheet.names and used > len(columns) and not sheet.names[used - 1]:
            used -= 1
        if len(columns) != used:
            raise InputError(
                f"{sheet.name} has {used} columns, but --columns names {len(columns)}; "
                "name each in order, with - for one to skip"
            )
        sheet.names = ["" if name == "-" else name for name in columns]
        sheet.names += [""] * (sheet.width - used)
    return sheet


def _open_parquet(source: Source) -> Sheet:
    def frames() -> Iterator[pl.DataFrame]:
        with source.open() as stream:
            # Parquet is read from its end, which a compressed stream cannot do cheaply.
            data = stream if isinstance(stream, io.BufferedReader) else stream.read()
            try:
                scan = pl.scan_parquet(data).select(~pl.selectors.nested() & ~pl.selectors.binary())
                yield scan.head(_FIRST_ROWS).collect()
                total = scan.select(pl.len()).collect().item()
                for start in range(_FIRST_ROWS, total, _ROWS):
                    yield scan.slice(start, _ROWS).collect()
            except pl.exceptions.PolarsError as error:
                raise InputError(
                    f"{source.name} is not a whole Parquet file ({error}); export it again"
                ) from None

    def read() -> Iterator[pl.DataFrame]:
        row = 1
        for frame in frames():
            frame.columns = [str(index) for index in range(frame.width)]
            # Through text, a 32-bit 1.1 stays 1.1.
            yield frame.with_columns(
                pl.col(pl.Float32).cast(pl.String).cast(pl.Float64),
                (pl.selectors.categorical() | pl.selectors.enum()).cast(pl.String),
                pl.int_range(row, row + frame.height).alias(LINE),
                _NO_FAULT,
            )
            row += frame.height

    names = next(frames()).columns
    return Sheet(source.name, names, len(names), read, unit="row")


def _open_workbook(source: Source) -> Sheet:
    try:
        with source.open() as stream:
            book = CalamineWorkbook.from_filelike(io.BytesIO(stream.read()))
        pages = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in book.sheet_names
        }
    except CalamineError as error:
        raise InputError(
            f"{source.name} cannot be read as a workbook ({error}); save it as xlsx or CSV"
        ) from None
    headers = {
        name: find_header([[_spelled(cell) or "" for cell in row] for row in rows[:HEAD_ROWS]])
        for name, rows in pages.items()
        if rows
    }
    if not headers:
        raise InputError(f"{source.name} is empty; export it again")
    page = max(headers, key=lambda name: min(2, sum(map(is_known, headers[name][0]))))
    names, width, first = headers[page]
    rows = pages[page][first:]
    frame = _frame(rows, range(first + 1, first + 1 + len(rows)), width)
    notes = {f"only the sheet {page!r} of {len(headers)}": None} if len(headers) > 1 else {}
    return Sheet(source.name, names, width, lambda: iter([frame]), notes, unit="row")


def _open_json(source: Source) -> Sheet:
    notes: dict[str, None] = {}
    head = next(blocks(source, notes))[1].lstrip()
    one_array = re.match(rb"\[\s*[\[{]", head) and not re.match(rb".*\]\n+\[", head)
    one_document = bool(one_array or re.match(rb"\{ *\n", head))

    def decode(text: bytes, line: int) -> list[Any]:
        try:
            value = msgspec.json.decode(text)
        except (msgspec.DecodeError, RecursionError) as error:
            place = source.name if one_document else f"{source.name}, line {line}"
            raise InputError(
                f"{place}: {error}; write one whole JSON object on each line, or one array of them"
            ) from None
        records = records_in(value)
        if not all(isinstance(record, dict | list) for record in records):
            raise InputError(f"{source.name}, line {line}: this is no JSON object; remove it")
        return records

    def batches() -> Iterator[list[tuple[int, Any]]]:
        if one_document:
            whole = b"".join(block for _, block in blocks(source, notes))
            yield list(enumerate(decode(whole, 1), 1))
            return
        for first, block in blocks(source, notes):
            lines = enumerate(block.split(b"\n"), first)
            yield [(n, record) for n, text in lines if text.strip() for record in decode(text, n)]

    first = [record for _, record in next(batches())]
    names = list({name: None for record in first if isinstance(record, dict) for name in record})
    width = len(names) or max(map(len, first), default=0)

    def read() -> Iterator[pl.DataFrame]:
        for batch in batches():
            rows = [list(map(r.get, names)) if isinstance(r, dict) else r for _, r in batch]
            yield _frame(rows, [line for line, _ in batch], width)

    return Sheet(source.name, names, width, read, notes, unit="item" if one_document else "line")


def _frame(rows: Sequence[Sequence[Any]], lines: Sequence[int], width: int) -> pl.DataFrame:
    columns = {LINE: pl.Series(lines, dtype=pl.Int64)}
    for index in range(width):
        cells = [row[index] if index < len(row) and row[index] != "" else None for row in rows]
        kinds = set(map(type, cells)) - {type(None)}
        # Numbers stay numbers, so that no decimal mark is looked for in them.
        if float in kinds and kinds <= {float, int} and any(cell % 1 for cell in cells if cell):
            columns[str(index)] = pl.Series(cells, dtype=pl.Float64, strict=False)
        else:
            columns[str(index)] = pl.Series(list(map(_spelled, cells)), dtype=pl.String)
    return pl.DataFrame(columns).with_columns(_NO_FAULT)


def _spelled(cell: object) -> str | None:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, datetime) and cell.time() == time():
        return str(cell.date())
    return None if cell is None else str(cell)
