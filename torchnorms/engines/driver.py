"""The one driver: plays pieces chunk by chunk, records, and gathers what they return."""

import contextlib
import math
import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import torch

from torchnorms.base.errors import InputError
from torchnorms.compiler.draw_kernels import EmittedDraws
from torchnorms.engines.batching import cut
from torchnorms.engines.comparing import Worlds, replay_fault
from torchnorms.engines.gpu.engine import GpuEngine
from torchnorms.engines.interface import Engine, Piece, Setup, WorldArrays
from torchnorms.engines.notices import notice_of_tensors
from torchnorms.engines.one_world import fused_engine
from torchnorms.engines.resources import require_memory
from torchnorms.engines.results.history import Series, cell_mean, norm_shares
from torchnorms.engines.results.holders import HolderPayoff
from torchnorms.engines.results.lifetimes import Lifetimes, State
from torchnorms.engines.tensor import PlainEngine, TensorEngine
from torchnorms.engines.threads import torch_on_one_thread, turn_on
from torchnorms.model.clauses import restacked, stack_shape
from torchnorms.model.rivals import HOLDING
from torchnorms.model.world import FIELD, FIRST_ROLE, MEMORY

TORCH_ENGINES: dict[str, type[Engine]] = {"tensor": TensorEngine, "plain": PlainEngine}
FIRST_CHUNK = 64  # most pastures that die do so early, and are left at the end of a chunk


def output_plan(
    setup: Setup, series: dict[str, Series], records: int
) -> dict[str, tuple[tuple[int, ...], type]]:
    """The shape and type of all that is returned for one lifetime."""
    cells, roles = setup.topology.cells, len(setup.game.roles)
    plan: dict[str, tuple[tuple[int, ...], type]] = {
        "payoff": ((), np.float64),
        "life_payoff": ((), np.float64),
        "agent_payoff": ((cells,), np.float32),
        "used": (stack_shape(setup.clauses, roles, roles), np.bool_),
        "last_paid": ((), np.int32),
        "norm_shares": ((setup.setting.holders,), np.float64),
    }
    if not setup.payoff_only:
        plan["role_shares"] = ((roles,), np.float64)
        plan["holder_payoff"] = plan["norm_shares"]
        plan["life_sum"] = ((cells,), setup.sum_type)
        plan |= {name: (setup.shape(name), np.float32) for name in setup.rows if name != FIRST_ROLE}
    return plan | {f"history/{name}": ((records, *s.shape), s.dtype) for name, s in series.items()}


def require_room(setup: Setup, lifetimes: int, series: dict[str, Series], records: int) -> None:
    plan = output_plan(setup, series, records).values()
    each = sum(math.prod(shape) * np.dtype(dtype).itemsize for shape, dtype in plan)
    require_memory(
        lifetimes * each,
        f"the results of {lifetimes:,} lifetimes of {setup.topology.cells:,} cells",
        "ask for fewer at a time, or record less",
    )


