"""A step as a graph of values, each of which is one number for each cell."""

import threading
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import torch

# These read their first input in other cells.
NEIGHBOURHOOD = ("neighbour_sum", "neighbourhood_max", "best_neighbour", "at_neighbour")
PASSES = ("transfer", "take", "total")  # they read all their inputs in other cells
# Torch's rounding of these depends on the batch. Here each has one rounding on every device.
INEXACT = ("exp", "log", "sqrt", "tanh", "sigmoid", "pow", "long_sum")


class Node:
    """Made by `node`, so equal expressions are one object."""

    __slots__ = ("__weakref__", "detail", "dtype", "inputs", "op", "stage")

    def __init__(
        self, op: str, dtype: torch.dtype, inputs: tuple["Node", ...], detail: Any
    ) -> None:
        self.op, self.dtype, self.inputs, self.detail = op, dtype, inputs, detail
        # The first loop over the cells in which it can be known.
        self.stage: int = max((n.stage + (n in self.shared) for n in inputs), default=0)

    @property
    def shared(self) -> tuple["Node", ...]:
        """The inputs that every cell must have stored before any cell can have this value."""
        return self.inputs if self.op in PASSES else self.inputs[: self.op in NEIGHBOURHOOD]


Needs = Callable[[Node], Iterable[Node]]
_NODES: WeakValueDictionary[tuple[Any, ...], Node] = WeakValueDictionary()
_making = threading.Lock()


def node(op: str, dtype: torch.dtype, *inputs: Node, detail: Any = None) -> Node:
    key = op, dtype, inputs, detail
    if known := _NODES.get(key):
        return known
    with _making:
        return _NODES.setdefault(key, Node(*key))


def cast(value: Node, dtype: torch.dtype) -> Node:
    return value if value.dtype == dtype else node("cast", dtype, value)


def literal(number: float, dtype: torch.dtype = torch.float32) -> Node:
    """A number that is part of the kernel. A game's own numbers are inputs instead."""
    return node("literal", dtype, detail=number)


class Draw(NamedTuple):
    """The detail of a node that needs random numbers."""

    kind: str  # uniform, a shape of it, priorities, detours, or the links that are visited
    name: str = ""
    roles: int = 0
    order: str = "uniform"


class Transfer(NamedTuple):
    """The detail of one pass of the sanctions."""

    visits: Draw
    number: int  # 0 for the plain matrix, and then one for each clause
    inputs: tuple[str, ...]  # what each is, as `emitting.passes.Sanctions` names it


def draw_of(one: Node) -> Draw | None:
    detail = one.detail.visits if one.op == "transfer" else one.detail
    return detail if isinstance(detail, Draw) else None


class Step(NamedTuple):
    """What one step leaves behind. Settings whose steps are equal share a kernel."""

    memory: tuple[Node, ...]  # the learner's, for tomorrow
    field: tuple[Node, ...]  # the game's, and then what the model itself keeps
    plays: tuple[Node, ...]  # 1 or 0 for each role
    payoff: Node
    sanctions: Node  # their last pass; each notes the rules that were used even if nothing reads it
    notes: tuple[Node, ...]  # what only a history needs
    dead: tuple[Node, ...]  # empty, or whether a cell's `state` is dead for good
    faults: tuple[Node, ...]  # truths: an index is out of range, or a score is NaN

    @property
    def state(self) -> tuple[Node, ...]:
        """The new value of each `state` node, by its row."""
        return self.memory + self.field

    @property
    def outputs(self) -> list[Node]:
        return [one for part in self for one in ([part] if isinstance(part, Node) else part)]


def in_order(outputs: Iterable[Node], needs: Needs = lambda one: one.inputs) -> list[Node]:
    """The outputs and all that they need, each after what it needs."""
    found: dict[Node, None] = {}
    waiting = list(outputs)[::-1]  # no recursion, since a game may loop a thousand times
    while waiting:
        last = waiting[-1]
        missing = [one for one in needs(last) if one not in found]
        if missing:
            waiting += missing[::-1]
        else:
            found[waiting.pop()] = None
    return list(found)
