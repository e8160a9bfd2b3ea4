"""Cutting a step into stages: loops over the cells, with the ordered passes between them."""

from typing import NamedTuple

from torchnorms.compiler.graph import PASSES, Node, Step, in_order

# These cost less to work out again than to store and load.
_CHEAP = {"state", "number", "map", "literal", "draw", "detour", "degree", "result"}
_CHEAP |= {"plays", "role", "role_number", "count", "random_neighbour"}

Slot = Node | tuple[Node, int]  # a value that is kept, or a pass's own copy of an input it changes


class Stage(NamedTuple):
    loaded: list[Node]  # from the slots of earlier stages
    computed: list[Node]  # each after its inputs
    stored: dict[Slot, Node]
    passes: list[Node]  # that follow
    faults: list[Node]  # each is looked for as soon as it can be known


class Schedule(NamedTuple):
    stages: list[Stage]  # the last one has the step's outputs
    slots: dict[Slot, int]  # where each begins, in rows of 4 bytes a cell
    rows: int


def slot_of(one: Node, position: int) -> Slot:
    """Where a node finds a shared input. A pass turns its first ones into its results."""
    changed = {"transfer": 1, "take": 2, "total": 1}.get(one.op, 0)
    return (one, position) if position < changed else one.inputs[position]


def schedule(step: Step) -> Schedule:
    """A value is computed in the first stage that needs it, and stored if a later one does too."""
    nodes = in_order(step.outputs)
    stages = [Stage([], [], {}, [], []) for _ in range(1 + max(one.stage for one in nodes))]
    for one in nodes:
        for position, shared in enumerate(one.shared):
            stages[shared.stage].stored[slot_of(one, position)] = shared
        if one.op in PASSES:
            stages[one.stage - 1].passes.append(one)
    for one in step.faults:
        stages[one.stage].faults.append(one)

    home: dict[Node, Stage] = {}

    def is_loaded(one: Node) -> bool:
        cheap = one.op in _CHEAP or (one.op == "cast" and one.inputs[0].op in _CHEAP)
        return one in home and not cheap

    def needs(one: Node) -> tuple[Node, ...]:
        """What a cell must hold itself to compute a value."""
        return () if is_loaded(one) or one.op == "result" else one.inputs[len(one.shared) :]

    for stage in stages:
        wanted = [*stage.stored.values(), *stage.faults]
        if stage is stages[-1]:
            wanted += [*step.state, *step.plays, step.payoff, *step.notes]
        for one in in_order(wanted, needs):
            if is_loaded(one):
                home[one].stored[one] = one
                stage.loaded.append(one)
            else:
                stage.computed.append(one)
        home = dict.fromkeys(stage.computed, stage) | home

    slots, rows = {}, 0
    for stage in stages:
        for slot, one in stage.stored.items():
            if slot not in slots:
                slots[slot], rows = rows, rows + max(1, one.dtype.itemsize // 4)
    return Schedule(stages, slots, rows)