class Driver:
    def __init__(
        self,
        parts: list[Piece],
        norms: np.ndarray,
        seeds: Sequence[int],
        start: WorldArrays,
        series: dict[str, Series],
        every: int,
    ) -> None:
        self._parts, self._series = parts, series
        self._setup = setup = parts[0].setup  # all parts agree in the shapes of their results
        self._norms, self._seeds, self._start = norms, seeds, start
        # Counted from the lifetime's start, so a lifetime in two calls records the same steps.
        first = setup.steps.start // every * every + every
        self._recorded = range(first, setup.steps.stop + 1, every) if series else range(0)
        require_room(setup, len(norms) * len(seeds), series, len(self._recorded))
        self._out: dict[str, np.ndarray] = {
            name: np.zeros((len(norms), len(seeds), *shape), dtype)
            for name, (shape, dtype) in output_plan(setup, series, len(self._recorded)).items()
        }
        self._stop = threading.Event()

    def run(self, threads: int) -> Lifetimes:
        threads = threads if any(part.setup.device.type == "cpu" for part in self._parts) else 1
        pieces = [piece for part in self._parts for piece in cut(part, threads)]
        waiting = iter(sorted(pieces, key=lambda piece: -len(piece.norms)))  # small ones fill gaps

        def play(piece: Piece) -> int:
            with turn_on(piece.setup.device):
                return self._play(piece._replace(threads=max(1, threads // len(pieces))))

        def work() -> int:
            try:
                return sum(play(piece) for piece in waiting if not self._stop.is_set())
            except BaseException:
                self._stop.set()
                raise

        # Pieces fill the cores; torch's own threads would only compete with them.
        fused = all(piece.engine == "fused" for piece in pieces)
        limited = contextlib.nullcontext() if fused else torch_on_one_thread()
        # The calling thread works too, and is the one that hears Ctrl-C.
        with limited, ThreadPoolExecutor(threads) as pool:
            others = [pool.submit(work) for _ in range(min(threads, len(pieces)) - 1)]
            try:
                world_steps = work() + sum(other.result() for other in others)
            finally:
                self._stop.set()
        return self._gathered(world_steps)

    def _play(self, piece: Piece) -> int:
        """Returns how many steps of single worlds it simulated."""
        setup, seeds = piece.setup, self._seeds[piece.seeds]
        state = {name: _part(array, piece) for name, array in self._start.state.items()}
        start = WorldArrays(state, *(_part(array, piece) for array in self._start[1:]))
        start = start._replace(used=restacked(start.used, setup.clauses, setup.played))
        norms = restacked(self._norms[piece.norms], setup.clauses, setup.played)
        fused = GpuEngine if setup.device.type == "cuda" else fused_engine(setup)
        worlds, program = Worlds(piece, norms, seeds, start), setup.programs[0]
        engine = (fused if piece.engine == "fused" else TORCH_ENGINES[piece.engine])(*worlds)
        step, world_steps, record = setup.steps.start, 0, 0
        holders = (
            HolderPayoff(setup, state) if setup.setting.rivals and not setup.payoff_only else None
        )
        while step < setup.steps.stop and engine.alive:
            if self._stop.is_set():
                return world_steps
            length = engine.longest_chunk
            if engine.leaves_dead:
                length = min(length, max(FIRST_CHUNK, (step - setup.steps.start) // 2))
            end = min(step + length, holders.period_end(step) if holders else setup.steps.stop)
            watch = record < len(self._recorded) and self._recorded[record] <= end
            end = self._recorded[record] if watch else end
            draws = engine.draws(seeds, range(step, end), setup.topology)
            world_steps += engine.alive * (end - step)
            engine.advance(draws, watch)
            if program.stopped and end > program.last_step:  # so it was no error of the game's
                notice_of_tensors(program.stopped)
            if watch:
                last = engine.frame, draws.during(draws.steps[-1:]), piece
                for name, series in self._series.items():
                    self._out[f"history/{name}"][(*piece.worlds, record)] = series.read(*last)
                record += 1
            if holders:
                holders.note(engine.frame, end)
            step = end
        self._keep(worlds, engine, holders)
        return world_steps

    def _keep(self, worlds: Worlds, engine: Engine, holders: HolderPayoff | None) -> None:
        piece, setup, totals = worlds.piece, worlds.piece.setup, engine.finish()
        window, failed = len(setup.window), totals.failed_at[totals.failed_at > 0]
        if failed.size and piece.engine == "fused":
            replay_fault(worlds, totals.failed_at)
        found = totals._asdict() | {
            "used": restacked(totals.used, setup.played, setup.clauses),
            "payoff": cell_mean(totals.window_sum) / window,
            "life_payoff": cell_mean(totals.life_sum) / setup.steps.stop,
            # In place, now that the payoff is known: fresh memory is slow beside a GPU.
            "agent_payoff": np.divide(totals.window_sum, np.float32(window), out=totals.window_sum),
            "role_shares": totals.role_counts / (window * setup.topology.cells),
        }
        found["holder_payoff"] = holders.means() if holders else found["payoff"][..., None]
        found["norm_shares"] = norm_shares(engine.frame, setup) if setup.setting.rivals else 1
        found |= {name: engine.frame(name) for name in setup.rows if name in self._out}
        if not np.isfinite(found["life_payoff"]).all():
            name = type(setup.game).__name__
            raise InputError(f"{name} paid NaN or infinity; tn.check_game can say where")
        if failed.size:
            step = failed.min() - 1
            raise InputError(f"{setup.setting.names} gives day.best a NaN score at step {step}")
        for name in found.keys() & self._out.keys():
            self._out[name][piece.worlds] = found[name]

    def _gathered(self, world_steps: int) -> Lifetimes:
        setup = self._setup
        out = {name: torch.from_numpy(array) for name, array in self._out.items()}
        shocks = {step for part in self._parts for step in part.setup.setting.shock_steps}
        state = None
        if not setup.payoff_only:
            totals = out["life_sum"], out["used"], out["last_paid"]
            rivals = {name: out[name] for name in HOLDING} if setup.setting.rivals else None
            state = State(
                MEMORY.of(out), FIELD.of(out), setup.steps.stop, *totals, rivals, setup.clauses
            )
        return Lifetimes(
            roles=tuple(setup.game.roles),
            payoff=out["payoff"],
            agent_payoff=out["agent_payoff"],
            life_payoff=out["life_payoff"],
            used=out["used"],
            last_paid=out["last_paid"],
            enforcers=torch.from_numpy(
                setup.setting.sanctioning.enforcers(self._seeds, setup.topology, EmittedDraws)
            ),
            history={name: out[f"history/{name}"] for name in self._series},
            recorded_steps=torch.from_numpy(np.array(self._recorded, np.int64)),
            engine=", ".join(sorted({part.engine for part in self._parts})),
            device=", ".join(sorted({str(part.setup.device) for part in self._parts})),
            agent_steps=world_steps * setup.topology.cells,
            norms=torch.from_numpy(self._norms[..., : len(setup.game.roles), :]),
            clauses=setup.clauses,
            seeds=tuple(self._seeds),
            norm_shares=out["norm_shares"],
            shock_steps=tuple(sorted(shocks)),
            _holder_payoff=out.get("holder_payoff"),
            _role_shares=out.get("role_shares"),
            _state=state,
            _served=[(part.engine, str(part.setup.device), part.norms) for part in self._parts],
        )


def _part(array: np.ndarray, piece: Piece) -> np.ndarray:
    """What is the same for all norms stays a view."""
    same = array.strides[0] == 0
    return array[: len(piece.norms), piece.seeds] if same else array[piece.worlds]
