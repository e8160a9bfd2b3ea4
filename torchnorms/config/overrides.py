"""A config before it is checked: a file's keys, and the changes that are laid over them."""

import dataclasses
import functools
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from torchnorms.base.errors import InputError, Problem, one_of, refusal, shown, spelling
from torchnorms.base.parameters import Parameters, declarations, instance
from torchnorms.config.lookup import read_config, with_bases
from torchnorms.config.omega import MISSING, UNREAD, merged, plain, verbatim
from torchnorms.config.schema import Config, TopLevelKeys
from torchnorms.files.scalars import RawScalar, is_null
from torchnorms.files.yaml_reader import Document, parse
from torchnorms.games.game import Game
from torchnorms.model.topology import Network, Topology, Torus

SECTIONS = (
    "game",
    "grid",
    "network",
    "learning",
    "sanctioning",
    "rivals",
    "evolution",
    "evaluation",
)
NAME_KEYS = {"game": "name", "learning": "name", "evolution": "strategy", "network": "name"}
TOP_KEYS = (*SECTIONS, *declarations(TopLevelKeys), "sweep", "format")
TEXT_KEYS = ("output", "scheduler")  # on the command line these are taken as they stand
NOT_STORED = (*TEXT_KEYS, "record", "every", "sweep")  # they say what to do with a job
_REPLACES = {
    "grid": ("network",),
    "network": ("grid",),
    "network.name": tuple(
        f"network.{k}"
        for k in ("file", "header", "footer", "format", "columns", "comments", "graph")
    ),
    "network.file": tuple(f"network.{k}" for k in ("name", "nodes", "degree", "rewiring", "seed")),
}


class GivenValue(NamedTuple):
    value: Any
    layer: int  # a later one overrides an earlier
    document: Document
    base: Path  # what its paths are relative to


@dataclass(frozen=True)
class Layers:
    given: dict[str, GivenValue] = field(default_factory=dict)  # by dotted key
    problems: tuple[Problem, ...] = ()
    count: int = 0

    def over(self, document: Document, base: Path = Path()) -> "Layers":
        """These layers with one more on top."""
        replaced, problems = list[str](), [*self.problems, *document.problems]
        tree = document.tree
        if "format" in tree:  # a resolved config, as a run folder stores it
            tree = {k: v if k in NOT_STORED else verbatim(v) for k, v in tree.items()}
        own: dict[str, GivenValue] = {}
        for key, value in flattened(tree, document, problems):
            if key in own and document.name:
                problems.append(Problem(key, "is given twice", document.location(key)))
            replaced.append(key)
            if key == "rivals":  # null, which also undoes what this layer has said of them
                own = {k: v for k, v in own.items() if not _within(k, key)}
            if key not in SECTIONS:  # else the section is null, and goes back to its defaults
                own[key] = GivenValue(value, self.count, document, base)
                replaced += [*_REPLACES.get(key, ()), *_REPLACES.get(key.partition(".")[0], ())]
        gone = tuple(f"{key}." for key in replaced)
        given = {k: v for k, v in self.given.items() if not f"{k}.".startswith(gone)}
        return Layers(given | own, tuple(problems), self.count + 1)

    @functools.cached_property
    def fingerprints(self) -> dict[str, tuple[Any, ...]]:
        """By top-level key and by name key. Equal ones stand for the very same given values."""
        found: dict[str, tuple[Any, ...]] = {}
        for key, one in self.given.items():
            top, own = key.partition(".")[0], (key, one.layer, id(one.value))
            found[top] = found.get(top, ()) + own
            if key.endswith(".name"):
                found[key] = own
        return found

    def only(self, tops: tuple[str, ...]) -> "Layers":
        own = {k: v for k, v in self.given.items() if k in tops or k.partition(".")[0] in tops}
        return Layers(own, (), self.count)

    def under(self, key: str) -> dict[str, GivenValue]:
        prefix = f"{key}."
        return {k.removeprefix(prefix): v for k, v in self.given.items() if k.startswith(prefix)}

    def located(self, problem: Problem) -> Problem:
        """The problem with the file and line of its key, if a file gave that."""
        key = spelling(problem.key).replace("[", ".")
        holders = [k for k in self.given if f"{key}.".startswith(f"{spelling(k)}.")]
        if problem.location or not holders:
            return problem
        return problem._replace(
            location=self.given[max(holders, key=len)].document.location(problem.key)
        )


def flattened(
    tree: Mapping[Any, Any], document: Document, problems: list[Problem]
) -> Iterator[tuple[str, Any]]:
    """A tree's values by dotted key, down to the keys of a section."""
    for written, value in tree.items():
        top, _, rest = str(written).partition(".")
        try:
            if top == "topology" and not rest:
                top = "grid" if isinstance(instance("", value, Topology), Torus) else "network"
            top = _top_key(top)
            if rest and top not in (*SECTIONS, "norm"):
                raise InputError(f"{top} has no keys of its own")
            if rest or top not in SECTIONS or is_null(value):
                yield _dotted(top, rest), value
            else:
                yield from ((_dotted(top, str(k)), v) for k, v in _section(top, value).items())
        except InputError as error:
            location = document.location(str(written))
            problems += [
                p._replace(location=location) for p in error.under(str(written)[:100]).problems
            ]


