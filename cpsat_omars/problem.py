"""The family of weighing designs that a search is about."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from .bounds import MAX_SEARCH_ROWS, MAX_STORED_ROWS
from .errors import InputError

if TYPE_CHECKING:
    from .matrix import Matrix


@dataclass(frozen=True)
class Problem:
    """Designs with `rows` rows, `zeros` zeros per column and at most `max_row_zeros` per row."""

    rows: int
    zeros: int
    max_row_zeros: int

    def __post_init__(self) -> None:
        if not 1 <= self.rows <= MAX_STORED_ROWS:
            raise InputError(f"rows must be from 2 to {MAX_SEARCH_ROWS}, not {self.rows}")
        if not 0 <= self.zeros < self.rows:
            raise InputError(
                f"zeros must be from 0 to {self.rows - 1} for {self.rows} rows, not {self.zeros}"
            )
        if not 0 <= self.max_row_zeros <= MAX_STORED_ROWS:
            raise InputError(
                f"the row zero limit must be from 0 to {MAX_STORED_ROWS}, not {self.max_row_zeros}"
            )
        if self.zeros and not self.max_row_zeros:
            raise InputError(
                f"a row zero limit of 0 leaves no place for {self.zeros} zeros per column"
            )

    @classmethod
    def of(
        cls,
        rows: int,
        *,
        zeros: int | None = None,
        weight: int | None = None,
        max_row_zeros: int | None = None,
    ) -> "Problem":
        """Fill in the defaults: 2 zeros for even and 3 for odd rows, and as many per row."""
        if weight is not None:
            if not 1 <= weight <= rows:
                raise InputError(f"the weight must be from 1 to the {rows} rows, not {weight}")
            if zeros is not None and zeros != rows - weight:
                raise InputError(
                    f"weight {weight} contradicts {zeros} zeros: they must add up to {rows} rows"
                )
            zeros = rows - weight
        if zeros is None:
            zeros = 2 + rows % 2
        return cls(rows, zeros, zeros if max_row_zeros is None else max_row_zeros)

    @property
    def weight(self) -> int:
        """Non-zero entries per column."""
        return self.rows - self.zeros

    def last_level(self, columns: int | None) -> int:
        """The columns that a search goes up to. Refuses a search that is out of range."""
        if not 2 <= self.rows <= MAX_SEARCH_ROWS:
            raise InputError(f"a search needs from 2 to {MAX_SEARCH_ROWS} rows, not {self.rows}")
        if columns is not None and not 2 <= columns <= self.rows:
            raise InputError(f"columns must be from 2 to the {self.rows} rows, not {columns}")
        return columns or self.rows

    def first_column(self) -> "Matrix":
        """The only design with one column."""
        import numpy as np  # late, so that the command line checks its sizes at once

        return (np.arange(self.rows) >= self.zeros).astype(np.int8)[:, np.newaxis]

    def __str__(self) -> str:
        text = f"{self.rows} rows, {self.zeros} zero{'s' * (self.zeros != 1)} per column"
        if self.max_row_zeros != self.zeros:
            text += f", at most {self.max_row_zeros} per row"
        return text
