"""Classes and functions that a program has imported itself, as plug-ins that a folder can store."""

import sys
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from torchnorms.base.errors import InputError
from torchnorms.config.dependencies import PLUGIN_PREFIX, is_users
from torchnorms.config.plugins import Plugin, importers, load_plugin


def plugin_of(thing: Any) -> Plugin | None:
    """A class or function that was imported from a file, with the source that a folder keeps."""
    module, name = sys.modules.get(thing.__module__), getattr(thing, "__qualname__", "")
    if not getattr(module, "__file__", None) or getattr(module, name, None) is not thing:
        return None
    assert module and module.__file__
    package, _, inner = module.__name__.partition(".")
    if importer := importers().get(package):
        return Plugin(thing, f"{importer.entries.get(inner, inner)}:{name}", importer.files)
    if package == "__main__" or not module.__file__.endswith(".py"):  # a script would run again
        return None
    file = Path(module.__file__)
    depth = module.__name__.count(".") + (file.name == "__init__.py")
    where = module.__name__ if depth else file.name
    plugin = load_plugin(f"{where}:{name}", file.parents[depth] if is_users(package) else Path())
    if changed := _first_difference(module, sys.modules[plugin.value.__module__], set()):
        raise InputError(
            f"{changed} in {file} is not what that file now says, so a folder could not give these "
            "numbers again. Import the file anew, and make what you change a parameter"
        )
    return plugin


def _first_difference(running: Any, stored: Any, seen: set[int]) -> str | None:
    """Among the functions and plain values of a module, its classes and the files beside it."""
    seen.add(id(stored))
    for name, value in vars(stored).items():
        now = getattr(running, "__dict__", {}).get(name)
        if isinstance(value, type | ModuleType):
            own = getattr(value, "__module__", value.__name__).startswith(PLUGIN_PREFIX)
            if own and id(value) not in seen and (inner := _first_difference(now, value, seen)):
                return f"{name}.{inner}"
        elif not name.startswith("__") and _outline(value) != _outline(now):
            return name
    return None


def _outline(value: Any) -> Any:
    if isinstance(value, CodeType):
        return value.co_code, value.co_names, [_outline(one) for one in value.co_consts]
    if isinstance(value, FunctionType):
        return _outline(value.__code__), _outline(value.__defaults__)
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, dict | list | tuple):
        return [_outline(one) for one in (value.items() if isinstance(value, dict) else value)]
    return repr(value) if isinstance(value, int | float | str) else None
