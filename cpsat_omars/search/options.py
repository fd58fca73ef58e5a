"""How a search runs. No option here changes which classes it finds."""

from collections.abc import Callable
from dataclasses import dataclass

from ..errors import InputError
from ..records import Level


@dataclass(frozen=True, kw_only=True)
class SearchOptions:
    engine: str = "cpsat"
    workers: int | None = None  # all cores
    reuse: bool = True
    symmetry_breaking: bool = True
    time_limit: float | None = None  # seconds

    def __post_init__(self) -> None:
        if self.time_limit is not None and not 0 < self.time_limit < 1e9:
            raise InputError(f"the time limit must be a positive time, not {self.time_limit}")


# Called with the levels so far and a rough fraction of the current stage that is done.
Progress = Callable[[list[Level], float], None]
