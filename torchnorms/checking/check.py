"""Play a game in a batch of unlike worlds, then make some of its calls again in other ways."""

import sys
from typing import Any

import numpy as np
import torch
from torch import Tensor

from torchnorms.base.errors import InputError, Problem
from torchnorms.base.parameters import checked, instance
from torchnorms.checking import devices
from torchnorms.checking.calls import CPU, Call, differ, user_line
from torchnorms.checking.compiling import compiles
from torchnorms.checking.recording import (
    Findings,
    RecordingDay,
    RecordingGame,
    generators_checked,
    generators_restored,
)
from torchnorms.engines.tensor import TensorEngine, first_world
from torchnorms.engines.threads import torch_on_one_thread
from torchnorms.games.game import Game, can_die
from torchnorms.learners.values import Learning
from torchnorms.model.draws import DeviceDraws, Draws
from torchnorms.model.laws import Laws
from torchnorms.model.sanctioning import Sanctioning
from torchnorms.model.step import Model
from torchnorms.model.topology import Network, Topology, Torus
from torchnorms.model.world import FIELD

LONGEST = 1000  # steps that are played
SEEDS = (0, 1)
MIXED_WORLDS = 3  # under each seed, beside one for each role in which all play it


def check_game(game: Game, topology: Topology | None = None) -> None:
    """Raise an InputError that explains each of the usual mistakes that `game` makes.

    They are: wrong shapes, NaN, negative payoffs, use of a global random generator, leakage
    between the worlds of a batch, a hard-coded device, changed arguments, and state kept between
    calls. It plays on `topology`, or else on a torus and on a graph with a hub and a lone agent.
    If all is well, it says on standard error whether the game compiles.
    """
    find_mistakes(game, topology)
    with torch_on_one_thread():
        print(compiles(game, None, topology), file=sys.stderr)


def find_mistakes(game: Game, topology: Topology | None) -> None:
    instance("game", game, Game)
    topologies = (
        _default_topologies() if topology is None else [instance("topology", topology, Topology)]
    )
    steps = min(checked("game.steps", game.steps, int, low=1), LONGEST)
    findings: Findings = {}
    with generators_restored(), torch.no_grad(), torch_on_one_thread():
        with generators_checked("initial_field", findings):
            game.initial_field()
        for number, topology in enumerate(topologies):
            here: Findings = {}
            _repeat(_play(game, topology, steps, here), here)
            where = " (Seen on a graph with a hub and a lone agent.)" if number else ""
            for key, message in here.items():
                findings.setdefault(key, message + where)
    if findings:
        name = type(game).__name__
        raise InputError(*(Problem(f"{name}.{m}", text) for (m, _), text in findings.items()))


def _default_topologies() -> list[Topology]:
    import networkx as nx

    return [Torus(10, 10), Network(nx.disjoint_union(nx.wheel_graph(12), nx.empty_graph(1)))]


def _play(game: Game, topology: Topology, steps: int, findings: Findings) -> list[Call]:
    """Watch a lifetime under random norms. Returns the calls of a few steps, early and late."""
    rng, roles = np.random.default_rng(0), len(game.roles)
    norms = torch.tensor(rng.normal(size=(roles + MIXED_WORLDS, roles, roles)), dtype=torch.float32)
    watched: Any = RecordingGame(game, topology, SEEDS, findings)
    passes = TensorEngine.passes(CPU)
    laws = Laws(game, topology, Learning(), Sanctioning())
    model = Model(laws._replace(game=watched), norms, SEEDS, CPU, passes)
    field = FIELD.of(first_world(laws, len(norms), SEEDS))
    mixes = rng.dirichlet(np.ones(roles), (len(SEEDS), 1, len(norms)))
    mixes[0, 0, :roles] = np.eye(roles)
    kept: list[Call] = []
    dead = torch.zeros(len(SEEDS), len(norms), dtype=torch.bool)
    for step in range(steps):
        draws = DeviceDraws(Draws(SEEDS, range(step, step + 1), topology), CPU)
        day = RecordingDay(step, tuple(game.roles), draws, model.neighbourhood, passes, field)
        watched.calls.clear()
        try:
            if can_die(game):
                dead |= game.dead_for_good(field.clone()).all(1)
            outcome = model.play(_drawn_roles(rng, mixes, topology.cells), day)
        except Exception as error:
            findings[watched.latest, "raises"] = _failure(error, step)
            break
        field, paid = day.field, ((outcome.earned != 0) | (outcome.payoff != 0)).any(1)
        if (dead & paid).any():
            message = f"is true of a whole world that still pays at step {step}."
            findings.setdefault(("dead_for_good", "pays"), message)
        if step.bit_count() <= 1 or step == steps - 1:
            kept += watched.calls
    return kept


