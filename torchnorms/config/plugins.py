"""Users' classes and functions, named as `file.py:Name` or `module:Name`, with their source.

The source that is recorded is the source that runs: it is read once, and executed from memory in
a package named for its digest. So an edited file never meets an older module of its name.
"""

import builtins
import contextlib
import importlib
import importlib.util
import json
import linecache
import os
import pickle
import re
import sys
import threading
import traceback
from collections.abc import Iterator
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from torchnorms.base.errors import InputError, shown, unknown
from torchnorms.config.dependencies import PLUGIN_PREFIX, imported_names, watch
from torchnorms.files.encoding import read_text
from torchnorms.files.records import digest

MOST_BYTES = 10_000_000


class Plugin(NamedTuple):
    value: Any
    reference: str  # relative to the folder that holds `files`
    files: dict[str, str]


def is_reference(name: Any) -> bool:
    return isinstance(name, str) and (":" in name or name.endswith(".py"))


def load_plugin(reference: str, base: Path) -> Plugin:
    """Run the file or module, and the files beside it that it imports."""
    where, _, name = reference.strip().rpartition(":")
    if not where or not name.isidentifier():
        raise InputError(f"must be file.py:Name or module:Name, not {shown(reference)}")
    path = base / os.path.expanduser(where)
    root, entry = path.parent, path.name
    module = entry.removesuffix(".py").replace(".", "_") if entry.endswith(".py") else entry
    if entry.endswith(".py"):
        files = _gathered(root, [entry])
    elif _files_of(root, module):
        files = _gathered(root, _files_of(root, module))
    else:
        root, files = _installed(where)
    full_name = f"{_register_importer(root, files, module, entry)}.{module}" if files else where
    with user_code_errors():
        loaded = importlib.import_module(full_name)
    if not hasattr(loaded, name):
        own = [
            n for n, v in vars(loaded).items() if getattr(v, "__module__", "") == loaded.__name__
        ]
        raise InputError(f"{where}: {unknown('name', name, own)}")
    return Plugin(getattr(loaded, name), f"{entry}:{name}", files)


class PicklesPlugins:
    """Base of what holds users' classes. Another process may not have loaded their files."""

    def __reduce__(self) -> tuple[Any, ...]:
        data = pickle.dumps(vars(self))
        named = [one for package, one in importers().items() if package.encode() in data]
        return _unpickled, (type(self), data, named)


def _unpickled(kind: type, data: bytes, named: list[Any]) -> Any:
    with _registering:
        sys.meta_path[:0] = [one for one in named if one.package not in importers()]
    made: Any = object.__new__(kind)
    vars(made).update(pickle.loads(data))
    return made


def importers() -> dict[str, Any]:
    return {one.package: one for one in sys.meta_path if isinstance(one, _PluginImporter)}


@contextlib.contextmanager
def user_code_errors() -> Iterator[None]:
    """Turn an error that passed through a user's file into a message with its file and line."""
    try:
        yield
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        lines = [
            f"{frame.f_globals.get('__file__')}, line {line}"
            for frame, line in traceback.walk_tb(error.__traceback__)
            if frame.f_globals.get("__name__", "").startswith(PLUGIN_PREFIX)
        ]
        if not lines:
            raise
        raise InputError(f"{lines[-1]}: {type(error).__name__}: {error}") from error


def _installed(module: str) -> tuple[Path, dict[str, str]]:
    """A module on Python's path. Ours, and those without source, are only imported."""
    top = module.partition(".")[0]
    if top == "__main__":
        return Path(), {}
    spec = importlib.util.find_spec(top) if top.isidentifier() else None
    if spec is None:
        raise InputError(f"there is no module {shown(module)}; a file's name ends in .py")
    root = Path(next(iter(spec.submodule_search_locations or [spec.origin or ""]))).parent
    if top == "torchnorms" or not _files_of(root, module):
        try:
            importlib.import_module(module)
        except ImportError as error:
            raise InputError(f"cannot import {shown(module)}: {error}") from None
        return root, {}
    shared = root.name in ("site-packages", "dist-packages")
    return root, _gathered(root, _files_of(root, module), top if shared else None)


