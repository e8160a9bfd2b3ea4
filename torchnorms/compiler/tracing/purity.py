"""What a trace would freeze: random generators, and whatever a method keeps between calls."""

import functools
import gc
import io
import itertools
import operator
import random
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np
import torch

from torchnorms.base.parameters import FileContent
from torchnorms.compiler.tracing.tensors import BatchLength, Traced

DEPTH = 6  # of references that are followed from a game
MOST_ITEMS = 4096  # of a container or an array that are looked at
_LIBRARIES = {*sys.stdlib_module_names, "torch", "numpy", "scipy", "networkx"} - {"__main__"}
_PLAIN = (int, float, str, bytes, type(None), FileContent, ModuleType, io.IOBase)
_OURS = "torchnorms.base", "torchnorms.games", "torchnorms.learners"
_GLOBAL = {
    "torch": torch.default_generator,
    "NumPy": vars(np.random.mtrand)["_rand"],
    "Python": vars(random)["_inst"],
}
_DRAWS = 'use day.uniform("any name")'
_KEEPS = "keep it in the field"


def built_in(part: Any) -> tuple[Any, ...]:
    """All members of a game or a learner that has no code but ours, and nothing mutable."""
    owners = part, *type(part).__mro__[:-1]
    members = [one for owner in owners for name, one in vars(owner).items() if name[:2] != "__"]
    ours = type(part).__module__.startswith("torchnorms.") and all(
        isinstance(one, (int, float, str, tuple, type(None)))
        or getattr(getattr(one, "fget", one), "__globals__", {}).get("__package__") in _OURS
        or one is getattr(part, "initial_roles", None)
        for one in members
    )
    return (type(part), *members) * ours


def other_threads() -> bool:
    return threading.active_count() > 1


class _Watched(NamedTuple):
    fault: str  # of code that changes it
    same: Callable[[], bool]
    restore: Callable[[], Any]


def _comparable(state: Any) -> Any:
    if isinstance(state, dict):
        return [_comparable(part) for part in state.values()]
    return np.asarray(state).tobytes() if isinstance(state, np.ndarray | torch.Tensor) else state


def _generator(name: str, thing: Any) -> _Watched | None:
    read: Callable[[], Any]
    write: Callable[[Any], Any]
    if isinstance(thing, random.Random):
        read, write = thing.getstate, thing.setstate
    elif isinstance(thing, torch.Generator):
        read, write = thing.get_state, thing.set_state
    elif isinstance(thing, np.random.RandomState):
        read, write = functools.partial(thing.get_state, legacy=False), thing.set_state
    elif isinstance(thing, np.random.Generator):
        bits = thing.bit_generator
        read, write = lambda: bits.state, functools.partial(setattr, bits, "state")
    else:
        return None
    before: Any = read()
    same = lambda: _comparable(read()) == _comparable(before)  # noqa: E731
    return _Watched(f"draws from {name}; {_DRAWS}", same, lambda: write(before))


class Snapshot:
    """The global generators, and all that some objects' methods can reach, as they are now."""

    def __init__(self, *owners: Any) -> None:
        self._generators: dict[str, Any] = {
            name: _generator(f"{name}'s global generator", one) for name, one in _GLOBAL.items()
        }
        self._watched: list[_Watched] = []
        self._seen: dict[int, Any] = {}
        self.code: set[CodeType] = set()
        self.obstacle = ""  # what cannot be watched, or was left by an earlier trace
        self._alone = not other_threads()
        for owner in owners:
            self._visit("self", owner, DEPTH)

    def drawn_from(self) -> list[str]:
        """The libraries whose global generator has moved, in whichever thread."""
        return [name for name, one in self._generators.items() if not one.same()]

    def draw(self) -> str | None:
        return next((self._generators[name].fault for name in self.drawn_from()), None)

    def change(self) -> str | None:
        return next((one.fault for one in self._watched if not one.same()), None)

    def restore(self) -> None:
        """Another thread may have drawn from a global generator, and would get those again."""
        alone = self._alone and not other_threads()
        for one in self._watched + [*self._generators.values()] * alone:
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
        self._seen[id(thing)] = thing
        for inner, part in self._parts(name, thing):
            self._visit(inner, part, depth - 1)

    def _parts(self, name: str, thing: Any) -> Iterator[tuple[str, Any]]:
        """Watches the thing itself, and gives what it refers to."""
        if isinstance(thing, FunctionType):
            yield from () if _in_library(thing) else self._used_by(thing)
        elif isinstance(thing, type):
            for base in itertools.filterfalse(_in_library, thing.__mro__):
                yield from self._attributes(base.__name__, base)
        elif isinstance(thing, Traced | BatchLength):
            self.obstacle = f"keeps a tensor or its shape in `{name}`; use the field"
        elif isinstance(thing, Iterator):
            self.obstacle = f"can reach the iterator `{name}`, which keeps state; use day.step"
        elif generator := _generator(f"the generator `{name}`", thing):
            self._watched += [generator] * (thing not in _GLOBAL.values())
        elif isinstance(thing, np.ndarray | torch.Tensor):
            self._watch_contents(name, thing)
        elif isinstance(thing, tuple | list | deque | set | dict):
            yield from self._items(name, thing)
        else:
            own = getattr(thing, "__dict__", None)
            yield from () if own is None else self._attributes(name, thing)
            yield from ((name, part) for part in gc.get_referents(thing) if part is not own)

    def _watch_contents(self, name: str, thing: Any) -> None:
        def read() -> Any:
            if isinstance(thing, np.ndarray):
                return thing.flat[:MOST_ITEMS].tobytes()
            return thing._version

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
        spaces, code = [function.__globals__], function.__code__
        self.code.add(code)
        for space in spaces:  # it grows by the user's modules that the code names
            for name in filter(space.__contains__, _names(code)):
                read, held = functools.partial(map, space.get, [name]), space[name]
                self._watch(name, read, functools.partial(space.update, {name: held}))
                yield name, held
                if _is_users_module(held) and all(vars(held) is not one for one in spaces):
                    spaces.append(vars(held))
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            try:
                held = cell.cell_contents
            except ValueError:  # not yet assigned
                continue
            read = functools.partial(map, operator.attrgetter("cell_contents"), [cell])
            self._watch(name, read, functools.partial(setattr, cell, "cell_contents", held))
            yield name, held
        yield f"a default of {function.__name__}", function.__defaults__


def _is_users_module(thing: Any) -> bool:
    if not isinstance(thing, ModuleType) or "-packages" in str(vars(thing).get("__file__")):
        return False
    return thing.__name__.partition(".")[0] not in (*_LIBRARIES, "torchnorms")


def _in_library(thing: Any) -> bool:
    module = getattr(thing, "__module__", None) or "builtins"
    ours = module.startswith(("torchnorms.base", "torchnorms.model", "torchnorms.games.game"))
    return ours or module.partition(".")[0] in _LIBRARIES


@functools.lru_cache(1024)
def _names(code: CodeType) -> frozenset[str]:
    inner = (_names(one) for one in code.co_consts if isinstance(one, CodeType))
    return frozenset(code.co_names).union(*inner)
