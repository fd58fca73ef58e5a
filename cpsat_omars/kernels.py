"""What the compiled bit-mask kernels are written with."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import intrinsic

from .kernel_cache import cache_for

Function = TypeVar("Function", bound=Callable[..., Any])
_compile = partial(numba.njit, error_model="numpy", no_cfunc_wrapper=True)

# Numba compiles a callee once more for each literal that it is given, and this is no literal.
ZERO = cast(int, np.int64(0))


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk. Without the GIL, so that watchdogs keep running."""
    dispatcher = _compile(nogil=True)(function)
    dispatcher._cache = cache_for(function)  # what `cache=True` sets; Numba has no public hook
    return cast(Function, dispatcher)


def subroutine(function: Function) -> Function:
    """A function that only kernels call. It has no Python entry, which saves compile time."""
    return cast(Function, _compile(no_cpython_wrapper=True)(function))


def inlined(function: Function) -> Function:
    """A short subroutine of an inner loop. Inlining also drops its arrays' reference counting."""
    return cast(Function, _compile(no_cpython_wrapper=True, forceinline=True)(function))


def lean(function: Function) -> Function:
    """A subroutine that allocates nothing, so counts no references, and may reorder float sums."""
    options = {"no_cpython_wrapper": True, "_nrt": False, "fastmath": {"reassoc", "nsz"}}
    return cast(Function, _compile(**options)(function))


def _popcount(_typing_context: Any, _word: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return numba.int64(numba.int64), generate


popcount: Callable[[int], int] = intrinsic(_popcount)


@inlined
def signed_sum(support: int, negative: int) -> int:
    """The sum of a ternary vector. Bits of `negative` outside `support` are ignored."""
    return popcount(support) - 2 * popcount(support & negative)


@inlined
def scramble(value: int) -> int:
    """A 44-bit hash: short enough that sums of hashes never overflow."""
    word = (np.uint64(value) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    word = (word ^ (word >> np.uint64(31))) * np.uint64(0xD6E8FEB86659FD93)
    return int(np.int64(word >> np.uint64(20)))
