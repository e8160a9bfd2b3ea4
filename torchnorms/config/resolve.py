"""From what a user wrote to a resolved config, or to a list of all that is wrong with it."""

import contextlib
import dataclasses
import functools
import os
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from torchnorms.base.errors import InputError, Problem, one_of, shown
from torchnorms.base.parameters import declarations, instance
from torchnorms.config.approaches import LEAST_STEPS, with_approach
from torchnorms.config.changes import (
    NAME_KEYS,
    NOT_STORED,
    Origin,
    argument_changes,
    config_changes,
    document_changes,
    word_changes,
)
from torchnorms.config.data import fitted, located, read_environments, stored_data
from torchnorms.config.draft import Draft
from torchnorms.config.interpolation import interpolated
from torchnorms.config.labels import InMemory, Labels, as_data
from torchnorms.config.networks.from_file import STORED_FILE, NetworkFile, network_from_file
from torchnorms.config.networks.generated import GeneratedNetwork, generated_network
from torchnorms.config.norms import ALWAYS_IN_IDENTITY, norm_from, rival_norms
from torchnorms.config.plugins import is_reference, load_plugin, user_code_errors
from torchnorms.config.schema import ALTRUISM, Config, Evaluation, TopLevelKeys, history_names
from torchnorms.config.sections import (
    BUILT_IN,
    built_in_keys,
    checked_keys,
    keys_of,
    later_defaults,
)
from torchnorms.config.trees import leaves
from torchnorms.files.records import FORMAT, check_format
from torchnorms.files.scalars import folder_of, is_null, parse_scalar, value_or_path
from torchnorms.files.stored_norms import stored_layout
from torchnorms.files.yaml_reader import Document
from torchnorms.games.game import Game
from torchnorms.learners.values import Learning
from torchnorms.model.rivals import Rivals
from torchnorms.model.sanctioning import Sanctioning
from torchnorms.model.setting import Setting
from torchnorms.model.topology import Network, Torus
from torchnorms.search.catalogue import DEFAULT_STRATEGY
from torchnorms.search.evaluator import OBJECTIVES, environments_of
from torchnorms.search.strategy import Strategy

_OPTIONS = tuple(key for key in declarations(TopLevelKeys) if key not in ("norm", "layout"))


class IncompatibleValues(InputError):
    """Values that are each allowed, but not together."""


def load_config(source: Any = None, *overrides: str, **sections: Any) -> Config:
    """Check and resolve a config.

    source: a YAML file, a shipped config's name, a run folder, a mapping, a game or a Config.
    overrides: words such as "game.waste_max=6". They win over `sections`.
    sections: keys of the config, as `seed=1`, `evolution={"runs": 30}` or `game=tn.Pasture()`.
    """
    return resolved(draft_of(source, overrides, sections))


def draft_of(source: Any, words: Sequence[str], sections: Mapping[str, Any]) -> Draft:
    changes = config_changes(source) + argument_changes(sections) + word_changes(words)
    return Draft().changed(changes)


def stored_config(keys: dict[str, Any], folder: Path) -> Config:
    """A resolved config again, on this machine's device, with the sources under `folder`."""
    here = Document(keys | {"device": "auto", "engine": "auto", "threads": 0})
    return resolved(Draft().changed(document_changes(Origin(0, 0, here), folder)))


@dataclasses.dataclass
class Shared:
    """One for all settings of a sweep, which then share what they have in common."""

    parts: dict[Any, Any] = dataclasses.field(default_factory=dict)
    labels: Labels = dataclasses.field(default_factory=Labels)


def resolved(draft: Draft, shared: Shared | None = None) -> Config:
    return _Resolver(interpolated(draft, _known_keys), shared or Shared()).config()


def _known_keys(draft: Draft) -> dict[str, Any]:
    """The resolved keys, as far as the config's problems allow."""
    resolver = _Resolver(draft, Shared())
    with contextlib.suppress(InputError):
        resolver.config()
    return keys_of(resolver.options()[0], Labels()) | resolver.keys


@functools.lru_cache(8)
def _one_of_its_kind(grid: Torus) -> Torus:
    """Equal grids share their tables of neighbours."""
    return grid


