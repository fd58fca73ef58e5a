"""Extension engines. An engine only answers: which columns extend this design?"""

from dataclasses import dataclass
from typing import Protocol

from ..errors import InputError
from ..matrix import Masks, Matrix
from ..problem import Problem

ENGINES = ("cpsat",)
MAX_EXTENSIONS = 20_000_000  # per solve, after symmetry breaking


class Engine(Protocol):
    def extensions(self, parent: Matrix, deadline: float | None = None) -> Masks:
        """At least one column of every orbit under negation and swaps of equal rows.

        Rows count as equal up to sign, and an all-zero row may change sign by itself.
        Raises `TimeLimitError` past `deadline` (a `time.monotonic` value): never a part.
        """


@dataclass(frozen=True)
class EngineSpec:
    """Everything that a worker needs to build the same engine."""

    problem: Problem
    name: str = "cpsat"
    symmetry_breaking: bool = True

    def __post_init__(self) -> None:
        if self.name not in ENGINES:
            raise InputError(f"unknown engine {self.name!r}: choose from {', '.join(ENGINES)}")

    def build(self) -> Engine:
        from .cpsat import CpSatEngine

        return CpSatEngine(self.problem, self.symmetry_breaking)
