"""A SQLite connection with named rows and transactions."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

Row = dict[str, Any]


class Database:
    def __init__(self, connection: sqlite3.Connection) -> None:
        connection.isolation_level = None  # `atomic` alone begins transactions
        self.conn = connection

    def execute(self, statement: str, values: Sequence[Any] = ()) -> sqlite3.Cursor:
        return self.conn.execute(statement, values)

    def query(self, statement: str, values: Sequence[Any] = ()) -> list[Row]:
        cursor = self.execute(statement, values)
        names = [column[0] for column in cursor.description]
        return [dict(zip(names, row, strict=True)) for row in cursor]

    def value(self, statement: str, values: Sequence[Any] = ()) -> Any:
        """The first field of the first row, or None without one."""
        rows = self.execute(statement, values).fetchall()
        return rows[0][0] if rows else None

    @contextmanager
    def atomic(self) -> Iterator[None]:
        """All of the block's changes or none. Inside another such block, it is part of that."""
        if self.conn.in_transaction:
            yield
            return
        self.execute("BEGIN")
        with self.conn:  # commits, or rolls back if the block or the commit fails
            yield
