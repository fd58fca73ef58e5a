"""A stack of pieces, and how it was made."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...criteria.evaluation import Evaluation, evaluate
from ...matrix import Matrix, fold_over
from ..goal import Goal
from .pieces import Piece


@dataclass(frozen=True)
class Stack:
    """`recipe` lists the pieces and their columns, counted from 1 and negative when negated."""

    matrix: Matrix = field(repr=False)
    recipe: dict[str, Any]

    @classmethod
    def stacked(cls, pieces: Sequence[Piece], columns: Sequence[Sequence[int]]) -> "Stack":
        parts, entries = [], []
        for piece, chosen in zip(pieces, columns, strict=True):
            parts.append(piece.matrix[:, np.abs(chosen) - 1] * np.sign(chosen).astype(np.int8))
            size = {"rows": piece.rows, "zeros": piece.zeros}
            entries.append({"block": piece.name, **size, "columns": list(chosen)})
        return cls(np.vstack(parts), {"blocks": entries, "switched": False})

    @classmethod
    def as_they_come(cls, pieces: Sequence[Piece], columns: int) -> "Stack":
        return cls.stacked(pieces, [range(1, columns + 1)] * len(pieces))

    def without(self, column: int) -> "Stack":
        pieces = [
            entry | {"columns": np.delete(entry["columns"], column).tolist()}
            for entry in self.recipe["blocks"]
        ]
        return Stack(np.delete(self.matrix, column, axis=1), self.recipe | {"blocks": pieces})

    @property
    def zeros(self) -> int:
        return int((self.matrix[:, 0] == 0).sum())


def best_of(candidates: Iterable[Stack], goal: Goal) -> tuple[Stack, Evaluation]:
    """Judged on the very runs that the user gets. The first wins a tie."""
    judged = ((each, evaluate(fold_over(each.matrix, goal.center_runs))) for each in candidates)
    return min(judged, key=lambda pair: goal.sort_key(pair[1]))
