"""Deletes what has grown old, one instrument at a time."""

import sqlite3
from dataclasses import dataclass


@dataclass(frozen=True)
class Retention:
    """Lengths count back from an instrument's newest bar. None keeps everything."""

    moves: int  # a number of them
    bars: int | None = None
    forecasts: int | None = None  # with their fits, and the events of their time


def prune(
    connection: sqlite3.Connection, retention: Retention, bar: int, milestone: tuple[str, int, int]
) -> None:
    """No restart needs a bar from before the milestone, and no fit is ordered before it."""
    (symbol, time, count), run = milestone, connection.execute
    run("DELETE FROM moves WHERE symbol = ? AND position < ?", [symbol, count - retention.moves])
    for table, length in (("bars", retention.bars), ("forecasts", retention.forecasts)):
        if length is None:
            continue
        old = f"FROM {table} WHERE symbol = ? AND length = ? AND time < ?"
        values = [symbol, bar, time - length]
        newest = run(f"SELECT max(+seq) {old}", values).fetchone()[0] or 0
        run(f"DELETE {old}", values)
        run("UPDATE meta SET value = max(value, ?) WHERE key = 'resumable_after'", [newest])
        if table == "forecasts":
            run("DELETE FROM events WHERE seq <= ?", [newest])
            run(_OLD_FITS, [symbol, time - length])


_OLD_FITS = """
    DELETE FROM fits WHERE symbol = ?1 AND effective < (
        SELECT max(effective) FROM fits AS later
        WHERE later.symbol = ?1 AND later.model = fits.model AND later.effective <= ?2
    )
"""
