"""Counts the rows that are skipped or repaired, and keeps the first few to show."""

from collections.abc import Callable
from dataclasses import dataclass, field

import polars as pl

from riskstream.errors import InputError
from riskstream.feeds.files.options import Notify

_SHOWN = 3


@dataclass(frozen=True)
class Limit:
    """More damage than this means that the file is misunderstood, not that a few rows are bad."""

    cure: str
    share: float = 0.01
    rows: int = 0

    def is_passed(self, count: int, total: int) -> bool:
        return count > max(self.rows, self.share * total)


@dataclass
class _Entry:
    limit: Limit | None
    count: int = 0
    examples: list[tuple[int, str]] = field(default_factory=list)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def quoted(value: object) -> str:
    return repr("" if value is None else str(value)[:80])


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
        limit: Limit | None = None,
    ) -> None:
        """`show` gives the value on the nth of `lines`, and `cause` says what is wrong with it."""
        if lines.is_empty():
            return
        entry = self._entries.setdefault((verb, cause), _Entry(limit))
        entry.count += len(lines)
        for index in range(min(len(lines), _SHOWN - len(entry.examples))):
            entry.examples.append((lines[index], quoted(show(index))))

    def check(self, rows: int, *, usable: bool = True) -> None:
        for (_, cause), entry in sorted(self._entries.items(), key=lambda item: -item[1].count):
            if not usable or (entry.limit and entry.limit.is_passed(entry.count, rows)):
                line, value = entry.examples[0]
                cure = entry.limit.cure if entry.limit else "no row is left, so check the export"
                raise InputError(
                    f"{self._name}, {self._unit} {line}: {value} {cause} "
                    f"({entry.count:,} of {counted(rows, 'row')}); {cure}"
                )

    def report(self, notify: Notify) -> None:
        for (verb, cause), entry in self._entries.items():
            (first, value), *others = entry.examples
            shown = "".join(f"; {self._unit} {line}: {value}" for line, value in others)
            more = "; ..." if entry.count > len(entry.examples) else ""
            notify(
                f"{self._name}: {verb} {counted(entry.count, 'row')}: "
                f"{self._unit} {first}: {value} {cause}{shown}{more}"
            )
