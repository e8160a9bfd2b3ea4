"""The paper's claims about which norms evolve, and what the complexity penalty λ does to them."""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from torchnorms.model.norm import Norm
from torchnorms.model.rules import Rule
from torchnorms.paper.claims.samples import Sample
from torchnorms.paper.claims.statistics import (
    MANY,
    RULES_MARGIN,
    Check,
    ahead,
    as_often,
    no_difference,
    share,
    within,
)
from torchnorms.paper.claims.verdicts import ALLOWANCE, Claim, Evidence
from torchnorms.paper.sizes import GAMES
from torchnorms.paper.studies.plan import ALIVE, PENALTIES, numbered
from torchnorms.paper.table import Rows, norm_of

_NEEDED = {2: {"cleaner"}, 3: {"soldier"}, 4: {"cleaner", "soldier"}, 5: {"cleaner", "soldier"}}
_FEWEST_SUCCESSES = 4  # that the paper tests


def _main(data: Evidence, environment: str) -> Rows:
    return data.rows("runs", environment, approach="norm")


def _norms(data: Evidence, environment: str) -> list[Norm]:
    return [norm_of(row) for row in _main(data, environment)]


def _at(
    data: Evidence, environment: str, penalty: float, column: str = "payoff", **wanted: Any
) -> Sample:
    return data.sample("complexity", environment, column, complexity_penalty=penalty, **wanted)


def _hunting_rules(norm: Norm) -> list[Rule]:
    """Settlement 1's rule, in either of its two forms."""
    forms = {("hunter", "forager", False), ("forager", "hunter", True)}
    return [rule for rule in norm.rules if (rule.actor, rule.target, rule.amount > 0) in forms]


def _have_a_twin(data: Evidence, rows: Rows) -> list[bool]:
    data.allowance = ALLOWANCE  # twins come two at a time
    patterns = [norm_of(row).pattern for row in rows]
    counts = Counter(patterns)
    return [counts[pattern] > 1 for pattern in patterns]


def _rule_counts(data: Evidence) -> Iterator[Check]:
    for (label, environment), count in zip(
        numbered("settlement"), (1, 2.5, 2.5, 3, 3.5), strict=True
    ):
        rules = _main(data, environment).column("rules")
        yield within(label, rules, count - RULES_MARGIN, count + RULES_MARGIN)


def _converge(data: Evidence) -> Iterator[Check]:
    for label, environment in numbered("settlement"):
        yield share(label, _have_a_twin(data, _main(data, environment)), MANY)


def _one_rule(data: Evidence) -> Iterator[Check]:
    runs = _main(data, "settlement_1")
    yield within("R", runs.column("payoff"), 5.9)
    yield share("one rule", runs.column("rules") == 1, 0.75)


def _which_rule(data: Evidence) -> Iterator[Check]:
    found = [_hunting_rules(norm) for norm in _norms(data, "settlement_1")]
    yield share("that rule", [bool(rules) for rules in found], 0.75)
    yield share("that size", [0.03 <= abs(r[0].amount) <= 2.8 for r in found if r], 0.75)


def _built_up(data: Evidence) -> Iterator[Check]:
    for number, needed in _NEEDED.items():
        hits = [
            bool(_hunting_rules(norm)) and needed <= {role for r in norm.rules for role in r[:2]}
            for norm in _norms(data, f"settlement_{number}")
        ]
        yield share(str(number), hits, MANY)


def _no_rules(data: Evidence) -> Iterator[Check]:
    yield within("rules", _main(data, "pasture_1").column("rules"), -RULES_MARGIN, RULES_MARGIN)


def _encouragement(data: Evidence) -> Iterator[Check]:
    wanted = {"greedy+considerate", "considerate+considerate"}
    found = [set(norm.pattern.split(", ")) for norm in _norms(data, "pasture_2")]
    exactly = share("", [rules == wanted for rules in found], 0.5)
    among = share("", [rules >= wanted for rules in found], 0.5)
    measured = f"exactly these: {exactly.measured}; both among their rules: {among.measured}"
    yield Check("", measured, exactly.support, among.against)


def _successes(data: Evidence, environment: str, count: int) -> Iterator[Check]:
    yield as_often("", _main(data, environment).column("payoff") > ALIVE, count, 30)


