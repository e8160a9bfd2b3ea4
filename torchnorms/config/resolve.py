"""From what a user wrote to a resolved config, or to a list of all that is wrong with it."""

import contextlib
import dataclasses
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from torchnorms.base.errors import InputError, Problem, one_of, shown, spelling
from torchnorms.base.parameters import declarations
from torchnorms.config.changes import (
    NOT_STORED,
    Origin,
    argument_changes,
    config_changes,
    document_changes,
    word_changes,
)
from torchnorms.config.draft import Draft
from torchnorms.config.environments import Environments
from torchnorms.config.interpolation import interpolated
from torchnorms.config.labels import Labels, as_data
from torchnorms.config.norms import norm_from
from torchnorms.config.plugins import is_reference
from torchnorms.config.resolver import Shared
from torchnorms.config.schema import (
    MEASURES_FOLDER,
    Config,
    Evaluation,
    TopLevelKeys,
    free_name,
    history_names,
    listed_measures,
)
from torchnorms.config.sections import checked_keys, keys_of, later_defaults
from torchnorms.config.setting_resolver import SettingResolver
from torchnorms.files.maps import KindMap, is_keyed
from torchnorms.files.records import FORMAT, check_format, digest
from torchnorms.files.scalars import is_null, parse_scalar, value_or_path
from torchnorms.files.stored_norms import stored_layout
from torchnorms.files.yaml_reader import Document
from torchnorms.model.placing import in_cell_order
from torchnorms.model.setting import Setting
from torchnorms.search.catalogue import DEFAULT_STRATEGY
from torchnorms.search.objectives import BUILT_IN_MEASURES, WORST, named
from torchnorms.search.strategy import Strategy

_OPTIONS = tuple(
    key for key in declarations(TopLevelKeys) if key not in ("norm", "layout", "shocks")
)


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


def resolved(draft: Draft, shared: Shared | None = None) -> Config:
    return _Resolver(interpolated(draft, _known_keys), shared or Shared()).config(draft)


def _known_keys(draft: Draft) -> dict[str, Any]:
    """The resolved keys, as far as the config's problems allow."""
    resolver = _Resolver(draft, Shared())
    with contextlib.suppress(InputError):
        resolver.config(None)
    return keys_of(resolver.options()[0], Labels()) | resolver.keys


