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
    """A factor times 0 may be −0 or NaN, so that product stays."""
    for factor, other in one.inputs, one.inputs[::-1]:
        if truth := _truth(other):
            nothing = node("mul", one.dtype, factor, literal(0, one.dtype))
            return node("where", one.dtype, truth, factor, nothing)
    return None


def _one_less_a_truth(one: Node) -> Node | None:
    truth = _truth(one.inputs[1]) if one.inputs[0] is literal(1, one.dtype) else None
    return truth and cast(node("not", torch.bool, truth), one.dtype)


def _nobody(one: Node) -> Node | None:
    """`(1 - day.nearby(role)).clamp(min=0)`"""
    condition, zero, x = one.inputs
    clamps = zero is literal(0, one.dtype) and condition is node("lt", torch.bool, x, zero)
    if clamps and x.op == "sub" and x.inputs[0] is literal(1, one.dtype):
        amount = x.inputs[1]
        if amount.op == "cast" and amount.inputs[0].op == "count":
            return cast(node("eq", torch.bool, amount, zero), one.dtype)
    return None


def _cast_of_a_truth(one: Node) -> Node | None:
    truth = _truth(one.inputs[0])
    return truth and cast(truth, one.dtype)


RULES: dict[str, list[Callable[[Node], Node | None]]] = {
    "mul": [_product_of_truths, _product_by_a_truth],
    "sub": [_one_less_a_truth],
    "where": [_nobody],
    "cast": [_cast_of_a_truth],
}


def simplified(step: Step) -> Step:
    new: dict[Node, Node] = {}
    for old in in_order(step.outputs):
        one = node(old.op, old.dtype, *(new[each] for each in old.inputs), detail=old.detail)
        new[old] = next(filter(None, (rule(one) for rule in RULES.get(one.op, []))), one)
    return Step._make(new[p] if isinstance(p, Node) else tuple(new[n] for n in p) for p in step)
