"""Recognising a foldover among runs in any order."""

from collections import defaultdict

from .errors import InputError
from .matrix import Matrix


def mirror_pairs(design: Matrix) -> tuple[list[tuple[int, int]], list[int]]:
    """Each run with its negative, and the runs that are their own: the centre runs."""
    waiting: dict[bytes, list[int]] = defaultdict(list)
    pairs, centre = [], []
    for run, levels in enumerate(design):
        if not levels.any():
            centre.append(run)
        elif mirrors := waiting[(-levels).tobytes()]:
            pairs.append((mirrors.pop(), run))
        else:
            waiting[levels.tobytes()].append(run)
    if lonely := [run for runs in waiting.values() for run in runs]:
        raise InputError(
            f"blocks need a foldover design, but run {min(lonely) + 1} of this one has no mirror "
            "image. Leave out --blocks, or choose another design or size"
        )
    return pairs, centre
