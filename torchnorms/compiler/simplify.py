"""Rewriting a graph into a cheaper one that gives the same bits."""

from collections.abc import Callable

import torch

from torchnorms.compiler.graph import Node, Step, cast, in_order, literal, node


def _truth(value: Node) -> Node | None:
    """The truth of which this is the 1 or 0."""
    return value.inputs[0] if value.op == "cast" and value.inputs[0].dtype == torch.bool else None


def _product_of_truths(one: Node) -> Node | None:
    a, b = map(_truth, one.inputs)
    return a and b and cast(node("and", torch.bool, a, b), one.dtype)


def _product_by_a_truth(one: Node) -> Node | None:
    """A number times 0 is worked out once a step. It may be −0 or NaN, so it cannot be left out."""
    for number, other in one.inputs, one.inputs[::-1]:
        if number.op == "number" and (truth := _truth(other)):
            nothing = node("mul", one.dtype, number, literal(0, one.dtype))
            return node("where", one.dtype, truth, number, nothing)
    return None


def _cast_of_a_truth(one: Node) -> Node | None:
    truth = _truth(one.inputs[0])
    return truth and cast(truth, one.dtype)


RULES: dict[str, list[Callable[[Node], Node | None]]] = {
    "mul": [_product_of_truths, _product_by_a_truth],
    "cast": [_cast_of_a_truth],
}


def simplified(step: Step) -> Step:
    new: dict[Node, Node] = {}
    for old in in_order(step.outputs):
        one = node(old.op, old.dtype, *(new[each] for each in old.inputs), detail=old.detail)
        new[old] = next(filter(None, (rule(one) for rule in RULES.get(one.op, []))), one)
    return step.replaced(new.__getitem__)
