"""Which sets of rules competing groups hold, as curves, text and pictures."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from torchnorms.plotting.panels import wrapped
from torchnorms.plotting.style import MUTED, NORM_COLOURS, Figure, new_figure
from torchnorms.search.groups import signs_of
from torchnorms.search.strategy import Run

LISTED_RUNS, LISTED_SETS = 8, 3
DRAWN_RUNS, DRAWN_SETS = 4, 5
INCHES = 6.0


def _holders(census: np.ndarray) -> Counter[bytes]:
    return Counter(map(bytes, census))


def _name(rules: bytes, run: Run) -> str:
    return run.space.norm(signs_of(np.frombuffer(rules, np.uint8), run.space.empty.shape)).pattern


def census_scalars(runs: Sequence[Run], generation: int) -> dict[str, float]:
    """Means over the runs."""
    held = np.array([run.census[generation] for run in runs])
    counts, groups = list(map(_holders, held)), held.shape[1]
    return {
        "groups/rule_sets": float(np.mean([len(one) for one in counts])),
        "groups/commonest_share": float(np.mean([max(one.values()) for one in counts])) / groups,
        "groups/rules": float(np.unpackbits(held, axis=-1).sum(axis=-1).mean()),
    }


def census_text(runs: Sequence[Run], generation: int) -> str:
    lines = []
    for number, run in enumerate(runs[:LISTED_RUNS]):
        counts = _holders(run.census[generation])
        lines.append(f"run {number}: {counts.total()} groups, sets of rules: {len(counts)}")
        lines += [f"{n:5}  {_name(rules, run)}" for rules, n in counts.most_common(LISTED_SETS)]
    return "\n".join(lines)


def census_figure(run: Run) -> Figure:
    """The sets that were held most in all, stacked in the order in which they appeared."""
    counts, overall = list(map(_holders, run.census)), _holders(np.concatenate(run.census))
    most = dict(overall.most_common(DRAWN_SETS))
    drawn = [rules for rules in overall if rules in most]
    held = np.array([[one[rules] for one in counts] for rules in drawn])
    figure, axes = new_figure()
    groups, edges = len(run.census[0]), np.arange(len(counts) + 1) - 0.5
    for rules, own, top, colour in zip(drawn, held, held.cumsum(0), NORM_COLOURS, strict=False):
        name = wrapped(_name(rules, run), 68, 2)
        axes.stairs(top, edges, baseline=top - own, fill=True, color=colour, label=name)
    others = {"color": MUTED, "alpha": 0.2, "label": "all other sets of rules"}
    axes.stairs(np.full(len(counts), groups), edges, baseline=held.sum(0), fill=True, **others)
    axes.set(xlabel="generation", ylabel="groups", xlim=edges[[0, -1]], ylim=(0, groups))
    axes.locator_params(integer=True)
    figure.legend(loc="outside lower left", frameon=False, handlelength=1, labelspacing=0.25)
    return figure
