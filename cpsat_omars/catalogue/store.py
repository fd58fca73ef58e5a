"""The catalogue as a whole: finding collections and designs in it."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any

from sqlite_utils import Database

from ..constraints.loading import ModelLike, describe, load_models
from ..criteria.aliasing import PAIRINGS, pairing_order
from ..errors import InputError
from ..matrix import from_text
from ..problem import Problem
from ..records import Enumeration, Ranking, Scope, Status, StoredDesign
from ..retention import Retention
from .collection import SELECT_DESIGNS, Collection, stored_design
from .connection import connect
from .journal import snapshot

DEFAULT_PATH = "omars.db"
ENUMERATION, ADDED = "enumeration", "added"
_BEST_STATUS_FIRST = list(Status)


def scope_of(collection: Collection) -> Scope:
    problem = Problem(collection.rows, collection.zeros, collection.max_row_zeros)
    return Scope(problem, collection.keep, collection.best, collection.models)


class Catalogue:
    """Made by `open_catalogue`. `get`, `rank` and `enumerations` are its public methods.

    Each call sees one state of the file, the latest, and holds no lock afterwards.
    """

    def __init__(self, database: Database) -> None:
        self.database = database

    def get(self, design_id: str) -> StoredDesign:
        """The design with this id, or with the only id that starts like this."""
        with snapshot(self.database.conn):
            return self._design(design_id)

    def _design(self, design_id: str) -> StoredDesign:
        prefix = design_id.strip().lower()
        span = [prefix, prefix + "~"]
        matches = self.database.execute(
            "SELECT id FROM designs WHERE id BETWEEN ? AND ? "
            "UNION SELECT id FROM former_ids WHERE id BETWEEN ? AND ? LIMIT 2",
            span * 2,
        ).fetchall()
        if not matches or not prefix:
            raise InputError(f"unknown id {design_id!r}: `rank` lists the ids of the catalogue")
        if len(matches) > 1:
            raise InputError(f"more than one id starts with {design_id!r}: give more of it")
        found = matches[0][0]
        former = self.database.execute(
            "SELECT current_id, matrix FROM former_ids WHERE id = ?", [found]
        ).fetchone()
        rows = list(
            self.database.query(
                f"{SELECT_DESIGNS} WHERE designs.id = ? ORDER BY designs.rowid LIMIT 1",
                [former[0] if former else found],
            )
        )
        if not rows:
            raise InputError(f"the design {found} is no longer stored")
        design = stored_design(rows[0])
        return replace(design, id=found, matrix=from_text(former[1])) if former else design

    def rank(
        self,
        problem: Problem,
        columns: int,
        *,
        top: int | None = 10,
        order: str | Sequence[str] = PAIRINGS,
        keep: str | None = None,
        models: Sequence[ModelLike] = (),
        added: bool = False,
    ) -> Ranking:
        """The best designs of the most complete stored level, or of the partial one for `keep`.

        Imported and concatenated designs count when no search has the level, or with `added`.
        `top=None` gives the whole level.
        """
        if top is not None and top < 1:
            raise InputError(f"top must be at least 1, not {top}")
        scope = Scope(
            problem,
            str(Retention.parse(keep)) if keep else "",
            models=describe(load_models(models)),
        )
        with snapshot(self.database.conn):
            collection = self.best_collection(scope, columns, added)
            if collection is None:
                raise InputError(
                    f"the catalogue has no level with {columns} columns for {problem}"
                    + (f" and keep {keep}" if keep else "")
                    + (" under these models, as they are now" if models else "")
                    + ": run `enumerate` first"
                )
            designs = collection.ranked(columns, top, pairing_order(order))
            return Ranking(scope_of(collection), collection.levels()[columns], designs)

    def enumerations(self) -> list[Enumeration]:
        """Every stored search, with its levels."""
        with snapshot(self.database.conn):
            return [
                Enumeration(scope_of(collection), list(levels.values()), collection.ending)
                for collection in self.collections(kind=ENUMERATION)
                if (levels := collection.levels())
            ]

    def collections(self, **values: Any) -> list[Collection]:
        rows = self.database.table("collections").rows_where(
            " AND ".join(f"{name} = :{name}" for name in values) or None,
            values,
            order_by="rows, zeros, max_row_zeros, models, keep, best",
        )
        return [Collection(self.database, row) for row in rows]

    def best_collection(self, scope: Scope, columns: int, added: bool = False) -> Collection | None:
        """The collection with the best version of a level, whether or not it was streamed."""
        candidates = [
            (_BEST_STATUS_FIRST.index(level.status), -level.stored, collection)
            for collection in self.collections(models=scope.models, **vars(scope.problem))
            if collection.kind == ADDED or not added
            if (level := collection.levels().get(columns)) and scope.keep in ("", collection.keep)
        ]
        candidates.sort(key=lambda candidate: candidate[:2])
        if not candidates:
            return None
        best_status, _, best = candidates[0]
        schedules = [other.keep for status, _, other in candidates if status == best_status]
        if best.keep and len(schedules) > 1:
            raise InputError(
                f"several searches hold that level: choose one with keep {' or '.join(schedules)}"
            )
        return best

    def collection(self, scope: Scope) -> Collection:
        """The collection of a search, created if it is new."""
        return self.ensure(
            ENUMERATION,
            keep=scope.keep,
            best=scope.best,
            models=scope.models,
            **vars(scope.problem),
        )

    def ensure(self, kind: str, **values: Any) -> Collection:
        values = {"kind": kind, "keep": "", "best": 0, "models": "[]", **values}
        if not self.collections(**values):
            self.database.table("collections").insert(values)
        return self.collections(**values)[0]

    def labelling(self) -> str:
        """The name of the canonical labelling that made the ids."""
        rows = self.database.table("settings").rows_where("name = 'labelling'")
        return "".join(row["value"] for row in rows)

    def file_faults(self) -> list[str]:
        """What SQLite finds wrong with the file, and designs that belong to no level."""
        faults = [row[0] for row in self.database.execute("PRAGMA integrity_check")]
        strays = self.database.execute(
            "SELECT id FROM designs WHERE (collection, columns) NOT IN "
            "(SELECT collection, columns FROM levels) OR (collection, rows, zeros) NOT IN "
            "(SELECT id, rows, zeros FROM collections)"
        )
        return [f for f in faults if f != "ok"] + [f"{row[0]} fits no level" for row in strays]

    def record_run(self, **details: Any) -> int:
        """Note who stores the designs that follow."""
        cursor = self.database.execute(
            "INSERT INTO runs (started, details) VALUES (?, ?)",
            [
                datetime.now(UTC).isoformat(timespec="seconds"),
                json.dumps({"version": version("cpsat-omars"), **details}),
            ],
        )
        return int(cursor.lastrowid or 0)


@contextmanager
def open_catalogue(
    path: str | PathLike[str] = DEFAULT_PATH, *, write: bool = False
) -> Iterator[Catalogue]:
    """Open a catalogue for the length of a `with` statement. Writing creates it if need be."""
    with connect(Path(path), write) as database:
        if write:
            from ..isomorphism.canonical import label, labelling_name
            from .rekeying import adopt_labelling

            adopt_labelling(database, labelling_name(), lambda matrix: label(matrix[None]).forms[0])
        yield Catalogue(database)
