"""The tables, and opening a database that holds them."""

import sqlite3
from pathlib import Path

from riskstream.errors import InputError

FILE_NAME = "riskstream.db"
APPLICATION_ID = 0x5249534B  # "RISK"

# The script at position n takes a database from version n to n + 1. A released one never changes.
MIGRATIONS = (
    """
    CREATE TABLE meta (key TEXT PRIMARY KEY, value ANY NOT NULL) STRICT;
    CREATE TABLE bars (
        symbol TEXT, length INTEGER, time INTEGER,
        open REAL NOT NULL, high REAL NOT NULL, low REAL NOT NULL, close REAL NOT NULL,
        volume REAL NOT NULL, trades INTEGER NOT NULL, partial INTEGER NOT NULL,
        PRIMARY KEY (symbol, length, time)
    ) STRICT, WITHOUT ROWID;
    CREATE TABLE moves (
        symbol TEXT, position INTEGER, move BLOB NOT NULL,
        PRIMARY KEY (symbol, position)
    ) STRICT, WITHOUT ROWID;
    CREATE TABLE fits (
        id TEXT PRIMARY KEY, symbol TEXT NOT NULL, model TEXT NOT NULL,
        effective INTEGER NOT NULL, fit BLOB NOT NULL
    ) STRICT;
    CREATE TABLE forecasts (
        seq INTEGER PRIMARY KEY, symbol TEXT NOT NULL, length INTEGER NOT NULL,
        time INTEGER NOT NULL, model TEXT NOT NULL, fit TEXT NOT NULL, reference REAL NOT NULL,
        layout TEXT NOT NULL, risk BLOB NOT NULL
    ) STRICT;
    CREATE INDEX forecasts_by_time ON forecasts (symbol, length, time);
    """,
)
VERSION = len(MIGRATIONS)


def open_for_writing(folder: Path) -> sqlite3.Connection:
    path = folder / FILE_NAME
    try:
        folder.mkdir(parents=True, exist_ok=True)
        connection = sqlite3.connect(path, check_same_thread=False)
    except (OSError, sqlite3.Error) as error:
        raise InputError(f"{folder}: cannot keep state there ({error}); set `state`") from None
    try:
        _migrate(connection, path)
    except BaseException:
        connection.close()
        raise
    return connection


def open_for_reading(folder: Path) -> sqlite3.Connection:
    return sqlite3.connect(f"{(folder / FILE_NAME).resolve().as_uri()}?mode=ro", uri=True)


def _migrate(connection: sqlite3.Connection, path: Path) -> None:
    try:
        (version,) = connection.execute("PRAGMA user_version").fetchone()
        (application,) = connection.execute("PRAGMA application_id").fetchone()
        (tables,) = connection.execute("SELECT count(*) FROM sqlite_schema").fetchone()
    except sqlite3.DatabaseError as error:
        raise InputError(f"{path} is damaged ({error}); restore a backup or move it away") from None
    if tables and application != APPLICATION_ID:
        raise InputError(f"{path} is not a riskstream database; set `state` to another folder")
    if version > VERSION:
        raise InputError(
            f"{path} has format version {version}, and this riskstream reads up to {VERSION}; "
            "upgrade riskstream"
        )
    connection.execute("PRAGMA journal_mode = WAL")
    for number in range(version, VERSION):
        connection.executescript(
            f"BEGIN; {MIGRATIONS[number]} PRAGMA application_id = {APPLICATION_ID}; "
            f"PRAGMA user_version = {number + 1}; COMMIT;"
        )