def _files_of(root: Path, module: str) -> list[str]:
    """The files under `root` that importing `module` runs; none if it is not there."""
    parts = module.split(".")
    if parts[0] == "torchnorms" or not all(part.isidentifier() for part in parts):
        return []
    above = ["/".join(parts[: n + 1]) + "/__init__.py" for n in range(len(parts))]
    own = [name for name in (above.pop(), "/".join(parts) + ".py") if os.path.isfile(root / name)]
    return own and [name for name in above if os.path.isfile(root / name)] + own[:1]


def _gathered(root: Path, names: list[str], only: str | None = None) -> dict[str, str]:
    files: dict[str, str] = {}
    while names:
        if (name := names.pop()) not in files:
            files[name] = read_text(root / name, MOST_BYTES)
            for module in _imports(files[name], name, root):
                if only in (None, module.partition(".")[0]):
                    names += _files_of(root, module)
    return dict(sorted(files.items()))


def _imports(source: str, name: str, root: Path) -> list[str]:
    try:
        return imported_names(source, ".".join(name.split("/")[:-1]))
    except SyntaxError as error:
        raise InputError(f"{root / name}, line {error.lineno}: SyntaxError: {error.msg}") from None


class _PluginImporter:
    """An importer of one plug-in's files, under which `import sibling` finds its own copy."""

    def __init__(
        self, package: str, root: Path, files: dict[str, str], names: dict[str, str]
    ) -> None:
        self.package, self.root, self.files, self.entries = package, root, files, names
        self.names = {"": ""}  # each module's file; empty for a package without one
        for name in files:
            parts = name.removesuffix(".py").removesuffix("/__init__").split("/")
            self.names = {".".join(parts[:n]): "" for n in range(len(parts))} | self.names
            self.names[".".join(parts)] = name
        self.names |= names

    def _own(self, module: str) -> str:
        return module.removeprefix(self.package).removeprefix(".")

    def find_spec(self, module: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if not module.startswith(self.package) or self._own(module) not in self.names:
            return None
        loader: Any = self
        spec, name = ModuleSpec(module, loader), self.names[self._own(module)]
        if not name or name.endswith("__init__.py"):
            spec.submodule_search_locations = [str(self.root / self._own(module).replace(".", "/"))]
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        """Python's own kind of module will do."""

    def exec_module(self, module: ModuleType) -> None:
        if name := self.names[self._own(module.__name__)]:
            source, path = self.files[name], str(self.root / name)
            linecache.cache[path] = (len(source), None, source.splitlines(True), path)
            vars(module).update(
                __file__=path, __builtins__={**vars(builtins), "__import__": self._import}
            )
            exec(compile(source, path, "exec", dont_inherit=True), vars(module))

    def move_to(self, root: Path) -> None:
        """So that an error names the copy that was asked for last."""
        self.root = root
        for own, name in self.names.items():
            if name and (module := sys.modules.get(f"{self.package}.{own}")):
                module.__file__ = str(root / name)

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> ModuleType:
        top = name.partition(".")[0]
        if level or top not in self.names:
            return __import__(name, globals, locals, fromlist, level)
        module = __import__(f"{self.package}.{name}", globals, locals, fromlist)
        return module if fromlist else sys.modules[f"{self.package}.{top}"]


_registering = threading.Lock()


def _looks_beside(root: Path, name: str, source: str) -> bool:
    """Through `__file__`, or through a parameter's default that names a file there."""
    declares_files = re.search("Map|DataFile", source)
    quoted = re.findall(r"""["']([^"'\n]+)["']""", source) if declares_files else []
    return "__file__" in source or any(os.path.isfile((root / name).parent / q) for q in quoted)


def _register_importer(root: Path, files: dict[str, str], module: str, entry: str) -> str:
    """The name of the package under which these files can be imported."""
    # The same source in two folders is one module, unless it may read what lies beside it.
    folder = [os.path.abspath(root)] if any(_looks_beside(root, *f) for f in files.items()) else []
    package = PLUGIN_PREFIX + digest(json.dumps([module, files, *folder]))[:16]
    watch(package)
    with _registering:
        if known := importers().get(package):
            known.move_to(root)
        else:
            names = {module: entry} if entry in files else {}
            sys.meta_path.insert(0, _PluginImporter(package, root, files, names))
    return package
