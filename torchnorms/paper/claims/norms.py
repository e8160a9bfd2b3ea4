"""The checks on which norms evolve, and what the complexity penalty λ does to them."""

import functools
import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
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
from torchnorms.paper.claims.verdicts import ALLOWANCE, Evidence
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


def rule_counts(data: Evidence) -> Iterator[Check]:
    counts = 1, 2.5, 2.5, 3, 3.5
    for (label, environment), count in zip(numbered("settlement"), counts, strict=True):
        rules = _main(data, environment).column("rules")
        yield within(label, rules, count - RULES_MARGIN, count + RULES_MARGIN)


def converge(data: Evidence) -> Iterator[Check]:
    for label, environment in numbered("settlement"):
        yield share(label, _have_a_twin(data, _main(data, environment)), MANY)


def one_rule(data: Evidence) -> Iterator[Check]:
    runs = _main(data, "settlement_1")
    yield within("R", runs.column("payoff"), 5.9)
    yield share("one rule", runs.column("rules") == 1, 0.75)


def which_rule(data: Evidence) -> Iterator[Check]:
    found = [_hunting_rules(norm) for norm in _norms(data, "settlement_1")]
    yield share("that rule", [bool(rules) for rules in found], 0.75)
    yield share("that size", [0.03 <= abs(r[0].amount) <= 2.8 for r in found if r], 0.75)


def built_up(data: Evidence) -> Iterator[Check]:
    for number, needed in _NEEDED.items():
        hits = [
            bool(_hunting_rules(norm)) and needed <= {role for r in norm.rules for role in r[:2]}
            for norm in _norms(data, f"settlement_{number}")
        ]
        yield share(str(number), hits, MANY)


def no_rules(data: Evidence) -> Iterator[Check]:
    yield within("rules", _main(data, "pasture_1").column("rules"), -RULES_MARGIN, RULES_MARGIN)


def encouragement(data: Evidence) -> Iterator[Check]:
    wanted = {"greedy+considerate", "considerate+considerate"}
    found = [set(norm.pattern.split(", ")) for norm in _norms(data, "pasture_2")]
    exactly = share("", [rules == wanted for rules in found], 0.5)
    among = share("", [rules >= wanted for rules in found], 0.5)
    measured = f"exactly these: {exactly.measured}; both among their rules: {among.measured}"
    yield Check("", measured, exactly.support, among.against)


def successes(data: Evidence, environment: str, count: int) -> Iterator[Check]:
    yield as_often("", _main(data, environment).column("payoff") > ALIVE, count, 30)


def two_rules(data: Evidence) -> Iterator[Check]:
    runs = _main(data, "pasture_5")
    yield share("", (runs.column("rules") == 2) * _have_a_twin(data, runs), MANY)


def fewer_rules(data: Evidence, game: str) -> Iterator[Check]:
    for label, environment in numbered(game):
        for pair in itertools.pairwise(PENALTIES):
            low, high = (_at(data, environment, penalty, "rules") for penalty in pair)
            yield ahead(f"{label}, λ {pair[0]:g} and {pair[1]:g}", low, high)


def same_payoff(data: Evidence, game: str, numbers: Sequence[int]) -> Iterator[Check]:
    for label, environment in numbered(game, numbers):
        for low, high in itertools.combinations(PENALTIES, 2):
            samples = _at(data, environment, low), _at(data, environment, high)
            yield no_difference(f"{label}, λ {low:g} and {high:g}", *samples)


def exceptions(data: Evidence, successes: bool) -> Iterator[Check]:
    wanted = {"payoff": lambda payoff: payoff > ALIVE} if successes else {}
    check = functools.partial(no_difference, least=_FEWEST_SUCCESSES) if successes else ahead
    for label, environment in numbered("pasture", (3, 4)):
        for penalty in PENALTIES[1:]:
            free, taxed = (_at(data, environment, one, "payoff", **wanted) for one in (0, penalty))
            yield check(f"{label}, λ 0 and {penalty:g}", free, taxed)


def many_rules(data: Evidence) -> Iterator[Check]:
    for label, environment in numbered("settlement"):
        yield within(label, _at(data, environment, 0, "rules").values, 8 - RULES_MARGIN)


def more_when_harder(data: Evidence) -> Iterator[Check]:
    for label, environment in numbered("settlement", (2, 3, 4, 5)):
        yield ahead(label, *(_at(data, one, 0, "rules") for one in (environment, "settlement_1")))


def disagree(data: Evidence) -> Iterator[Check]:
    rows = data.rows("complexity", "settlement_1", complexity_penalty=0)
    yield share("", _have_a_twin(data, rows), 0, MANY)
