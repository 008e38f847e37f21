"""The one connection that changes the database."""

import json
import secrets
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from itertools import chain
from pathlib import Path
from zlib import crc32

from msgspec.structs import astuple

from riskstream.codec import pack
from riskstream.desk.events import BookEvent, IncidentEvent
from riskstream.monitor.events import BarEvent, ExceedanceEvent, ForecastEvent
from riskstream.store.batch import Batch
from riskstream.store.opening import open_for_writing
from riskstream.store.retention import Retention, prune

Row = Sequence[object]
LATEST = "latest "  # begins the kind of an event that is saved as state

# Events go out before they are stored. After a crash the numbers jump past any that were lost.
_SEQ_JUMP = 1_000_000

# In the order in which they run. Each takes many rows in place of its {}.
_STATEMENTS = {
    "unmove": "DELETE FROM moves WHERE (symbol, position) IN (SELECT symbol, position FROM "
    "({}) CROSS JOIN moves ON symbol = column1 AND position >= column2)",
    "moves": "INSERT OR REPLACE INTO moves {}",
    "bars": "INSERT OR REPLACE INTO bars {}",
    "days": "INSERT OR REPLACE INTO days {}",
    "forecasts": "INSERT INTO forecasts {}",
    "fits": "INSERT OR IGNORE INTO fits {}",
    "events": "INSERT INTO events {}",
    "incidents": "INSERT OR REPLACE INTO incidents {}",
    "audit": "INSERT INTO audit {}",
    "unseen": "DELETE FROM seen WHERE rowid IN (SELECT seen.rowid FROM "
    "({}) CROSS JOIN seen ON symbol = column1 AND bar = column2)",
    "seen": "INSERT INTO seen {}",
    "unsave": "DELETE FROM state WHERE rowid IN (SELECT state.rowid FROM "
    "({}) CROSS JOIN state ON name = column1 AND kind = column2)",
    "state": "INSERT INTO state {} ON CONFLICT DO UPDATE "
    "SET checksum = excluded.checksum, value = excluded.value",
    # Apart from the rest, so that a commit of ticks changes few pages.
    "open_bars": "INSERT INTO open_bars {} ON CONFLICT DO UPDATE "
    "SET checksum = excluded.checksum, value = excluded.value",
    "close_bars": "DELETE FROM open_bars WHERE name IN ({})",
    "meta": "INSERT OR REPLACE INTO meta {}",
}
# Every statement lets go of the interpreter's lock and must wait to get it back, so few are best.
_ROWS_A_STATEMENT = (512, 128, 32, 16, 8, 4, 2, 1)


class Writer:
    def __init__(
        self, folder: Path, bar: int, retention: Retention, is_mirror: bool = False
    ) -> None:
        """A mirror only copies a cluster's log, from which it can make up for any loss."""
        self._connection, self._is_mirror = open_for_writing(folder), is_mirror
        self._connection.execute(f"PRAGMA synchronous = {'NORMAL' if is_mirror else 'FULL'}")
        self._bar, self._retention = bar, retention
        usual = {"identity": secrets.token_hex(8), "seq": 0, "clean": 1, "resumable_after": 0}
        self.meta = usual | dict(self._connection.execute("SELECT key, value FROM meta"))

    @property
    def identity(self) -> str:
        return str(self.meta["identity"])

    def begin(self) -> int:
        """Marks the folder as being in use. Returns the seq after which events go on."""
        seq = int(self.meta["seq"])  # type: ignore[call-overload]
        seq += _SEQ_JUMP * (not self.meta["clean"] and not self._is_mirror)
        batch = Batch()
        if not self._is_mirror:  # if it ever was one, it now goes its own way
            batch.records.saved["identity", "log"] = None
        self.commit(batch, **self.meta | {"seq": seq, "clean": 0})
        return int(seq)

    def commit(self, batch: Batch, **meta: object) -> None:
        rows: dict[str, list[Row]] = defaultdict(list)
        self._add_events(batch, rows)
        self._add_records(batch, rows)
        rows["audit"] = [(None, *astuple(row)) for row in batch.audit]
        rows["meta"] += meta.items()
        with self._connection as connection:
            for name, statement in _STATEMENTS.items():
                self._run(statement, rows[name])
            for milestone in batch.records.milestones:
                prune(connection, self._retention, self._bar, milestone)

    def close(self) -> None:
        self._connection.close()

    def _run(self, statement: str, rows: list[Row]) -> None:
        done = 0
        for count in _ROWS_A_STATEMENT:
            while len(rows) - done >= count:
                values = list(chain.from_iterable(rows[done : done + count]))
                self._connection.execute(_for_rows(statement, count, len(rows[0])), values)
                done += count

    def _add_events(self, batch: Batch, rows: dict[str, list[Row]]) -> None:
        length, latest = self._bar, {}
        for e in batch.events:
            if isinstance(e, ForecastEvent):
                values = (
                    e.model,
                    e.fit,
                    e.reference,
                    _layout(e.horizons, e.levels),
                    e.risk.tobytes(),
                )
                rows["forecasts"].append((e.seq, e.symbol, length, e.time, *values))
            elif isinstance(e, BarEvent):
                start, _, *figures, partial = astuple(e.bar)
                rows["bars"].append((e.symbol, length, start, *figures, int(partial), e.seq))
            else:
                data = pack(e)
                if e.subject is not None:
                    latest[e.subject, f"{LATEST}{e.__struct_config__.tag}"] = data
                if isinstance(e, IncidentEvent):
                    rows["incidents"].append((e.id, e.time, e.state, data))
                if not (isinstance(e, BookEvent) and e.cause == "prices"):
                    time = e.time if isinstance(e, ExceedanceEvent) else None
                    rows["events"].append((e.seq, e.symbol, time, data))
        rows["state"] += [(*key, crc32(data), data) for key, data in latest.items()]
        if batch.events:
            rows["meta"].append(("seq", batch.events[-1].seq))

    def _add_records(self, batch: Batch, rows: dict[str, list[Row]]) -> None:
        records = batch.records
        for new in records.moves:
            if len(new.moves) == 1 and new.first:
                rows["moves"].append((new.symbol, new.first, new.moves.tobytes()))
            else:  # what is stored beyond these is left from moves that have been worked out again
                rows["unmove"].append((new.symbol, new.first))
                numbered = enumerate(new.moves, new.first)
                rows["moves"] += [(new.symbol, n, move.tobytes()) for n, move in numbered]
        for symbol, bars in records.bars:
            rows["bars"] += [
                (symbol, self._bar, int(time), *figures, int(trades), 0, None)
                for time, *figures, _, trades in bars.tolist()
            ]
        rows["fits"] = [(f.id, f.symbol, f.model, f.effective, pack(f.fit)) for f in records.fits]
        rows["days"] += records.days
        rows["seen"] += records.seen
        rows["unseen"] += records.unseen
        for (kind, name), data in records.saved.items():
            if kind == "ticks":
                row = (name,) if data is None else (name, crc32(data), data)
                rows["close_bars" if data is None else "open_bars"].append(row)
            elif data is None:
                rows["unsave"].append((name, kind))
            else:
                rows["state"].append((name, kind, crc32(data), data))


@cache
def _for_rows(statement: str, count: int, width: int) -> str:
    return statement.format("VALUES " + ",".join([f"({','.join('?' * width)})"] * count))


@cache
def _layout(horizons: tuple[str, ...], levels: tuple[float, ...]) -> str:
    return json.dumps([horizons, levels], separators=(",", ":"))