def _two_rules(data: Evidence) -> Iterator[Check]:
    runs = _main(data, "pasture_5")
    yield share("", (runs.column("rules") == 2) * _have_a_twin(data, runs), MANY)


def _fewer_rules(data: Evidence, game: str) -> Iterator[Check]:
    for (label, environment), pair in itertools.product(
        numbered(game), itertools.pairwise(PENALTIES)
    ):
        low, high = (_at(data, environment, penalty, "rules") for penalty in pair)
        yield ahead(f"{label}, λ {pair[0]:g} and {pair[1]:g}", low, high)


def _same_payoff(data: Evidence, game: str, numbers: Sequence[int]) -> Iterator[Check]:
    for label, environment in numbered(game, numbers):
        for low, high in itertools.combinations(PENALTIES, 2):
            samples = _at(data, environment, low), _at(data, environment, high)
            yield no_difference(f"{label}, λ {low:g} and {high:g}", *samples)


def _exceptions(data: Evidence, successes: bool) -> Iterator[Check]:
    for (label, environment), penalty in itertools.product(
        numbered("pasture", (3, 4)), PENALTIES[1:]
    ):
        wanted = {"payoff": lambda payoff: payoff > ALIVE} if successes else {}
        free, taxed = (_at(data, environment, one, "payoff", **wanted) for one in (0, penalty))
        label = f"{label}, λ 0 and {penalty:g}"
        if successes:
            yield no_difference(label, free, taxed, least=_FEWEST_SUCCESSES)
        else:
            yield ahead(label, free, taxed)


def _many_rules(data: Evidence) -> Iterator[Check]:
    for label, environment in numbered("settlement"):
        yield within(label, _at(data, environment, 0, "rules").values, 8 - RULES_MARGIN)


def _more_when_harder(data: Evidence) -> Iterator[Check]:
    for label, environment in numbered("settlement", (2, 3, 4, 5)):
        yield ahead(
            label, _at(data, environment, 0, "rules"), _at(data, "settlement_1", 0, "rules")
        )


def _disagree(data: Evidence) -> Iterator[Check]:
    rows = data.rows("complexity", "settlement_1", complexity_penalty=0)
    yield share("", _have_a_twin(data, rows), 0, MANY)


