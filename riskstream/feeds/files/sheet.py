"""A file as named columns of raw cells, whatever its format."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import polars as pl

from riskstream.errors import InputError
from riskstream.feeds.files.names import ROLES, is_known, plain, spellings

LINE = "line"
# Why a row does not fit the table, or null.
FAULT = "fault"
FAULT_CURE = "complete the row, and put quotes around cells that hold the separator"
HEAD_ROWS = 200

_VALUE = re.compile(r"[\W_]*(?:[A-Z]{1,2}\$ ?)?\d[\d\W]*(?:[eE][-+]?\d+|[A-Za-z]{1,3})?\W*")
_DATE = re.compile(r"\d[-/.]\d+[-/.]\d|\d:\d\d|\d{8}|\d[- ][A-Za-z]{3,9}[- ]\d\d|\d,? \d{4}")


@dataclass
class Sheet:
    """`read` starts again at each call. Its frames hold LINE, FAULT and the `keys`.

    `names` is empty without a header. `notes` is an ordered set of what was understood.
    """

    name: str
    names: list[str]
    width: int
    read: Callable[[], Iterator[pl.DataFrame]]
    notes: dict[str, None] = field(default_factory=dict)
    separator: str | None = None
    unit: str = "line"
    above: list[list[str]] = field(default_factory=list)  # the rows before the data

    @property
    def keys(self) -> list[str]:
        return [str(index) for index in range(self.width)]

    @cached_property
    def sample(self) -> pl.DataFrame:
        for chunk in self.chunks():
            return chunk
        return pl.DataFrame(schema={LINE: pl.Int64} | dict.fromkeys([*self.keys, FAULT], pl.String))

    def chunks(self) -> Iterator[pl.DataFrame]:
        """The rows that are not empty."""
        for chunk in self.read():
            # Trimming every cell is slow, and most rows plainly begin with a visible character.
            first = chunk[self.keys[0]] if self.width else chunk[FAULT]
            filled = (first >= "!") & (first <= "~") if is_text(first) else first.is_not_null()
            filled = filled.fill_null(False)
            for cells in chunk.select(*self.keys, FAULT):
                if filled.all():
                    break
                filled |= texts(cells).is_not_null() if is_text(cells) else cells.is_not_null()
            if filled.any():
                yield chunk if filled.all() else chunk.filter(filled)

    def label(self, key: str) -> str:
        return (self.names[int(key)] if self.names else "") or f"column {int(key) + 1}"

    def place(self, line: int) -> str:
        return f"{self.name}, {self.unit} {line}"

    def matches(self, aliases: Sequence[str]) -> Iterator[str]:
        """The keys of the columns with these names, best first."""
        for alias in map(plain, aliases):
            exact = [i for i, name in enumerate(self.names) if plain(name) == alias]
            found = exact or [i for i, name in enumerate(self.names) if alias in spellings(name)]
            if len(found) > 1:
                raise InputError(
                    f"{self.name}: columns {found[0] + 1} and {found[1] + 1} are both called "
                    f"{self.names[found[0]]!r}; rename one, or choose with --columns"
                )
            yield from map(str, found)


def is_text(cells: pl.Series) -> bool:
    return cells.dtype == pl.String


def texts(cells: pl.Series) -> pl.Series:
    """Trimmed text, null where there is none."""
    if cells.null_count() == len(cells):
        return cells.cast(pl.String)
    return cells.cast(pl.String).str.strip_chars(" \t\n\0\xa0\u200b\u3000").replace("", None)


def user_texts(cells: pl.Series) -> pl.Series:
    """Without the apostrophe that keeps a spreadsheet from running text as a formula."""
    distinct = cells.cast(pl.String).unique()
    clean = texts(distinct).str.normalize("NFC").str.replace(r"^'('*[-=+@])", "$1")
    cells = cells.cast(pl.String)
    return cells if clean.equals(distinct) else cells.replace(distinct, clean)


def is_value(cell: str) -> bool:
    return bool(_VALUE.fullmatch(cell) or _DATE.search(cell))


def find_header(rows: list[list[str]]) -> tuple[list[str], int, int]:
    """The names, the table's width, and the index of the first row below the header."""
    rows = [[cell.strip() for cell in row] for row in rows]
    lengths = [max((i + 1 for i, cell in enumerate(row) if cell), default=0) for row in rows]
    values = [sum(is_value(cell) and not is_known(cell) for cell in row) for row in rows]
    data = [i for i, count in enumerate(values) if count]
    counts = Counter(lengths[i] for i in data)
    width = max((n for n, count in counts.items() if 10 * count >= len(data)), default=0)
    width = width or max(lengths, default=0)

    def merit(index: int) -> tuple[int, int, int]:
        row = rows[index]
        return sum(map(is_known, row)), len(set(row) - {""}), index

    candidates = [
        i
        for i, row in enumerate(rows)
        if lengths[i]
        and (merit(i)[0] > max(1, values[i]) or (not values[i] and 2 * lengths[i] > width))
        and (not data or i < data[-1] or merit(i)[0] > 1)
    ]
    # A header is not below the data: what looks like one there is a repeat or a remark.
    first_row = next(
        (i for i in data if lengths[i] >= width and any(map(_DATE.search, rows[i][:1]))), len(rows)
    )
    above = [i for i in candidates if i <= first_row]
    if not above:
        return [], width, next((i for i in data if 2 * lengths[i] > width), 0)
    best = max(above, key=merit)
    index = rows.index(rows[best])
    names = rows[index]
    # pandas puts the name of the index on a row of its own, below the other names.
    for below in range(index + 1, min(index + 3, len(rows))):
        if lengths[below] == 1 and plain(rows[below][0]) in ROLES["date"] + ROLES["time"]:
            return [rows[below][0], *names[1:]], len(names), below + 1
    return names, len(names), index + 1
