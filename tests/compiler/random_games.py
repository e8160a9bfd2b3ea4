"""Seeded games and learners made of random expressions over the compiler's exact operations."""

import math
import random

import networkx as nx
import torch
from torch.nn import functional

import torchnorms as tn


def _in_place(change):
    def operation(e):
        x = e.real() + e.like * 0  # a whole tensor of its own
        change(x, e)
        return x

    return operation


def _divisor(e):
    return e.real().abs() + 0.25


def _position(e):
    return e.stack().argmax(0, keepdim=True)


REALS = {
    "add": lambda e: e.real() + e.operand(),
    "subtract": lambda e: e.operand() - e.real(),
    "multiply": lambda e: e.operand() * e.real(),
    "divide": lambda e: e.operand() / _divisor(e),
    "divide by a number": lambda e: torch.div(e.real(), e.pick(3, 0.7, -2.5)),
    "floor divide": lambda e: e.real() // e.pick(0.3, -2, _divisor(e)),
    "truncating divide": lambda e: torch.div(e.real(), _divisor(e), rounding_mode="trunc"),
    "remainder": lambda e: (e.real() * e.pick(1, 1e12)) % e.pick(0.3, -2, _divisor(e)),
    "fmod": lambda e: torch.fmod(e.real(), _divisor(e)),
    "powers": lambda e: _divisor(e) ** e.pick(0, 1, 2, 3, -1, -2),
    "signs": lambda e: e.pick(torch.neg, torch.abs, torch.sign, torch.square, torch.relu)(e.real()),
    "rounding": lambda e: e.pick(torch.floor, torch.ceil, torch.round, torch.trunc, torch.frac)(
        e.real() * 2.5
    ),
    "decimals": lambda e: e.real().round(decimals=e.pick(1, 2, -1)),
    "where": lambda e: torch.where(e.truth(), e.operand(), e.real()),
    "where of numbers": lambda e: torch.where(e.truth(), 1.5, e.number()),
    "where method": lambda e: e.real().where(e.truth(), e.real()),
    "masked": lambda e: (e.real() + e.like).masked_fill(e.truth(), e.number()),
    "clamp": lambda e: e.real().clamp(e.number(), e.pick(None, 2, 0.5)),
    "clamp by tensors": lambda e: torch.clamp(e.real(), min=e.real(), max=e.real()),
    "extremes": lambda e: e.pick(torch.minimum, torch.maximum, torch.min, torch.max)(
        e.real(), e.real()
    ),
    "nan_to_num": lambda e: (e.real() / e.truth()).nan_to_num(1, 2, -3),
    "by a truth": lambda e: e.real() * e.truth(),
    "one less": lambda e: 1 - e.truth().float() * e.truth(),
    "casts": lambda e: e.whole().to(torch.float32) + e.truth().type_as(e.like),
    "double": lambda e: (e.real().double() * 0.1 + e.whole()).float(),
    "like": lambda e: torch.full_like(e.like, e.number()) + torch.ones_like(e.like) * e.real(),
    "new": lambda e: e.like.new_ones(e.like.shape) * e.like.new_tensor(e.number()),
    "map": lambda e: e.real() * torch.linspace(0, 2, e.cells, device=e.like.device)[:, None],
    "in place": _in_place(lambda x, e: x.mul_(e.operand()).add_(e.real()).clamp_(max=4)),
    "augmented": _in_place(lambda x, e: x.__isub__(e.real()).__itruediv__(3)),
    "out": _in_place(lambda x, e: torch.mul(e.real(), x, out=x)),
    "set by a mask": _in_place(lambda x, e: x.__setitem__(x > e.number(), 0.5)),
    "sum": lambda e: e.pick(torch.sum, torch.mean, torch.prod)(e.stack(), 0),
    "largest": lambda e: e.stack().amax(0) - e.stack().min(dim=0).values,
    "index": lambda e: torch.cat([e.stack(), e.stack()[:1]]).flip(0).roll(1, 0)[e.pick(0, -1)],
    "by role": lambda e: (torch.tensor([0.3, -2.0]).view(-1, 1, 1, 1) * e.stack()[:2]).sum(0),
    "cumsum": lambda e: e.stack().cumsum(0)[-1],
    "gather": lambda e: torch.cat([e.stack()] * 2).gather(0, _position(e)).squeeze(0),
    "scatter": lambda e: e.like.expand(4, -1, -1, -1).scatter(0, _position(e), 2.0)[1],
    "table": lambda e: torch.tensor([0.5, 2.0, -1.0, 3.0])[e.stack().argmin(0)],
    "one_hot": lambda e: functional.one_hot(e.stack().argmax(0), 4).movedim(-1, 0).float()[1],
    "nearby": lambda e: e.day.nearby(e.role()) / e.day.neighbourhood_size,
    "nobody": lambda e: (1 - e.day.nearby(e.role())).clamp(min=0),
    "neighbourhood sum": lambda e: e.day.neighbourhood_sum(e.real()),
    "neighbour mean": lambda e: e.day.neighbour_mean(e.real()),
    "random neighbour": lambda e: e.day.of_random_neighbour(e.real() + e.like, e.pick("a", "b")),
    "total": lambda e: e.day.total(e.real()) / e.cells,
    "best neighbour": lambda e: e.day.of_best_neighbour(e.real() + e.like, e.real().floor(), "a"),
    "take": lambda e: e.day.take(e.pick(abs, torch.clone)(e.real()), e.real().abs())[e.pick(0, 1)],
}
TRUTHS = {
    "comparison": lambda e: e.pick(torch.lt, torch.le, torch.gt, torch.ge)(e.real(), e.operand()),
    "equality": lambda e: e.pick(torch.eq, torch.ne)(e.whole(), e.pick(0, 1, 2.0)),
    "logic": lambda e: (e.truth() & ~e.truth()) | (e.truth() ^ e.truth()),
    "named logic": lambda e: torch.logical_or(e.real().floor(), torch.logical_not(e.truth())),
    "sum of truths": lambda e: e.truth() + e.truth() * e.truth(),
    "any": lambda e: e.pick(torch.any, torch.all)(e.stack() > 0.5, 0),
    "finite": lambda e: (e.real() / e.truth()).isfinite(),
    "a neighbour's": lambda e: e.day.of_random_neighbour(e.real() + e.like > 1, "a"),
}
WHOLES = {
    "cast": lambda e: e.pick(torch.Tensor.int, torch.Tensor.long)(e.real() * 3),
    "arithmetic": lambda e: e.whole() * 3 - e.whole().abs() + e.truth(),
    "division": lambda e: e.whole() // 3 + e.whole() % 4,
    "bits": lambda e: (e.whole() << 2 | e.whole() >> 1) & 13,
    "count": lambda e: (e.stack() > 0).sum(0),
    "a neighbour's whole": lambda e: e.day.of_random_neighbour((e.real() + e.like).long(), "b"),
}
OPERATIONS = {"real": REALS, "truth": TRUTHS, "whole": WHOLES}


