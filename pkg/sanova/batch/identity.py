"""Digests of a job's inputs, by which a saved result is known to be still good.

A digest errs toward change: at worst a fit is repeated.
"""

import functools
import hashlib
import os
import pickle
import sys
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
import pandas as pd

from sanova.errors import InputError
from sanova.geography.areas import Areas
from sanova.results.base import has_draws

_SHAPEFILE_PARTS = (".dbf", ".shx", ".prj", ".cpg")


class Digester:
    """Digests values by content. It remembers each object, so a table that jobs share is read once."""

    def __init__(self) -> None:
        self._known: dict[int, tuple[Any, str]] = {}

    def __call__(self, value: Any) -> str:
        if id(value) not in self._known:
            # Keeping the value keeps its id from being reused; the mark ends a cycle.
            self._known[id(value)] = (value, "cycle")
            try:
                digest = hashlib.sha256(type(value).__name__.encode())
                for part in self._parts(value):
                    digest.update(b"\0" + (part.encode() if isinstance(part, str) else part))
            except InputError:
                del self._known[id(value)]
                raise
            self._known[id(value)] = (value, digest.hexdigest())
        return self._known[id(value)][1]

    def _parts(self, value: Any) -> Iterable[str | bytes]:
        if value is None or isinstance(value, int | float | complex | bytes | np.generic | range):
            return [repr(value)]
        if isinstance(value, str | os.PathLike):
            return [ascii(os.fspath(value)), *_file_digests(os.fspath(value))]
        if isinstance(value, list | tuple):
            return map(self, value)
        if isinstance(value, set | frozenset):
            return sorted(map(self, value))
        if isinstance(value, Mapping):
            return map(self, value.items())
        if isinstance(value, np.ndarray | pd.DataFrame | pd.Series | pd.Index):
            return self._data(value)
        if isinstance(value, FunctionType | MethodType | CodeType | functools.partial | ModuleType):
            return self._code(value)
        if isinstance(value, Areas):
            return [self(value.to_state())]
        if has_draws(value):
            from sanova.results.bayesian import state_of, stored_of

            return [self(state_of(value)), *(self(variable.values) for variable in stored_of(value).values())]
        if is_dataclass(value) and not isinstance(value, type):
            return [self(getattr(value, field.name)) for field in fields(value)]
        return [_pickled(value)]

    def _data(self, value: Any) -> list[str | bytes]:
        if isinstance(value, pd.DataFrame):
            return [
                self(value.columns),
                self(value.index),
                *(self._column(each) for _, each in value.items()),
            ]
        if isinstance(value, pd.Series):
            return [self(value.name), self(value.index), self._column(value)]
        if isinstance(value, pd.Index):
            return [self(list(value.names)), self._column(value)]
        if value.dtype != object:
            return [repr((value.dtype, value.shape)), value.tobytes()]
        items = value.ravel().tolist()
        plain = set(map(type, items)) <= {str, bytes, int, float, bool, type(None)}
        return [repr(value.shape), ascii(items) if plain else self(items)]

    def _column(self, column: Any) -> str:
        if isinstance(column.dtype, pd.CategoricalDtype):
            return self((column.array.codes, column.array.categories, column.array.ordered))
        if column.dtype.name == "geometry":
            return self((column.to_wkb().to_numpy(), str(column.array.crs)))
        return self((column.dtype.name, column.to_numpy()))

    def _code(self, value: Any) -> list[str | bytes]:
        if isinstance(value, ModuleType):
            return [value.__name__]
        if isinstance(value, functools.partial):
            return [self((value.func, value.args, value.keywords))]
        if isinstance(value, MethodType):
            return [self((value.__func__, value.__self__))]
        if isinstance(value, CodeType):
            return [value.co_code, self((value.co_consts, value.co_names, value.co_varnames))]
        if _is_installed(value):
            return [value.__module__, value.__qualname__, self(_enclosed(value))]
        own = (value.__code__, value.__defaults__, value.__kwdefaults__, _enclosed(value))
        names = sorted(set(_names(value.__code__)) & value.__globals__.keys())
        return [self(own), *(self._global(value.__globals__[name]) for name in names)]

    def _global(self, value: Any) -> str:
        try:
            return self(value)
        except InputError:
            # A lock or an open connection is no input to the fit.
            return type(value).__name__


def _is_installed(function: FunctionType) -> bool:
    """Whether the function is sanova's or a library's, and so known by name. Users' own are read."""
    package = (function.__module__ or "").partition(".")[0]
    in_library = "site-packages" in Path(function.__code__.co_filename).parts
    return package == "sanova" or package in sys.stdlib_module_names or in_library


def _enclosed(function: FunctionType) -> list[Any]:
    return [cell.cell_contents for cell in function.__closure__ or ()]


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _file_digests(name: str) -> Iterator[bytes]:
    """The content behind text that names a file, a shapefile with its parts, or a folder that is a map."""
    path = Path(os.path.expanduser(name))  # noqa: PTH111 (pathlib's raises on text such as "~a * b")
    try:
        if path.is_dir():
            is_map = name and (path.suffix == ".gdb" or any(path.glob("*.shp")))
            files = sorted(path.iterdir()) if is_map else []
        else:
            parts = [*_SHAPEFILE_PARTS, *map(str.upper, _SHAPEFILE_PARTS)]
            files = [path, *(map(path.with_suffix, parts) if path.suffix.lower() == ".shp" else ())]
        for file in filter(Path.is_file, files):
            with file.open("rb") as content:
                yield hashlib.file_digest(content, "sha256").digest()
    except (OSError, ValueError):
        return


def _pickled(value: Any) -> bytes:
    try:
        return pickle.dumps(value, protocol=5)
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        raise InputError(
            f"fit_many cannot tell whether a {type(value).__name__} has changed between runs. "
            "Pass tables, paths and plain values, or leave folder out."
        ) from error
