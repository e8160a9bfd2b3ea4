"""The tensor engine: the model, step by step, for any game, learner, topology and device."""

import contextlib
from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from torchnorms.compiler.draw_kernels import EmittedDraws
from torchnorms.compiler.pass_kernels import EmittedPasses
from torchnorms.compiler.program import Program
from torchnorms.engines.arguments.beginning import first_worlds
from torchnorms.engines.gpu.trial import gpu_passes
from torchnorms.engines.interface import Piece, Totals, WorldArrays
from torchnorms.model.clauses import stack_shape
from torchnorms.model.day import Day
from torchnorms.model.ordered import Passes
from torchnorms.model.randomness.draws import DeviceDraws, Draws
from torchnorms.model.setting import Setting
from torchnorms.model.step import SHORT_SUM, Model, Outcome
from torchnorms.model.world import FIELD, World

_CELLS = (1, 2, 0)  # [norms, seeds, cells] to [seeds, cells, norms]
_AXES = {3: _CELLS, 4: (3, 1, 2, 0)}  # the roles come first
_RULES = (2, 3, 1, 0)


class TensorEngine:
    """Torch plays the game and the learner; the draws and the ordered passes are compiled."""

    draws: type[Draws] = EmittedDraws
    leaves_dead = False

    def __init__(
        self, piece: Piece, norms: np.ndarray, seeds: Sequence[int], start: WorldArrays
    ) -> None:
        self._setup = setup = piece.setup
        self.alive, self.longest_chunk = len(norms) * len(seeds), setup.drawn_steps(len(seeds))
        self._model = Model(
            setup.setting,
            torch.from_numpy(norms),
            seeds,
            setup.device,
            self.passes(setup.device),
            self.draws,
        )
        self._world = {name: self._sent(one, _AXES[one.ndim]) for name, one in start.state.items()}
        self._life_sum = self._sent(start.life_sum.astype(setup.sum_type), _CELLS)
        self._resident = norms[:, None, ..., : norms.shape[-1], :] != 0
        used = start.used.reshape(len(norms), len(seeds), -1, norms.shape[-1])
        self._used = self._sent(used, _RULES)  # [passes × roles, roles, seeds, norms]
        self._last_paid = self._sent(start.last_paid, (1, 0))  # [seeds, norms]
        self._window_sum = torch.zeros_like(self._life_sum)
        self._failed_at = torch.zeros_like(self._last_paid)
        self._role_counts = torch.zeros_like(self._used[0], dtype=torch.int64)
        self._last: tuple[Day, Outcome]

    @staticmethod
    def passes(device: torch.device) -> Passes:
        if device.type == "cuda":
            return gpu_passes(device)
        return EmittedPasses() if device.type == "cpu" else Passes()

    def _sent(self, array: np.ndarray, axes: tuple[int, ...]) -> Tensor:
        return _laid_out(array, axes).to(self._setup.device)

    @torch.no_grad()
    def advance(self, draws: Draws, watch: bool) -> None:
        model, device = self._model, self._setup.device
        sent = DeviceDraws(draws, device)
        # A game's constants are then made where they are needed.
        with device if device.type == "cuda" else contextlib.nullcontext():
            for step in draws.steps:
                model.setting = self._setup.programs[0].at(step)
                day = model.day(step, sent, FIELD.of(self._world))
                watched = watch and step == draws.steps[-1]
                self._world, outcome = model.step(self._world, day, step, watched)
                self._tally(step, day, outcome)
        self._last = day, outcome

    def _tally(self, step: int, day: Day, outcome: Outcome) -> None:
        _add(self._life_sum, outcome.payoff, step)
        if day._nan_scored is not None:
            self._failed_at.masked_fill_(day._nan_scored & (self._failed_at == 0), step + 1)
        paid = (outcome.payoff.amax(1) > 0) | (outcome.payoff.amin(1) < 0)
        self._last_paid.masked_fill_(paid, step + 1)
        if outcome.used is not None:
            self._used |= outcome.used
        if step in self._setup.window:
            _add(self._window_sum, outcome.payoff, step - self._setup.window.start)
            self._role_counts += day.roles.sum(2).long()

    def frame(self, name: str) -> np.ndarray:
        (day, outcome), like = self._last, self._last[1].payoff
        if name == "moved":
            stack = stack_shape(self._setup.played, len(self._setup.topology.neighbours.targets))
            shape, moved = (like.shape[2], len(like), *stack), outcome.moved
            return (
                np.zeros(shape, "f4") if moved is None else _fetched(moved, _CELLS).reshape(shape)
            )
        if name in self._setup.game.events:
            found = day._events.get(name, like.new_zeros(())).to(like.dtype).expand_as(like)
        elif name == "role":
            found = self._model.role_numbers(day.roles)
        else:
            found = (self._world | outcome._asdict() | {"window_sum": self._window_sum})[name]
        return _fetched(found, _AXES[found.ndim])

    def finish(self) -> Totals:
        used = _fetched(self._used, _RULES)
        return Totals(
            _fetched(self._life_sum, _CELLS),
            used.reshape(*used.shape[:2], *self._resident.shape[2:]) & self._resident,
            _fetched(self._last_paid, (1, 0)),
            _fetched(self._window_sum, _CELLS),
            _fetched(self._role_counts, (2, 1, 0)),
            _fetched(self._failed_at, (1, 0)),
        )


class PlainEngine(TensorEngine):
    """Nothing but torch, the ordered passes included: what everything faster is compared with."""

    draws = Draws

    @staticmethod
    def passes(device: torch.device) -> Passes:
        return Passes()


def first_world(setting: Setting, norms: int, seeds: Sequence[int]) -> World:
    """On the CPU, for those who play a `Model` themselves."""
    state = first_worlds([Program(setting)], None, norms, seeds).state
    return {name: _laid_out(one, _AXES[one.ndim]) for name, one in state.items()}


def _laid_out(array: np.ndarray, axes: tuple[int, ...]) -> Tensor:
    return torch.from_numpy(np.array(array.transpose(axes), order="C"))


def _add(total: Tensor, payoff: Tensor, terms: int) -> None:
    total += payoff
    if total.dtype != payoff.dtype and terms < SHORT_SUM:
        total.copy_(total.float())


def _fetched(tensor: Tensor, axes: tuple[int, ...]) -> np.ndarray:
    return tensor.cpu().numpy().transpose(np.argsort(axes))
