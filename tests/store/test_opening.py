import sqlite3
from contextlib import closing

import pytest

from riskstream.errors import InputError
from riskstream.store import schema
from riskstream.store.opening import back_up, exclusive, open_for_writing
from tests.desk.setting import book_of
from tests.store.stored import Stored
from tests.store.test_recovery import DESK, PLAN, breached


@pytest.fixture
def database(tmp_path):
    breached(tmp_path).close()
    return tmp_path / schema.FILE_NAME


def run(path, statement):
    with closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(statement).fetchall()


def scribble(path):
    data = bytearray(path.read_bytes())
    data[8192:20_000] = b"\xff" * (20_000 - 8192)
    path.write_bytes(data)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: run(path, "PRAGMA user_version = 99"), "format version 99.*upgrade"),
        (lambda path: run(path, "PRAGMA application_id = 1"), "not a riskstream database"),
        (lambda path: run(path, "UPDATE state SET value = x'00' WHERE kind = 'book'"), "checksum"),
        (lambda path: path.write_bytes(path.read_bytes()[:30_000]), "is damaged"),
        (lambda path: path.write_bytes(b""), "is damaged"),
        (lambda path: path.write_bytes(b"time,price\n" * 1000), "is damaged"),
        (scribble, "is damaged"),
    ],
)
def test_a_newer_foreign_or_damaged_file_is_refused_and_left_as_it_is(database, spoil, message):
    spoil(database)
    before = {path: path.read_bytes() for path in database.parent.iterdir()}
    with pytest.raises(InputError, match=message):
        open_for_writing(database.parent)
    assert {path: path.read_bytes() for path in database.parent.iterdir()} == before


def test_a_folder_takes_one_monitor_at_a_time(tmp_path):
    with exclusive(tmp_path), pytest.raises(InputError, match="in use"), exclusive(tmp_path):
        pass


def test_a_migration_is_applied_once_and_a_failed_one_not_at_all(database, monkeypatch):
    released = schema.MIGRATIONS
    monkeypatch.setattr(schema, "MIGRATIONS", (*released, "CREATE TABLE later (a); SELECT wrong;"))
    with pytest.raises(InputError):
        open_for_writing(database.parent)
    monkeypatch.setattr(schema, "MIGRATIONS", (*released, "CREATE TABLE later (a);"))
    for _ in range(2):
        open_for_writing(database.parent).close()
    assert run(database, "PRAGMA user_version") == [(len(released) + 1,)]
    assert run(database, "SELECT count(*) FROM incidents") == [(2,)]


@pytest.mark.parametrize("statement", ["DELETE FROM audit", "UPDATE audit SET actor = 'x'"])
def test_the_audit_log_is_append_only(database, statement):
    with pytest.raises(sqlite3.IntegrityError, match="append-only"):
        run(database, statement)


def test_a_backup_of_a_folder_in_use_is_a_state_folder(tmp_path):
    live = breached(tmp_path / "live")
    back_up(live.folder, tmp_path / "copy")
    assert book_of(Stored(tmp_path / "copy", PLAN, DESK)) == book_of(live)
    with pytest.raises(InputError, match="holds a database already"):
        back_up(live.folder, tmp_path / "copy")
