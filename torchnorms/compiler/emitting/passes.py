"""The ordered passes that `model/ordered.py` defines, emitted, for both engines and any device."""

import functools
import math
import operator
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from torchnorms.compiler.emitting.code import Array, Code
from torchnorms.compiler.emitting.links import Targets, VisitingOrder
from torchnorms.compiler.emitting.values import BOOL, F32, F64, I32, Value, larger, smaller, where
from torchnorms.compiler.roles import SPARE_BITS, Flags

UNROLLED_ROLES = 4
WIDE = 16  # lanes, from which a batch is large enough for a second copy of a loop to pay


def flag_of(number: Value, flags: Flags) -> Value:
    return number << 32 - flags.number_bits | 1 << SPARE_BITS + number * flags.field_bits


def number_of(flag: Value, flags: Flags) -> Value:
    return flag >> 32 - flags.number_bits


def best(scores: Sequence[Value], bids: Sequence[Value]) -> Value:
    """The flag of the highest score."""
    top = functools.reduce(larger, scores)
    tied = [where(score == top, bid, 0) for score, bid in zip(scores, bids, strict=True)]
    return functools.reduce(lambda a, b: a.call("umax", b), tied) << SPARE_BITS


def best_if_untied(scores: Sequence[Value]) -> tuple[Value, Value]:
    """The flag of the highest score, and whether it takes bids to tell."""
    top, flags = functools.reduce(larger, scores), Flags(len(scores))
    tied = (where(score == top, flags[role], 0) for role, score in enumerate(scores))
    flag = functools.reduce(operator.or_, tied)
    fields = flag << flags.number_bits
    return flag, fields & fields - 1 != 0


def _by_role(code: Code, flag: Value, flags: Flags, option: Callable[[Any], Value]) -> Value:
    """The option of each world's role. A tree of selects is faster than a gather."""
    if code.lanes == 1 and not (code.private and flags.roles <= UNROLLED_ROLES):
        return option(number_of(flag, flags))
    return selected(code, flag, flags, [option(role) for role in range(flags.roles)])


def selected(code: Code, flag: Value, flags: Flags, options: list[Value]) -> Value:
    for shift in reversed(range(flags.number_bits)):
        bit = (flag << shift).pinned() if shift and code.selects_by_sign else flag << shift
        pairs = [options[first : first + 2] for first in range(0, len(options), 2)]
        options = [where(bit < 0, pair[-1], pair[0]) for pair in pairs]
    return options[0]


def _visits(code: Code, count: Any, read: Callable[[Any], Any], start: int = 0) -> Iterable[Any]:
    """What each visit reads. An agent's targets are distinct, so no visit changes that.

    A GPU's thread would wait for memory at every visit, and so reads for all of them first.
    """
    found = map(read, code.range(count, start))
    return list(found) if code.private and isinstance(count, int) else found


class Monitoring(NamedTuple):
    """See `ordered.Sight`."""

    detection: Value
    mistaking: Value
    sighting: Callable[[Value, Value, Any], tuple[Value, Value]]  # of an agent, target and edge


class Sanctions(NamedTuple):
    """What `transfer` works on. Rows are by cell unless said."""

    flags: Flags
    holders: int  # the norms that an agent can hold
    norms: Array  # [holder, actor, target]
    enforces: Array
    flag: Array
    held: Array | None  # the number of each agent's norm, if there are rivals
    payoff: Array  # changed
    used: Array  # [Flags.used_words] of the resident, added to
    kept: Value | None  # the punisher's share, unless it is 1
    moved: Array | None  # [edges], which gets what each visit moved
    weight: Array | None = None  # of a clause, where the cell's agent pays
    sharers: Sequence[Array] = ()  # what a clause that is split divides by, for each receiving role
    monitoring: Monitoring | None = None


def transfer(code: Code, visiting: VisitingOrder, on: Sanctions) -> None:
    ruling, unused = _roles_with_a_rule(code, visiting.cells, on)
    with code.when(ruling.any()):
        for cell in code.range(visiting.cells):
            on.payoff[cell] = with_telling_sign(on.payoff[cell])
        # Noting which rules are used takes a tenth of a step, and soon tells nothing new.
        twice = code.lanes >= WIDE and on.weight is None
        for notes in (True, False)[: 1 + twice]:
            with code.when(unused == notes if twice else True):
                for agent in visiting.turns(on.flag, on.payoff):
                    with code.when((on.enforces[agent] != 0) & (on.flag[agent] & ruling).any()):
                        targets, span = visiting.targets(agent), visiting.links.span(agent)
                        sanction(
                            code, on, agent, targets, *span, notes if on.weight is None else unused
                        )


