"""Play a game and a learner in a batch of unlike worlds, then make some of their calls again."""

import itertools
import sys
from contextlib import ExitStack
from typing import Any

import numpy as np
import torch
from torch import Tensor

from torchnorms.base.errors import InputError, Problem
from torchnorms.base.parameters import instance
from torchnorms.checking.calls import CPU, Call, copied
from torchnorms.checking.compiling import compiles
from torchnorms.checking.recording import OF_LEARNER, Findings, Recorder, generators_checked
from torchnorms.checking.repeating import failure, repeat
from torchnorms.checking.topologies import fitting_topologies
from torchnorms.compiler.draw_kernels import EmittedDraws
from torchnorms.compiler.tracing.purity import Snapshot, other_threads
from torchnorms.config.dependencies import watching
from torchnorms.engines.tensor import TensorEngine, first_world
from torchnorms.engines.threads import cpu_by_default, torch_on_one_thread
from torchnorms.games.game import Game, can_die
from torchnorms.learners.values import Learning
from torchnorms.model.placing import placed
from torchnorms.model.randomness.draws import DeviceDraws
from torchnorms.model.sanctioning import Sanctioning
from torchnorms.model.setting import Setting
from torchnorms.model.step import Model
from torchnorms.model.topology import Topology
from torchnorms.model.world import FIELD, World, field_starts, memory_starts

LONGEST, SHORTEST = 1000, 3  # steps that are played
MOST_CELL_STEPS = 1_000_000
SEEDS = (0, 1)
MIXED_WORLDS = 3  # under each seed, beside one for each role in which all play it


@cpu_by_default()
def check_game(
    game: Game, topology: Topology | None = None, *, learning: Learning | None = None
) -> None:
    """Raise an InputError that explains each of the usual mistakes of `game` and `learning`.

    They are: wrong shapes, NaN, negative earnings, roles that are not one-hot, use of a global
    random generator, leakage between the worlds of a batch, a hard-coded device, and state kept
    between calls. It plays on `topology`, or else on a grid and on a graph with a hub and a lone
    agent. Then it compares their kernel with torch, and says on standard error whether they
    compile.
    """
    instance("game", game, Game)
    learner = Learning() if learning is None else instance("learning", learning, Learning)
    with watching(type(game), type(learner)), ExitStack() as after:
        after.callback(Snapshot().restore)
        if topology is None:
            topologies = fitting_topologies(game, learner)
        else:
            topologies = [instance("topology", topology, Topology)]
        game = placed("game", game, topologies[0])
        learner = placed("learning", learner, topologies[0])
        findings = find_mistakes(game, learner, topologies, (True, learning is not None))
    if findings:
        raise InputError(*problems(findings, game, learner))
    print(compiles(game, learning, topologies[0], LONGEST), file=sys.stderr)


def find_mistakes(
    game: Game,
    learning: Learning,
    topologies: list[Topology],
    whose: tuple[bool, bool],
    longest: int = LONGEST,
) -> Findings:
    """The topologies have equally many cells, and maps fit the first.

    whose: whether to look for the game's mistakes, and whether for the learner's.
    """
    setting, findings = Setting(game, topologies[0], learning, Sanctioning()), Findings()
    steps = min(setting.steps, longest, max(SHORTEST, MOST_CELL_STEPS // setting.topology.cells))
    with torch.no_grad(), torch_on_one_thread():
        starting = (
            ("initial_field", lambda: field_starts(game, setting.topology)),
            ("initial_memory", lambda: memory_starts(learning, len(game.roles), setting.topology)),
        )
        for name, starts in starting:
            with generators_checked(name, findings):
                steady = starts() == starts()
            if steady and other_threads():  # the draws may be theirs
                findings.pop((name, "random"), None)
        world = first_world(setting, len(game.roles) + MIXED_WORLDS, SEEDS)
        for number, topology in enumerate(topologies):
            here: Findings = {}
            for learns in itertools.compress((False, True), whose):
                recorder = Recorder(setting._replace(topology=topology), SEEDS, here)
                repeat(_play(recorder, copied(world), steps, learns), here)
            where = " (Seen on a graph with a hub and a lone agent.)" if number else ""
            for key, message in here.items():
                findings.setdefault(key, message + where)
    return findings


def problems(findings: Findings, game: Game, learning: Learning) -> list[Problem]:
    return [
        Problem(f"{type(learning if method in OF_LEARNER else game).__name__}.{method}", text)
        for (method, _), text in findings.items()
    ]


def _play(recorder: Recorder, world: World, steps: int, learns: bool) -> list[Call]:
    """Watch a lifetime under random norms, with random roles unless it `learns`.

    Returns the calls of a few steps, early and late: the learner's if it `learns`, else the game's.
    """
    game, topology, findings = recorder.setting.game, recorder.setting.topology, recorder.findings
    rng, roles = np.random.default_rng(0), len(game.roles)
    norms = torch.tensor(rng.normal(size=(roles + MIXED_WORLDS, roles, roles)), dtype=torch.float32)
    watched = recorder.setting._replace(game=recorder, learning=recorder)
    model = Model(watched, norms, SEEDS, CPU, TensorEngine.passes(CPU))
    mixes = rng.dirichlet(np.ones(roles), (len(SEEDS), 1, len(norms)))
    mixes[0, 0, :roles] = np.eye(roles)
    kept: list[Call] = []
    dead = torch.zeros(len(SEEDS), len(norms), dtype=torch.bool)
    for step in range(steps):
        draws = DeviceDraws(EmittedDraws(SEEDS, range(step, step + 1), topology), CPU)
        field: Any = FIELD.of(world)
        day = model.day(step, draws, field)
        recorder.calls.clear()
        try:
            if can_die(game):
                recorder.latest = "dead_for_good"
                dead |= game.dead_for_good(copied(field)).all(1)
            if learns:
                world, outcome = model.step(world, day, step)
            else:
                outcome = model.play(_drawn_roles(rng, mixes, topology.cells), day)
                world |= FIELD.entries(day.field)
        except Exception as error:
            recorder.note("raises", failure(error, step, topology.cells))
            break
        if (dead & ((outcome.earned != 0) | (outcome.payoff != 0)).any(1)).any():
            message = f"is true of a whole world that still pays at step {step}."
            findings.setdefault(("dead_for_good", "pays"), message)
        if step.bit_count() <= 1 or step == steps - 1:
            kept += [call for call in recorder.calls if (call.name in OF_LEARNER) == learns]
    return kept


def _drawn_roles(rng: np.random.Generator, mixes: np.ndarray, cells: int) -> Tensor:
    """One-hot roles `[roles, seeds, cells, norms]`, from shares `[seeds, 1, norms, roles]`."""
    seeds, _, norms, roles = mixes.shape
    role = (rng.random((seeds, cells, norms, 1)) >= mixes.cumsum(-1)[..., :-1]).sum(-1)
    return torch.tensor(role == np.arange(roles).reshape(-1, 1, 1, 1), dtype=torch.float32)