@functools.lru_cache(256)
def _top_key(name: str) -> str:
    if spelling(name) == "extends":
        raise InputError("belongs at the top of a config, and cannot be changed or swept")
    try:
        return one_of("key", name, (*TOP_KEYS, "extends"))
    except InputError:
        from torchnorms.config.sections import built_in_keys

        homes = [s for s in SECTIONS if spelling(name) in built_in_keys(s)]
        if not homes:
            raise
        raise InputError(
            f"unknown key here (did you mean '{homes[0]}.{spelling(name)}'?)"
        ) from None


def _dotted(top: str, rest: str) -> str:
    return f"{top}.{spelling(rest)}" if rest else top


def _section(name: str, value: Any) -> Mapping[Any, Any]:
    """A section's keys, however they were given."""
    if isinstance(value, Mapping):
        return {"norms": [None]} if name == "rivals" and not value else value  # the default rivals
    if isinstance(value, Network) and name == "network":
        return {"graph": value}
    if isinstance(value, Parameters):
        keys = {key: verbatim(getattr(value, key)) for key in declarations(type(value))}
        return keys | ({NAME_KEYS[name]: type(value)} if name in NAME_KEYS else {})
    if isinstance(value, str | type) and name in NAME_KEYS:
        return {NAME_KEYS[name]: value}
    raise InputError(f"must hold keys and their values, not {shown(value)}")


def nested(given: Mapping[str, Any]) -> dict[str, Any]:
    """Values by dotted key as one tree, in which `norm.hunter.forager` changes `norm`."""
    tree: dict[str, Any] = {}
    for key, value in given.items():
        tree = _with(tree, key.split("."), value)
    return tree


def _with(tree: Any, path: list[str], value: Any) -> Any:
    if not path:
        return value
    if not isinstance(tree, Mapping):  # what a file or a matrix holds is not known yet
        empty = is_null(tree) or (isinstance(tree, str) and tree == MISSING)
        tree = {} if empty else {"": UNREAD}
    key = next((k for k in tree if spelling(str(k)) == path[0]), path[0])
    return {**tree, key: _with(tree.get(key), path[1:], value)}


def first_layer(source: Any) -> Layers:
    if isinstance(source, str | os.PathLike):
        source = read_config(source)
    if isinstance(source, Document):
        return _with_bases(source)
    if isinstance(source, Config):
        parts = {f.name: getattr(source, f.name) for f in dataclasses.fields(source)}
        parts |= source.setting._asdict()
        derived = "setting", "environments", "keys", "files", "later_defaults"
        source = verbatim({key: value for key, value in parts.items() if key not in derived})
    elif isinstance(source, Game):
        source = {"game": source}
    if not isinstance(source, Mapping | None):
        raise refusal("config", f"must be a path, a name, a mapping or a game, not {shown(source)}")
    return _with_bases(Document(dict(plain({} if source is None else source))))


def _with_bases(document: Document) -> Layers:
    """A config on top of those that it extends."""
    layers = Layers()
    for one in reversed(with_bases(document)):
        below, layers = layers, layers.over(one, Path(one.name).parent)
        for key, own in layers.given.items():
            if own.layer == below.count and isinstance(own.value, Mapping) and key != "sweep":
                inherited = {k: v.value for k, v in below.given.items() if _within(k, key)}
                old: Any = nested({f"_{k.removeprefix(key)}": v for k, v in inherited.items()})
                if isinstance(old := old.get("_"), Mapping) and old.get("") is not UNREAD:
                    layers.given[key] = own._replace(value=merged(old, own.value))
    return layers


def _within(key: str, outer: str) -> bool:
    return f"{key}.".startswith(f"{outer}.")


def split_override(override: Any) -> tuple[str, str]:
    key, equals, text = override.partition("=") if isinstance(override, str) else ("", "", "")
    key = key.strip().removeprefix("+").removeprefix("+")  # Hydra's marks for a new key
    if not equals or not key.strip():
        raise InputError(f"{shown(override)} is not of the form key=value, as seed=1 is")
    return key.strip(), text


def override_value(key: str, text: str) -> Any:
    """Only brackets, braces and quotes are read as YAML, so that a path stays as it was typed."""
    if spelling(key) in TEXT_KEYS or not text.lstrip().startswith(("{", "[", '"', "'")):
        return RawScalar(text.strip())
    try:
        document = parse(re.sub(r"(?<=[^\W\d]):(?=[-+.\d{\[])", ": ", text))
        if document.problems:
            raise InputError(*document.problems)
    except InputError as error:
        raise error.under(key) from None
    return document.tree


def overrides_document(overrides: Iterable[Any]) -> Document:
    """`key=value` words, of which the later wins."""
    tree: dict[str, Any] = {}
    problems: list[Problem] = []
    for override in overrides:
        try:
            key, text = split_override(override)
            tree.pop(key, None)
            tree[key] = override_value(key, text)
        except InputError as error:
            problems += error.problems
    return Document(tree, problems=tuple(problems))
