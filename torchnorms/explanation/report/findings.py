"""The sentences that open an explanation, and the one order in which it lists rules."""

from dataclasses import replace

from torchnorms.explanation.accounts import Accounts, Payment
from torchnorms.explanation.explanation import Explanation
from torchnorms.explanation.report.rivalry import survival
from torchnorms.explanation.report.sentences import (
    band,
    estimate,
    listed,
    period,
    short_rule,
    sign,
    steps_in_words,
    verdict,
)
from torchnorms.explanation.timing import Timing
from torchnorms.games.game import Game
from torchnorms.model.norm import Norm
from torchnorms.model.rules import Rule, plural
from torchnorms.model.statistics import Estimate

MOST_PAYMENTS = 3
SMALL_PAYMENT = 0.05  # as a share of all that is paid


def answers(explanation: Explanation) -> dict[str, str]:
    """The first things that a reader asks, in that order."""
    if explanation.gain is None:
        return {"Is there a norm?": verdict(explanation)}
    found = {"Does the norm help?": verdict(explanation)}
    if explanation.variations:
        found["Which rule matters?"] = _which_rule(explanation, sign(explanation.gain) < 0)
    if explanation.free_riding:
        apart = " The config's own rivals are left out of this." * bool(explanation.setting.rivals)
        found["Does it survive free riders?"] = survival(explanation.free_riding) + apart
    return found


def _which_rule(explanation: Explanation, harms: bool) -> str:
    """Of a norm that does harm, the rule to blame is all that is of interest."""
    losses = {rule: effect.loss for rule, effect in explanation.variations.items()}
    (first, *others), harmful = losses, [rule for rule in losses if sign(losses[rule]) < 0]
    blame = [f"Not every rule helps. {_without(rule, losses[rule])}" for rule in harmful[-1:]]
    if not others:
        return f"There is only one. {_without(first, losses[first])}"
    if harms:
        return (
            "".join(blame) or "No one rule does the harm: dropping any one does not clearly help."
        )
    if sign(losses[first]) > 0 and all(losses[first].ends[0] > losses[r].ends[1] for r in others):
        most = f"What matters most is the rule that {short_rule(first)}: without it"
        return " ".join([f"{most} {_loss(losses[first])}.", *blame])
    clear = [_without(first, losses[first])] if sign(losses[first]) > 0 else []
    return " ".join(["No rule clearly matters most.", *clear, *blame])


def _without(rule: Rule, loss: Estimate) -> str:
    return f"Without the rule that {short_rule(rule)}, {_loss(loss)}."


def split(explanation: Explanation) -> str:
    """Who gains, and how the bands were made."""
    assert explanation.split
    name, bands, without = explanation.split
    said: list[str] = []
    for direction, verb in (1, "gain"), (-1, "lose"), (0, "neither clearly gain nor lose"):
        if own := [band(one) for one in bands if one.gain and sign(one.gain) == direction]:
            who = f"of {name} {listed(own)}" if len(own) < len(bands) else f"of any {name}"
            said.append(f"{'Those' if said else 'Under the norm, agents'} {who} {verb}.")
    if said and bands[1:]:
        least, *_, most = sorted(bands, key=lambda one: one.gain.mean if one.gain else 0)
        ends = (f"{estimate(one.gain)} at {name} {band(one)}" for one in (least, most))
        said.append("The change in income runs from {} to {}.".format(*ends))
    if not without or [one[:2] for one in bands] != [one[:2] for one in without]:
        said.append(
            f"Agents are grouped by their mean {name} in {period(explanation.periods[-1])}. If "
            "what they do changes it, it may be the effect of an income or a gain, not its cause."
        )
    return " ".join(said)


def _loss(loss: Estimate) -> str:
    if loss.mean == 0 and not loss.sd:
        return "the payoff is the same"
    if loss.ci95 and not sign(loss):
        return f"the payoff is not clearly different (the loss is {estimate(loss)})"
    if loss.mean > 0:
        return f"the payoff falls by {estimate(loss)}"
    rise = replace(loss, mean=-loss.mean, ci95=loss.ci95 and (-loss.ci95[1], -loss.ci95[0]))
    return f"the payoff rises by {estimate(rise)}"


def when(timing: Timing) -> str:
    if timing.busy is None:
        return "It is never applied."
    window = list(timing.applied)[-1]
    early, late = timing.busy.start == 1, timing.busy.stop == window.stop
    if early and late:
        return "It acts from start to end."
    if late:
        return f"It acts mostly from step {timing.busy.start:,} on."
    rarity = "seldom" if timing.applied[window].mean else "never"
    stretch = f"{'early, ' if early else ''}in {steps_in_words(timing.busy)}"
    return f"It acts mostly {stretch}, and {rarity} at the end."