class Expressions:
    """The same seed gives the same expressions, whichever tensors they are made of."""

    def __init__(self, seed, game, day, given, wanted):
        self.rng, self.day, self.roles = random.Random(seed), day, game.roles
        self.like, self.cells, self.depth = given[0] * 0, given[0].shape[-2], 0
        self.leaves = [*given, day.plays(self.role()), day.uniform(self.pick("a", "b", "c"))]
        for kind, name in wanted:
            made = OPERATIONS[kind][name](self).float() + self.like
            self.leaves.append(made.clamp(-50, 50))
        self.total = sum(self.leaves[len(given) + 2 :], self.like)

    def pick(self, *options):
        return self.rng.choice(options)

    def role(self):
        return self.pick(*self.roles)

    def number(self):
        return self.pick(0, 1, 2, 0.5, -1.25, self.rng.uniform(-3, 3))

    def operand(self):
        return self.number() if self.rng.random() < 0.5 else self.real()

    def stack(self):
        return torch.stack([self.real() + self.like for _ in range(self.pick(2, 3, 4))])

    def _made(self, operations, leaf):
        if self.depth or self.rng.random() < 0.8:
            return leaf(self.pick(*self.leaves))
        self.depth += 1
        made = self.pick(*operations.values())(self)
        self.depth -= 1
        return made

    def real(self):
        return self._made(REALS, lambda x: x).clamp(-50, 50)

    def truth(self):
        return self._made(TRUTHS, lambda x: x > self.rng.random())

    def whole(self):
        return self._made(WHOLES, lambda x: (x * 4).long())


def random_setting(seed, of):
    """Settings 0 to `of` − 1 have every operation between them."""
    rng = random.Random(seed)
    every = [(kind, name) for kind, table in OPERATIONS.items() for name in table]
    wanted = every[seed % of :: of]
    rng.shuffle(wanted)
    count = [2, 3, 4, 5, 16, 7, 8, 11][seed % 8]
    seasons, own_choice = seed % 3 == 0, seed % 4 == 1

    class Random(tn.Game):
        roles, events = tuple(f"role {n}" for n in range(count)), ("first", "second", "never")

        def earn(self, field, day):
            e = Expressions(seed, self, day, [field], wanted[0::3])
            day.report("first", e.truth())
            wage = sum((1 + n % 3) * day.plays(role) for n, role in enumerate(self.roles))
            season = 1 + 0.5 * math.sin(day.step) if seasons else 1
            return (season * wage + e.total).clamp(0, 20), (e.real() + field) / 2

        def settle(self, payoff, field, day):
            e = Expressions(-seed - 1, self, day, [payoff, field], wanted[1::3])
            day.report("second", e.real().floor())
            return (payoff + e.total / 4).clamp(0, 20), (field + e.total).clamp(-3, 3)

    class Learner(tn.Learning):
        def choose(self, values, day):
            if not own_choice:
                return super().choose(values, day)
            luck = torch.stack([day.uniform(f"luck {n % 3}") * n for n in range(count)])
            roles = torch.zeros_like(values).scatter_(0, (values + luck).argmax(0, True), 1)
            return day.explore(roles, 0.3, 0.9)

        def learn(self, values, payoff, day):
            e = Expressions(1000 + seed, Random, day, [payoff, values[0]], wanted[2::3])
            return super().learn(values, payoff + e.total / 4, day)

    graph = nx.gnm_random_graph(rng.randint(9, 14), rng.randint(8, 30), seed)
    graph.add_node("alone")
    return {
        "game": Random(),
        "learning": Learner(steps=6, window=3, rate=0.6, initial_value=3, epsilon=seed % 2 / 4),
        "topology": tn.Torus(3, 4) if seed % 3 == 2 else tn.Network(graph),
        "sanctioning": tn.Sanctioning(
            rng.choice(["uniform", "fixed"]), rng.choice([1, 0.3]), rng.choice([0, 0.2])
        ),
    }
