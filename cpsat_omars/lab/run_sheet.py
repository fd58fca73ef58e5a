"""The run sheet: real levels, in a random order, with a place for the responses."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from string import ascii_uppercase

import numpy as np
from numpy.typing import ArrayLike

from ..criteria.terms import default_names
from ..errors import InputError
from ..files.columns import sheet_layout as layout
from ..files.writing.output import check_format, replacing
from ..files.writing.spreadsheets import Cell, write_csv, write_xlsx
from ..matrix import Integers, Matrix, as_matrix, check_width
from .assignment import Assignment, assign_factors
from .blocking import Confounding, block_runs, confounding
from .factors import Factor, first_duplicate

PLATES = {96: 12, 384: 24}  # wells, and wells per row
SUFFIXES = (".csv", ".tsv", ".xlsx")


@dataclass(frozen=True)
class RunSheet:
    table: list[list[Cell]] = field(repr=False)  # a header, then the runs in their order
    factors: list[Factor]
    coded: Matrix = field(repr=False, compare=False)  # the same runs, one column per factor
    blocks: Integers | None = field(repr=False, compare=False)
    seed: int
    assignment: Assignment | None
    confounding: Confounding | None

    def write(self, path: str | PathLike[str], overwrite: bool = False) -> None:
        """As .csv, .tsv or .xlsx."""
        target = Path(path)
        check_format(target, overwrite, "a run sheet", SUFFIXES)
        with replacing(target, overwrite) as scratch:
            if target.suffix.lower() == ".xlsx":
                write_xlsx(scratch, {"Runs": self.table})
            else:
                write_csv(scratch, [self.table], "\t" if target.suffix.lower() == ".tsv" else ",")


def _plain_factors(design: Matrix) -> list[Factor]:
    """Factors in coded units."""
    return [
        Factor(name, "low", "high") if column.all() else Factor(name)
        for name, column in zip(default_names(design.shape[1]), design.T, strict=True)
    ]


def _columns_in_order(design: Matrix, factors: Sequence[Factor]) -> list[int]:
    """Each factor takes the next column of its kind."""
    two_level = design.all(axis=0)
    free = {kind: np.flatnonzero(two_level == kind).tolist() for kind in (False, True)}
    categorical = sum(factor.is_categorical for factor in factors)
    if (len(factors) - categorical, categorical) != (len(free[False]), len(free[True])):
        raise InputError(
            f"there are {len(factors) - categorical} quantitative and {categorical} categorical "
            f"factors, but the design has {len(free[False])} three-level and {len(free[True])} "
            "two-level columns"
        )
    return [free[factor.is_categorical].pop(0) for factor in factors]


def _wells(blocks: Integers, plate: int) -> list[Cell]:
    """Row by row, and a new plate for each block. `blocks` is sorted."""
    if plate not in PLATES:
        raise InputError(f"a plate has {' or '.join(map(str, PLATES))} wells, not {plate}")
    places = np.arange(len(blocks)) - np.searchsorted(blocks, blocks)
    if places.max() >= plate:
        raise InputError(
            f"run {np.argmax(places == plate) + 1} has no well: {places.max() + 1} runs do not fit "
            f"the {plate} wells of a plate. Use more plates with --blocks, or fewer runs"
        )
    return [
        f"{ascii_uppercase[p // PLATES[plate]]}{p % PLATES[plate] + 1}" for p in places.tolist()
    ]


def run_sheet(
    design: ArrayLike,
    factors: Sequence[Factor] | None = None,
    *,
    seed: int = 0,
    blocks: int = 1,
    plate: int | None = None,
    critical: Sequence[str] = (),
) -> RunSheet:
    """Lay a coded design out for the bench. `critical` names factors, or interactions as "A*B"."""
    matrix = check_width(as_matrix(design))
    factors = list(factors or _plain_factors(matrix))
    if (twice := first_duplicate(factors)) is not None:
        raise InputError(f"the name {factors[twice].name!r} is used twice")
    names = [factor.name for factor in factors]
    columns = _columns_in_order(matrix, factors)
    assignment = assign_factors(matrix, names, critical, columns) if critical else None
    matrix = matrix[:, assignment.columns if assignment else columns]
    random = np.random.default_rng(seed)
    shuffled = random.permutation(len(matrix))
    block_of = (
        block_runs(matrix, blocks, random) if blocks != 1 else np.zeros(len(matrix), np.int64)
    )
    order = shuffled[np.argsort(block_of[shuffled], kind="stable")]
    matrix, block_of = matrix[order], block_of[order]
    by_heading: dict[str, Sequence[Cell]] = {
        layout.RUN: range(1, len(order) + 1),
        layout.STANDARD_ORDER: (order + 1).tolist(),
        **({layout.BLOCK: (block_of + 1).tolist()} if blocks > 1 else {}),
        **({layout.WELL: _wells(block_of, plate)} if plate is not None else {}),
    }
    levels = [
        list(map(f.level, codes)) for f, codes in zip(factors, matrix.T.tolist(), strict=True)
    ]
    header = [*by_heading, *(f.heading for f in factors), layout.RESPONSE, layout.SEED]
    runs = [[*cells, None, seed] for cells in zip(*by_heading.values(), *levels, strict=True)]
    return RunSheet(
        table=[list(header), *runs],
        factors=factors,
        coded=matrix,
        blocks=block_of if blocks > 1 else None,
        seed=seed,
        assignment=assignment,
        confounding=confounding(matrix, block_of, names) if blocks > 1 else None,
    )
