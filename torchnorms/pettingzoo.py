"""Any game, with or without a norm, as a PettingZoo `ParallelEnv` for outside learners."""

import operator
import warnings
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import torch

from torchnorms.base.errors import InputError, one_of, refusal, shown
from torchnorms.base.parameters import checked, instance
from torchnorms.engines.arguments.settings import checked_settings
from torchnorms.engines.tensor import TensorEngine, first_world
from torchnorms.engines.threads import cpu_by_default, torch_on_one_thread
from torchnorms.games.game import Game
from torchnorms.model.norm import Norm
from torchnorms.model.randomness.draws import DeviceDraws, Draws
from torchnorms.model.sanctioning import Sanctioning
from torchnorms.model.step import Model
from torchnorms.model.topology import Topology
from torchnorms.model.world import FIELD, field_starts
from torchnorms.plotting.frames import roles_image, roles_text

try:
    from gymnasium import spaces
    from pettingzoo import ParallelEnv
except ImportError as error:
    raise ImportError("this needs PettingZoo: pip install '.[pettingzoo]'") from error

__all__ = ["GameEnv"]

_CPU = torch.device("cpu")
ByAgent = dict[str, Any]


class GameEnv(ParallelEnv):
    """An episode is a lifetime, and `agent_C` sits on cell C.

    An action is a role's number, and a reward the payoff after sanctions and settling. For k
    roles an observation has 2k + 1 numbers: how many neighbours last played each role, the
    agent's own last role (one-hot), and its cell's field. A field of several named numbers
    gives them all. With the same roles and seed, the rewards are those of `simulate`.
    """

    metadata: ClassVar[dict[str, Any]] = {
        "name": "torchnorms_v0",
        "render_modes": ["ansi", "rgb_array"],
        "render_fps": 10,
    }

    def __init__(
        self,
        game: Game,
        norm: Any = None,
        *,
        topology: Topology | None = None,
        sanctioning: Sanctioning | None = None,
        steps: int | None = None,
        render_mode: str | None = None,
    ) -> None:
        if sanctioning is not None:  # `simulate` would take a list too
            instance("sanctioning", sanctioning, Sanctioning)
        (setting,) = checked_settings(instance("game", game, Game), topology, None, sanctioning)
        self.game, self.topology, _, self.sanctioning, *_ = setting
        self.norm = Norm(game.roles, norm)
        self._setting = setting.with_clauses(self.norm.clauses)
        self.steps = checked("steps", game.steps if steps is None else steps, int, low=1)
        if render_mode is not None:
            render_mode = one_of("render_mode", render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode

        self.possible_agents = [f"agent_{cell}" for cell in range(self.topology.cells)]
        self.agents: list[str] = []
        roles, most = len(game.roles), max(1, self.topology.most_neighbours)
        fields = len(field_starts(self.game, self.topology))
        low = np.array([0] * 2 * roles + [-np.inf] * fields, np.float32)
        high = np.array([most] * roles + [1] * roles + [np.inf] * fields, np.float32)
        self.observation_spaces = {agent: spaces.Box(low, high) for agent in self.possible_agents}
        self.action_spaces = {agent: spaces.Discrete(roles) for agent in self.possible_agents}
        everyone = (self.topology.cells, 1)
        self.state_space = spaces.Box(np.tile(low, everyone), np.tile(high, everyone))
        self._episodes: np.random.Generator | None = None  # until a seed is given
        self._model: Model | None = None

    def observation_space(self, agent: str) -> spaces.Space:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space:
        return self.action_spaces[agent]

    @cpu_by_default()
    def reset(self, seed: int | None = None, options: Any = None) -> tuple[ByAgent, ByAgent]:
        """Without a seed, the next of a series that the last given seed fixes.

        If none was ever given, each episode is seeded afresh, so copies of the environment differ.
        """
        if seed is None:
            seed = int((self._episodes or np.random.default_rng()).integers(2**62, 2**63))
        else:
            seed = checked("seed", seed, int, low=0, high=2**64 - 1)
            self._episodes = np.random.default_rng(seed)
        norms = torch.tensor(self.norm.to_array()[None], dtype=torch.float32)
        self._model = Model(self._setting, norms, [seed], _CPU, TensorEngine.passes(_CPU))
        self._seed, self._step = seed, 0
        self._field = FIELD.of(first_world(self._setting, 1, [seed]))
        self._roles = norms.new_zeros(len(self.game.roles), 1, self.topology.cells, 1)
        self.agents = list(self.possible_agents)
        self._enforcers = self._model.enforces[0].tolist()
        nothing = [0.0] * self.topology.cells
        return self._by_agent(self.state()), self._infos(nothing, nothing)

    @torch.no_grad()
    @torch_on_one_thread()
    @cpu_by_default()
    def step(self, actions: Mapping[str, Any]) -> tuple[ByAgent, ...]:
        if self._model is None or not self.agents:
            raise InputError("no episode is under way; call reset()")
        chosen = torch.tensor([self._role(agent, actions) for agent in self.agents])
        self._roles = torch.eye(len(self.game.roles), dtype=torch.float32)[:, None, chosen, None]
        draws = Draws([self._seed], range(self._step, self._step + 1), self.topology)
        day = self._model.day(self._step, DeviceDraws(draws, _CPU), self._field)
        outcome = self._model.play(self._roles, day)
        if day._nan_scored:
            raise InputError(f"the game gives day.best a NaN score at step {self._step}")
        self._field, self._step = day.field, self._step + 1
        over = self._step == self.steps
        if over:
            self.agents = []
        before, after = outcome.earned.flatten().tolist(), outcome.sanctioned.flatten().tolist()
        return (
            self._by_agent(self.state()),
            self._by_agent(outcome.payoff.flatten().tolist()),
            dict.fromkeys(self.possible_agents, False),
            dict.fromkeys(self.possible_agents, over),
            self._infos(before, after),
        )

    def state(self) -> np.ndarray:
        """Every agent's observation, `[cells, 2 roles + fields]`."""
        if self._model is None:
            raise InputError("no episode is under way; call reset()")
        own = self._roles[:, 0]  # [roles, cells, 1]
        parts = self._model.neighbourhood.sum(own), own, *FIELD.entries(self._field).values()
        return torch.cat(parts)[..., 0].T.contiguous().numpy()

    def render(self) -> np.ndarray | str | None:
        """The roles of the last step: text, or `[height, width, 3]` bytes, by `render_mode`."""
        if self.render_mode is None:
            warnings.warn("render() needs render_mode='ansi' or 'rgb_array'", stacklevel=2)
            return None
        own = self.state()[:, len(self.game.roles) : 2 * len(self.game.roles)]
        held = np.where(own.any(1), own.argmax(1), np.nan)
        draw = roles_text if self.render_mode == "ansi" else roles_image
        title = f"step {self._step} of {self.steps}"
        return draw(held, self.game.roles, self.topology, title)

    def _infos(self, before: list[float], after: list[float]) -> ByAgent:
        """The same keys at `reset` and after a step, as TorchRL needs."""
        return self._by_agent(
            {"enforcer": enforcer, "earned": b, "sanctions": a - b}
            for enforcer, b, a in zip(self._enforcers, before, after, strict=True)
        )

    def _role(self, agent: str, actions: Mapping[str, Any]) -> int:
        if agent not in actions:
            raise refusal("actions", f"has none for {agent}; every agent acts in every step")
        try:
            role = operator.index(actions[agent])
        except TypeError:
            role = -1
        if not 0 <= role < len(self.game.roles):
            raise refusal(
                f"actions.{agent}",
                f"must be a role's number from 0 to {len(self.game.roles) - 1}, "
                f"not {shown(actions[agent])}",
            )
        return role

    def _by_agent(self, values: Any) -> ByAgent:
        return dict(zip(self.possible_agents, values, strict=True))