def with_telling_sign(payoff: Value) -> Value:
    """Signs decide what is affordable. So −0 becomes 0, and NaN, which affords none, negative."""
    return where(payoff == payoff, (payoff + 0).bits_as(I32), -1).bits_as(F32)


def sanction(
    code: Code,
    on: Sanctions,
    agent: Value,
    targets: Targets,
    begin: Any,
    count: Any,
    notes: bool | Value = True,
) -> None:
    """An agent's visits to so many targets, whose edges are numbered from `begin`."""
    flag, mine = on.flag[agent], code.variable(code.in_vector(on.payoff[agent]))
    held = None if on.held is None else on.held[agent]
    owed, reached = _owed(code, on, flag, held), code.variable(0, I32, mine.value.lanes)

    def read(visit: Any) -> tuple[Any, ...]:
        target = targets[visit]
        return visit, target, on.flag[target], on.payoff[target]

    def visit_all(owed: Callable[[Any], Value], fully: bool = False) -> None:
        for visit, target, other, theirs in _visits(code, count, read):
            if on.monitoring:
                unseen, other = _sighted(code, on, other, agent, target, begin + visit)
            amount = _by_role(code, other, on.flags, owed)
            if fully:
                fine = _weighed(on, amount, target, lambda n: selected(code, flag, on.flags, n))
                amount = code.if_negative(amount.bits_as(I32), fine, amount)
                other = where(amount == 0, 0, other)  # a rule is not used where it comes to 0
            cost = amount if on.kept is None else larger(amount, amount * on.kept)
            paid, received = mine.value - cost, theirs + amount
            if code.private or fully:  # only a CPU's sum keeps the sign of a NaN,
                paid, received = larger(paid, -1), larger(received, -1)  # and a weight may be one
            refused = paid.bits_as(I32) | received.bits_as(I32)
            refused = refused | unseen if on.monitoring else refused
            mine.value = code.if_negative(refused, mine.value, paid)
            on.payoff[target] = code.if_negative(refused, theirs, received)
            if on.moved is not None:
                on.moved[begin + visit] = code.if_negative(refused, 0, amount)
            if on.weight is not None and not fully:
                continue
            if code.selects_by_sign:  # a select of 0 would become a mask, and take twice as long
                reached.value = where(refused < 0, reached.value, (reached.value | other).pinned())
            else:
                reached.value = (reached.value | code.if_negative(refused, 0, other)).pinned()

    if on.weight is None:
        visit_all(owed)
    else:
        row, punishes = _with_weighed_rewards(code, on, agent, owed)
        for fully in False, True:  # rewards that are known to be used need no more than the row
            with code.when((punishes | notes) == fully):
                visit_all(row.__getitem__, fully)
    on.payoff[agent] = mine.value
    if notes is False:
        return
    if held is not None:
        reached.value = where(held == 0, reached.value, 0)
    actor = number_of(flag, on.flags)
    if on.flags.used_words == 1:
        on.used[0] |= reached.value << actor
    elif code.lanes == 1:
        on.used[actor] |= reached.value
    else:
        for role in range(on.flags.roles):
            on.used[role] |= where(actor == role, reached.value, 0)


def _sighted(code: Code, on: Sanctions, flag: Value, *visit: Any) -> tuple[Value, Value]:
    """A number that is negative if the target is unseen, and the flag that it is taken for."""
    assert on.monitoring is not None
    detection, mistaking, sighting = on.monitoring
    draw, guess = sighting(*visit)
    guessed = flag_of(guess, on.flags)
    other = where(flag == guessed, on.flags[on.flags.roles - 1], guessed)
    seen, mistaken = ((draw - chance).bits_as(I32) for chance in (detection, mistaking))
    return ~seen, code.if_negative(mistaken, other, flag)


def _weighed(on: Sanctions, amount: Value, payer: Value, receiving: Callable[..., Value]) -> Value:
    """`receiving` picks the receiving role's among the payer's numbers of sharers."""
    assert on.weight is not None
    amount *= on.weight[payer]
    return amount / receiving([row[payer] for row in on.sharers]) if on.sharers else amount


