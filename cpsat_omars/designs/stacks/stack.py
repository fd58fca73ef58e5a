"""A stack of blocks, and how it was made."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...criteria.evaluation import Evaluation, evaluate
from ...matrix import Matrix, fold_over
from ..goal import Goal
from .pieces import Block


@dataclass(frozen=True)
class Candidate:
    """`recipe` lists the blocks and their columns, counted from 1 and negative when negated."""

    matrix: Matrix = field(repr=False)
    recipe: dict[str, Any]

    @classmethod
    def stacked(cls, blocks: Sequence[Block], columns: Sequence[Sequence[int]]) -> "Candidate":
        parts, entries = [], []
        for block, chosen in zip(blocks, columns, strict=True):
            parts.append(block.matrix[:, np.abs(chosen) - 1] * np.sign(chosen).astype(np.int8))
            size = {"rows": block.rows, "zeros": block.zeros}
            entries.append({"block": block.name, **size, "columns": list(chosen)})
        return cls(np.vstack(parts), {"blocks": entries, "switched": False})

    @classmethod
    def as_they_come(cls, blocks: Sequence[Block], columns: int) -> "Candidate":
        return cls.stacked(blocks, [range(1, columns + 1)] * len(blocks))

    def without(self, column: int) -> "Candidate":
        blocks = [
            entry | {"columns": np.delete(entry["columns"], column).tolist()}
            for entry in self.recipe["blocks"]
        ]
        return Candidate(np.delete(self.matrix, column, axis=1), self.recipe | {"blocks": blocks})

    @property
    def zeros(self) -> int:
        return int((self.matrix[:, 0] == 0).sum())


def best_of(candidates: Iterable[Candidate], goal: Goal) -> tuple[Candidate, Evaluation]:
    """Judged on the very runs that the user gets. The first wins a tie."""
    judged = ((each, evaluate(fold_over(each.matrix, goal.center_runs))) for each in candidates)
    return min(judged, key=lambda pair: goal.sort_key(pair[1]))
