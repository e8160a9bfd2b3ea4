"""Changes to a config. Files, a function's arguments and `key=value` words all become these."""

import functools
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from torchnorms.base.errors import InputError, Problem, one_of, refusal, shown, spelling, under
from torchnorms.base.parameters import Parameters, declarations, instance
from torchnorms.config.lookup import read_config, with_bases
from torchnorms.config.schema import Config, TopLevelKeys
from torchnorms.config.sections import BUILT_IN, built_in_keys
from torchnorms.config.trees import (
    MISSING,
    KeyPath,
    is_special,
    leaves,
    map_leaves,
    verbatim,
    written_in,
)
from torchnorms.files.scalars import RawScalar, is_null
from torchnorms.files.yaml_reader import Document, parse
from torchnorms.games.game import Game
from torchnorms.model.topology import Network, Topology, Torus

SECTIONS = tuple(BUILT_IN)
NAME_KEYS = {"game": "name", "learning": "name", "evolution": "strategy", "network": "name"}
TOP_KEYS = (*SECTIONS, *declarations(TopLevelKeys), "sweep", "format")
SETTING_KEYS = ("game", "grid", "network", "learning", "sanctioning", "rivals", "shocks")
NORM_KEYS = ("norm", "evolution.start", "evolution.clauses")  # a change may reach into these
LIST_KEYS = ("shocks", "evolution.environments")  # and into an entry of these, by its number
TEXT_KEYS = ("output", "scheduler")  # on the command line these are taken as they stand
NOT_STORED = (*TEXT_KEYS, "record", "every", "sweep")  # they say what to do with a job
COMMAND = 100  # the layer of a command's own changes; those of its config's files are below
ENVIRONMENT = COMMAND + 1  # that of an environment's changes


class Origin(NamedTuple):
    """Where a change was written. Each file is a layer, and a command is one more."""

    layer: int
    position: int = 0  # among a command's words, from 1
    document: Document = Document(None)

    @property
    def order(self) -> tuple[int, int]:
        return self.layer, self.position


class Change(NamedTuple):
    key: str  # a key outside the sections, a section's key as `game.hunt`, or a section to clear
    inside: KeyPath  # the part of its value that changes, if not all of it
    value: Any
    origin: Origin
    refers: bool  # whether the value holds `${...}` or `???`

    @property
    def name(self) -> str:
        """As `norm.hunter.forager`."""
        return ".".join((self.key, *map(str, self.inside)))


Changes = list[Change | Problem]  # a problem stands for a change that could not be read


def config_changes(source: Any) -> Changes:
    """All that a config says, after all that is said by those which it extends."""
    if isinstance(source, str | os.PathLike):
        source = read_config(source)
    elif isinstance(source, Config):
        own = "evolution", "evaluation", *declarations(TopLevelKeys)
        parts = {name: getattr(source, name, None) for name in own} | source.setting._asdict()
        del parts["clauses"]  # they are its norms'
        source = Document(verbatim(parts))
    elif isinstance(source, Game | Mapping | None):
        tree = {"game": source} if isinstance(source, Game) else source
        source = Document(dict(_from_omegaconf({} if tree is None else tree)))
    elif not isinstance(source, Document):
        raise refusal("config", f"must be a path, a name, a mapping or a game, not {shown(source)}")
    return [
        change
        for layer, document in enumerate(reversed(with_bases(source)))
        for change in document_changes(Origin(layer, 0, document), Path(document.name).parent)
    ]


def document_changes(origin: Origin, folder: Path) -> Changes:
    """Paths in it are relative to `folder`."""
    tree = origin.document.tree
    if "format" in tree:  # a resolved config, as a run folder stores it
        tree = {key: one if key in NOT_STORED else verbatim(one) for key, one in tree.items()}
    changes, names = changes_in(written_in(folder, tree), origin), set()
    for change in list(changes) if origin.document.name else ():
        if isinstance(change, Change):
            if change.name in names:
                location = origin.document.location(change.name)
                changes.append(Problem(change.name, "is given twice", location))
            names.add(change.name)
    return [*origin.document.problems, *changes]


def argument_changes(sections: Mapping[str, Any]) -> Changes:
    """A function's keyword arguments. A section that is None was not given."""
    optional = *SECTIONS, "topology"
    given = {key: one for key, one in sections.items() if one is not None or key not in optional}
    return changes_in(_from_omegaconf(given), Origin(COMMAND))