def _with_weighed_rewards(
    code: Code, on: Sanctions, agent: Value, owed: Callable[[Any], Value]
) -> tuple[Array, Value]:
    """The agent's row with the rewards as it would pay them, and whether it punishes."""
    row, punishes = code.local(F32, on.flags.roles, code.lanes), code.constant(0, BOOL)
    for role in range(on.flags.roles):
        amount = owed(role)
        reward = _weighed(on, amount, agent, operator.itemgetter(role))
        row[role] = where(amount > 0, larger(reward, 0), amount)  # NaN is never paid
        punishes |= amount < 0
    return row, punishes.any()


def _owed(code: Code, on: Sanctions, flag: Value, held: Any) -> Callable[[Any], Value]:
    """The agent's row of its norm, by the target's role."""
    roles = on.flags.roles
    if code.lanes == 1:
        norm = on.norms.after((0 if held is None else held) * roles**2)
        return norm.after(number_of(flag, on.flags) * roles).__getitem__

    def entry(target: Any, holder: Any) -> Value:
        norm = on.norms.after(holder * roles**2)
        return _by_role(code, flag, on.flags, lambda actor: norm[actor * roles + target])

    row = code.local(F32, roles, code.lanes)
    for target in code.range(roles if roles <= UNROLLED_ROLES else code.constant(roles)):
        row[target] = entry(target, 0)
        for rival in range(1, on.holders):
            row[target] = where(held == rival, entry(target, rival), row[target])
    return row.__getitem__


def _roles_with_a_rule(code: Code, cells: Value, on: Sanctions) -> tuple[Value, Value]:
    """The fields of the roles that have a rule for a role that somebody plays today.

    And whether any of the resident's rules could be used today for the first time.
    """
    flags, lanes = on.flags, code.lanes
    present, richest = code.variable(0, I32, lanes), code.variable(0, F32, lanes)
    for cell in code.range(cells):
        present.value |= on.flag[cell]
        richest.value = larger(on.payoff[cell], richest.value)
    if on.monitoring:  # anyone may be taken for a role that nobody plays
        present.value = where(on.monitoring.mistaking > 0, -1, present.value)
    ruling, unused = code.variable(0, I32, lanes), code.variable(0, I32, lanes)
    for rule in code.range(code.constant(on.holders * flags.roles**2)):
        number, other = (rule // flags.roles % flags.roles).to(I32), (rule % flags.roles).to(I32)
        actor, target = 1 << flags.field(number), 1 << flags.field(other)
        due = where((present.value & target != 0) & (on.norms[rule] != 0), actor, 0)
        used = on.used[0] >> number if flags.used_words == 1 else on.used[number]
        ruling.value |= due
        unused.value |= where((used & target == 0) & (rule < flags.roles**2), due, 0)
    # If nobody holds anything, nothing moves.
    return where(richest.value > 0, ruling.value, 0), (unused.value & present.value).any()


def total(code: Code, cells: Value, amounts: Array) -> None:
    """Turns each of `amounts` into the sum of all."""
    whole = code.variable(0, F64, code.lanes)
    for cell in code.range(cells):
        whole.value += amounts[cell].to(F64)
    for cell in code.range(cells):
        amounts[cell] = whole.value


def take(code: Code, visiting: VisitingOrder, need: Array, stock: Array) -> None:
    """Turns `need` into what was taken, and `stock` into what is left."""
    richest, odd = code.variable(0, F32, code.lanes), code.variable(0, BOOL, code.lanes)
    for cell in code.range(visiting.cells):
        richest.value = larger(stock[cell], richest.value)
        odd.value |= ~((stock[cell] >= 0) & (need[cell] >= 0))
    unusual = (odd.value | (richest.value == math.inf)).any()

    def read(visit: Any) -> tuple[Value, Value]:
        cell = targets[visit]
        return cell, stock[cell]

    def graze(cell: Value, there: Value) -> None:
        taken = smaller(unmet.value, there)
        unmet.value -= taken
        stock[cell] = there - taken

    for agent in visiting.turns(stock):
        unmet, targets = code.variable(need[agent]), visiting.targets(agent)
        graze(*read(0))
        # In a healthy pasture one cell is enough, and a dead one has nothing.
        with code.when(unusual | (smaller(unmet.value, richest.value) > 0).any()):
            for visit in _visits(code, visiting.links.span(agent)[1], read, start=1):
                graze(*visit)
        need[agent] -= unmet.value