def final_payments(explanation: Explanation) -> str:
    end = explanation.periods[-1]
    paid = {pair: p.paid for pair, p in payments(explanation, end).items() if p.paid.mean > 0}
    opening = "In the end, by this norm's rules," if end.holders else "In the end"
    if not paid:
        return f"{opening} nobody pays anybody."
    total = sum(amount.mean for amount in paid.values())
    largest = sorted(paid, key=lambda pair: -paid[pair].mean)[:MOST_PAYMENTS]
    named = [
        f"{plural(payer)} pay {plural(receiver)} {estimate(amount)}"
        if arrives(explanation, explanation.norm, payer, receiver)
        else f"{plural(payer)} lose {estimate(amount)} to punishment by {plural(receiver)}"
        for (payer, receiver), amount in paid.items()
        if (payer, receiver) in largest and amount.mean >= SMALL_PAYMENT * total
    ] or ["many small amounts are paid"]
    rest = " Other payments are smaller." if len(named) < len(paid) else ""
    return f"{opening} {listed(named)}, per agent of the group and step.{rest}"


def arrives(explanation: Explanation, norm: Norm, payer: str, receiver: str) -> bool:
    """Whether any of this payment can reach its receiver."""
    confused = any(one.sanctioning.confusion for one in explanation.setting.periods)
    rewarded = {rule.target for rule in norm.rules if rule.amount > 0 and rule.actor == payer}
    return receiver in rewarded or (confused and bool(rewarded)) or _punishers_keep(explanation)


def _punishers_keep(explanation: Explanation) -> bool:
    return any(one.sanctioning.punisher_share > 0 for one in explanation.setting.periods)


def punishment(explanation: Explanation, accounts: Accounts) -> dict[str, Estimate]:
    """The rows of its account, by their labels."""
    assert accounts.punishment
    lost, received, cost, destroyed, by_role = accounts.punishment
    rows = {"targets lose": lost}
    if _punishers_keep(explanation):
        rows["punishers keep"] = received
    if by_role:
        rows["punishers pay"] = cost
    if len(by_role) > 1:
        rows |= {f"of which {plural(role)}": own for role, own in by_role.items()}
    return rows | {"destroyed": destroyed}


def stages(explanation: Explanation, side: int) -> list[tuple[int, str]]:
    """The points of an income that differ, with the norm (side 0) or without it."""
    sanctions = side == 0 and explanation.without
    found = [(0, "before sanctions"), (1, "after sanctions")] if sanctions else [(0, "earned")]
    return found + [(2, "kept")] * bool(kept(explanation))


def negative(explanation: Explanation) -> str:
    without = explanation.without
    if not (explanation.periods[-1].negative or (without and without.negative)):
        return ""
    return (
        "Some agents' incomes are below 0, so the Gini coefficient is divided by the mean of "
        "the incomes' absolute values, and not by their mean."
    )


def settle_name(game: Game) -> str:
    """The game's own word, unless a subclass has changed `settle` since that was chosen."""
    owner = next(c for c in type(game).__mro__ if {"settle", "settle_name"} & vars(c).keys())
    return vars(owner).get("settle_name", Game.settle_name)


def kept(explanation: Explanation) -> str:
    """Where the difference between income after sanctions and kept income goes; "" if none."""
    groups = [group for group in (explanation.periods[-1], explanation.without) if group]
    if all(i.kept == i.sanctioned for group in groups for i in group.incomes.values()):
        return ""
    name, (own, *without) = settle_name(explanation.setting.game), groups
    others = "".join(f", and {estimate(group.settled)} without a norm" for group in without)
    gains = " A loss below 0 is a gain." if any(g.settled.mean < 0 for g in groups) else ""
    return (
        f"Kept is what is left after {name}. The loss to {name} is {estimate(own.settled)} per "
        f"agent and step{others}.{gains}"
    )


def rules_of(explanation: Explanation, norm: Norm) -> list[Rule]:
    """Any norm's rules: first those between the same roles as the explained ones, as those go."""
    ranks = {rule[:2]: rank for rank, rule in enumerate(explanation.variations)}
    return sorted(norm.rules, key=lambda rule: ranks.get(rule[:2], len(ranks)))


def payments(explanation: Explanation, accounts: Accounts) -> dict[tuple[str, str], Payment]:
    """In the order of the rules that cause them, and then those that are made by mistake."""
    pairs = [rule.parties for rule in explanation.variations]
    pairs += [p for one in explanation.periods for p, own in one.payments.items() if own.paid.mean]
    return {pair: accounts.payments[pair] for pair in pairs}
