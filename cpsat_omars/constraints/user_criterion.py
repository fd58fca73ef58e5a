"""A criterion by its name, or a user's own function, which is audited as a model is."""

import json
import pickle
from collections import Counter
from collections.abc import Callable
from functools import cached_property
from math import isclose, isnan, nan
from numbers import Real
from os import PathLike, fspath
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np

from ..criteria.ranking import NAMED, Criterion, rounded
from ..errors import InputError, ModelError
from ..matrix import Floats, Integers, Masks, Matrix, unpack
from .counterexamples import changed_value
from .forms import FORM_CHANGES, changed
from .freezing import frozen_copy
from .loading import module_of_file
from .state import State
from .user_code import Place, fault_at, place_of, user_code

CriterionLike = str | PathLike[str] | Callable[[Integers], float | None]
_FIRST_AUDITED, _THEN_EVERY = 12, 200  # designs of each width


class _AuditedFunction:
    def __init__(self, name: str, pickled: bytes, place: Place) -> None:
        self._name, self._pickled, self._place = name, pickled, place
        self._met: Counter[int] = Counter()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._name, self._pickled, self._place)

    @cached_property
    def _function(self) -> Any:
        return pickle.loads(self._pickled)

    def __call__(self, designs: Masks, rows: int, whole: bool) -> Floats:
        matrices = unpack(designs, rows)
        for design in matrices:
            self._met[design.shape[1]] += 1
            count = self._met[design.shape[1]]
            if count <= _FIRST_AUDITED or count % _THEN_EVERY == 0:
                self._audit(design, whole, np.random.default_rng(count))
        return np.array(self._values(*matrices))

    def _values(self, *designs: Matrix) -> list[float]:
        values = []
        with user_code(self._place, alias=place_of(self._function)[0]):
            for design in designs:
                value = self._function(design.astype(np.int64))
                if not isinstance(value, Real | np.bool_ | None):
                    raise TypeError(f"a criterion returns a number, not {type(value).__name__}")
                values.append(nan if value is None else rounded(float(value)))
        return values

    def _audit(self, design: Matrix, whole: bool, random: np.random.Generator) -> None:
        for change in FORM_CHANGES:
            form = changed(design, change, random, whole)
            one, other = self._values(design, form)
            if not (
                isclose(one, other, rel_tol=1e-6, abs_tol=1e-9) or (isnan(one) and isnan(other))
            ):
                raise changed_value(self._name, change, {one: design, other: form})


def _function_in_file(path: Path) -> FunctionType:
    if not path.is_file():
        raise ModelError(f"there is no criterion file {path}")
    module = module_of_file(path, path.read_bytes())
    found = {
        name: value
        for name, value in vars(module).items()
        if isinstance(value, FunctionType) and value.__module__ == module.__name__
        if not name.startswith("_")
    }
    if "criterion" not in found and len(found) != 1:
        raise fault_at((str(path), 1), "a criterion file defines a function `criterion(design)`")
    return found.get("criterion") or found.popitem()[1]


def load_criterion(given: CriterionLike) -> Criterion:
    """A name, "FILE.py", or a function of a design that is lower for better ones."""
    if callable(given):
        function, name = given, getattr(given, "__name__", type(given).__name__)
    elif (text := fspath(given)).endswith(".py"):
        function, name = _function_in_file(Path(text)), Path(text).name
    elif text.lower() in NAMED:
        return NAMED[text.lower()]
    else:
        raise InputError(f"unknown criterion {text!r}: give a .py file or {', '.join(NAMED)}")
    with user_code(place := place_of(function)):
        state = State(function, getattr(function, "__module__", None))
        audited = _AuditedFunction(name, frozen_copy(function, state), place)
    return Criterion(name, json.dumps({"name": name, "hash": state.hash}), audited)


def beside_gm(given: CriterionLike | None) -> Criterion | None:
    """None for GM, by which the catalogue ranks anyway."""
    criterion = None if given is None else load_criterion(given)
    return None if criterion is NAMED["gm"] else criterion