class _Resolver:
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
            inner = _Resolver(self.draft.only(tops), self.shared)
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
        try:
            with user_code_errors():
                yield
        except InputError as error:
            found = (error.under(key) if key else error).problems
            (self.problems if into is None else into).extend(found)

    def config(self) -> Config:
        if "format" in self.draft.given:
            number = self.draft.given["format"]
            check_format(parse_scalar(number.value), number.origin.document.name or "the config")
        self.keys["format"] = FORMAT
        options, own = self.once(_OPTIONS, _Resolver.options)
        self.draft = with_approach(self.draft, options.approach)
        roles, game = self.once(("game",), _Resolver.game)
        topology = self.once(("grid", "network"), _Resolver.topology)
        least = LEAST_STEPS if options.approach in ALTRUISM else 0
        learning = self.once(("learning",), _Resolver.learning, game and (game.steps, least))
        sanctioning = self.once(("sanctioning",), _Resolver.made, "sanctioning", Sanctioning)
        norm, rules = self.once(("norm",), _Resolver.given_norm, roles)
        layout = self.once(("layout",), _Resolver.layout, roles, topology and topology.cells)
        evolution = self.once(("evolution",), _Resolver.evolution, roles, game and game.__class__)
        evaluation = self.once(("evaluation",), _Resolver.made, "evaluation", Evaluation)
        rivals = self.once(("rivals",), _Resolver.rivals, roles)

        if rivals and topology:
            with self.at("", self.incompatible):
                rivals.starts(topology)
        if sanctioning and topology:
            with self.at("", self.incompatible):
                sanctioning.check_fits(topology)
        if topology:
            with self.at("", self.incompatible):
                game = fitted("game", game, topology)
                learning = fitted("learning", learning, topology)
        setting = Setting(game, topology, learning, sanctioning, rivals)
        if evolution and game and topology:
            with self.at("evolution", self.incompatible):
                environments = environments_of(setting, evolution.environments)
                if evolution.environments:
                    environments = tuple(
                        one._replace(game=fitted(f"environments[{n}]", one.game, topology))
                        for n, one in enumerate(environments)
                    )
                evolution.space(game, topology.cells)
        if wrong := [*self.draft.problems, *self.problems]:
            raise InputError(*self.in_order(wrong + self.incompatible))
        if self.incompatible:
            raise IncompatibleValues(*self.in_order(self.incompatible))

        self.keys["norm"] = rules or None
        self.keys["layout"] = None if layout is None else [game.roles[role] for role in layout]
        self.keys |= {key: own[key] for key in own if key not in NOT_STORED}
        parts = setting, environments, evolution, evaluation, norm, layout
        return Config(
            *parts,
            **own,
            keys=self.keys,
            files=self.files,
            later_defaults=self.later,
            in_memory=self.in_memory,
        )

    def in_order(self, problems: list[Problem]) -> list[Problem]:
        located = dict.fromkeys(self.draft.located(problem) for problem in problems)
        return sorted(located, key=lambda problem: (len(problem.location), problem.location))

    def options(self) -> tuple[TopLevelKeys, dict[str, Any]]:
        """And those that a `Config` takes as they are, by name."""
        given = {key: one.value for key, one in self.draft.given.items() if key in _OPTIONS}
        options = TopLevelKeys(**checked_keys("", TopLevelKeys, given, self.problems))
        self.later |= later_defaults("", TopLevelKeys)
        with self.at("record"):
            options = dataclasses.replace(options, record=history_names(options.record))
        return options, {key: getattr(options, key) for key in _OPTIONS}

    def game(self) -> tuple[tuple[str, ...] | None, Any]:
        """The roles are known even if the game's keys are wrong."""
        kind = self.once(("game.name",), _Resolver.named, "game", Game, None)
        roles = kind.roles if kind else None
        return tuple(roles) if isinstance(roles, list) else roles, self.made("game", kind)

    def learning(self, lengths: tuple[int, int] | None) -> Any:
        """Its steps are by default the greater of the `lengths`."""
        kind = self.once(("learning.name",), _Resolver.named, "learning", Learning, "values")
        learning = self.made("learning", kind)
        if lengths and learning and learning.steps is None:
            steps = max(lengths)
            with self.at("game"):
                learning = dataclasses.replace(learning, steps=steps)
                self.keys["learning"]["steps"] = steps
        return learning

    def given_norm(self, roles: tuple[str, ...] | None) -> tuple[Any, Any]:
        norm = self.norm("norm", roles)
        return norm, norm and norm.to_dict()

    def named(self, section: str, base: type, default: str | None) -> Any:
        """The class that a section names."""
        key, known = f"{section}.{NAME_KEYS[section]}", BUILT_IN[section]
        name = self.draft.value(key) if key in self.draft.given else default
        with self.at(key):
            if not name:
                raise InputError(f"is missing; allowed: {', '.join(known)}, or file.py:Class")
            if is_reference(name):
                kind, name = self.plugin(section, name)
            elif isinstance(name, type):
                kind = name
                name = next((n for n in known if known[n] is kind), None) or self.labels.of(kind)
            else:
                try:
                    name = one_of(section if section == "game" else "name", name, known)
                except InputError as error:
                    raise InputError(f"{error}, or file.py:Class") from None
                kind = known[name]
            if not (isinstance(kind, type) and issubclass(kind, base)):
                raise InputError(f"must be a subclass of tn.{base.__name__}, not {shown(kind)}")
            if NAME_KEYS[section] in declarations(kind):
                raise InputError(f"{kind.__name__} may not have a field of this name")
            self.keys[section] = {NAME_KEYS[section]: name}
            return kind
        return None

    def plugin(self, folder: str, reference: str) -> tuple[Any, str]:
        """What a reference names, and the reference by which a run folder's copy is found."""
        plugin = load_plugin(reference, folder_of(reference))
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

    def topology(self) -> Any:
        network = self.draft.under("network")
        if not network:
            grid = self.made("grid", Torus)
            return grid and _one_of_its_kind(grid)
        if self.draft.under("grid"):
            self.problems.append(Problem("network", "give either a grid or a network, not both"))
        with self.at("network"):
            if "graph" in network:
                graph = instance("graph", network["graph"].value, Network)
                self.keys["network"] = {"graph": self.labels.of(graph)}
                return graph
            if "file" not in network:
                generator = self.made("network", GeneratedNetwork)
                return generator and generated_network(generator)
        with self.at("network.file"):
            if keys := self.made("network", NetworkFile):
                file, header = network["file"], network.get("header")
                if header and header.origin.layer < file.origin.layer:
                    section = header.origin.document.tree.get("network")
                    if isinstance(section, dict) and section.get("file") == STORED_FILE:
                        keys = dataclasses.replace(keys, header=None)  # a run folder's, for its own
                path = folder_of(file.value) / os.path.expanduser(keys.file)
                graph, self.files[STORED_FILE] = network_from_file(path, keys)
                self.keys["network"] = {"file": STORED_FILE, "header": True}
                return graph
        return None

    def norm(self, key: str, roles: tuple[str, ...] | None) -> Any:
        with self.at(key):
            return roles and norm_from(self.draft.value(key), roles)
        return None

    def rivals(self, roles: tuple[str, ...] | None) -> Rivals | None:
        with self.at("rivals"):
            if not (roles and (given := self.draft.under("rivals"))):
                return None
            if not (norms := rival_norms(self.draft.value("rivals.norms"), roles)):
                checked_keys(
                    "rivals", Rivals, {k: v.value for k, v in given.items()}, self.problems
                )
            elif rivals := self.made("rivals", Rivals, norms=norms):
                self.keys["rivals"]["norms"] = [norm.to_dict() or None for norm in norms]
                self.later = {k: v for k, v in self.later.items() if k not in ALWAYS_IN_IDENTITY}
                return rivals
        return None

    def layout(self, roles: tuple[str, ...] | None, cells: int | None) -> np.ndarray | None:
        with self.at("layout"):
            given = value_or_path(self.draft.value("layout"))
            if given is None or roles is None or cells is None:
                return None
            if isinstance(given, os.PathLike):
                given = stored_layout(given, roles)
            names = np.array(as_data(given, self.labels), object).ravel().tolist()
            if len(names) != cells:
                raise InputError(f"must give {cells} roles, not {shown(given)}")
            names = [roles[n] if type(n) is int and 0 <= n < len(roles) else n for n in names]
            return np.array([roles.index(one_of("role", n, roles)) for n in names], np.uint8)
        return None

    def evolution(self, roles: tuple[str, ...] | None, game: type | None) -> Any:
        kind = self.named("evolution", Strategy, DEFAULT_STRATEGY)
        given = self.draft.under("evolution")
        ready: dict[str, Any] = {}
        if "start" in given:
            absent = is_null(given["start"].value)
            ready["start"] = None if absent else self.norm("evolution.start", roles)
        try:
            ready |= read_environments(game, self.draft.value("evolution.environments"))
        except InputError as error:
            self.problems += error.under("evolution").problems
            ready["environments"] = ()
        name = None
        if "objective" in given:
            ready["objective"], name = self.objective(given["objective"].value)
        strategy = self.made("evolution", kind, **ready)
        if strategy and name:
            self.keys["evolution"]["objective"] = name
        return strategy

    def objective(self, given: Any) -> tuple[Any, str]:
        with self.at("evolution.objective"):
            if is_reference(given):
                objective, name = self.plugin("objective", given)
            elif callable(given):
                objective, name = given, self.labels.of(given)
            else:
                return (one_of("objective", given, OBJECTIVES),) * 2
            if not callable(objective):
                raise InputError(f"must be a function, not {shown(objective)}")
            return objective, name
        return "mean", "mean"
