"""Stacking weighing designs: as the paper does, or with each block's columns optimised."""

from collections.abc import Sequence
from itertools import combinations_with_replacement, groupby, islice, product

from ..errors import InputError
from ..matrix import check_width
from .choosing import check_goal, searched_candidates
from .effort import Effort
from .goal import Goal
from .stacks.pieces import Block, Library, library, wide_enough
from .stacks.sizes import MAX_RUNS, Size, check_factors, nearest, splits_for
from .stacks.splits import Splits, is_paper_kind
from .stacks.stack import Candidate, best_of

MAX_ROWS = MAX_RUNS // 2
_MOST_COMBINATIONS = 2_000


def _best(candidates: list[Candidate], goal: Goal) -> Candidate:
    best, result = best_of(candidates, goal)
    check_goal(goal, result)
    return best


def concatenate(
    blocks: Sequence[Block], columns: int | None, goal: Goal, effort: Effort | None
) -> Candidate:
    """Stack these blocks. Without an effort, their first columns are taken as they come."""
    widths = [check_width(block.matrix).shape[1] for block in blocks]
    listed = ", ".join(f"{block.name} has {block.columns}" for block in blocks)
    if columns is None and len(set(widths)) > 1:
        raise InputError(f"the blocks differ in their columns: {listed}. Choose with --columns")
    columns = widths[0] if columns is None else columns
    check_factors(columns)
    if columns > min(widths):
        raise InputError(f"every block needs {columns} columns, but {listed}")
    if sum(block.rows for block in blocks) > MAX_ROWS:
        raise InputError(f"the blocks are past the limit of {MAX_ROWS} rows")
    candidates = [Candidate.as_they_come(blocks, columns)]
    if effort:
        from .stacks.rounds import optimise

        candidates += optimise(lambda *_: tuple(blocks), columns, goal, effort, switching=False)
    return _best(candidates, goal)


def _paper_blocks(columns: int) -> Library:
    """The best enumerated designs of exactly this width; for want of any, the next wider ones."""
    kinds = wide_enough(library(), columns).items()
    return {
        kind: [block for block in blocks if block.columns == min(b.columns for b in blocks)]
        for kind, blocks in kinds
        if is_paper_kind(kind)
    }


def attainable_rows(columns: int, plain: bool, most: int = MAX_ROWS) -> list[int]:
    check_factors(columns)
    splits = Splits(_paper_blocks(columns), MAX_ROWS) if plain else splits_for(columns)
    return [rows for rows in range(1, min(most, MAX_ROWS) + 1) if splits.zero_counts(rows)]


def concatenate_to(
    rows: int, columns: int, zeros: int | None, goal: Goal, effort: Effort | None, per_size: int = 4
) -> Candidate:
    """Without an effort: the paper's split, and the best stack of the `per_size` best blocks."""
    attainable = attainable_rows(columns, plain=effort is None)
    if rows not in attainable:
        source = "known blocks" if effort else "blocks of the paper"
        raise InputError(
            f"no {source} with {columns} columns add up to {rows} rows, within the limit of "
            f"{MAX_ROWS}. The nearest rows that work: {nearest(attainable, rows) or 'none'}"
        )
    if effort:
        counts = splits_for(columns).zero_counts(rows)
        if zeros is not None and zeros not in counts:
            raise InputError(
                f"no known blocks add up to {zeros} zeros: try {nearest(counts, zeros)}"
            )
        size = Size(columns, rows, 0, zeros)
        return _best(searched_candidates(size, goal, effort, switching=False), goal)
    blocks = _paper_blocks(columns)
    split = Splits(blocks, rows).fewest_and_largest(rows) or []
    if zeros not in (None, total := sum(own for _, own in split)):
        raise InputError(f"the paper's split of {rows} rows has {total} zeros, not {zeros}")
    choices = [
        combinations_with_replacement(blocks[kind][:per_size], len(list(copies)))
        for kind, copies in groupby(split)
    ]
    stacks = islice(product(*choices), _MOST_COMBINATIONS)
    return _best(
        [Candidate.as_they_come([b for part in s for b in part], columns) for s in stacks], goal
    )
