"""Counts the rows that are skipped or repaired, and keeps the first few to show."""

from collections.abc import Callable
from dataclasses import dataclass, field

import polars as pl

from riskstream.errors import InputError
from riskstream.feeds.files.options import Notify

_SHOWN = 3
# More damage than this means that the file is misunderstood, not that it has a few bad rows.
TOLERATED = 0.01


@dataclass
class _Entry:
    cure: str | None
    tolerated: float
    count: int = 0
    examples: list[tuple[int, str]] = field(default_factory=list)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


class Tally:
    def __init__(self, name: str, unit: str) -> None:
        self._name, self._unit = name, unit
        self._entries: dict[tuple[str, str], _Entry] = {}

    def add(
        self,
        verb: str,
        cause: str,
        lines: pl.Series,
        show: Callable[[int], object],
        cure: str | None = None,
        tolerated: float = TOLERATED,
    ) -> None:
        """`show` gives the value of the nth line. With a `cure`, too many rows are an error."""
        if lines.is_empty():
            return
        entry = self._entries.setdefault((verb, cause), _Entry(cure, tolerated))
        entry.count += len(lines)
        for index in range(min(len(lines), _SHOWN - len(entry.examples))):
            value = show(index)
            entry.examples.append((lines[index], repr("" if value is None else str(value)[:80])))

    def check(self, rows: int, *, usable: bool = True) -> None:
        for (_, cause), entry in sorted(self._entries.items(), key=lambda item: -item[1].count):
            if not usable or (entry.cure and entry.count > entry.tolerated * rows):
                line, value = entry.examples[0]
                raise InputError(
                    f"{self._name}, {self._unit} {line}: {value} {cause} "
                    f"({entry.count:,} of {counted(rows, 'row')}); "
                    f"{entry.cure or 'no row is usable, so check the file and --columns'}"
                )

    def report(self, notify: Notify) -> None:
        for (verb, cause), entry in self._entries.items():
            shown = ", ".join(f"{self._unit} {line} {value}" for line, value in entry.examples)
            more = ", ..." if entry.count > len(entry.examples) else ""
            notify(
                f"{self._name}: {verb} {counted(entry.count, 'row')} where a value {cause}: "
                f"{shown}{more}"
            )
