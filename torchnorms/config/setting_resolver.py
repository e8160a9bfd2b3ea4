"""The keys of a config that make a lifetime's setting."""

import dataclasses
import functools
import os
from typing import Any

from torchnorms.base.errors import Problem, refusal
from torchnorms.base.parameters import instance
from torchnorms.config.approaches import LEAST_STEPS, with_approach
from torchnorms.config.data import fitted
from torchnorms.config.networks.from_file import (
    ORDERED_FILE,
    STORED_FILE,
    NetworkFile,
    network_from_file,
)
from torchnorms.config.networks.generated import GeneratedNetwork, generated_network
from torchnorms.config.networks.graphs import ORDERED, ordered_text
from torchnorms.config.norms import ALWAYS_IN_IDENTITY, rival_norms
from torchnorms.config.resolver import Resolver
from torchnorms.config.schema import ALTRUISM
from torchnorms.config.sections import checked_keys
from torchnorms.files.scalars import folder_of, parse_scalar
from torchnorms.games.game import Game
from torchnorms.learners.values import Learning
from torchnorms.model.rivals import Rivals
from torchnorms.model.sanctioning import Sanctioning
from torchnorms.model.setting import Setting
from torchnorms.model.shocks import checked_shocks
from torchnorms.model.topology import Network, Torus


@functools.lru_cache(8)
def _one_of_its_kind(grid: Torus) -> Torus:
    """Equal grids share their tables of neighbours."""
    return grid


class SettingResolver(Resolver):
    def setting(self, approach: str) -> tuple[tuple[str, ...] | None, Setting]:
        """And the roles, which are known even if the game's keys are wrong."""
        self.draft = with_approach(self.draft, approach)
        roles, game = self.once(("game",), SettingResolver.game)
        topology = self.once(("grid", "network"), SettingResolver.topology)
        least = LEAST_STEPS if approach in ALTRUISM else 0
        learning = self.once(("learning",), SettingResolver.learning, game and (game.steps, least))
        sanctioning = self.once(("sanctioning",), SettingResolver.made, "sanctioning", Sanctioning)
        rivals = self.once(("rivals",), SettingResolver.rivals, roles)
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
        if "shocks" in self.draft.given and game and learning and sanctioning:
            setting = self.with_shocks(setting)
        return roles, setting

    def with_shocks(self, setting: Setting) -> Setting:
        given = ()
        with self.at("shocks"):
            given = parse_scalar(self.draft.value("shocks"))
        with self.at(""):
            shocks = checked_shocks(given, setting._asdict())
            self.keys |= {"shocks": [shock.to_dict() for shock in shocks]} if shocks else {}
            with self.at("", self.incompatible):
                for number, shock in enumerate(shocks):
                    if shock.step >= setting.steps:
                        ends = f"must be below the lifetime's {setting.steps:,} steps"
                        raise refusal(f"shocks.{number}.step", f"{ends}, not {shock.step:,}")
                return setting.with_shocks(shocks)
        return setting

    def game(self) -> tuple[tuple[str, ...] | None, Any]:
        kind = self.once(("game.name",), SettingResolver.named, "game", Game, None)
        roles = kind.roles if kind else None
        return tuple(roles) if isinstance(roles, list) else roles, self.made("game", kind)

    def learning(self, lengths: tuple[int, int] | None) -> Any:
        """Its steps are by default the greater of the `lengths`."""
        kind = self.once(("learning.name",), SettingResolver.named, "learning", Learning, "values")
        learning = self.made("learning", kind)
        if lengths and learning and learning.steps is None:
            steps = max(lengths)
            with self.at("game"):
                learning = dataclasses.replace(learning, steps=steps)
                self.keys["learning"]["steps"] = steps
        return learning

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
                return self.kept(graph, ordered_text(graph)) if self.shared.stores else graph
            if "file" not in network:
                generator = self.made("network", GeneratedNetwork)
                return generator and generated_network(generator)
        with self.at("network.file"):
            if keys := self.made("network", NetworkFile):
                file, header = network["file"], network.get("header")
                if header and header.origin.layer < file.origin.layer:
                    section = header.origin.document.tree.get("network")
                    earlier = section.get("file") if isinstance(section, dict) else None
                    if earlier in (STORED_FILE, ORDERED_FILE):
                        keys = dataclasses.replace(keys, header=None)  # a run folder's, for its own
                path = folder_of(file.value) / os.path.expanduser(keys.file)
                return self.kept(*network_from_file(path, keys))
        return None

    def kept(self, network: Network, text: str) -> Network:
        name = ORDERED_FILE if text.startswith(ORDERED) else STORED_FILE
        self.files[name], self.keys["network"] = text, {"file": name, "header": True}
        return network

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
