"""One lifetime with a norm and one without, in enough detail to watch."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from torchnorms.experiment.player import Arrays, LifetimePlayer, Segment
from torchnorms.learners.imitation import BestNeighbour, Fermi
from torchnorms.model.clauses import names_of
from torchnorms.model.norm import Norm
from torchnorms.model.setting import Setting
from torchnorms.model.topology import Topology, Torus
from torchnorms.model.world import MEMORY
from torchnorms.plotting.networks import hops_from_hub

MOST_FRAMES = 160
MOST_SIDE = 128  # of a grid that is shown whole; a network may have as many agents
MOST_LINKS = 2**18  # directed
MOST_NUMBERS = 2**25  # in all frames, which bounds the memory
MOST_MEMORY = 32  # numbers of an agent's named memory
_BY_CELL = ("roles", "agent_earned", "agent_sanctioned", "agent_payoff")


@dataclass(frozen=True, eq=False, repr=False)
class Replay:
    """Histories are `[sides, frames, ...]`. It holds all that its page and its GIF draw."""

    setting: Setting
    norm: Norm
    clauses: tuple[str, ...]  # each link's transfers are the plain one, and then one for each
    sides: list[str]  # what each group is called; a second has no norm
    seed: int
    steps: list[int]  # of each frame, counted from 1; closer together early, when most changes
    cells: np.ndarray  # those that are shown: all, unless there are too many
    columns: int | None  # of the shown part of a grid; None for a network
    links: np.ndarray  # [directed edges, 2] among the shown cells, as indices into `cells`
    enforcers: np.ndarray  # [shown cells] bool
    history: dict[str, np.ndarray]  # of the shown cells and links; the field's is before each step
    layers: dict[str, str]  # the history of each of the field's numbers, by its name
    memory: dict[str, str]  # likewise of what learners remember; "" names plain values
    more_memory: int  # entries that are left out for their size
    shaded: str | None  # the layer to show first

    @property
    def norm_names(self) -> list[str]:
        """Of the norms that agents can hold; none if there are no rivals."""
        rivals = enumerate(self.setting.rival_norms, 1)
        said = [f"rival {n}{'' if one.rules else ' (free riders)'}" for n, one in rivals]
        return ["this norm", *said] if said else []

    @property
    def degrees(self) -> np.ndarray:
        """Of the shown cells, counting neighbours that are not shown."""
        return self.setting.topology.neighbours.degrees[self.cells]

    def thinned(self, frames: int) -> "Replay":
        """With at most so many frames, among them the first and the last."""
        kept = np.unique(np.linspace(0, len(self.steps) - 1, frames).round().astype(int))
        history = {name: own[:, kept] for name, own in self.history.items()}
        return replace(self, steps=[self.steps[n] for n in kept], history=history)


def record_replay(
    player: LifetimePlayer, norm: Norm, seed: int, shaded: str | None = None, **options: Any
) -> Replay:
    """`options` are those of `LifetimePlayer.measure`."""
    setting, layers, rivals = player.setting, player.layers, bool(player.setting.rival_norms)
    sides = ["Without a norm" if player.layout is None else "Fixed roles"]
    if norm.rules or rivals:
        sides = [f"With the norm{'s' * rivals}", "Without a norm"]
    clauses = names_of(setting.with_clauses(norm.clauses).clauses)
    memory, remembered, more = _shown_memory(player)
    cells, columns, edges = shown_part(setting.topology)
    numbers = len(cells) * (len(_BY_CELL) + len(layers) + remembered + rivals)
    frames = min(
        MOST_FRAMES, MOST_NUMBERS // (len(sides) * (numbers + len(edges) * (1 + len(clauses))))
    )
    parts: dict[str, Any] = dict.fromkeys([*_BY_CELL, *memory.values()], cells)
    parts["transfers_by_clause"] = edges
    before = [*layers.values(), *["held"] * rivals]  # what the step's earnings and sanctions go by

    def frame(segment: Segment) -> Arrays:
        found = {name: segment.history[name][:, :, 0, part] for name, part in parts.items()}
        found |= {name: segment.before[name][..., cells] for name in before}
        found["transfers"] = found.pop("transfers_by_clause")
        return found | {"enforcers": segment.lives.enforcers.numpy()[None, :, cells]}

    steps = frame_steps(setting.steps, frames)
    stretches = [range(step, step + 1) for step in steps]
    norms = [norm, None][: len(sides)]
    found = player.measure(norms, [seed], frame, stretches, watch=[*parts], **options)
    names = [*_BY_CELL, *memory.values(), "transfers", *before, "payoff"]
    return Replay(
        setting,
        norm,
        clauses,
        sides,
        seed,
        steps,
        cells,
        columns,
        np.searchsorted(cells, setting.topology.edges[edges]),
        found[0].arrays["enforcers"][0, 0],
        {name: np.concatenate([one.arrays[name] for one in found], 1) for name in names},
        layers,
        memory,
        more,
        shaded,
    )


def _shown_memory(player: LifetimePlayer) -> tuple[dict[str, str], int, int]:
    """The histories by name, how many numbers they make, and how many entries are left out."""
    rows, roles = player.program.rows, len(player.setting.game.roles)
    entries = MEMORY.of({entry: entry for entry in rows})
    if not isinstance(entries, dict):
        # The values of an imitator, or of a fixed role, only mark the next role.
        imitates = isinstance(player.setting.learning, BestNeighbour | Fermi)
        entries = {} if imitates or player.layout is not None else {"": entries}
    sizes = np.cumsum([roles if isinstance(rows[e], slice) else 1 for e in entries.values()])
    fit = int((sizes <= MOST_MEMORY).sum())
    return dict(list(entries.items())[:fit]), int(sizes[fit - 1]) if fit else 0, len(entries) - fit


def frame_steps(steps: int, frames: int) -> list[int]:
    """From 1 to `steps`, with gaps that start at 1 and grow."""
    if steps <= frames:
        return list(range(1, steps + 1))
    skipped = np.round((steps - frames) * np.linspace(0, 1, frames) ** 3)
    return (np.arange(1, frames + 1) + skipped).astype(int).tolist()


def shown_part(topology: Topology) -> tuple[np.ndarray, int | None, np.ndarray]:
    """Its cells in rising order, its columns if it is a grid's corner, and its edges' numbers."""
    sides = range(MOST_SIDE, 0, -4)
    if isinstance(topology, Torus):
        grid = np.arange(topology.cells).reshape(topology.height, topology.width)
        corners = (grid[:side, :side] for side in sides)
        choices: list[tuple[np.ndarray, int | None]] = [(c.ravel(), c.shape[1]) for c in corners]
    else:
        order = hops_from_hub(topology.cells, topology.edges).argsort(kind="stable")
        choices = [(np.sort(order[: side**2]), None) for side in sides]
    edges = np.arange(len(topology.edges))
    for cells, columns in choices:  # noqa: B007
        edges = edges[np.isin(topology.edges[edges], cells).all(axis=1)]
        if len(edges) <= MOST_LINKS:
            break
    return cells, columns, edges
