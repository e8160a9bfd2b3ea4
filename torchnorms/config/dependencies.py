"""The files that a user's code imports or opens, and that no job keeps a copy of.

A folder records their hashes, so that it reuses no result once one of them has changed.
"""

import ast
import contextlib
import functools
import hashlib
import importlib.util
import linecache
import os
import site
import sys
import sysconfig
import traceback
from collections.abc import Iterable, Iterator
from types import FrameType
from typing import Any

from torchnorms.base.errors import escaped, log
from torchnorms.files.data_files import COPIES_PREFIX

PLUGIN_PREFIX = "_torchnorms_plugin_"  # of the packages whose source a job keeps
MOST_NOTICES = 5
# By "module NAME", or by a path from the working folder: the file's `path` and `sha256`.
Dependencies = dict[str, dict[str, str]]
_watched: set[str] = set()  # top-level modules
_opened: dict[str, dict[str, str]] = {}  # by the module that opened them: hashes, by path
_imported: dict[str, tuple[Any, str]] = {}  # a module's spec, and its file's hash when first seen


def watch(module: str) -> None:
    _hook()
    _watched.add(module.partition(".")[0])


@contextlib.contextmanager
def watching(*classes: type) -> Iterator[None]:
    added = {kind.__module__.partition(".")[0] for kind in classes} - _watched - {"torchnorms"}
    for module in added:
        watch(module)
    try:
        yield
    finally:
        _watched.difference_update(added)


def is_users(module: str | None) -> bool:
    """Whether a module is neither ours nor an installed library's."""
    file = getattr(sys.modules.get(module or ""), "__file__", None)
    if not (module and file) or module.partition(".")[0] == "torchnorms":
        return module == "__main__"
    return module.startswith(PLUGIN_PREFIX) or not os.path.abspath(file).startswith(_installed())


def dependencies_of(things: Iterable[Any]) -> Dependencies:
    """What these classes and functions have been seen to need so far."""
    packages = {getattr(thing, "__module__", "").partition(".")[0] for thing in things}
    kept = tuple(f"{package}." for package in packages if package.startswith(PLUGIN_PREFIX))
    return _dependencies(tuple(sorted(kept)), len(sys.modules), os.getcwd()) if kept else {}


@functools.lru_cache(8)  # each job of a sweep asks, and `_note` clears it
def _dependencies(kept: tuple[str, ...], modules: int, here: str) -> Dependencies:
    waiting = [name for name in list(sys.modules) if name.startswith(kept)]
    found: Dependencies = {}
    for name in waiting:
        module = sys.modules[name]
        file = getattr(module, "__file__", None) or ""
        if not name.startswith(kept) and os.path.isfile(file):
            if name not in _imported or _imported[name][0] is not module.__spec__:
                _imported[name] = module.__spec__, _hash(file)
            found[f"module {name}"] = {"path": os.path.abspath(file), "sha256": _imported[name][1]}
        opened = dict(_opened.get(name, {}))
        found |= {_from_here(path): {"path": path, "sha256": opened[path]} for path in opened}
        source = "".join(linecache.getlines(file)) if file.endswith(".py") else ""
        others = [n for n in imported_names(source, module.__package__ or "") if is_users(n)]
        if any(path.endswith(".py") for path in opened):  # imported by a name that was worked out
            others += [n for n, m in list(sys.modules.items()) if _file_of(m) in opened]
        waiting += [
            other
            for other in dict.fromkeys(others)
            if other not in waiting and not any(top + other in sys.modules for top in kept)
        ]
    return found


def changed_file(recorded: Dependencies) -> str | None:
    """The first that is not as it was. One that is gone, as on another machine, cannot tell."""
    for name, then in recorded.items():
        here = _file_of(sys.modules.get(name[7:])) if name.startswith("module ") else name
        file = next(filter(os.path.isfile, (here or "", then.get("path", ""))), None)
        with contextlib.suppress(OSError):
            if file and _hash(file) != then.get("sha256"):
                return os.path.abspath(file)
    return None


@functools.lru_cache(256)
def imported_names(source: str, package: str) -> list[str]:
    """The modules that a file's import statements may name, and the packages above them."""
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            above = [*filter(None, package.split(".")), ""][: -node.level] if node.level else []
            parts = above + (node.module.split(".") if node.module else [])
            names += [[*parts, alias.name] for alias in node.names]
    return [".".join(parts[: n + 1]) for parts in names for n in range(len(parts))]


def _file_of(module: Any) -> str | None:
    return getattr(getattr(module, "__spec__", None), "origin", None)


def _from_here(path: str) -> str:
    """A copy of a whole project then finds its own file."""
    return os.path.relpath(path) if path[:2] == os.getcwd()[:2] or os.name != "nt" else path


def _hash(path: str) -> str:
    found = os.stat(path)
    return _hash_of(os.path.abspath(path), found.st_ctime_ns, found.st_mtime_ns, found.st_size)


@functools.lru_cache(1024)
def _hash_of(path: str, *stamps: int) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@functools.cache
def _installed() -> tuple[str, ...]:
    folders = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]
    folders += [*site.getsitepackages(), site.getusersitepackages()]
    folders += ["/proc", "/sys", "/dev", "/etc", "/usr/share"]
    return tuple(os.path.join(os.path.abspath(folder), "") for folder in folders)


@functools.cache
def _hook() -> None:
    """Python tells an audit hook of each file that is opened, through whichever library."""
    installed = _installed()

    def on_event(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and _watched and not arguments[2] & (os.O_WRONLY | os.O_CREAT):
            with contextlib.suppress(Exception):  # it would be raised by the call of `open`
                path = os.path.abspath(os.fsdecode(arguments[0]))
                if not (path.startswith(installed) or COPIES_PREFIX in path):
                    compiled = path.endswith(".pyc")
                    _note(importlib.util.source_from_cache(path) if compiled else path)

    sys.addaudithook(on_event)


def _note(path: str) -> None:
    stack = traceback.walk_stack(sys._getframe(2))
    frames = [(frame.f_globals.get("__name__", ""), frame) for frame, _ in stack]
    if not any(name.partition(".")[0] in _watched for name, _ in frames):
        return
    is_code = path.endswith(".py")
    for name, frame in frames:
        if name.partition(".")[0] in _watched or is_users(name):
            return _keep(name, frame, path) if os.path.isfile(path) else None
        ours = name.startswith("torchnorms.") and ".files." not in name  # a declared file is read
        if ours or name == "linecache" or (name.startswith("importlib") and not is_code):
            return


def _keep(module: str, frame: FrameType, path: str) -> None:
    opened = _opened.setdefault(module, {})
    if not (path in opened or path.endswith(".py") or len(opened) >= MOST_NOTICES):
        where = f"{os.path.basename(frame.f_code.co_filename)}, line {frame.f_lineno}"
        advice = (
            f"warning: {where} opens {path}, which it has not declared. No job keeps that file, so "
            "`explain` or a cluster may not find it. Make it a parameter of type tn.Map or "
            "tn.DataFile."
        )
        log.warning(escaped(advice, but=""))
    opened[path] = _hash(path)
    _dependencies.cache_clear()
