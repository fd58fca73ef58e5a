"""The designs with 22 rows and 6 columns under an II bound: pruning against filtering."""

import sqlite3

from measuring import finish, fresh_path, report, timed

from cpsat_omars import Problem, enumerate_designs

PROBLEM, COLUMNS, BOUND = Problem.of(22), 6, 0.15


def pruned() -> list[int]:
    models = [f"max-ii:bound={BOUND}"]
    result = enumerate_designs(PROBLEM, fresh_path(), columns=COLUMNS, models=models)
    return [level.classes for level in result.levels]


def filtered() -> list[int]:
    """The quickest filter there is: SQL on the stored criteria."""
    db = fresh_path()
    enumerate_designs(PROBLEM, db, columns=COLUMNS)
    query = "SELECT sum(coalesce(max_ii, 0) <= ?) FROM designs GROUP BY columns ORDER BY columns"
    return [count for (count,) in sqlite3.connect(db).execute(query, [BOUND])]


if __name__ == "__main__":
    enumerate_designs(Problem.of(8), fresh_path())  # imports and compiles
    (fast, answer), (slow, same) = timed(pruned), timed(filtered)
    assert answer == same
    print(f"Classes from 2 columns on: {answer}. Pruned {fast:.1f} s, filtered {slow:.1f} s")
    report("filtered / pruned", slow / fast, at_least=10)
    finish()
