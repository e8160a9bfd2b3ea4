"""What a trace would freeze: random generators, and whatever a method keeps between calls."""

import functools
import itertools
import operator
import random
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np
import torch

from torchnorms.base.parameters import FileContent
from torchnorms.compiler.tracing.tensors import Traced

DEPTH = 6  # of references that are followed from a game
MOST_ITEMS = 4096  # of a container or an array that are looked at
_LIBRARIES = {*sys.stdlib_module_names, "torch", "numpy", "scipy", "networkx"} - {"__main__"}
_PLAIN = (int, float, str, bytes, type(None), FileContent)
_DRAWS = 'use day.uniform("any name")'
_KEEPS = "keep it in the field"


class _Watched(NamedTuple):
    fault: str  # of code that changes it
    same: Callable[[], bool]
    restore: Callable[[], Any]


def _generator(name: str, read: Callable[[], Any], write: Callable[[Any], Any]) -> _Watched:
    before = read()
    comparable = _comparable(before)
    same = lambda: _comparable(read()) == comparable  # noqa: E731
    return _Watched(f"draws from {name}; {_DRAWS}", same, lambda: write(before))


def _comparable(state: Any) -> Any:
    if isinstance(state, dict):
        return [_comparable(part) for part in state.values()]
    return np.asarray(state).tobytes() if isinstance(state, np.ndarray | torch.Tensor) else state


def _random_state(name: str, thing: Any) -> _Watched | None:
    if isinstance(thing, random.Random):
        return _generator(name, thing.getstate, thing.setstate)
    if isinstance(thing, torch.Generator):
        return _generator(name, thing.get_state, thing.set_state)
    if isinstance(thing, np.random.RandomState):
        return _generator(name, functools.partial(thing.get_state, legacy=False), thing.set_state)
    if isinstance(thing, np.random.Generator):
        bits = thing.bit_generator
        return _generator(name, lambda: bits.state, functools.partial(setattr, bits, "state"))
    return None


def global_generators() -> dict[str, _Watched]:
    numpy_state = functools.partial(np.random.get_state, legacy=False)
    ways: dict[str, tuple[Any, Any]] = {
        "torch": (torch.get_rng_state, torch.set_rng_state),
        "NumPy": (numpy_state, np.random.set_state),
        "Python": (random.getstate, random.setstate),
    }
    return {name: _generator(f"{name}'s global generator", *way) for name, way in ways.items()}


class Snapshot:
    """The global generators, and all that some objects' methods can reach, as they are now."""

    def __init__(self, *owners: Any) -> None:
        self._watched = list(global_generators().values())
        self._seen: set[int] = set()
        self.kept_tensor = ""  # the name under which an earlier trace left one
        for owner in owners:
            self._visit("self", owner, DEPTH)

    def fault(self) -> str | None:
        """What has been done to them since."""
        return next((one.fault for one in self._watched if not one.same()), None)

    def restore(self) -> None:
        for one in self._watched:
            if not one.same():
                one.restore()

    def _watch(self, name: str, read: Callable[[], Iterable[Any]], restore: Any) -> None:
        before = list(read())

        def same() -> bool:
            now = list(read())
            return len(now) == len(before) and all(map(operator.is_, now, before))

        self._watched.append(_Watched(f"changes `{name}` between calls; {_KEEPS}", same, restore))

    def _visit(self, name: str, thing: Any, depth: int) -> None:
        if isinstance(thing, _PLAIN) or id(thing) in self._seen or not depth:
            return
        self._seen.add(id(thing))
        for inner, part in self._parts(name, thing):
            self._visit(inner, part, depth - 1)

    def _parts(self, name: str, thing: Any) -> Iterator[tuple[str, Any]]:
        """Watches the thing itself, and gives what it refers to."""
        if isinstance(thing, FunctionType):
            yield from () if _in_library(thing) else self._used_by(thing)
        elif isinstance(thing, type):
            for base in itertools.filterfalse(_in_library, thing.__mro__):
                yield from self._attributes(base.__name__, base)
        elif isinstance(thing, MethodType | staticmethod | classmethod | property):
            yield from ((name, getattr(thing, a, None)) for a in ("__func__", "__self__", "fget"))
        elif isinstance(thing, Traced):
            self.kept_tensor = name
        elif generator := _random_state(f"the generator `{name}`", thing):
            self._watched.append(generator)
        elif isinstance(thing, np.ndarray | torch.Tensor | itertools.count):
            self._watch_contents(name, thing)
        elif isinstance(thing, tuple | list | deque | set | dict):
            yield from self._items(name, thing)
        elif hasattr(thing, "__dict__") and not isinstance(thing, ModuleType):
            yield from self._attributes(name, thing)
            yield name, type(thing)

    def _watch_contents(self, name: str, thing: Any) -> None:
        def read() -> Any:
            if isinstance(thing, np.ndarray):
                return thing.flat[:MOST_ITEMS].tobytes()
            return thing._version if isinstance(thing, torch.Tensor) else repr(thing)

        before, fault = read(), f"changes `{name}` between calls; {_KEEPS}"
        self._watched.append(_Watched(fault, lambda: read() == before, lambda: None))

    def _items(self, name: str, items: Any) -> Iterator[tuple[str, Any]]:
        read = items.values if isinstance(items, dict) else lambda: items
        if not isinstance(items, tuple) and len(items) <= MOST_ITEMS:
            copy, refill = items.copy(), getattr(items, "update", None) or items.extend
            self._watch(name, read, lambda: (items.clear(), refill(copy)))
        return ((name, item) for item in itertools.islice(read(), MOST_ITEMS))

    def _attributes(self, name: str, owner: Any) -> Iterator[tuple[str, Any]]:
        before = dict(vars(owner))
        plain: Any = type if isinstance(owner, type) else object  # a frozen one refuses setattr

        def restore() -> None:
            for key in vars(owner).keys() - before.keys():
                plain.__delattr__(owner, key)
            for key, value in before.items():
                if vars(owner).get(key) is not value:
                    plain.__setattr__(owner, key, value)

        self._watch(name, vars(owner).values, restore)
        return ((f"{name}.{key}", value) for key, value in before.items() if key[:2] != "__")

    def _used_by(self, function: FunctionType) -> Iterator[tuple[str, Any]]:
        space, code = function.__globals__, function.__code__
        for name in filter(space.__contains__, _names(code)):
            read = functools.partial(map, space.get, [name])
            self._watch(name, read, functools.partial(space.update, {name: space[name]}))
            yield name, space[name]
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            try:
                held = cell.cell_contents
            except ValueError:  # not yet assigned
                continue
            read = functools.partial(map, operator.attrgetter("cell_contents"), [cell])
            self._watch(name, read, functools.partial(setattr, cell, "cell_contents", held))
            yield name, held
        yield f"a default of {function.__name__}", function.__defaults__


def _in_library(thing: Any) -> bool:
    module = getattr(thing, "__module__", None) or "builtins"
    ours = module.startswith(("torchnorms.base", "torchnorms.model", "torchnorms.games.game"))
    return ours or module.partition(".")[0] in _LIBRARIES


@functools.lru_cache(1024)
def _names(code: CodeType) -> frozenset[str]:
    inner = (_names(one) for one in code.co_consts if isinstance(one, CodeType))
    return frozenset(code.co_names).union(*inner)