class _Resolver(SettingResolver):
    def config(self, written: Draft | None) -> Config:
        """written: the draft with its references, from which environments are made."""
        if "format" in self.draft.given:
            number = self.draft.given["format"]
            check_format(parse_scalar(number.value), number.origin.document.name or "the config")
        self.keys["format"] = FORMAT
        options, own = self.once(_OPTIONS, _Resolver.options)
        roles, setting = self.setting(options.approach)
        game, topology = setting.game, setting.topology
        norm, rules = self.once(("norm",), _Resolver.given_norm, roles)
        layout = self.once(("layout",), _Resolver.layout, roles, topology)
        evolution = self.once(("evolution",), _Resolver.evolution, roles)
        evaluation = self.once(("evaluation",), _Resolver.evaluation)
        environments: tuple[Setting, ...] = (setting,)
        if evolution and game and topology:
            if written and self.draft.value("evolution.environments"):
                made = Environments(self, setting, options.approach, layout is not None)
                made.resolve(lambda changes: interpolated(written.changed(changes), _known_keys))
                environments = tuple(made.settings) or environments
                evolution = dataclasses.replace(evolution, environments=made.as_objects)
            with self.at("evolution", self.incompatible):
                offered = evolution.space(game, topology.cells).definitions
                self.check_clauses(
                    environments, {"norm": norm and norm.clauses, "evolution.clauses": offered}
                )
        self.check()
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

    def check_clauses(self, environments: Sequence[Setting], by_key: dict[str, Any]) -> None:
        """They must go with each environment's game and rivals."""
        before = len(self.incompatible)
        for key, clauses in ({"rivals.norms": ()} | by_key).items():
            if len(self.incompatible) == before:
                with self.at(key, self.incompatible):
                    for setting in environments:
                        setting.with_clauses(clauses or ())

    def options(self) -> tuple[TopLevelKeys, dict[str, Any]]:
        """And those that a `Config` takes as they are, by name."""
        given = {key: one.value for key, one in self.draft.given.items() if key in _OPTIONS}
        options = TopLevelKeys(**checked_keys("", TopLevelKeys, given, self.problems))
        self.later |= later_defaults("", TopLevelKeys)
        with self.at("record"):
            options = dataclasses.replace(options, record=history_names(options.record))
        return options, {key: getattr(options, key) for key in _OPTIONS}

    def given_norm(self, roles: tuple[str, ...] | None) -> tuple[Any, Any]:
        norm = self.norm("norm", roles)
        return norm, norm and norm.to_dict()

    def norm(self, key: str, roles: tuple[str, ...] | None) -> Any:
        with self.at(key):
            return roles and norm_from(self.draft.value(key), roles)
        return None

    def layout(self, roles: tuple[str, ...] | None, topology: Any) -> np.ndarray | None:
        with self.at("layout"):
            given = value_or_path(self.draft.value("layout"))
            if given is None or roles is None or topology is None:
                return None
            if isinstance(given, os.PathLike):
                given = stored_layout(given, roles)
            else:  # a run's layout is in the order of the cells
                given = in_cell_order("", KindMap(given) if is_keyed(given) else given, topology)
            given = list(given) if isinstance(given, KindMap) else given
            names = np.array(as_data(given, self.labels), object).ravel().tolist()
            if len(names) != topology.cells:
                raise InputError(f"must give {topology.cells} roles, not {shown(given)}")
            names = [
                roles[int(n)] if type(n) in (int, float) and n in range(len(roles)) else n
                for n in names
            ]
            return np.array([roles.index(one_of("role", n, roles)) for n in names], np.uint8)
        return None

    def evolution(self, roles: tuple[str, ...] | None) -> Any:
        kind = self.named("evolution", Strategy, DEFAULT_STRATEGY)
        given, name = self.draft.under("evolution"), ""
        ready: dict[str, Any] = {"environments": ()}  # `environments` fills them in
        if "start" in given:
            absent = is_null(given["start"].value)
            ready["start"] = None if absent else self.norm("evolution.start", roles)
        if "objective" in given:
            ready["objective"] = "mean"
            with self.at("evolution.objective"):
                ready["objective"], name = self.function("objective", given["objective"].value)
        if spelling(str(self.draft.value("evolution.aggregate"))) == "worst_off":
            self.problems.append(Problem("evolution.aggregate", WORST))
        strategy = self.made("evolution", kind, **ready)
        if strategy and name:
            self.keys["evolution"]["objective"] = name
        return strategy

    def function(self, kind: str, given: Any) -> tuple[Any, str]:
        """An objective or a measure, or a built-in one's name; and its name in the keys."""
        if not (is_reference(given) or callable(given)):
            return (named(kind, given),) * 2
        function, name = self.plugin(kind, given)
        if not callable(function):
            raise InputError(f"must be a function, not {shown(function)}")
        return function, name

    def evaluation(self) -> Any:
        functions, names = dict[str, Any](), []
        with self.at("evaluation.measures"):
            for given in listed_measures(self.draft.value("evaluation.measures")):
                inner = _Resolver(Draft(), self.shared)
                function, name = inner.function("measure", given)
                function = BUILT_IN_MEASURES[name] if isinstance(function, str) else function
                functions[free_name(function, functions)] = function
                # The name tells an edited source, since the job's id does not.
                home = f"{MEASURES_FOLDER}{digest(repr(inner.files))[:8]}/"
                names.append(name.replace("sources/measure/", home) if inner.files else name)
                self.files |= {
                    k.replace("sources/measure/", home): v for k, v in inner.files.items()
                }
        evaluation = self.made("evaluation", Evaluation, measures=())
        if evaluation:
            evaluation = dataclasses.replace(evaluation, measures=tuple(functions.values()))
            self.keys["evaluation"]["measures"] = names
        return evaluation
