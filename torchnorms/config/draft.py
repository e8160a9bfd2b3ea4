"""A config before it is checked: the value that each key has after a list of changes."""

import functools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from torchnorms.base.errors import Problem, spelling, under
from torchnorms.base.parameters import declarations
from torchnorms.config.changes import COMMAND, LIST_KEYS, NORM_KEYS, SECTIONS, Change, Origin
from torchnorms.config.sections import BUILT_IN
from torchnorms.config.trees import as_mapping, with_part

_GENERATED, _FROM_FILE = (
    tuple(f"network.{key}" for key in declarations(kind)) for kind in BUILT_IN["network"].values()
)
# A change to one of these keys or sections drops what earlier layers said of the others.
_EXCLUDES = {
    "grid": ("network",),
    "network": ("grid",),
    "network.name": (*_FROM_FILE, "network.graph"),
    "network.file": (*_GENERATED, "network.graph"),
}


class Given(NamedTuple):
    value: Any
    changes: tuple[Change, ...]  # that made it

    @property
    def origin(self) -> Origin:
        return self.changes[-1].origin


@dataclass(frozen=True)
class Draft:
    given: dict[str, Given] = field(default_factory=dict)  # by `Change.key`
    problems: tuple[Problem, ...] = ()

    def changed(self, changes: Iterable[Change | Problem]) -> "Draft":
        """With these changes made in order. Commands, `extends` and sweeps all come here."""
        given, problems = dict(self.given), list(self.problems)
        for change in changes:
            if isinstance(change, Problem):
                problems.append(change)
            elif change.key in SECTIONS:  # null, which puts it back to its defaults
                given = {k: v for k, v in given.items() if k.partition(".")[0] != change.key}
            else:
                if (section := change.key.partition(".")[0]) in _EXCLUDES:
                    gone = {*_EXCLUDES[section], *_EXCLUDES.get(change.key, ())}
                    given = {
                        key: one
                        for key, one in given.items()
                        if one.origin.layer == change.origin.layer
                        or gone.isdisjoint((key, key.partition(".")[0]))
                    }
                with under(change.key, problems):
                    given[change.key] = _after(given.get(change.key), change)
        return Draft(given, tuple(problems))

    @functools.cached_property
    def fingerprints(self) -> dict[str, tuple[Any, ...]]:
        """By top-level key and by name key. Equal ones stand for the very same given values."""
        found: dict[str, tuple[Any, ...]] = {}
        for key, one in self.given.items():
            top, own = key.partition(".")[0], (key, id(one.changes[-1].origin), id(one.value))
            found[top] = found.get(top, ()) + own
            if key.endswith(".name"):
                found[key] = own
        return found

    def only(self, tops: tuple[str, ...]) -> "Draft":
        own = {k: v for k, v in self.given.items() if k in tops or k.partition(".")[0] in tops}
        return Draft(own)

    def under(self, section: str) -> dict[str, Given]:
        prefix = f"{section}."
        return {k.removeprefix(prefix): v for k, v in self.given.items() if k.startswith(prefix)}

    def value(self, key: str) -> Any:
        return self.given[key].value if key in self.given else None

    def located(self, problem: Problem) -> Problem:
        """The problem with the file and line of its key, if a file gave that."""
        key = spelling(problem.key).replace("[", ".").replace("]", "") + "."
        changes = (change for one in self.given.values() for change in reversed(one.changes))
        holders = [change for change in changes if key.startswith(f"{change.name}.")]
        if problem.location or not holders:
            return problem
        document = max(holders, key=lambda change: len(change.name)).origin.document
        return problem._replace(location=document.location(problem.key))


def _after(before: Given | None, change: Change) -> Given:
    """A file's mappings are merged with those of the files that it extends.

    Within a layer, a change to a part of a value holds wherever the whole value is given.
    """
    if before is None:
        return Given(with_part(None, change.inside, change.value), (change,))
    layer, whole = change.origin.layer, before.value
    merge = before.changes[0].origin.layer < layer < COMMAND and change.key != "sweep"
    if change.inside or (merge and isinstance(change.value, Mapping)):
        whole = as_mapping(whole) if change.key in NORM_KEYS else whole
        if change.inside and change.key in LIST_KEYS and isinstance(whole, Mapping):
            whole = [whole]  # a list of one
        value = with_part(whole, change.inside, change.value, merge)
        return Given(value, (*before.changes, change))
    parts = [one for one in before.changes if one.inside and one.origin.layer == layer]
    return functools.reduce(_after, parts, Given(change.value, (change,)))
