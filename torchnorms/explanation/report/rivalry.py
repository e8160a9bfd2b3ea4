"""In words: how a norm fares against free riders, and among the config's own rivals."""

from torchnorms.explanation.explanation import Explanation
from torchnorms.explanation.free_riding import AmongRiders, FreeRiding
from torchnorms.explanation.report.sentences import (
    counted,
    estimate,
    listed,
    percent,
    short_rule,
    sign,
)
from torchnorms.model.statistics import Estimate, percentage

# By what free riders clearly do, and then by whether they clearly lower the payoff, or raise it.
_ANSWERS = {
    "overrun": {
        1: "The norm does not survive free riders.",
        0: "Free riders overrun the norm, but do not clearly change the payoff.",
        -1: "Free riders overrun the norm, and the payoff rises.",
    },
    "spread": {
        1: "The norm loses ground to free riders, and payoff with it.",
        0: "The norm loses ground to free riders, but the payoff does not clearly change.",
        -1: "The norm loses ground to free riders, and the payoff rises.",
    },
    "decline": {
        1: "The norm survives free riders, at a cost.",
        0: "The norm survives free riders.",
        -1: "The norm survives free riders, and they raise the payoff.",
    },
    "": {
        1: "Free riders lower the payoff, though they neither clearly spread nor decline.",
        0: "Free riders neither clearly spread nor decline, nor clearly change the payoff.",
        -1: "Free riders raise the payoff, though they neither clearly spread nor decline.",
    },
}
_DOES = {1: "does better", 0: "does not clearly do better or worse", -1: "does worse"}


def answer(trial: AmongRiders, start: float) -> str:
    if trial.payoff.ci95 is None:
        return "One lifetime cannot say whether the norm survives free riders."
    if trial.alone.survived == 0:
        return "The group collapses even without free riders."
    low, high = trial.share.ci95 or (0, 1)
    course = {"overrun": low > max(start, 0.5), "spread": low > start, "decline": high < start}
    said = _ANSWERS[next(filter(course.get, course), "")][sign(trial.loss)]
    if trial.share.mean < start <= Estimate.of_share([0] * trial.share.n).margins[1]:
        said += f" {counted(trial.share.n, 'lifetime')} are too few to show a decline."
    return said


def survival(found: FreeRiding) -> str:
    trial = found.trial
    return (
        f"{answer(trial, found.start)} In {counted(found.steps, 'step')} their share goes from "
        f"{percentage(found.start)} to {percent(trial.share)}, and the payoff is "
        f"{estimate(trial.payoff)}, against {estimate(trial.alone)} without them."
    )


def method(found: FreeRiding) -> str:
    every = "Every step" if found.interval == 1 else f"Every {found.interval} steps"
    return (
        f"Free riders sanction nobody, and are scattered over the group at the start. {every} each "
        "agent may copy the norm of a neighbour, more likely if that one is better off. By chance "
        f"alone their share would stay at {percentage(found.start)} on average."
    )


def ends(trial: AmongRiders) -> str:
    return (
        f"Free riders die out in {trial.died_out} of {counted(trial.payoff.n, 'lifetime')}, and "
        f"take over in {trial.took_over}."
    )


def costly_rules(explanation: Explanation) -> str:
    assert explanation.free_riding
    costs = explanation.free_riding.costs
    named = [
        f"that {short_rule(rule)} ({estimate(costs[rule])})"
        for rule in explanation.variations
        if sign(costs[rule]) > 0
    ]
    if not named:
        return "No rule's enforcers clearly lose by enforcing it."
    return (
        f"Enforcers lose by enforcing the rule{'s' if named[1:] else ''} {listed(named)}: an agent "
        "who skips one rule earns that much more a step."
    )


def mirror(found: FreeRiding) -> str:
    if (other := found.mirror) is None:
        return "The norm has no reward, so it is its own mirror."
    does, alone = (_DOES[sign(gain)] for gain in (other.gain, other.gain_alone))
    return (
        f"The mirrored norm, in which each reward is taken instead of given, {does} "
        f"among free riders: the difference in payoff is {estimate(other.gain)}, and their share "
        f"goes to {percent(other.trial.share)}. Without them it {alone}: "
        f"{estimate(other.gain_alone)}."
    )


def among_rivals(explanation: Explanation) -> list[str]:
    if not (holders := explanation.periods[-1].holders):
        return []
    return [
        f"At the end {percent(holders[0].share)} of agents hold this norm. Payoffs and incomes are "
        "the whole group's. A rule's uses and payments count only this norm's holders, and when a "
        "rule is dropped or changed, the rivals stay as they are."
    ]
