"""An explanation's numbers and findings in words, the same in the summary and on the page."""

import math
from typing import Any

from torchnorms.base.errors import shown
from torchnorms.base.parameters import declarations
from torchnorms.config.networks.graphs import counted
from torchnorms.experiment.printout import drift_notices
from torchnorms.explanation.accounts import Accounts, Enforcement
from torchnorms.explanation.bands import Band
from torchnorms.explanation.explanation import Explanation
from torchnorms.explanation.rule_effects import RuleEffect
from torchnorms.games.game import Game
from torchnorms.learners.values import Learning
from torchnorms.model.rules import Rule, plural
from torchnorms.model.sanctioning import Sanctioning
from torchnorms.model.statistics import Estimate, percentage
from torchnorms.model.topology import Topology, Torus

MOST_DECIMALS = 6


def estimate(found: Estimate | None) -> str:
    """The mean and its 95% interval, with two decimals or else two significant digits."""
    if found is None:
        return "–"
    size = max(abs(found.mean), found.half_width)
    if round(size, MOST_DECIMALS) == 0:
        return "0"
    decimals = min(max(2, 1 - math.floor(math.log10(size))), MOST_DECIMALS) if size < 1000 else 0
    return _written(found, 1, decimals)


def percent(found: Estimate | None) -> str:
    if found is None:
        return "–"
    return _written(found, 100, 2 if 0 < found.mean < 0.01 else 1, "%")


def _written(found: Estimate, factor: float, decimals: int, unit: str = "") -> str:
    """With one more decimal, if that shows a margin."""
    half = found.half_width * factor
    if found.symmetric and round(half, decimals) == 0 < round(half, decimals + 1):
        decimals += 1

    def written(number: float) -> str:
        return f"{number * factor:z,.{decimals}f}"

    return found.in_short(written, None if half > 1e-9 else lambda _: "0", unit)


def sign(found: Estimate) -> int:
    """1 or -1 if the whole interval is on that side of 0."""
    low, high = found.ci95 or (0, 0)
    return (low > 0) - (high < 0)


