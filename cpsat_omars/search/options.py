"""How a search runs. No option here changes which classes it finds."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from ..errors import InputError
from ..records import Level


@dataclass(frozen=True, kw_only=True)
class SearchOptions:
    engine: str = "cpsat"
    workers: int | None = None  # all cores
    reuse: bool = True
    symmetry_breaking: bool = True
    time_limit: float | None = None  # seconds
    solver_parameters: Mapping[str, str | int | float | bool] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.time_limit is not None and not 0 < self.time_limit < 1e9:
            raise InputError(f"the time limit must be a positive time, not {self.time_limit}")

    def deadline(self) -> float | None:
        """The `time.monotonic` value at which a search that starts now must stop."""
        return None if self.time_limit is None else time.monotonic() + self.time_limit


# Called with the levels so far and a rough fraction of the current stage that is done.
Progress = Callable[[list[Level], float], None]
