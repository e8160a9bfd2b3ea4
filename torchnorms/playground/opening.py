"""The config that the playground opens on, and what a page's changes make of it.

Changes become `key=value` words, so the command that the page exports has the page's config.
"""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from torchnorms.base.errors import InputError, refusal, shown, spelling, under
from torchnorms.base.parameters import instance
from torchnorms.cli.console import program, shell_command
from torchnorms.config.changes import config_changes, split_word, word_changes
from torchnorms.config.draft import Draft
from torchnorms.config.lookup import read_config
from torchnorms.config.resolve import resolved
from torchnorms.config.schema import Config
from torchnorms.config.sections import BUILT_IN
from torchnorms.config.trees import leaves
from torchnorms.experiment.folders.result_file import read_result
from torchnorms.experiment.player import LifetimePlayer
from torchnorms.model.clauses import INCOME
from torchnorms.model.norm import Norm
from torchnorms.playground.controls import controls_of

MOST_WORK = 5 * 10**8  # steps × (agents + links), unless the config has more
_BUILT_IN = [(s, kind) for s in ("game", "learning") for kind in BUILT_IN[s].values()]


class Opening:
    def __init__(self, source: str, words: Sequence[str]) -> None:
        file = Path((document := read_config(source)).name)
        self.source, self._draft = source, Draft().changed(config_changes(document))
        is_run = file.name == "config.yaml" and file.with_name("result.json").exists()
        result = read_result(file.with_name("result.json")) if is_run else None
        self.front = result.front if result else []
        best = [word("norm", result.best.norm.to_dict())] if result and self.front else []
        self.config = given = self.resolved([*best, *words])
        self.words = [*words, "evaluation.measures=gini", *["output=null"] * bool(given.output)]
        self.words += ["layout=null"] * (given.layout is not None)
        if given.approach != "norm":  # its learners are kept, and can be given a norm
            self.words += ["approach=norm", *["evolution=null"] * (given.approach == "global")]
            names = "steps", "altruism", "epsilon", "epsilon_decay"
            self.words += [word(f"learning.{n}", given.keys["learning"][n]) for n in names]
        self._controls = controls_of(given, _BUILT_IN)

    def resolved(self, words: Sequence[str]) -> Config:
        return resolved(self._draft.changed(word_changes(words)))

    def command(self, words: Sequence[str]) -> str:
        return shell_command(program("torchnorms"), "evaluate", self.source, *words)

    def changed(self, changes: Any) -> tuple[list[str], Config]:
        """The words that follow the config, and what they make of it. Neither has a norm."""
        changes = instance("changes", changes, dict)
        replaced = {"norm", *changes.keys() & {"shocks"}}  # or changes to their parts would hold
        words = [w for w in self.words if spelling(split_word(w)[0]).split(".")[0] not in replaced]
        switches = "topology", "rivals", "game.name", "learning.name"  # which clear other keys
        for key in sorted(changes, key=lambda key: key not in switches):
            with under(key[:100]):
                words += self._words_for(key, changes[key])
        config = self.resolved([*words, "norm=null"])
        if (work := work_of(config)) > (most := max(MOST_WORK, work_of(self.config))):
            cause = f"steps × (agents + links) is {work:,}, and the playground takes {most:,}"
            raise refusal("learning.steps", cause)
        return words, config

    def _words_for(self, key: str, value: Any) -> list[str]:
        if key == "shocks":
            refuse_text(instance("", value, list), ())
            return [word(key, value)]
        if key not in self._controls:
            raise InputError("is not a control of the playground")
        value = self._controls[key].check(value)
        if key == "topology":
            return ["grid=null", "network=null", *[word("network.name", value)] * (value != "grid")]
        if key == "rivals":
            return ["rivals={}" if value else "rivals=null"]
        if key == "learning.name" and ("learning", type(self.config.learning)) not in _BUILT_IN:
            return ["learning=null", word(key, value)]
        return [word(key, value)]


def work_of(config: Config) -> int:
    """Of one replicate."""
    return sum(s.steps * (s.topology.cells + len(s.topology.edges)) for s in config.environments)


def quantities_of(config: Config) -> list[str]:
    """What a clause can depend on."""
    return [INCOME, *LifetimePlayer(config.evaluator(), config.setting).layers]


def page_norm(config: Config, given: Any) -> Norm:
    with under("norm"):
        refuse_text(instance("", given, dict), quantities_of(config))
        return Norm(config.game.roles, given)


def refuse_text(value: Any, allowed: Sequence[str]) -> None:
    """In a config, text may name a file, a class or a variable of the environment."""
    for text in leaves(lambda leaf: isinstance(leaf, str) and leaf not in allowed, value).values():
        raise InputError(f"must hold numbers and listed choices, not {shown(text)}")


def word(key: str, value: Any) -> str:
    is_bare = isinstance(value, str) and value.isidentifier()
    text = value if is_bare else json.dumps(value, ensure_ascii=False)
    return f"{key}=" + re.sub(":(?! )", r"\\u003a", text)  # `word_value` would add a space
