"""The tensor engine's ordered passes, as emitted code that works on `[seeds, cells, norms]`."""

import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import torch
from torch import Tensor

from torchnorms.compiler import cpu
from torchnorms.compiler.emitting import passes
from torchnorms.compiler.emitting.code import Array, Code
from torchnorms.compiler.emitting.links import LinkArrays, VisitingOrder
from torchnorms.compiler.emitting.values import F32, I8, I32, I64, Value, smaller
from torchnorms.compiler.roles import Flags
from torchnorms.model.norm import MOST_ROLES
from torchnorms.model.ordered import Passes, Sight, Transfers, Weights
from torchnorms.model.randomness.draws import Visits

LANES = 16
ARRAYS = (
    *("order", "targets", "offsets", "first", "second"),
    *("norms", "enforces", "held", "used", "moved"),
    *("weight", "sharers", "draw", "guess"),
)
# `pitch` is the norms, with padding. The last three are the bits of a float32.
SIZES = "blocks", "seeds", "cells", "pitch", "kept", "detection", "mistaking"
Rows = Callable[[str, Any, Any], Array]  # by an argument's name, type and rows for each seed


def _worlds(code: Code) -> Iterator[tuple[Value, Value, VisitingOrder, Rows]]:
    """The seed and first norm of the worlds that are played at once, their order and their rows."""
    cells, pitch, offsets = code.size("cells"), code.size("pitch"), code.array("offsets", I32)
    for block, lane in code.blocks(code.size("blocks")):
        world = block * code.width + lane
        seed, norm = world // pitch, world % pitch

        def rows(name: str, kind: Any, count: Any, seed: Value = seed, norm: Value = norm) -> Array:
            return code.array(name, kind).after(seed * count * pitch + norm).rows(pitch)

        with code.when(seed < code.size("seeds")):
            links = LinkArrays(offsets, code.array("targets", I32).after(seed * offsets[cells]), 0)
            yield (
                seed,
                norm,
                VisitingOrder(code.array("order", I32).after(seed * cells), links, cells),
                rows,
            )


def write_transfer(code: Code, roles: int, holders: int, given: tuple[str, ...]) -> None:
    """`given` names the arguments that are there."""
    flags, cells = Flags(roles), code.size("cells")
    kept, *chances = (code.size(name).to(I32).bits_as(F32) for name in SIZES[-3:])
    for seed, norm, visiting, rows in _worlds(code):
        flag, edges = rows("second", I32, cells), visiting.links.offsets[cells].to(I64)
        sharers, everyone = rows("sharers", F32, cells), code.size("seeds") * cells

        def sighting(agent: Value, target: Value, edge: Any, first: Value = seed * edges) -> Any:
            return code.array("draw", F32)[first + edge], code.array("guess", I32)[first + edge]

        for cell in code.range(cells):
            flag[cell] = passes.flag_of(flag[cell], flags)
        sanctions = passes.Sanctions(
            flags,
            holders,
            code.array("norms", F32).after(norm).rows(code.size("pitch")),
            code.array("enforces", I8).after(seed * cells),
            flag,
            rows("held", I32, cells) if holders > 1 else None,
            rows("first", F32, cells),
            rows("used", I32, flags.used_words),
            kept,
            rows("moved", F32, edges) if "moved" in given else None,
            rows("weight", F32, cells) if "weight" in given else None,
            [sharers.after(role * everyone) for role in range(roles) if "sharers" in given],
            passes.Monitoring(chances[0], chances[1], sighting) if "draw" in given else None,
        )
        passes.transfer(code, visiting, sanctions)


def write_take(code: Code) -> None:
    for _, _, visiting, rows in _worlds(code):
        passes.take(
            code, visiting, rows("first", F32, visiting.cells), rows("second", F32, visiting.cells)
        )


def write_pass(new_code: Callable[..., Code], write: Callable[..., None], *options: Any) -> Code:
    code = new_code(ARRAYS, SIZES)
    write(code, *options)
    return code


@cpu.cached
def _pass_kernel(lanes: int, *what: Any) -> cpu.Kernel:
    return cpu.Kernel(write_pass(functools.partial(cpu.host().code, lanes=lanes), *what))