_evolved = partial(Claim, "comparison", section="section 3.2")
_penalised = partial(Claim, "complexity", section="section 3.2")
CLAIMS = [
    _evolved(
        "Settlement, λ = 0.2: norms have few rules",
        "1, 2.5, 2.5, 3, 3.5",
        quote="the average sizes of norms are reduced around 2.5 in environments 2 and 3, and "
        "around 3 and 3.5 in environments 4 and 5",
        rule="The mean number of rules is within 0.5 of the paper's, which is 1 in environment 1.",
        checks=_rule_counts,
    ),
    _evolved(
        "Settlement, λ = 0.2: runs converge on similar norms",
        "multiple runs",
        section="section 3.1",
        quote="multiple runs of the evolutionary processes converged to similar social norms",
        rule="Many runs have the same rules, amounts aside, as another run.",
        checks=_converge,
    ),
    _evolved(
        "Settlement 1: one rule gives the full payoff",
        "R = 6, one rule",
        quote="social norms allow groups to achieve maximum average payoff of 6 … all the norms "
        "converge to two possible types that consist of a single rule",
        rule="The mean R is at least 5.9, and at least 75% of runs have one rule.",
        checks=_one_rule,
    ),
    _evolved(
        "Settlement 1: hunters discourage foragers, or foragers encourage hunters",
        "all runs, by 0.03 to 2.8",
        quote="Hunter ought to discourage Forager … Forager ought to encourage Hunter … can take "
        "values from 0.03 to 2.8",
        rule="At least 75% of runs have such a rule, and in at least 75% of those its size is from "
        "0.03 to 2.8.",
        checks=_which_rule,
    ),
    _evolved(
        "Settlement 2 to 5: norms are environment 1's rule plus rules for cleaners or soldiers",
        "such norms emerge",
        quote="we notice the emergence of norms that are concerned with these roles in addition to "
        "the baseline norm that emerged in Environment 1",
        rule="Many runs have settlement 1's rule, a rule that names cleaners if there is waste, "
        "and one that names soldiers if there are attacks.",
        checks=_built_up,
    ),
    _evolved(
        "Pasture 1, λ = 0.2: no rules",
        "0",
        quote="the length of the rules converged to 0",
        rule="The mean number of rules is at most 0.5.",
        checks=_no_rules,
    ),
    _evolved(
        "Pasture 2, λ = 0.2: greedy and considerate herders encourage considerate ones",
        "runs converge on it",
        quote="convergent evolution of the same type of social norm that is composed of two rules "
        "where Greedy (Herder) encourages Considerate (Herder), and Considerate (Herder) "
        "encourages Considerate (Herder)",
        rule="Most runs have exactly these two rules. It is refuted only if fewer than half have "
        "both, even among other rules.",
        checks=_encouragement,
    ),
    *(
        _evolved(
            f"Pasture {number}, λ = 0.2: few runs succeed",
            f"{count} of 30",
            quote=words,
            rule=f"Runs succeed (R > 1) about as often as {count} in 30.",
            checks=partial(_successes, environment=f"pasture_{number}", count=count),
        )
        for number, count, words in (
            (3, 4, "only four independent cultural evolution processes … led to sustainable use"),
            (
                4,
                7,
                "only seven of the processes produced social norms that promote sustainable use",
            ),
        )
    ),
    _evolved(
        "Pasture 5, λ = 0.2: many runs end on the same two rules",
        "in many cases",
        quote="in many cases, the norms are composed of two rules and converged to the same rules",
        rule="Many runs have exactly two rules, and the same two as another run.",
        checks=_two_rules,
    ),
    *(
        _penalised(
            f"{game.title()}: a larger λ gives fewer rules",
            "in all environments",
            quote="a larger λ value leads to the emergence of simpler rules in all environments",
            rule="In the number of rules, λ = 0 is ahead of λ = 0.05, and λ = 0.05 is ahead of λ = "
            "0.2.",
            checks=partial(_fewer_rules, game=game),
        )
        for game in GAMES
    ),
    *(
        _penalised(
            f"{words}: λ makes no difference to payoff",
            "not significant",
            quote="there is no statistical difference … between the average payoff achieved with "
            "different λ values in each environment except in environments 3 and 4 in common "
            "pasture",
            rule="For each pair of values of λ, the runs' payoffs show no difference.",
            checks=partial(_same_payoff, game=game, numbers=numbers),
        )
        for words, game, numbers in (
            ("Settlement", "settlement", (1, 2, 3, 4, 5)),
            ("Pasture 1, 2 and 5", "pasture", (1, 2, 5)),
        )
    ),
    _penalised(
        "Pasture 3 and 4: λ > 0 lowers payoff",
        "lower on average",
        quote="on average, the results are lower in those cases",
        rule="In payoff, the runs at λ = 0 are ahead of those at 0.05 and of those at 0.2.",
        checks=partial(_exceptions, successes=False),
    ),
    _penalised(
        "Pasture 3 and 4: runs that succeed at λ > 0 do as well as at λ = 0",
        "statistically similar",
        quote="If only cultural evolution processes which led to a successful division of labor "
        "are considered, then the results are statistically similar",
        rule="Among runs that succeed (R > 1), the payoffs at λ = 0 and at each other λ show no "
        "difference. As in the paper, 4 such runs are enough.",
        checks=partial(_exceptions, successes=True),
    ),
    _penalised(
        "Settlement, λ = 0: norms have about 8 rules or more",
        "8 or more",
        quote="the average number of rules of evolved social norms is more than 8 … complexity "
        "remains around 8 in Environment 1",
        rule="The mean number of rules is at least 7.5.",
        checks=_many_rules,
    ),
    _penalised(
        "Settlement, λ = 0: harder environments have more rules",
        "more than in 1",
        quote="while the difficulty of the environments increases, the complexity of the emerged "
        "norms also increases",
        rule="In the number of rules, each of environments 2 to 5 is ahead of environment 1.",
        checks=_more_when_harder,
    ),
    _penalised(
        "Settlement 1, λ = 0: runs rarely agree",
        "only a few",
        quote="Only a few of these evolved social norms converged to a similar rule set",
        rule="Few runs have the same rules, amounts aside, as another run.",
        checks=_disagree,
    ),
]
