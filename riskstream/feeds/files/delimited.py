"""Text with commas, semicolons, tabs, bars or spaces between its cells."""

import csv
import io
import re
from collections.abc import Iterator

import polars as pl

from riskstream.errors import InputError
from riskstream.feeds.files.sheet import FAULT, HEAD_ROWS, LINE, Sheet, find_header, texts
from riskstream.feeds.files.sources import Source
from riskstream.feeds.files.text import blocks

# The comma comes late because it is also a decimal mark.
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_NOT_TABLE = re.compile(rb"^(?:```\w*|\"?sep=.\"?)[ \t]*$", re.MULTILINE)
_TOO_LONG = "has more cells than the table has columns"
_CUT_SHORT = "is cut short"


def open_delimited(source: Source) -> Sheet:
    notes: dict[str, None] = {}
    _, head = next(blocks(source, notes), (1, b""))
    lines = _NOT_TABLE.sub(b"", head).decode().replace("\0", "").split("\n")[:HEAD_ROWS]
    if not "".join(lines).strip():
        raise InputError(f"{source.name} is empty; export it again")
    separator = _separator(lines)
    rows = list(_rows("\n".join(lines), separator, source.name, 1, strict=False))
    names, width, first = find_header([row for _, row in rows])
    first_line = rows[first][0] if first < len(rows) else len(lines) + 1
    if separator != ",":
        notes[f"separated by {_SEPARATORS[separator]}"] = None
    if first > bool(names):
        notes[f"data from line {first_line}"] = None

    def read() -> Iterator[pl.DataFrame]:
        for line, block in blocks(source, notes):
            if b"`" in block:
                block = _NOT_TABLE.sub(b"", block)
            if line < first_line:
                block = b"".join(block.split(b"\n", first_line - line)[first_line - line :])
                line = first_line
            if block:
                yield _chunk(block, line, separator, width, source.name)

    above = [row for _, row in rows[:first]]
    return Sheet(source.name, names, width, read, notes, separator, above=above)


def _separator(lines: list[str]) -> str:
    unquoted = [re.sub(r'"[^"]*"', "x", line).strip(" ") for line in lines if line.strip()]
    share = {mark: sum(mark in line for line in unquoted) / len(unquoted) for mark in _SEPARATORS}
    spaces = share.pop(" ")
    best = max(share.values())
    if spaces > 0.9 and best < 0.5:
        return " "
    return next(mark for mark in share if share[mark] >= 0.7 * best) if best else ","


def _rows(
    text: str, separator: str, name: str, first_line: int, *, strict: bool
) -> Iterator[tuple[int, list[str]]]:
    if separator == " ":
        text = re.sub(r"(?m)^ +| +$", "", text)
    text = re.sub(rf'" +(?={re.escape(separator)}|$)', '"', text, flags=re.MULTILINE)
    reader = csv.reader(
        io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=strict
    )
    line = first_line
    try:
        for row in reader:
            yield line, row
            line = first_line + reader.line_num
    except csv.Error:
        raise InputError(
            f"{name}, line {line}: a quotation mark is not closed at the end of its cell; "
            "close it or remove it"
        ) from None


def _chunk(block: bytes, line: int, separator: str, width: int, name: str) -> pl.DataFrame:
    # Two spare columns show rows that an unquoted separator has pushed to the right.
    schema = {str(index): pl.String for index in range(width + 2)}
    frame = _read_quickly(block, separator, schema)
    if frame is None:
        rows = list(_rows(block.decode(), separator, name, line, strict=True))
        padding = [None] * len(schema)
        cells = [[*row, *padding][: len(schema)] for _, row in rows]
        frame = pl.DataFrame(cells, schema, orient="row")
        lines = pl.Series([number for number, _ in rows], dtype=pl.Int64)
    else:
        lines = pl.int_range(line, line + frame.height, eager=True)
    spare = list(schema)[width:]
    too_long = texts(frame[spare[0]]).is_not_null() | texts(frame[spare[1]]).is_not_null()
    cut_short = (lines == lines[-1]) & _ends_early(block, separator.encode())
    fault = pl.when(too_long).then(pl.lit(_TOO_LONG)).when(cut_short).then(pl.lit(_CUT_SHORT))
    return frame.drop(spare).with_columns(lines.alias(LINE), fault.alias(FAULT))


def _read_quickly(
    block: bytes, separator: str, schema: dict[str, type[pl.String]]
) -> pl.DataFrame | None:
    """None for what only the slower, more tolerant reader gets right."""
    quoted = b'"' in block
    if separator == " " or (quoted and separator.encode() + b' "' in block):
        return None
    try:
        frame = pl.read_csv(
            block,
            has_header=False,
            separator=separator,
            schema=schema,
            missing_columns="insert",
            extra_columns="ignore",
            truncate_ragged_lines=True,
        )
    except pl.exceptions.PolarsError:
        return None
    if quoted and frame.height != block.count(b"\n") + (not block.endswith(b"\n")):
        return None
    return frame


def _ends_early(block: bytes, separator: bytes) -> bool:
    """A download that stopped in mid-row leaves a number without its last digits."""
    if block.endswith(b"\n") or b"\n" not in block:
        return False
    before, last = (re.sub(rb'"[^"]*"', b"", row) for row in block.rsplit(b"\n", 2)[-2:])
    return bool(last.strip()) and last.count(separator) < before.count(separator)
