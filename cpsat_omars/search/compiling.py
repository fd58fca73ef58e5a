"""Compiling the search's kernels once, on two cores, before any clock starts."""

import logging
import subprocess
import sys
from contextlib import suppress
from functools import cache

import numpy as np

from ..criteria.batch import batch_criteria
from ..criteria.gm_bound import gm_bounds
from ..isomorphism.augmentation import nodes_of
from ..isomorphism.candidates import candidates
from ..isomorphism.twins import ExtensionSet
from ..kernel_cache import is_compiled
from ..matrix import Masks, pack
from ..problem import Problem
from .walk.pools import inherit, single_pool
from .walk.recording import design_rows

_PROBLEM = Problem.of(4, zeros=0)


def _sample() -> Masks:
    return pack(np.array([[[1, 1], [1, -1], [1, 1], [1, -1]]], np.int8))


def compile_groups_and_labels() -> None:
    design_rows(_sample(), nodes_of(_sample(), _PROBLEM.rows).orders, _PROBLEM.rows, whole=False)


def _compile_the_rest() -> None:
    designs, rows, starts = _sample(), _PROBLEM.rows, np.array([0, 1])
    pool = ExtensionSet(designs[0, :1], rows, designs[0, 1:]).expanded()
    inherit(designs, starts[:1], single_pool(pool), _PROBLEM)
    numbers = np.zeros((1, 2), np.int64)
    candidates(designs, rows, numbers, numbers, numbers, pool, starts, True, False)
    batch_criteria(designs, rows)
    gm_bounds(designs)


@cache
def compile_kernels() -> None:
    if is_compiled(candidates):
        return
    logging.getLogger("cpsat_omars").info(
        "Compiling the search, just this once: it takes 15 to 30 s."
    )
    helper = None
    with suppress(OSError):  # it only saves time: what it compiles, we then find in the cache
        command = [
            sys.executable,
            "-P",
            "-c",
            f"import {__name__} as m; m.compile_groups_and_labels()",
        ]
        helper = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        _compile_the_rest()
        if helper:
            helper.wait()
    finally:
        if helper:
            helper.kill()
            helper.wait()
    compile_groups_and_labels()
