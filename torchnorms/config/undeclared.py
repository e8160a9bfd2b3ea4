"""A notice when a user's code reads a file that no parameter declares, and so no job keeps."""

import contextlib
import functools
import logging
import os
import site
import sys
import sysconfig
from collections.abc import Iterator
from types import FrameType
from typing import Any

from torchnorms.base.errors import escaped
from torchnorms.files.data_files import COPIES_PREFIX

MOST_NOTICES = 5
_watched: set[str] = set()  # top-level modules
_noticed: set[tuple[str, str]] = set()  # a module, and a file that it read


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


@functools.cache
def _hook() -> None:
    """Python tells an audit hook of each file that is opened, through whichever library."""
    folders = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]
    folders += [*site.getsitepackages(), site.getusersitepackages()]
    folders += ["/proc", "/sys", "/dev", "/etc", "/usr/share"]
    not_data = tuple(os.path.join(os.path.abspath(folder), "") for folder in folders)

    def on_event(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and _watched and not arguments[2] & (os.O_WRONLY | os.O_CREAT):
            with contextlib.suppress(Exception):  # it would be raised by the call of `open`
                path = os.path.abspath(os.fsdecode(arguments[0]))
                code = path.endswith((".py", ".pyc")) or path.startswith(not_data)
                if not (code or COPIES_PREFIX in path or os.path.isdir(path)):
                    _notice(path, sys._getframe(1))

    sys.addaudithook(on_event)


def _notice(path: str, frame: FrameType | None) -> None:
    while frame and (name := frame.f_globals.get("__name__", "")).split(".")[0] not in _watched:
        if name.startswith(("importlib", "torchnorms.")) and ".files." not in name:
            return  # a library is imported, or a declared file is read
        frame = frame.f_back
    if (
        frame
        and (name, path) not in _noticed
        and sum(n == name for n, _ in _noticed) < MOST_NOTICES
    ):
        _noticed.add((name, path))
        where = f"{os.path.basename(frame.f_code.co_filename)}, line {frame.f_lineno}"
        logging.getLogger("torchnorms").warning(
            escaped(
                f"warning: {where} opens {path}, which it has not declared. No job keeps that "
                "file, so an edit to it goes unnoticed, and `explain` or a cluster may not find "
                "it. Make it a parameter of type tn.Map or tn.DataFile.",
                but="",
            )
        )
