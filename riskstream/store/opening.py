"""Opens a state folder, or refuses to and leaves it as it was."""

import fcntl
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from zlib import crc32

import msgspec

from riskstream.errors import InputError
from riskstream.store import schema
from riskstream.store.schema import APPLICATION_ID, FILE_NAME

_CHECKED_WHOLE = 2**29  # bytes; of a larger file, only what a restart reads is checked
_READ_AT_START = ("meta", "state", "open_bars", "seen", "incidents")
_STATE = "SELECT checksum, value FROM saved"


@contextmanager
def exclusive(folder: Path) -> Iterator[None]:
    """The lock goes with the process, however that ends."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(folder, os.O_RDONLY)
    except OSError as error:
        raise InputError(f"{folder}: cannot keep state there ({error}); set `state`") from None
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"{folder} is in use by another riskstream; stop that one, or set `state` to "
                "another folder"
            ) from None
        yield
    finally:
        os.close(descriptor)


@contextmanager
def refusing_damage(folder: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.OperationalError as error:
        raise InputError(f"{folder / FILE_NAME} cannot be used: {error}") from None
    except (sqlite3.DatabaseError, msgspec.DecodeError) as error:
        raise InputError(
            f"{folder / FILE_NAME} is damaged ({error}); restore a backup, or move it away"
        ) from None


def open_for_writing(folder: Path) -> sqlite3.Connection:
    """For the holder of `exclusive`."""
    path = folder / FILE_NAME
    with refusing_damage(folder):
        if not path.exists():
            _create(path)
        version = format_version(folder)
        _check_soundness(folder, is_whole=path.stat().st_size <= _CHECKED_WHOLE)
        connection = sqlite3.connect(path, check_same_thread=False, cached_statements=512)
        try:
            _migrate(connection, version)
            connection.execute("PRAGMA cache_size = -65536")  # KiB
            connection.execute("PRAGMA wal_autocheckpoint = 4000")
            connection.execute("PRAGMA journal_size_limit = 33554432")
        except BaseException:
            connection.close()
            raise
    return connection


def open_for_reading(folder: Path, options: str = "mode=ro") -> sqlite3.Connection:
    uri = f"{(folder / FILE_NAME).resolve().as_uri()}?{options}"
    return sqlite3.connect(uri, uri=True, check_same_thread=False)


def format_version(folder: Path) -> int:
    """Of a database that is ours, and not too new."""
    path = folder / FILE_NAME
    if not path.is_file():
        raise InputError(f"{path} does not exist; the monitor makes it when it first runs")
    with _inspecting(folder) as connection:
        (version,) = connection.execute("PRAGMA user_version").fetchone()
        if not path.stat().st_size:
            raise sqlite3.DatabaseError("it is empty")
        if connection.execute("PRAGMA application_id").fetchone() != (APPLICATION_ID,):
            raise InputError(f"{path} is not a riskstream database; set `state` to another folder")
    if version > len(schema.MIGRATIONS):
        raise InputError(
            f"{path} has format version {version}, and this riskstream reads up to "
            f"{len(schema.MIGRATIONS)}; upgrade riskstream"
        )
    return int(version)


def _check_soundness(folder: Path, is_whole: bool) -> None:
    with _inspecting(folder) as connection:
        for table in ["1"] if is_whole else _READ_AT_START:
            (verdict,) = connection.execute(f"PRAGMA quick_check({table})").fetchone()
            if verdict != "ok":
                raise sqlite3.DatabaseError(verdict.splitlines()[-1])
        if any(crc32(value) != checksum for checksum, value in connection.execute(_STATE)):
            raise sqlite3.DatabaseError("a saved state does not match its checksum")


@contextmanager
def _inspecting(folder: Path) -> Iterator[sqlite3.Connection]:
    # Without a log beside it the file is at rest, and can be read without making one.
    options = "mode=ro" if (folder / f"{FILE_NAME}-wal").exists() else "immutable=1"
    with refusing_damage(folder), closing(open_for_reading(folder, options)) as connection:
        yield connection


def back_up(folder: Path, target: Path) -> None:
    """`target` becomes a state folder that holds one moment of this one, which may be in use."""
    format_version(folder)
    if (target / FILE_NAME).exists():
        raise InputError(f"{target} holds a database already; name a new folder")
    partial = target / f"{FILE_NAME}.partial"
    try:
        target.mkdir(parents=True, exist_ok=True)
        partial.unlink(missing_ok=True)
        with closing(open_for_reading(folder)) as source, closing(sqlite3.connect(partial)) as copy:
            source.backup(copy)
            with copy:  # the monitor has gone on to number events that this copy knows nothing of
                copy.execute("UPDATE meta SET value = 0 WHERE key = 'clean'")
        partial.rename(target / FILE_NAME)
    except (OSError, sqlite3.Error) as error:
        raise InputError(f"cannot back {folder} up to {target}: {error}") from None
    _check_soundness(target, is_whole=True)


def _create(path: Path) -> None:
    """Under another name first, so that a file with this one is never half made."""
    draft = path.with_suffix(".new")
    draft.unlink(missing_ok=True)
    with closing(sqlite3.connect(draft)) as connection:
        _migrate(connection, 0)
        connection.execute("PRAGMA journal_mode = WAL")
    draft.rename(path)


def _migrate(connection: sqlite3.Connection, version: int) -> None:
    for number, script in enumerate(schema.MIGRATIONS[version:], version + 1):
        connection.executescript(
            f"BEGIN; {script} PRAGMA application_id = {APPLICATION_ID}; "
            f"PRAGMA user_version = {number}; COMMIT;"
        )
