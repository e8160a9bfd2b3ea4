"""Compiling with Numba, behind a disk cache that can be trusted."""

import contextlib
import functools
import hashlib
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[1]
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def inlined(function: Function) -> Function:
    """Mark a step of a kernel. It is compiled into each kernel that calls it."""
    return register_jitable(forceinline=True, _nrt=False, **_OPTIONS)(function)


def compiled(function: Callable[..., Any], variant: str = "", allocates: bool = True) -> Any:
    """Compile a kernel when it is first called, and keep it on disk if a folder is writable.

    One that `allocates` no arrays is spared reference counting.

    Numba notices only changes to the kernel's own file, and processes that cache two signatures
    under one name can mix them up. So the name carries the variant and a digest of the sources.
    """
    function.__qualname__ = f"{function.__name__}_{variant}_{_digest()}"
    kernel = numba.njit(nogil=True, _nrt=allocates, **_OPTIONS)(function)
    with contextlib.suppress(RuntimeError):  # no folder is writable
        kernel._cache = _ForgivingCache(function)
    return kernel


class _ForgivingCache(FunctionCache):
    """A damaged file or a full disk costs a compilation, not the job."""

    def load_overload(self, *key: Any) -> Any:
        try:
            return super().load_overload(*key)
        except Exception:  # unpickling can raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *entry: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(*entry)


@functools.cache
def _digest() -> str:
    paths = [*_PACKAGE.glob("engines/fused/*.py"), _PACKAGE / "model/streams.py"]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(paths))).hexdigest()[:10]


class _Notice(event.Listener):
    """Explains the wait, once in a process."""

    said = False

    def on_start(self, started: Any) -> None:
        if not self.said and started.data["dispatcher"].py_func.__module__.startswith("torchnorms"):
            self.said = True
            logging.getLogger("torchnorms").info(
                "Compiling kernels for this CPU. It takes some seconds, once."
            )

    def on_end(self, ended: Any) -> None:
        """Nothing to add."""


event.register("numba:compile", _Notice())
