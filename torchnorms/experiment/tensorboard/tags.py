"""What each tag means, which TensorBoard shows on its card."""

from torchnorms.experiment.measures.table import MEASURES

_OF_A_SEARCH = {
    "fitness": "Fitness (the score less the complexity penalty)",
    "payoff": "The score (mean payoff, unless the search has another objective)",
    "rules": "The number of rules",
}
_OVER_RUNS = {
    "best": "of the fittest run's norm",
    "median": "of the runs' norms: the median",
    "spread": "of the runs' norms: the standard deviation",
}
_SEARCH_SEEDS = "Scores come from the search's own seeds, so luck is in them."
_MEANINGS = {
    **{
        f"{name}/{statistic}": f"{measure} {words}. {_SEARCH_SEEDS}"
        for name, measure in _OF_A_SEARCH.items()
        for statistic, words in _OVER_RUNS.items()
    },
    "throughput/lifetimes_per_second": "Lifetimes played in a second, by all runs together.",
    "norm/sentences": "The leading norm, each time it changes. The last entry is the answer.",
    "norm/heat_map": "The leading norm. A row's role sanctions a column's.",
    "lifetime/roles": "The agents' roles at the end of one lifetime under the leading norm.",
    "lifetime/learning_curve": "Payoff and roles through one lifetime under the leading norm.",
    "lifetime/norm_shares": "Who holds which norm, through one lifetime under the leading norm.",
    "lifetime/moved": "What each rule moves, through one lifetime under the leading norm.",
    "groups/rule_sets": "How many different sets of rules a run's groups hold: the mean over runs.",
    "groups/commonest_share": "The share of a run's groups that hold its commonest set of rules: "
    "the mean over runs.",
    "groups/rules": "The number of rules in a group's norm: the mean over groups and runs.",
    "groups/commonest": "How many groups hold the commonest sets of rules, in the first runs. "
    "`a+b`: a encourages b. `a-b`: a discourages b.",
    "front/plot": "The best payoff with each number of rules, on fresh seeds.",
    "front/table": "The best norm with each number of rules, and its payoff on fresh seeds.",
    "result/summary": "The closing summary, with payoffs on fresh seeds.",
    "result/payoff": "The answer's mean payoff per agent, on fresh seeds.",
    "result/rules": "The number of rules in the answer.",
    "result/payoff_without_norm": "The mean payoff of learners with no norm, on fresh seeds.",
}


def description(tag: str) -> str:
    meaning = _MEANINGS.get(tag, "")
    if not meaning and tag.startswith("result/"):
        meaning = "A figure of the answer on fresh seeds, named as in the tables."
    if tag.startswith("groups/run_"):
        meaning = "The sets of rules that this run's groups have held most, whatever their amounts."
    for name, measure in MEASURES.items():
        if tag.startswith((f"result/{measure.column or name}", f"rivals/{name}")):
            meaning = f"{measure.meaning}, on fresh seeds. `_low` and `_high` are its 95% interval."
    return f"{meaning} TensorBoard's step is a generation of the search.".lstrip()
