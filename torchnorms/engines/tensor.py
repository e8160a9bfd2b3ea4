"""The tensor engine: the model, step by step, for any game, learner, topology and device."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from torchnorms.compiler.draw_kernels import EmittedDraws
from torchnorms.compiler.pass_kernels import EmittedPasses
from torchnorms.engines.gpu.trial import gpu_passes
from torchnorms.engines.interface import Piece, Totals, WorldArrays
from torchnorms.model.draws import DeviceDraws, Draws
from torchnorms.model.ordered import Passes
from torchnorms.model.step import Model, Outcome

_CELLS = (1, 2, 0)  # [norms, seeds, cells] to [seeds, cells, norms]
_VALUES = (3, 1, 2, 0)
_RULES = (2, 3, 1, 0)


class TensorEngine:
    """Torch plays the game and the learner; the draws and the ordered passes are compiled."""

    draws: type[Draws] = EmittedDraws
    leaves_dead = False

    def __init__(
        self, piece: Piece, norms: np.ndarray, seeds: Sequence[int], start: WorldArrays
    ) -> None:
        self._setup = setup = piece.setup
        self.alive = len(norms) * len(seeds)
        self._model = Model(
            setup.game,
            setup.topology,
            setup.learning,
            setup.sanctioning,
            torch.tensor(norms),
            seeds,
            setup.device,
            self.passes(setup.device),
            self.draws,
        )
        self.values = self._sent(start.values, _VALUES)  # [roles, seeds, cells, norms]
        self.field = self._sent(start.field, _CELLS)  # [seeds, cells, norms]
        self._life_sum = self._sent(start.life_sum, _CELLS)
        self._used = self._sent(start.used, _RULES)  # [roles, roles, seeds, norms]
        self._last_paid = self._sent(start.last_paid, (1, 0))  # [seeds, norms]
        self._window_sum = torch.zeros_like(self.field)
        self._role_counts = torch.zeros_like(self.values[:, :, 0], dtype=torch.int64)
        self._last: Outcome

    @staticmethod
    def passes(device: torch.device) -> Passes:
        if device.type == "cuda":
            return gpu_passes(device)
        return EmittedPasses() if device.type == "cpu" else Passes()

    def _sent(self, array: np.ndarray, axes: tuple[int, ...]) -> Tensor:
        return torch.from_numpy(np.array(array.transpose(axes), order="C")).to(self._setup.device)

    @torch.no_grad()
    def advance(self, draws: Draws, watch: bool) -> None:
        model, sent = self._model, DeviceDraws(draws, self._setup.device)
        for step in draws.steps:
            day = model.day(step, sent)
            roles = model.choose(self.values, day)
            outcome = model.play(roles, self.field, day, watch and step == draws.steps[-1])
            self.values, self.field = model.learn(self.values, outcome.payoff, day), outcome.field
            self._tally(step, roles, outcome)
        self._last = outcome

    def _tally(self, step: int, roles: Tensor, outcome: Outcome) -> None:
        self._life_sum += outcome.payoff
        self._last_paid.masked_fill_(outcome.payoff.amax(1) > 0, step + 1)
        if outcome.used is not None:
            self._used |= outcome.used
        if step in self._setup.window:
            self._window_sum += outcome.payoff
            self._role_counts += roles.sum(2).long()

    def frame(self, name: str) -> np.ndarray:
        if name == "values":
            return _fetched(self.values, _VALUES)
        if name in self._setup.game.events:
            happened = self._last.events.get(name, self.field.new_zeros(()))
            return _fetched(happened.to(self.field.dtype).expand_as(self.field), _CELLS)
        if name == "moved" and self._last.moved is None:
            seeds, _, norms = self.field.shape
            return np.zeros((norms, seeds, len(self._setup.topology.neighbours.targets)), "f4")
        return _fetched(getattr(self._last, name), _CELLS)

    def finish(self) -> Totals:
        carried = WorldArrays(
            _fetched(self.values, _VALUES),
            _fetched(self.field, _CELLS),
            _fetched(self._life_sum, _CELLS),
            _fetched(self._used & (self._model.norms[:, :, None] != 0), _RULES),
            _fetched(self._last_paid, (1, 0)),
        )
        counts = _fetched(self._role_counts, (2, 1, 0))
        return Totals(carried, _fetched(self._window_sum, _CELLS), counts)


class PlainEngine(TensorEngine):
    """Nothing but torch, the ordered passes included: what everything faster is compared with."""

    draws = Draws

    @staticmethod
    def passes(device: torch.device) -> Passes:
        return Passes()


def _fetched(tensor: Tensor, axes: tuple[int, ...]) -> np.ndarray:
    return tensor.cpu().numpy().transpose(np.argsort(axes))
