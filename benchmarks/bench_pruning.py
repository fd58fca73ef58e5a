"""How many columns do 22 rows allow under an II bound? Pruning against enumerate-then-filter."""

import sqlite3

from measuring import finish, fresh_path, report, timed

from cpsat_omars import Problem, enumerate_designs

PROBLEM, BOUND = Problem.of(22), 0.15


def pruned() -> list[int]:
    result = enumerate_designs(PROBLEM, fresh_path(), models=[f"max-ii:bound={BOUND}"])
    return [level.classes for level in result.levels]


def filtered() -> list[int]:
    """Filters in SQL on the stored criteria, and stops at the first level with no survivor."""
    db, counts = fresh_path(), []
    while not counts or counts[-1]:
        columns = len(counts) + 2
        enumerate_designs(PROBLEM, db, columns=columns)
        query = "SELECT count(*) FROM designs WHERE columns = ? AND coalesce(max_ii, 0) <= ?"
        counts.append(sqlite3.connect(db).execute(query, [columns, BOUND]).fetchone()[0])
    return counts


if __name__ == "__main__":
    enumerate_designs(Problem.of(8), fresh_path())  # imports and compiles
    (fast, answer), (slow, same) = timed(pruned), timed(filtered)
    assert answer == same
    print(f"Classes from 2 columns on: {answer}. Pruned {fast:.1f} s, filtered {slow:.1f} s")
    report("filtered / pruned", slow / fast, at_least=10)
    finish()
