"""Rebuilding the shipped pieces and designs."""

from collections.abc import Callable, Iterator
from concurrent.futures import as_completed
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from ..catalogue.store import open_catalogue
from ..isomorphism.canonical import class_ids
from ..matrix import Matrix, to_text
from ..problem import Problem
from ..processes import local_processes, worker_count
from ..search.levels.enumeration import enumerate_designs
from ..search.options import SearchOptions
from . import shipped
from .constructions.circulants import one_circulant, two_circulant
from .effort import Effort
from .goal import Goal
from .stacks.pieces import Piece, library, wide_enough
from .stacks.rounds import optimise_size
from .stacks.splits import Splits
from .stacks.stack import Stack, best_of

# (rows, zeros) of the enumerations that supply pieces
COUNTED = [
    *((rows, 0) for rows in range(4, 21, 4)),
    *((rows, zeros) for zeros in (1, 2) for rows in range(4, 21, 2)),
    *((rows, 3) for rows in range(5, 26, 2)),
    *((rows, 4) for rows in range(7, 14)),
]
COUNTED_TO_WIDTH = {(22, 2): 6, (24, 2): 6}
PARTIAL = [(24, 0), (22, 1), (24, 1), (22, 2), (24, 2), (14, 4), (15, 4), (16, 4), (15, 5), (17, 5)]
_BEST_COUNTED, _PARTIAL_KEEP = 100, "6:4,8:12,10:60"
_PER_WIDTH, _OF_THE_WIDEST = 4, 8
_TALLEST_TWO_CIRCULANT = 44
_CIRCULANTS = ((7, 4), (21, 16), (73, 64))  # rows and weight
_EFFORT, _PLATE_EFFORT, _EXAMPLE_EFFORT = 0.12, 2.5, 20.0
_PLATE_ROWS = 48
# (rows, zeros, factors)
_PAPER_EXAMPLES = {(48, 4, 8), (48, 4, 9), (48, 4, 12), (72, 6, 7), (72, 6, 11)}
Report = Callable[[float, str], None]


def _searches() -> Iterator[tuple[tuple[int, int], dict[str, Any]]]:
    yield from ((family, {"best": _BEST_COUNTED}) for family in COUNTED)
    for family, columns in COUNTED_TO_WIDTH.items():
        yield family, {"best": _BEST_COUNTED, "columns": columns}
    yield from ((family, {"keep": _PARTIAL_KEEP}) for family in PARTIAL)


def _enumerated(db: Path, workers: int | None, report: Report) -> dict[str, Matrix]:
    searches = list(_searches())
    options = SearchOptions(engine="bitset", workers=workers)
    found = {}
    for done, ((rows, zeros), extent) in enumerate(searches):
        problem = Problem.of(rows, zeros=zeros)
        report(done / len(searches), f"pieces with {problem}")
        levels = enumerate_designs(problem, db, **extent, options=options).levels
        filled = [level for level in levels if level.classes]
        with open_catalogue(db) as catalogue:
            for level in filled:
                top = _OF_THE_WIDEST if level is filled[-1] else _PER_WIDTH
                for design in catalogue.rank(problem, level.columns, top=top).designs:
                    found[design.id] = design.matrix
    return found


def _cyclic(seed: int) -> Iterator[tuple[str, Matrix]]:
    random = np.random.default_rng(seed)
    for rows in range(14, _TALLEST_TWO_CIRCULANT + 1, 2):
        for zeros in range(5):
            found = {class_ids(m[np.newaxis])[0]: m for m in two_circulant(rows, zeros, random)}
            for key, matrix in islice(found.items(), _PER_WIDTH):
                yield f"two-circulant {key}", matrix
    for rows, weight in _CIRCULANTS:
        yield f"circulant W({rows},{weight})", next(one_circulant(rows, weight))


def build_pieces(folder: Path, db: Path, seed: int, workers: int | None, report: Report) -> int:
    matrices = [*_enumerated(db, workers, report).items(), *_cyclic(seed)]
    pieces = [Piece.of(*pair) for pair in matrices]
    entries = [[b.name, b.rows, b.zeros, b.columns, to_text(b.matrix)] for b in pieces]
    shipped.save(shipped.PIECES, folder, entries)
    library.cache_clear()
    return len(entries)


def _goals(rows: int, factors: int) -> list[Goal]:
    """Near the fewest rows for the full regression, a centre run changes which design is best."""
    is_close = 0 <= rows - Goal(center_runs=1).rows_to_estimate(factors) <= factors
    return [Goal(), Goal(center_runs=1)] if is_close else [Goal()]


def _winners(found: list[Stack], goals: list[Goal]) -> list[Stack]:
    best = [best_of(found, goal)[0] for goal in goals]
    return list({to_text(each.matrix): each for each in best}.values())


def _searched(folder: Path, rows: int, factors: int, seed: int, scale: float) -> list[Stack]:
    pieces, goals = wide_enough(library(folder), factors), _goals(rows, factors)
    winners = []
    for zeros in Splits(pieces, rows).usual_zero_counts(rows):
        size = (rows, zeros, factors)
        amount = _PLATE_EFFORT if rows == _PLATE_ROWS else _EFFORT
        effort = Effort(
            scale * (_EXAMPLE_EFFORT if size in _PAPER_EXAMPLES else amount), seed, workers=1
        )
        found = [
            c for goal in goals for c in optimise_size(pieces, size, goal, effort, switching=True)
        ]
        winners += _winners(found, goals)
    return winners


def _handed_down(rows: int, searched: dict[int, list[Stack]]) -> dict[int, list[Stack]]:
    """A lucky search for more factors also serves fewer: drop a column of its design."""
    best: dict[int, list[Stack]] = {}
    for factors in sorted(searched, reverse=True):
        wider = best.get(factors + 1, [])
        found = searched[factors] + [c.without(drop) for c in wider for drop in range(factors + 1)]
        best[factors] = [
            winner
            for zeros in sorted({each.zeros for each in searched[factors]})
            for winner in _winners([c for c in found if c.zeros == zeros], _goals(rows, factors))
        ]
    return best


def _entries(folder: Path, rows: int, seed: int, scale: float) -> dict[str, list[dict[str, Any]]]:
    searched = {count: _searched(folder, rows, count, seed, scale) for count in shipped.FACTORS}
    return {
        shipped.size_key(rows, factors): [
            {"matrix": to_text(each.matrix), "recipe": each.recipe} for each in candidates
        ]
        for factors, candidates in sorted(_handed_down(rows, searched).items())
        if candidates
    }


def build_designs(
    folder: Path, seed: int, scale: float, workers: int | None, report: Report
) -> int:
    with local_processes(worker_count(workers)) as pool:
        jobs = [pool.submit(_entries, folder, runs // 2, seed, scale) for runs in shipped.RUNS]
        for done, job in enumerate(as_completed(jobs), 1):
            job.result()
            report(done / len(jobs), "designs")
    designs = {size: entries for job in jobs for size, entries in job.result().items()}
    shipped.save(shipped.DESIGNS, folder, {"seed": seed, "effort": scale, "designs": designs})
    return sum(map(len, designs.values()))
