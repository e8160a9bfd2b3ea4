"""From what a user wrote to a resolved config, or to a list of all that is wrong with it."""

import contextlib
import dataclasses
import functools
import os
from collections.abc import Callable, Hashable, Iterator
from typing import Any

import numpy as np

from torchnorms.base.errors import InputError, Problem, one_of, shown, spelling
from torchnorms.base.parameters import declarations, instance
from torchnorms.config.approaches import LEAST_STEPS, with_approach
from torchnorms.config.data import fitted, located, read_environments, stored_data
from torchnorms.config.interpolation import interpolated
from torchnorms.config.networks.from_file import STORED_FILE, NetworkFile, network_from_file
from torchnorms.config.networks.generated import GeneratedNetwork, generated_network
from torchnorms.config.omega import plain
from torchnorms.config.overrides import (
    NAME_KEYS,
    NOT_STORED,
    SECTIONS,
    GivenValue,
    Layers,
    first_layer,
    overrides_document,
)
from torchnorms.config.plugins import is_reference, load_plugin, user_code_errors
from torchnorms.config.rivals import ALWAYS_IN_IDENTITY, rival_norms
from torchnorms.config.schema import ALTRUISM, Config, Evaluation, TopLevelKeys, history_names
from torchnorms.config.sections import (
    BUILT_IN,
    as_data,
    built_in_keys,
    checked_keys,
    keys_of,
    later_defaults,
)
from torchnorms.files.records import FORMAT, check_format
from torchnorms.files.scalars import is_null, parse_scalar
from torchnorms.files.stored_norms import stored_layout
from torchnorms.files.yaml_reader import Document
from torchnorms.games.game import Game
from torchnorms.learners.values import Learning
from torchnorms.model.norm import Norm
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
    changes = overrides_document(overrides)
    changes = Document(section_arguments(sections) | changes.tree, problems=changes.problems)
    return resolved(first_layer(source).over(changes))


def section_arguments(sections: dict[str, Any]) -> dict[str, Any]:
    """A function's keyword arguments as a tree. A section that is None was not given."""
    optional = *SECTIONS, "topology"
    return plain({k: v for k, v in sections.items() if v is not None or k not in optional})


def resolved(layers: Layers, parts: dict[Any, Any] | None = None) -> Config:
    """parts: one dict for all settings of a sweep, which then share what they have in common."""
    return _Resolver(interpolated(layers, _known_keys), {} if parts is None else parts).config()


def _known_keys(layers: Layers) -> dict[str, Any]:
    """The resolved keys, as far as the config's problems allow."""
    resolver = _Resolver(layers, {})
    with contextlib.suppress(InputError):
        resolver.config()
    return keys_of(resolver.options()[0]) | resolver.keys


@functools.lru_cache(8)
def _shared(grid: Torus) -> Torus:
    """Equal grids share their tables of neighbours."""
    return grid