@cpu.cached
def _best_kernel(roles: int) -> cpu.Kernel:
    """Scores and roles are `[roles, agents, norms]`. An agent's last vector may overlap."""
    code = cpu.host().code(("scores", "priorities", "chosen"), ("agents", "norms"), LANES)
    agents, norms = code.size("agents"), code.size("norms")
    for agent in code.range(agents):
        drawn = code.array("priorities", F32).after(agent * roles)
        bids = [Flags(roles).bid(role, drawn[role].to(I32)) for role in range(roles)]
        for vector in code.range((norms + LANES - 1) // LANES):
            first = agent * norms + smaller(vector * LANES, norms - LANES)
            scores, chosen = (
                code.array(name, F32).after(first).rows(agents * norms)
                for name in ("scores", "chosen")
            )
            flag = passes.best([scores[role] for role in range(roles)], bids)
            for role in range(roles):
                chosen[role] = flag == Flags(roles)[role]
    return cpu.Kernel(code)


@functools.cache
def _used_bits(roles: int, device: torch.device) -> tuple[Tensor, Tensor]:
    word, mask = (torch.tensor(part, device=device) for part in Flags(roles).used_bits())
    return word.long().flatten(), mask.view(-1, 1, 1)


def _bits(number: float) -> Any:
    return int(np.float32(number).view(np.int32))


def _cut(padded: Tensor, batch: int) -> Tensor:
    return padded if padded.shape[-1] == batch else padded[..., :batch].contiguous()


class EmittedPasses(Passes):
    def transfer(
        self,
        payoff: Tensor,
        role: Tensor,
        norms: Tensor,
        visits: Visits,
        enforces: Tensor,
        kept: float,
        watch: bool = False,
        holds: Tensor | None = None,
        weights: Weights | None = None,
        sight: Sight | None = None,
    ) -> Transfers:
        (seeds, _, batch), roles = payoff.shape, norms.shape[1]
        held = self._padded(payoff)
        words = role.new_zeros(seeds, Flags(roles).used_words, held.shape[-1])
        moved: Any = held.new_zeros(seeds, visits.targets.shape[1], held.shape[-1]) if watch else 0
        more = {"norms": self._padded(norms), "enforces": enforces, "used": words}
        more |= {"kept": _bits(kept)} | ({"moved": moved} if watch else {})
        more |= {} if holds is None else {"held": self._padded(holds.int())}
        if weights:
            more |= {
                n: self._padded(one) for n, one in weights._asdict().items() if one is not None
            }
        if sight:
            more |= {"draw": sight.draw, "detection": _bits(sight.detection)}
            more |= {"guess": sight.guess, "mistaking": _bits(sight.mistaking)}
        what = write_transfer, roles, len(norms) // roles, tuple(more)
        self._run(what, visits, held, self._padded(role), **more)
        word, mask = _used_bits(roles, payoff.device)
        reached = _cut(words, batch).transpose(0, 1).index_select(0, word) & mask
        used = torch.logical_and(reached.view(roles, roles, seeds, batch), norms[:roles, :, None])
        return Transfers(_cut(held, batch), used, _cut(moved, batch) if watch else None)

    def take(self, stock: Tensor, need: Tensor, visits: Visits) -> tuple[Tensor, Tensor]:
        taken, left, batch = self._padded(need), self._padded(stock), stock.shape[-1]
        self._run((write_take,), visits, taken, left)
        return _cut(taken, batch), _cut(left, batch)

    def best(self, scores: Tensor, priorities: Tensor) -> Tensor:
        usual = scores.dtype == torch.float32 and scores.shape[:-1] == priorities.shape[:-1]
        few = 2 <= len(scores) <= MOST_ROLES
        if not (usual and few and scores.is_cpu and scores.shape[-1] >= LANES):
            return super().best(scores, priorities)
        chosen, drawn = scores.new_empty(scores.shape), priorities.movedim(0, 2).contiguous()
        sizes = {"agents": scores.shape[1] * scores.shape[2], "norms": scores.shape[-1]}
        scores = scores.contiguous()  # to ask for a writable address would copy a lent tensor
        readable = getattr(scores, "const_data_ptr", scores.data_ptr)()
        arrays = {"scores": readable, "priorities": drawn, "chosen": chosen}
        _best_kernel(len(scores))(arrays | sizes)
        return chosen

    def _padded(self, tensor: Tensor) -> Tensor:
        """A copy with an odd number of vectors in a row, so rows spread over the cache's sets."""
        batch = tensor.shape[-1]
        spare = (-(-batch // LANES) | 1) * LANES - batch if batch > 3 else 0
        return torch.constant_pad_nd(tensor, (0, spare))

    def _run(self, what: Any, visits: Visits, first: Tensor, second: Tensor, **more: Any) -> None:
        seeds, cells, pitch = first.shape
        sizes = {"seeds": seeds, "cells": cells, "pitch": pitch}
        given = visits._asdict() | sizes | more | {"first": first, "second": second}
        self._launch(what, dict.fromkeys(ARRAYS + SIZES, 0) | given)

    def _launch(self, what: Any, arguments: dict[str, Any]) -> None:
        lanes = 1 if arguments["pitch"] % LANES else LANES
        blocks = arguments["seeds"] * arguments["pitch"] // lanes
        _pass_kernel(lanes, *what)(arguments | {"blocks": blocks})
