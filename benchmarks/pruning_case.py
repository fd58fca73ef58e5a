"""6 columns under an II bound, pruned and filtered. It prints the seconds of both as JSON.

It uses the public API alone, so that any release can run it. 24 rows need 2 GB of disk.
"""

import json
import sqlite3
import sys
import tempfile
import time
from pathlib import Path

from cpsat_omars import Problem, enumerate_designs

COLUMNS, BOUND = 6, 0.15
MODELS = [f"max-ii:bound={BOUND}"]


def pruned(problem: Problem, db: Path) -> list[int]:
    result = enumerate_designs(problem, db, columns=COLUMNS, models=MODELS)
    return [level.classes for level in result.levels]


def filtered(problem: Problem, db: Path) -> list[int]:
    """The quickest filter there is: SQL on the stored criteria."""
    enumerate_designs(problem, db, columns=COLUMNS)
    query = "SELECT sum(coalesce(max_ii, 0) <= ?) FROM designs GROUP BY columns ORDER BY columns"
    return [count for (count,) in sqlite3.connect(db).execute(query, [BOUND])]


if __name__ == "__main__":
    seconds, answers = {}, []
    with tempfile.TemporaryDirectory() as folder:
        for models in ([], MODELS):  # imports and compiles
            enumerate_designs(Problem.of(8), Path(folder, "small.db"), models=models)
        for way in (pruned, filtered):
            started = time.perf_counter()
            answers.append(way(Problem.of(int(sys.argv[1])), Path(folder, f"{way.__name__}.db")))
            seconds[way.__name__] = time.perf_counter() - started
    assert answers[0] == answers[1]
    print(json.dumps(seconds))
