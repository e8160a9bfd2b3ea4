"""What the compiler makes of a game."""

import numpy as np

from torchnorms.base.errors import InputError
from torchnorms.base.parameters import checked, instance
from torchnorms.checking.calls import CPU
from torchnorms.compiler.graph import Node, draw_of, in_order
from torchnorms.compiler.program import Program
from torchnorms.compiler.schedule import schedule
from torchnorms.compiler.simplify import simplified
from torchnorms.engines.arguments.settings import checked_settings
from torchnorms.engines.comparing import compare
from torchnorms.engines.interface import Setup
from torchnorms.engines.resources import cpu_by_default, torch_on_one_thread
from torchnorms.games.game import Game
from torchnorms.learners.values import Learning
from torchnorms.model.setting import MOST_STEPS
from torchnorms.model.topology import Topology
from torchnorms.model.world import FIELD


@cpu_by_default()
def traced_step(
    game: Game, *, learning: Learning | None = None, topology: Topology | None = None, step: int = 0
) -> str:
    """The step that the fused engine plays, as text. docs/compiler.md says how to read it."""
    step = checked("step", step, int, low=0, high=MOST_STEPS)
    program = _program(game, learning, topology)
    steps, roles = range(step, step + 1), program.setting.game.roles
    if obstacle := program.obstacle(steps):
        raise InputError(f"this cannot be compiled: {obstacle}")
    graph = simplified(program.stretches(steps)[0].step._replace(notes=(), dead=(), faults=()))
    numbers, names = program.numbers(steps)[0], dict[Node, str]()
    rows: list[str] = []
    for name, row in program.rows.items():
        name = program.setting.game.field_name if name == FIELD.unnamed else name
        name = name.removeprefix(FIELD.prefix)
        rows += [f"{name}[{role}]" for role in roles] if isinstance(row, slice) else [name]
    for one in in_order(graph.outputs):
        if one.op == "number":
            names[one] = f"‹{np.float32(numbers[one.detail]):g}›"
        elif one.op in ("literal", "state"):
            names[one] = str(one.detail) if one.op == "literal" else rows[one.detail]

    def line(one: Node) -> str:
        words = [names[each] for each in one.inputs]
        if one.op in ("plays", "count"):
            words.append(
                roles[one.detail[0]] if one.detail[1] == len(roles) else str(one.detail[0])
            )
        elif draw := draw_of(one):
            words += [repr(draw.name)] * bool(draw.name)
        elif one.op in ("result", "map", "entry"):
            words.append(str(one.detail))
        op = str(one.dtype).removeprefix("torch.") if one.op == "cast" else one.op
        op = one.detail.kind if one.op == "draw" else op
        return f"{names.setdefault(one, f'v{len(names)}')} = {op}({', '.join(words)})"

    lines = []
    for stage in schedule(graph).stages:
        lines.append("for each cell:")
        lines += [f"    {line(one)}" for one in stage.computed if one not in names]
        lines += [line(one) for one in stage.passes]
    results = zip([*rows, "payoff"], [*graph.state, graph.payoff], strict=True)
    return "\n".join([*lines, *(f"    {row} ← {names[one]}" for row, one in results)])


@torch_on_one_thread()
def compiles(game: Game, learning: Learning | None, topology: Topology, longest: int) -> str:
    """A sentence on whether it does. Its kernel is compared with torch for so many steps."""
    program, name = _program(game, learning, topology), type(game).__name__
    name += f" with {type(learning).__name__}" if learning else ""
    setup = Setup((program,), steps := range(program.setting.steps), CPU, watched=True)
    if obstacle := program.obstacle(steps) or compare(setup, longest=longest):
        return f"{name} does not compile, and runs on the slower tensor engine: {obstacle}."
    return f"{name} compiles, and runs on the fused engine."


def _program(game: Game, learning: Learning | None, topology: Topology | None) -> Program:
    return Program(checked_settings(instance("game", game, Game), topology, learning)[0])
