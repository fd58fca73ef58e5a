"""6 columns under an II bound: pruning against filtering. It needs 2 GB of disk."""

import sqlite3

from measuring import finish, fresh_path, report, timed

from cpsat_omars import Problem, enumerate_designs

COLUMNS, BOUND = 6, 0.15


def pruned(problem: Problem) -> list[int]:
    models = [f"max-ii:bound={BOUND}"]
    result = enumerate_designs(problem, fresh_path(), columns=COLUMNS, models=models)
    return [level.classes for level in result.levels]


def filtered(problem: Problem) -> list[int]:
    """The quickest filter there is: SQL on the stored criteria."""
    db = fresh_path()
    enumerate_designs(problem, db, columns=COLUMNS)
    query = "SELECT sum(coalesce(max_ii, 0) <= ?) FROM designs GROUP BY columns ORDER BY columns"
    return [count for (count,) in sqlite3.connect(db).execute(query, [BOUND])]


def speed_up(rows: int) -> float:
    fast, answer = timed(lambda: pruned(Problem.of(rows)))
    slow, same = timed(lambda: filtered(Problem.of(rows)))
    assert answer == same
    print(f"{rows} rows: {answer} classes. Pruned {fast:.1f} s, filtered {slow:.1f} s")
    return slow / fast


if __name__ == "__main__":
    enumerate_designs(Problem.of(8), fresh_path())  # imports and compiles
    print(f"filtered / pruned, 22 rows: {speed_up(22):.2f}")
    report("filtered / pruned, 24 rows", speed_up(24), at_least=10)
    finish()
