"""A traced step as text, stage by stage."""

import numpy as np

from torchnorms.base.errors import InputError
from torchnorms.compiler.graph import Node, draw_of, in_order
from torchnorms.compiler.program import Program
from torchnorms.compiler.schedule import schedule
from torchnorms.compiler.simplify import simplified
from torchnorms.model.world import FIELD


def step_text(program: Program, number: int) -> str:
    steps, roles = range(number, number + 1), program.setting.game.roles
    if obstacle := program.obstacle(steps):
        raise InputError(f"this cannot be compiled: {obstacle}")
    step = simplified(program.stretches(steps)[0].step._replace(notes=(), dead=(), faults=()))
    numbers, names = program.numbers(steps)[0], dict[Node, str]()
    rows: list[str] = []
    for name, row in program.rows.items():
        name = program.setting.game.field_name if name == FIELD.unnamed else name
        name = name.removeprefix(FIELD.prefix)
        rows += [f"{name}[{role}]" for role in roles] if isinstance(row, slice) else [name]
    for one in in_order(step.outputs):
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
    for stage in schedule(step).stages:
        lines.append("for each cell:")
        lines += [f"    {line(one)}" for one in stage.computed if one not in names]
        lines += [line(one) for one in stage.passes]
    results = zip([*rows, "payoff"], [*step.state, step.payoff], strict=True)
    return "\n".join([*lines, *(f"    {row} ← {names[one]}" for row, one in results)])
