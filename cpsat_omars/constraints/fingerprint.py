"""The hash that tells one version of a model from another."""

import inspect
from collections.abc import Iterator
from hashlib import sha256
from types import CodeType, FunctionType
from typing import Any

import numpy as np

_PLAIN = (int, float, str, bytes, np.generic, range, type(None))


def source_hash(source: bytes) -> str:
    return sha256(source.replace(b"\r\n", b"\n")).hexdigest()


def behaviour_hash(model: type) -> str:
    """For a class from a script or a notebook, whose file may not tell what it does now.

    It covers the code and the outer values that the code reads.
    """
    return sha256("\n".join(_parts(model, model.__module__, set())).encode()).hexdigest()


def _parts(value: Any, module: str, seen: set[int]) -> Iterator[str]:
    if isinstance(value, _PLAIN):
        yield repr(value)
    elif isinstance(value, np.ndarray):
        yield repr(value.tolist())
    elif isinstance(value, set | frozenset):
        yield repr(sorted(map(repr, value)))
    elif id(value) not in seen:
        seen.add(id(value))
        yield type(value).__name__
        for inner in _contents(value, module):
            yield from _parts(inner, module, seen)


def _contents(value: Any, module: str) -> list[Any]:
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, dict):
        return [*value, *value.values()]
    if isinstance(value, CodeType):
        return [value.co_code, repr(value.co_names), *value.co_consts]
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    if isinstance(value, property):
        return [value.fget]
    if inspect.ismodule(value):
        return [value.__name__]
    if isinstance(value, type | FunctionType) and value.__module__ != module:
        return [value.__module__, value.__qualname__]
    if isinstance(value, type):
        own = [item for name, item in vars(value).items() if not name.startswith(("__", "_abc"))]
        return [*value.__bases__, *own, getattr(value, "__post_init__", None)]
    if isinstance(value, FunctionType):
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        outer = [value.__globals__.get(name) for name in _names(value.__code__)]
        return [value.__code__, value.__defaults__, value.__kwdefaults__, *cells, *outer]
    return [getattr(value, "__dict__", None) or repr(value)]


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
