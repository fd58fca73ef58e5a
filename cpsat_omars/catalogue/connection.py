"""Opening a catalogue file safely, for many readers and one writer."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout
from sqlite_utils import Database

from ..errors import CatalogueError
from . import schema

_BUSY_SECONDS = 10


@contextmanager
def connect(path: Path, write: bool) -> Iterator[Database]:
    """Open a catalogue. SQLite's errors inside the block become `CatalogueError`."""
    try:
        with ExitStack() as stack:
            _check_path(path, write)
            mode = "rwc" if write else "rw" if os.access(path, os.W_OK) else "ro"
            connection = sqlite3.connect(
                f"{path.resolve().as_uri()}?mode={mode}", uri=True, timeout=_BUSY_SECONDS
            )
            stack.callback(connection.close)
            database = Database(connection, execute_plugins=False)
            is_new = _check_format(database, path)
            if write:
                stack.enter_context(_writer_lock(path))
                stack.enter_context(_write_ahead_log(database))
                _create_if_empty(database)
            elif is_new:
                raise CatalogueError(f"{path} is empty: run `enumerate` first")
            yield database
    except sqlite3.Error as error:
        raise CatalogueError(_describe(error, path)) from error


def _check_path(path: Path, write: bool) -> None:
    if path.is_dir():
        raise CatalogueError(f"{path} is a folder, not a catalogue")
    if not write:
        if not path.exists():
            raise CatalogueError(f"there is no catalogue at {path}: run `enumerate` first")
    elif not path.parent.is_dir():
        raise CatalogueError(f"the folder {path.parent} does not exist")
    elif not os.access(path.parent, os.W_OK):
        raise CatalogueError(f"the folder {path.parent.resolve()} is read-only")
    elif path.exists() and not os.access(path, os.W_OK):
        raise CatalogueError(f"{path} is read-only")


def _check_format(database: Database, path: Path) -> bool:
    """Refuse other files before anything is written to them; say whether the file is new."""
    application = database.execute("PRAGMA application_id").fetchone()[0]
    version = database.execute("PRAGMA user_version").fetchone()[0]
    if application == schema.APPLICATION_ID:
        if version > schema.VERSION:
            raise CatalogueError(
                f"{path} has schema version {version}, newer than this release's "
                f"{schema.VERSION}: upgrade cpsat-omars"
            )
        return False
    # SQLite takes a file of one byte for an empty database.
    if application or version or database.schema or path.stat().st_size == 1:
        raise CatalogueError(f"{path} is not a cpsat-omars catalogue")
    return True


@contextmanager
def _writer_lock(path: Path) -> Iterator[None]:
    """The operating system drops this lock when its owner dies, so it is never stale."""
    lock = FileLock(f"{path.resolve()}.lock")
    try:
        lock.acquire(timeout=0)
    except Timeout as error:
        raise CatalogueError(
            f"another process is writing to {path}: wait for it, or choose another catalogue"
        ) from error
    except OSError as error:
        raise CatalogueError(f"cannot lock {path}: {error.strerror}") from error
    try:
        yield
    finally:
        lock.release()


@contextmanager
def _write_ahead_log(database: Database) -> Iterator[None]:
    """Readers work beside the writer. At rest it is one file, readable in a read-only folder."""
    for setting in ("journal_mode = WAL", "synchronous = NORMAL", "foreign_keys = ON"):
        database.conn.execute(f"PRAGMA {setting}")
    database.conn.execute("PRAGMA cache_size = -65536")
    # Ids are hashes, so each unit touches much of their index. Rare checkpoints copy it less often.
    database.conn.execute("PRAGMA wal_autocheckpoint = 32768")
    try:
        yield
    finally:
        with suppress(sqlite3.Error):  # a reader or a full disk only leaves the log in place
            database.conn.rollback()
            database.conn.execute("PRAGMA busy_timeout = 0")
            database.conn.execute("PRAGMA journal_mode = DELETE")


def _create_if_empty(database: Database) -> None:
    with database.atomic():
        if not database.schema:
            for statement in schema.STATEMENTS:
                database.execute(statement)


def _describe(error: sqlite3.Error, path: Path) -> str:
    name = getattr(error, "sqlite_errorname", "")
    if name == "SQLITE_NOTADB":
        return f"{path} is not a cpsat-omars catalogue"
    if name.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
        return (
            f"cannot write to {path}: the disk is full or failing ({error}). "
            "What was stored is whole; free some space and run the command again"
        )
    if name.startswith("SQLITE_BUSY"):
        return f"another process is writing to {path}: try again when it has finished"
    if name.startswith("SQLITE_CORRUPT"):
        return f"{path} is damaged: {error}"
    return f"cannot use the catalogue {path}: {error}"
