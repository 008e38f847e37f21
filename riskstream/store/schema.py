"""The tables, and the migrations that lead to them."""

FILE_NAME = "riskstream.db"
APPLICATION_ID = 0x5249534B  # "RISK"

# The script at position n takes a database from version n to n + 1. A released one never changes.
MIGRATIONS = (
    """
    CREATE TABLE meta (key TEXT PRIMARY KEY, value ANY NOT NULL) STRICT;
    CREATE TABLE bars (
        symbol TEXT, length INTEGER, time INTEGER,
        open REAL NOT NULL, high REAL NOT NULL, low REAL NOT NULL, close REAL NOT NULL,
        volume REAL NOT NULL, trades INTEGER NOT NULL, partial INTEGER NOT NULL, seq INTEGER,
        PRIMARY KEY (symbol, length, time)
    ) STRICT, WITHOUT ROWID;
    CREATE INDEX bars_by_seq ON bars (seq) WHERE seq IS NOT NULL;
    CREATE TABLE days (
        symbol TEXT, date INTEGER, change REAL NOT NULL, PRIMARY KEY (symbol, date)
    ) STRICT, WITHOUT ROWID;
    CREATE TABLE moves (
        symbol TEXT, position INTEGER, move BLOB NOT NULL,
        PRIMARY KEY (symbol, position)
    ) STRICT, WITHOUT ROWID;
    CREATE TABLE fits (
        id TEXT PRIMARY KEY, symbol TEXT NOT NULL, model TEXT NOT NULL,
        effective INTEGER NOT NULL, fit BLOB NOT NULL
    ) STRICT;
    CREATE INDEX fits_by_time ON fits (symbol, model, effective);
    CREATE TABLE forecasts (
        seq INTEGER PRIMARY KEY, symbol TEXT NOT NULL, length INTEGER NOT NULL,
        time INTEGER NOT NULL, model TEXT NOT NULL, fit TEXT NOT NULL, reference REAL NOT NULL,
        layout TEXT NOT NULL, risk BLOB NOT NULL
    ) STRICT;
    CREATE INDEX forecasts_by_time ON forecasts (symbol, length, time);
    CREATE TABLE events (
        seq INTEGER PRIMARY KEY, symbol TEXT, time INTEGER, event BLOB NOT NULL
    ) STRICT;
    CREATE INDEX exceedances_by_time ON events (symbol, time) WHERE time IS NOT NULL;
    CREATE TABLE incidents (
        id TEXT PRIMARY KEY, time INTEGER NOT NULL, state TEXT NOT NULL, event BLOB NOT NULL
    ) STRICT;
    CREATE INDEX incidents_by_time ON incidents (time);
    CREATE TABLE audit (
        number INTEGER PRIMARY KEY, recorded INTEGER NOT NULL, time INTEGER NOT NULL,
        actor TEXT NOT NULL, action TEXT NOT NULL, book TEXT NOT NULL, subject TEXT NOT NULL,
        detail TEXT NOT NULL, comment TEXT NOT NULL
    ) STRICT;
    CREATE INDEX fills_by_id ON audit (book, subject) WHERE action = 'fill';
    CREATE TRIGGER audit_is_not_changed BEFORE UPDATE ON audit
        BEGIN SELECT RAISE(ABORT, 'the audit log is append-only'); END;
    CREATE TRIGGER audit_is_not_cut BEFORE DELETE ON audit
        BEGIN SELECT RAISE(ABORT, 'the audit log is append-only'); END;
    CREATE TABLE state (
        name TEXT NOT NULL, kind TEXT NOT NULL, checksum INTEGER NOT NULL, value BLOB NOT NULL,
        PRIMARY KEY (name, kind)
    ) STRICT;
    CREATE INDEX state_by_kind ON state (kind);
    CREATE TABLE open_bars (
        name TEXT PRIMARY KEY, checksum INTEGER NOT NULL, value BLOB NOT NULL
    ) STRICT;
    CREATE VIEW saved AS
        SELECT * FROM state UNION ALL SELECT name, 'ticks', checksum, value FROM open_bars;
    CREATE TABLE seen (
        symbol TEXT NOT NULL, bar INTEGER NOT NULL, trades INTEGER NOT NULL, ids BLOB NOT NULL
    ) STRICT;
    CREATE INDEX seen_by_bar ON seen (symbol, bar, trades);
    """,
)