def listed(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def short_rule(rule: Rule) -> str:
    clause = f" under the clause {rule.clause.name}" if rule.clause else ""
    return f"{plural(rule.actor)} {rule.verb} {plural(rule.target)}{clause}"


def period(accounts: Accounts) -> str:
    return steps_in_words(accounts.steps)


def steps_in_words(steps: range) -> str:
    first, last = steps[0], steps[-1]
    return f"steps {first:,} to {last:,}" if last > first else f"step {first:,}"


def topology_in_words(topology: Topology) -> str:
    agents = counted(topology.cells, "agent")
    if not isinstance(topology, Torus):
        return f"{agents} on a network of {counted(len(topology.edges) // 2, 'link')}"
    shape = "torus" if topology.wrap else "bounded grid"
    return f"{agents} on a {topology.height}×{topology.width} {shape}"


def assumptions(explanation: Explanation) -> str:
    """The game's constants, and whatever about learning and sanctions is not as in the paper."""
    setting, said = explanation.setting, dict[str, Any]()
    parts = {"": setting.game, "learning.": setting.learning, "sanctioning.": setting.sanctioning}
    for (section, part), usual in zip(
        parts.items(), (None, Learning(), Sanctioning()), strict=True
    ):
        for key in declarations(type(part)):
            value = getattr(part, key)
            if usual is None or (key != "steps" and value != getattr(usual, key, None)):
                is_short = isinstance(value, tuple) and len(str(value)) <= 40
                is_plain = is_short or isinstance(value, int | float | str | None)
                said[section + key] = value if is_plain else "a map"
    if type(setting.learning) is not Learning:
        said["learning"] = type(setting.learning).__name__
    for step, numbers in setting.shocks:
        said |= {f"after step {step:,}, {key}": value for key, value in numbers}
    return " · ".join(
        f"{key}\u00a0{str(value)[:40].removesuffix('.0')}" for key, value in said.items()
    )


def environments(explanation: Explanation) -> str:
    """Where the norm was measured, if the run has several environments."""
    if not (names := explanation.result.environment_names)[1:]:
        return ""
    where = "the config as it stands; --environment chooses one of them"
    if explanation.environment is not None:
        where = f"environment {shown(names[explanation.environment])}"
    return (
        f"The run's own payoffs, and its front, are means over {len(names)} environments. The rest "
        f"is measured in {where}."
    )


def punishing(share: float) -> str:
    if share == 1:
        return ""
    if share < 0:
        return f"For each 1 that its target loses, a punisher pays {-share:.3g}."
    return f"Of each 1 that its target loses, a punisher keeps {share:.3g}."


def band(found: Band) -> str:
    low, high = f"{found.low:z.3g}", f"{found.high:z.3g}"
    return low if low == high else f"{low} to {high}"


def game_description(game: Game) -> str:
    """The first paragraph of its docstring, unless `dataclass` made that up."""
    text = type(game).__doc__ or ""
    return "" if text.startswith(f"{type(game).__name__}(") else text.strip().split("\n\n")[0]


def headline(explanation: Explanation) -> str:
    if explanation.periods[-1].holders:
        return f"What this {'' if explanation.norm.rules else 'empty '}norm does among rivals"
    if explanation.gain is None:
        fixed = explanation.entry.layout is not None
        return "What these fixed roles do" if fixed else "What these agents do without a norm"
    titles = {1: "Why this norm works", 0: "What this norm does", -1: "This norm lowers the payoff"}
    return titles[sign(explanation.gain)]


def verdict(explanation: Explanation) -> str:
    gain = explanation.gain
    if gain is None and explanation.entry.layout is not None:
        learners = estimate(explanation.result.baseline.payoff)
        return f"Roles are fixed and nobody is sanctioned. Learners without a norm earn {learners}."
    if gain is None:
        return "There are no rules, so nobody is sanctioned."
    norm = "norm, with its rivals," if explanation.periods[-1].holders else "norm"
    if gain.ci95 is None:
        return f"In one lifetime the {norm} changes the payoff by {estimate(gain)}."
    return {
        1: f"Yes. The {norm} raises the payoff by {estimate(gain)}.",
        0: f"Not clearly. The change in payoff is {estimate(gain)}.",
        -1: f"No. The {norm} lowers the payoff: the change is {estimate(gain)}.",
    }[sign(gain)]


def origin(explanation: Explanation) -> str:
    runs = explanation.result.runs
    if len(runs) == 1:
        return "a single run"
    which = "the fittest" if explanation.run == explanation.result.best.run else "one"
    return f"{which} of {len(runs)} runs (number {explanation.run})"


def lifetimes(explanation: Explanation) -> str:
    said = counted(explanation.replicates, "fresh lifetime")
    fewest = min([explanation.replicates, *(v.loss.n for v in explanation.variations.values())])
    return said if fewest == explanation.replicates else f"{said} (losses and ranges: {fewest})"


def _survival(explanation: Explanation) -> str:
    share = explanation.periods[-1].payoff.survived
    without = explanation.without.payoff.survived if explanation.without else None
    shares = {" with the norm" if explanation.without else "": share, " without a norm": without}
    said = [f"in {percentage(s)} of lifetimes{who}" for who, s in shares.items() if s is not None]
    if not said:
        return ""
    return (
        f"The group survives {', and '.join(said)}. A range in brackets is a 95% interval that "
        "allows for collapses, or survivals, too rare to have been seen."
    )


def caveats(explanation: Explanation) -> list[str]:
    """What the means hide, and where the search aimed at something other than these."""
    evolution, said = explanation.result.config.evolution, []
    if survival := _survival(explanation):
        said.append(survival)
    if collapsed := explanation.periods[-1].collapsed:
        said.append(
            f"In {collapsed} of {counted(explanation.replicates, 'lifetime')} the group ends with "
            "no payoff at all; the means include that."
        )
    said += drift_notices(explanation.entry, explanation.result.baseline)
    own_aim = evolution.objective != "mean" or explanation.entry.objective
    if explanation.result.command == "train" and own_aim:
        said.append("The search had an objective of its own; all here is about the mean payoff.")
    return said


def working_range(variation: RuleEffect) -> str:
    assert variation.works
    low, high, *_ = variation.works
    open_ended = ", the largest tried" if high == max(variation.payoffs) else ""
    return f"{low:.3g} to {high:.3g}{open_ended}"


def range_ends(variation: RuleEffect) -> str:
    assert variation.works
    ends = variation.works.low_ci95, variation.works.high_ci95
    return " and ".join(f"{a:.3g}" if a == b else f"{a:.3g}–{b:.3g}" for a, b in ends)


def enforcement(found: Enforcement) -> str:
    if found.lead is None:
        return f"Nobody enforces; all earn {estimate(found.non_enforcers)}."
    than = {1: "more than", 0: "not clearly more or less than", -1: "less than"}
    return (
        f"Non-enforcers earn {than[sign(found.lead)]} enforcers: {estimate(found.non_enforcers)} "
        f"against {estimate(found.enforcers)}, a difference of {estimate(found.lead)}."
    )
