"""Making a draft's sections into objects, and keeping what a job stores of them."""

import contextlib
import dataclasses
from collections.abc import Callable, Hashable, Iterator
from typing import Any

from torchnorms.base.errors import InputError, Problem, one_of, shown, spelling, under
from torchnorms.base.parameters import declarations
from torchnorms.config.changes import ENVIRONMENT, NAME_KEYS
from torchnorms.config.data import located, stored_data
from torchnorms.config.draft import Draft
from torchnorms.config.imported import plugin_of
from torchnorms.config.labels import InMemory, Labels, as_data
from torchnorms.config.plugins import is_reference, load_plugin, user_code_errors
from torchnorms.config.sections import (
    BUILT_IN,
    built_in_keys,
    checked_keys,
    keys_of,
    later_defaults,
)
from torchnorms.config.trees import leaves
from torchnorms.files.scalars import folder_of


class IncompatibleValues(InputError):
    """Values that are each allowed, but not together."""


@dataclasses.dataclass
class Shared:
    """One for all settings of a sweep, which then share what they have in common."""

    parts: dict[Any, Any] = dataclasses.field(default_factory=dict)
    labels: Labels = dataclasses.field(default_factory=Labels)
    stores: bool = False  # whether for a folder, which then keeps what a program has in memory


class Resolver:
    """Goes on after a problem wherever it can. What it could not make is None."""

    def __init__(self, draft: Draft, shared: Shared) -> None:
        self.draft, self.shared, self.labels = draft, shared, shared.labels
        self.problems: list[Problem] = []
        self.incompatible: list[Problem] = []
        self.keys: dict[str, Any] = {}
        self.files: dict[str, str | bytes] = {}
        self.later: dict[str, Any] = {}
        self.in_memory: dict[str, str] = {}

    def once(self, tops: tuple[str, ...], make: Callable[..., Any], *needs: Hashable) -> Any:
        """`make(self, *needs)`, which sees only the keys under `tops`."""
        name = make, needs, *map(self.draft.fingerprints.get, tops)
        if name not in self.shared.parts:
            # Its draft keeps the values, and so their ids, from being used again.
            inner = type(self)(self.draft.only(tops), self.shared)
            self.shared.parts[name] = make(inner, *needs), inner
            if labels := leaves(lambda leaf: isinstance(leaf, InMemory), inner.keys):
                inner.in_memory |= {".".join(path[:2]): str(labels[path]) for path in labels}
                inner.keys = as_data(inner.keys, self.labels)
        value, inner = self.shared.parts[name]
        self.problems += inner.problems
        self.incompatible += inner.incompatible
        self.keys |= inner.keys
        self.files |= inner.files
        self.later |= inner.later
        self.in_memory |= inner.in_memory
        return value

    @contextlib.contextmanager
    def at(self, key: str, into: list[Problem] | None = None) -> Iterator[None]:
        with under(key, self.problems if into is None else into), user_code_errors():
            yield

    def check(self) -> None:
        if wrong := [*self.draft.problems, *self.problems]:
            raise InputError(*self.in_order(wrong + self.incompatible))
        if self.incompatible:
            raise IncompatibleValues(*self.in_order(self.incompatible))

    def in_order(self, problems: list[Problem]) -> list[Problem]:
        located = dict.fromkeys(self.draft.located(problem) for problem in problems)
        return sorted(located, key=lambda problem: (len(problem.location), problem.location))

    def named(self, section: str, base: type, default: str | None) -> Any:
        """The class that a section names."""
        key, known = f"{section}.{NAME_KEYS[section]}", BUILT_IN[section]
        name = self.draft.value(key) if key in self.draft.given else default
        with self.at(key):
            if not name:
                raise InputError(f"is missing; allowed: {', '.join(known)}, or file.py:Class")
            name = next((n for n in known if known[n] is name), name)
            if is_reference(name) or isinstance(name, type):
                kind, name = self.plugin(section, name)
            else:
                noun = section if section == "game" else "name"
                name = one_of(noun, name, known, ", or file.py:Class")
                kind = known[name]
            if not (isinstance(kind, type) and issubclass(kind, base)):
                raise InputError(f"must be a subclass of tn.{base.__name__}, not {shown(kind)}")
            if NAME_KEYS[section] in declarations(kind):
                raise InputError(f"{kind.__name__} may not have a field of this name")
            self.keys[section] = {NAME_KEYS[section]: name}
            return kind
        return None

    def plugin(self, folder: str, given: Any) -> tuple[Any, str]:
        """A class or function, and the reference by which a run folder's copy of it is found."""
        if isinstance(given, str):
            plugin = load_plugin(given, folder_of(given))
        elif self.shared.stores and (imported := plugin_of(given)):
            plugin = imported
        else:
            return given, self.labels.of(given)
        self.files |= {f"sources/{folder}/{name}": text for name, text in plugin.files.items()}
        if plugin.files:
            return plugin.value, f"sources/{folder}/{plugin.reference}"
        ours = plugin.reference.startswith("torchnorms")
        return plugin.value, plugin.reference if ours else InMemory(plugin.reference)

    def made(self, section: str, kind: Any, **ready: Any) -> Any:
        """The section as an object. `ready` replaces keys that needed more than a check."""
        if kind is None:
            return None
        given = self.draft.under(section)
        name = given.pop(NAME_KEYS[section], None) if section in self.keys else None
        stale = built_in_keys(section).keys() - declarations(kind)  # of the class it replaced
        if name and name.origin.layer == ENVIRONMENT:  # which may have been a user's
            stale = given.keys() - map(spelling, declarations(kind))
        values = {
            key: located(kind, key, one.value)
            for key, one in given.items()
            if key not in ready
            and not (name and one.origin.order < name.origin.order and key in stale)
        }
        before = len(self.problems)
        values = checked_keys(section, kind, values, self.problems) | ready
        if len(self.problems) > before:
            return None
        with self.at(section, self.incompatible):
            try:
                with user_code_errors():
                    made = kind(**values)
            except InputError:
                raise
            except (ValueError, TypeError) as error:  # from a class that Python was handed
                raise InputError(str(error)) from error
            self.keys[section] = self.keys.get(section, {}) | keys_of(made, self.labels)
            self.files |= stored_data(section, made, self.keys[section])
            self.later |= later_defaults(section, kind)
            return made
        return None