class _Resolver:
    """Goes on after a problem wherever it can. What it could not make is None."""

    def __init__(self, layers: Layers, parts: dict[Any, Any]) -> None:
        self.layers, self.parts = layers, parts
        self.problems: list[Problem] = []
        self.incompatible: list[Problem] = []
        self.keys: dict[str, Any] = {}
        self.files: dict[str, str | bytes] = {}
        self.later: dict[str, Any] = {}

    def once(self, tops: tuple[str, ...], make: Callable[..., Any], *needs: Hashable) -> Any:
        """`make(self, *needs)`, which sees only the keys under `tops`."""
        name = make, needs, *map(self.layers.fingerprints.get, tops)
        if name not in self.parts:
            # Its layers keep the values, and so their ids, from being used again.
            inner = _Resolver(self.layers.only(tops), self.parts)
            self.parts[name] = make(inner, *needs), inner
        value, inner = self.parts[name]
        self.problems += inner.problems
        self.incompatible += inner.incompatible
        self.keys |= inner.keys
        self.files |= inner.files
        self.later |= inner.later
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
        if "format" in self.layers.given:
            number = self.layers.given["format"]
            check_format(parse_scalar(number.value), number.document.name or "the config")
        self.keys["format"] = FORMAT
        options, own = self.once(_OPTIONS, _Resolver.options)
        self.layers = with_approach(self.layers, options.approach)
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
        if wrong := [*self.layers.problems, *self.problems]:
            raise InputError(*self.in_order(wrong + self.incompatible))
        if self.incompatible:
            raise IncompatibleValues(*self.in_order(self.incompatible))

        self.keys["norm"] = rules or None
        self.keys["layout"] = None if layout is None else [game.roles[role] for role in layout]
        self.keys |= {key: own[key] for key in own if key not in NOT_STORED}
        parts = setting, environments, evolution, evaluation, norm, layout
        return Config(*parts, **own, keys=self.keys, files=self.files, later_defaults=self.later)

    def in_order(self, problems: list[Problem]) -> list[Problem]:
        located = dict.fromkeys(self.layers.located(problem) for problem in problems)
        return sorted(located, key=lambda problem: (len(problem.location), problem.location))

    def options(self) -> tuple[TopLevelKeys, dict[str, Any]]:
        """And those that a `Config` takes as they are, by name."""
        given = {key: one.value for key, one in self.layers.given.items() if key in _OPTIONS}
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
        return norm, as_data(norm)

    def named(self, section: str, base: type, default: str | None) -> Any:
        """The class that a section names."""
        key, known = f"{section}.{NAME_KEYS[section]}", BUILT_IN[section]
        given = self.layers.given.get(key)
        name = given.value if given else default
        with self.at(key):
            if not name:
                raise InputError(f"is missing; allowed: {', '.join(known)}, or file.py:Class")
            if given and is_reference(name):
                kind, name = self.plugin(section, given)
            elif isinstance(name, type):
                kind = name
                name = next((n for n in known if known[n] is kind), as_data(kind))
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

    def plugin(self, folder: str, given: GivenValue) -> tuple[Any, str]:
        """What a reference names, and the reference by which a run folder's copy is found."""
        plugin = load_plugin(given.value, given.base)
        self.files |= {f"sources/{folder}/{name}": text for name, text in plugin.files.items()}
        return plugin.value, (f"sources/{folder}/" if plugin.files else "") + plugin.reference

    def made(self, section: str, kind: Any, **ready: Any) -> Any:
        """The section as an object. `ready` replaces keys that needed more than a check."""
        if kind is None:
            return None
        given = self.layers.under(section)
        name = given.pop(NAME_KEYS[section], None) if section in self.keys else None
        stale = built_in_keys(section).keys() - declarations(kind)  # of the class it replaced
        values = {
            key: located(kind, key, one)
            for key, one in given.items()
            if key.partition(".")[0] not in ready
            and not (name and one.layer < name.layer and key in stale)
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
            self.keys[section] = self.keys.get(section, {}) | keys_of(made)
            self.files |= stored_data(section, made, self.keys[section])
            self.later |= later_defaults(section, kind)
            return made
        return None

    def topology(self) -> Any:
        network = self.layers.under("network")
        if not network:
            grid = self.made("grid", Torus)
            return grid and _shared(grid)
        if self.layers.under("grid"):
            self.problems.append(Problem("network", "give either a grid or a network, not both"))
        with self.at("network"):
            if "graph" in network:
                graph = instance("graph", network["graph"].value, Network)
                self.keys["network"] = {"graph": repr(graph)}
                return graph
            if "file" not in network:
                generator = self.made("network", GeneratedNetwork)
                return generator and generated_network(generator)
        with self.at("network.file"):
            if keys := self.made("network", NetworkFile):
                file, header = network["file"], network.get("header")
                if header and header.layer < file.layer:
                    section = header.document.tree.get("network")
                    if isinstance(section, dict) and section.get("file") == STORED_FILE:
                        keys = dataclasses.replace(keys, header=None)  # a run folder's, for its own
                path = file.base / os.path.expanduser(keys.file)
                graph, self.files[STORED_FILE] = network_from_file(path, keys)
                self.keys["network"] = {"file": STORED_FILE, "header": True}
                return graph
        return None

    def value(self, key: str) -> Any:
        """A key's value, which is a path if it is text."""
        given = self.layers.given.get(key)
        value = parse_scalar(given.value) if given else None
        if given and isinstance(given.value, str) and value is not None:
            return given.base / os.path.expanduser(given.value)
        return value

    def norm(self, key: str, roles: tuple[str, ...] | None) -> Any:
        """A norm, with the changes of keys such as `norm.hunter.forager`."""
        if roles is None:
            return None
        norm = None
        with self.at(key):
            norm = Norm(roles, self.value(key))
        names = {spelling(role): role for role in roles}
        for entry, given in self.layers.under(key).items():
            actor, dot, target = (names.get(part, part) for part in entry.partition("."))
            with self.at(key):
                try:
                    change = parse_scalar(given.value)
                except InputError as error:
                    raise error.under(entry) from None
                row = {target: change} if dot else change
                changed = Norm(roles, {actor: row}).to_dict().get(actor, {})
                rules = norm.to_dict() if norm else {}
                kept = {t: a for t, a in rules.get(actor, {}).items() if dot and t != target}
                norm = Norm(roles, rules | {actor: kept | changed})
        return norm

    def rivals(self, roles: tuple[str, ...] | None) -> Rivals | None:
        with self.at("rivals"):
            if not (roles and (given := self.layers.under("rivals"))):
                return None
            if not (norms := rival_norms(self.layers, roles)):
                checked_keys(
                    "rivals", Rivals, {k: v.value for k, v in given.items()}, self.problems
                )
            elif rivals := self.made("rivals", Rivals, norms=norms):
                self.keys["rivals"]["norms"] = [as_data(norm) or None for norm in norms]
                self.later = {k: v for k, v in self.later.items() if k not in ALWAYS_IN_IDENTITY}
                return rivals
        return None

    def layout(self, roles: tuple[str, ...] | None, cells: int | None) -> np.ndarray | None:
        with self.at("layout"):
            given = self.value("layout")
            if given is None or roles is None or cells is None:
                return None
            if isinstance(given, os.PathLike):
                given = stored_layout(given, roles)
            names = np.array(as_data(given), object).ravel().tolist()
            if len(names) != cells:
                raise InputError(f"must give {cells} roles, not {shown(given)}")
            names = [roles[n] if type(n) is int and 0 <= n < len(roles) else n for n in names]
            return np.array([roles.index(one_of("role", n, roles)) for n in names], np.uint8)
        return None

    def evolution(self, roles: tuple[str, ...] | None, game: type | None) -> Any:
        kind = self.named("evolution", Strategy, DEFAULT_STRATEGY)
        given = self.layers.under("evolution")
        ready: dict[str, Any] = {}
        if any(key.partition(".")[0] == "start" for key in given):
            absent = not self.layers.under("evolution.start") and is_null(given["start"].value)
            ready["start"] = None if absent else self.norm("evolution.start", roles)
        try:
            ready |= read_environments(game, given.get("environments"))
        except InputError as error:
            self.problems += error.under("evolution").problems
            ready["environments"] = ()
        name = None
        if "objective" in given:
            ready["objective"], name = self.objective(given["objective"])
        strategy = self.made("evolution", kind, **ready)
        if strategy and name:
            self.keys["evolution"]["objective"] = name
        return strategy

    def objective(self, given: GivenValue) -> tuple[Any, str]:
        with self.at("evolution.objective"):
            if is_reference(given.value):
                objective, name = self.plugin("objective", given)
            elif callable(given.value):
                objective, name = given.value, as_data(given.value)
            else:
                return (one_of("objective", given.value, OBJECTIVES),) * 2
            if not callable(objective):
                raise InputError(f"must be a function, not {shown(objective)}")
            return objective, name
        return "mean", "mean"