def word_changes(words: Iterable[Any]) -> Changes:
    changes: Changes = []
    for position, word in enumerate(words, 1):
        with under("", changes):
            key, text = split_word(word)
            changes += changes_in({key: word_value(key, text)}, Origin(COMMAND, position))
    return changes


def split_word(word: Any) -> tuple[str, str]:
    key, equals, text = word.partition("=") if isinstance(word, str) else ("", "", "")
    key = key.strip().removeprefix("+").removeprefix("+")  # Hydra's marks for a new key
    if not equals or not key.strip():
        raise InputError(f"{shown(word)} is not of the form key=value, as seed=1 is")
    return key.strip(), text


def word_value(key: str, text: str) -> Any:
    """Only brackets, braces and quotes are read as YAML, so that a path stays as it was typed."""
    if spelling(key) in TEXT_KEYS or not text.lstrip().startswith(("{", "[", '"', "'")):
        return RawScalar(text.strip())
    with under(key):
        document = parse(re.sub(r"(?<=[^\W\d]):(?=[-+.\d{\[])", ": ", text))
        if document.problems:
            raise InputError(*document.problems)
    return document.tree


def changes_in(tree: Mapping[Any, Any], origin: Origin) -> Changes:
    """One for each key of a section, and each key outside them."""
    changes: Changes = []
    for written, value in tree.items():
        try:
            for name, part in _by_name(str(written), value):
                refers = type(part) is not float and bool(leaves(is_special, part))
                changes.append(Change(*_key_and_inside(name), part, origin, refers))
        except InputError as error:
            location = origin.document.location(str(written))
            found = error.under(str(written)[:100]).problems
            changes += [problem._replace(location=location) for problem in found]
    return changes


def _by_name(written: str, value: Any) -> Iterator[tuple[str, Any]]:
    top, _, rest = written.partition(".")
    if top == "topology" and not rest:
        top = "grid" if isinstance(instance("", value, Topology), Torus) else "network"
    top = _top_key(top)
    if rest and top not in (*SECTIONS, *NORM_KEYS, *LIST_KEYS):
        raise InputError(f"{top} has no keys of its own")
    if rest or top not in SECTIONS or is_null(value):
        yield f"{top}.{spelling(rest)}" if rest else top, value
    else:
        yield from ((f"{top}.{spelling(str(k))}", v) for k, v in _section(top, value).items())


@functools.lru_cache(1024)
def _key_and_inside(name: str) -> tuple[str, KeyPath]:
    for key in NORM_KEYS:
        if name.startswith(f"{key}."):
            return key, tuple(name.removeprefix(f"{key}.").split("."))
    for key in LIST_KEYS:
        if name.startswith(f"{key}."):
            number, *inner = name.removeprefix(f"{key}.").split(".", 1)
            if not (number.isascii() and number.isdecimal() and len(number) < 10):
                raise InputError(f"must give an entry's number, as {key}.0.{number[:40]} does")
            return key, (int(number), *inner)
    return name, ()


@functools.lru_cache(256)
def _top_key(name: str) -> str:
    if spelling(name) == "extends":
        raise InputError("belongs at the top of a config, and cannot be changed or swept")
    try:
        return one_of("key", name, (*TOP_KEYS, "extends"))
    except InputError:
        homes = [s for s in SECTIONS if spelling(name) in built_in_keys(s)]
        if not homes:
            raise
        raise InputError(
            f"unknown key here (did you mean '{homes[0]}.{spelling(name)}'?)"
        ) from None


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


def _from_omegaconf(value: Any) -> Any:
    """Dicts and lists in place of OmegaConf's, as a Hydra application has them."""
    from omegaconf import OmegaConf
    from omegaconf.errors import OmegaConfBaseException

    def converted(path: KeyPath, leaf: Any) -> Any:
        if not OmegaConf.is_config(leaf):
            return leaf
        try:
            tree = OmegaConf.to_container(leaf, resolve=True)
        except OmegaConfBaseException as error:
            key = error.full_key or ".".join(map(str, path))
            raise InputError(Problem(str(key), str(error).partition("\n")[0])) from None
        return map_leaves(lambda _, one: one if one == MISSING else verbatim(one), tree)

    return map_leaves(converted, value)
