"""Where compiled code is kept between runs. Use this `njit` and `cfunc` in place of Numba's.

Numba refuses to run where it can write neither beside the source nor in the home folder, fails when the disk
is full, and lets machines that share a home folder race for the same files. The cache only saves time, so
none of that may stop a fit.
"""

import hashlib
import os
import stat
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from llvmlite import binding
from numba.core import caching, sigutils
from numba.core.ccallback import CFunc

_config: Any = numba.config


def njit(*, cache: bool = True, **options: Any) -> Callable[[Callable[..., Any]], Any]:
    """As `numba.njit`."""

    def compile_on_use(function: Callable[..., Any]) -> Any:
        dispatcher: Any = numba.njit(**options)(function)
        if cache and not _config.DISABLE_JIT:
            dispatcher._cache = _cache_for(function)
        return dispatcher

    return compile_on_use


def cfunc(signature: Any, *, cache: bool = True, **options: Any) -> Callable[[Callable[..., Any]], Any]:
    """As `numba.cfunc`."""

    def compile_now(function: Callable[..., Any]) -> Any:
        compiled: Any = CFunc(function, sigutils.normalize_signature(signature), locals={}, options=options)
        if cache:
            compiled._cache = _cache_for(function)
        compiled.compile()
        return compiled

    return compile_now


class _Cache(caching.FunctionCache):
    def save_overload(self, signature: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, data)


def _cache_for(function: Any) -> Any:
    # The files are named after the function.
    named = FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
    named.__qualname__ = f"{function.__qualname__}.{_processor()}"
    with suppress(RuntimeError):
        return _Cache(named)
    chosen = _config.CACHE_DIR
    try:
        _config.CACHE_DIR = _private_folder()
        return _Cache(named)
    except (OSError, RuntimeError):
        return caching.NullCache()
    finally:
        _config.CACHE_DIR = chosen


@cache
def _processor() -> str:
    """The processor that code is compiled for, and a digest of its instruction sets."""
    name, features = _config.CPU_NAME or binding.get_host_cpu_name(), _config.CPU_FEATURES
    if features is None:
        features = ""
        with suppress(RuntimeError):
            features = binding.get_host_cpu_features().flatten()
    return f"{name}_{hashlib.sha256(features.encode()).hexdigest()[:6]}"


def _private_folder() -> str:
    """A folder among the temporary files. Cached code is run, so no one else may be able to write there."""
    user = os.geteuid() if hasattr(os, "geteuid") else None
    folder = Path(tempfile.gettempdir()) / f"sanova-cache-{user}"
    folder.mkdir(mode=0o700, exist_ok=True)
    about = folder.lstat()
    if user is not None and (
        about.st_uid != user or not stat.S_ISDIR(about.st_mode) or about.st_mode & 0o022
    ):
        raise PermissionError(folder)
    return str(folder)