def _drawn_roles(rng: np.random.Generator, mixes: np.ndarray, cells: int) -> Tensor:
    """One-hot roles `[roles, seeds, cells, norms]`, from shares `[seeds, 1, norms, roles]`."""
    seeds, _, norms, roles = mixes.shape
    role = (rng.random((seeds, cells, norms, 1)) >= mixes.cumsum(-1)[..., :-1]).sum(-1)
    return torch.tensor(role == np.arange(roles).reshape(-1, 1, 1, 1), dtype=torch.float32)


def _failure(error: Exception, step: int) -> str:
    where = user_line(error)
    if isinstance(error, InputError):
        return f"{error}{where}"
    said = f"raises {type(error).__name__} at step {step}{where}: {str(error).strip().rstrip('.')}."
    if any(word in f"{error}{where}".lower() for word in ("cuda", "nvidia", "device")):
        return f"has a hard-coded device: it {said} {devices.ADVICE}"
    if any(word in str(error) for word in ("size", "shape", "dimension", "ambiguous")):
        return (
            f"{said} Tensors have a value for each cell of many worlds: keep to elementwise "
            "arithmetic, torch.where and the day's methods, and assume no shape."
        )
    return said


def _repeat(calls: list[Call], findings: Findings) -> None:
    """A pure method gives the same whenever it is called, and with whichever other worlds."""
    calls = [call for call in calls if (call.method, "random") not in findings]
    for call in calls:
        if (call.method, "state") not in findings and not _repeats(call):
            findings[call.method, "state"] = (
                f"gives another result when step {call.step} is played again with the same "
                "arguments, so it keeps state between calls or has a random generator of its own. "
                "Keep state in the field, and use day.step for time and day.uniform for chance."
            )
    for call in calls:
        if (call.method, "state") in findings:
            continue
        for kind, check in ("leak", _leak), ("device", _device):
            if (call.method, kind) not in findings and (message := check(call)):
                findings[call.method, kind] = message


def _repeats(call: Call) -> bool:
    try:
        return not differ(call.again(), call.returned)
    except Exception:  # it did not raise the first time
        return False


def _leak(call: Call) -> str | None:
    norms = call.roles.shape[-1]
    for seed, norm in (0, 0), (0, norms - 1), (1, 0), (1, norms - 1):
        try:
            alone = call.alone(seed, norm).again()
        except Exception as error:
            return f"fails on a batch of one world: it {_failure(error, call.step)}"
        if differ(alone[:, 0, :, 0], call.returned[:, seed, :, norm]):
            return (
                f"leaks between the worlds of a batch: at step {call.step} a world played alone "
                "gets another result than among others. A sum(), mean(), max(), any() or roll() "
                "of a whole tensor mixes worlds; use day.nearby, day.neighbourhood_sum or "
                "day.neighbour_mean, or x.mean(-2, keepdim=True) for one world's mean."
            )
    return None


def _device(call: Call) -> str | None:
    mistake = devices.device_mistake(call)
    return mistake and f"has a hard-coded device: it {mistake}. {devices.ADVICE}"
