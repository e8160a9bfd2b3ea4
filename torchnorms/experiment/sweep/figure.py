"""Which panels show a sweep, and with which numbers."""

import functools
import json
import math
from collections.abc import Callable, Mapping
from typing import Any

from torchnorms.base.errors import InputError, refusal, shown, unknown
from torchnorms.experiment.entry import Entry
from torchnorms.experiment.results import Result
from torchnorms.experiment.sweep.comparing import Score, Winner, difference_of, winner
from torchnorms.experiment.sweep.results import Sweep
from torchnorms.experiment.sweep.tables import NORM_KEYS, is_of_norm, telling_keys
from torchnorms.experiment.views import outcome_panels, outcome_words, usual_outcome_panels
from torchnorms.plotting import sweeps
from torchnorms.plotting.panels import Panel, chosen, distinct, figure_of, in_rows, short_labels
from torchnorms.plotting.style import Figure
from torchnorms.plotting.sweeps import KeyAxis, Mark, MarkSeries

MOST_MAPS = 3  # of one measure, unless it is asked for
MOST_PANELS = 48
LEAST_FILLED = 0.7  # the share of a map's cells that the settings must have
At = tuple[Any, ...]


def sweep_figure(sweep: Sweep, show: Any, ax: Any, where: Any) -> Figure:
    view = _View(sweep, _checked_where(sweep, where))
    usual = view.usual()
    names = chosen(show, view.allowed(), usual if ax is None else usual[:1])
    groups = [view.panels(name, name == names[0]) for name in names]
    panels = [panel for group in groups for panel in group]
    if not panels:
        raise InputError(f"there is nothing to plot: no finished setting has a {names[0]}")
    if len(panels) > MOST_PANELS and show is not None:
        raise refusal("show", f"takes {len(panels):,} panels, and {MOST_PANELS} fit; use where=")
    if view.kind == "scatter" and not set(names) <= set(view.index_panels):
        rows = [row for group in groups if group for row in in_rows(group, 4)]
    else:
        across = {"curves": 1, "list": len(panels), "maps": 3, "scatter": 2}[view.kind]
        rows = in_rows(panels[:MOST_PANELS], across)
    figure = figure_of(rows, ax, "choose one with show= and where=")
    if len(panels) > sum(map(len, rows)):
        figure.suptitle(f"The first {MOST_PANELS} of {len(panels):,} panels")
    return figure


def _checked_where(sweep: Sweep, where: Any) -> dict[str, Any]:
    if not isinstance(where, Mapping | None):
        raise refusal("where", f"must map swept keys to one value each, not {shown(where)}")
    found = {}
    for key, value in (where or {}).items():
        if key not in sweep.keys:
            raise refusal("where", unknown("swept key", key, sweep.keys))
        if isinstance(value, dict | list):
            value = json.dumps(value, ensure_ascii=False)
        found[key] = "none" if value is None else value
        levels = list(dict.fromkeys(setting["values"][key] for setting in sweep.settings))
        if found[key] not in levels:
            raise refusal("where", unknown(f"value of {key}", value, map(str, levels[:20])))
    return found


def _score(result: Result, of: str = "payoff") -> Score:
    return Score(result.runs, result.shares_seeds, of)


def _plain_measures(first: Result) -> dict[str, tuple[str, Callable[[Entry], Any]]]:
    """Those without an interval, with their words. They are None where they do not apply."""
    shares = {
        f"share_{role}": (f"share of {role}", lambda entry, r=role: entry.role_shares.get(r))
        for role in first.roles
    }
    return shares | {
        "survived": ("share of lifetimes that survived", lambda entry: entry.payoff.survived),
        "rules": ("rules", lambda entry: entry.rules),
        "rival_share": ("share of agents who hold a rival", _rival_share),
    }


def _rival_share(entry: Entry) -> float | None:
    return 1 - entry.norm_shares[0].mean if entry.norm_shares else None


class _View:
    """The finished settings, by the norm that they play and their place along the other keys."""

    def __init__(self, sweep: Sweep, where: dict[str, Any]) -> None:
        self.sweep, self.where = sweep, where
        keys = [key for key in sweep.keys if key not in where]
        finished = [(values, result) for values, result in sweep.results if self._kept(values)]
        if not finished or not keys:
            raise InputError("there is nothing to plot: no key varies, or no setting has finished")
        asked = [one["values"] for one in sweep.settings if self._kept(one["values"])]
        varied = [key for key in keys if len({one[key] for one in asked}) > 1]
        if set(varied) <= set(NORM_KEYS) and len(set(keys) - set(NORM_KEYS)) < 2:
            varied = keys  # a key of one value is left out where others are there to draw along
        keys = telling_keys(asked, varied) if "name" in varied else varied or keys
        named = [key for key in varied if key not in keys]
        is_norms_name = bool(named) and all(map(is_of_norm, named))
        compared = [key for key in keys if key in NORM_KEYS or (key == "name" and is_norms_name)]
        self.along = [key for key in keys if key not in compared]
        by_norm: dict[At, dict[At, Result]] = {}
        for values, result in finished:
            played, at = (tuple(values[key] for key in some) for some in (compared, self.along))
            by_norm.setdefault(played, {})[at] = result
        if "name" in compared:
            names = [", ".join(map(str, played)) for played in by_norm]
        else:
            names = short_labels([_name(k, next(iter(own.values()))) for k, own in by_norm.items()])
        self.norms = dict(zip(distinct(names), by_norm.values(), strict=True))
        self.compares, self.results = len(self.norms) > 1, [result for _, result in finished]
        self.plain = _plain_measures(self.results[0])
        self.outcomes = list(dict.fromkeys(k for r in self.results for k in r.best.outcomes))
        self.places = list(dict.fromkeys(tuple(one[key] for key in self.along) for one in asked))
        self.axes = [KeyAxis.of(key, [one[key] for one in asked]) for key in self.along]
        filled = len(self.places) / math.prod(len(axis.levels) for axis in self.axes)
        if sweep.design and self.axes:
            self.kind = "scatter"
        elif len(self.axes) == 1 and self.axes[0].numeric:
            self.kind = "curves"
        elif len(self.axes) == 2 and filled >= LEAST_FILLED:
            self.kind = "maps"
        else:
            many = len(self.axes) > 1 and len(self.places) > sweeps.MOST_LISTED
            self.kind = "scatter" if many else "list"

    def _kept(self, values: dict[str, Any]) -> bool:
        return all(values.get(key) == value for key, value in self.where.items())

    @functools.cached_property
    def _has_norms(self) -> bool:
        return any(len(r.compared) > 1 or any(run.rules for run in r.runs) for r in self.results)

    @functools.cached_property
    def _indices(self) -> list[dict[str, Any]]:
        return [row for row in self.sweep.indices if self._kept(row)]

    @functools.cached_property
    def index_panels(self) -> dict[str, str]:
        """What each is of, by its name."""
        found = dict.fromkeys(row["of"] for row in self._indices)
        return {f"{of}_indices".removeprefix("payoff_"): of for of in found}

    @functools.cached_property
    def _side_by_side(self) -> dict[str, Panel]:
        """Panels with a row or a point for each setting's best norm."""
        results = {
            ", ".join([norm] * self.compares + self._texts[at]) or norm: result
            for norm, own in self.norms.items()
            for at, result in own.items()
        }
        entries, first = {label: result.best for label, result in results.items()}, self.results[0]
        if not self.along and all(entry.rules for entry in entries.values()):
            entries, results = {"no norm": first.baseline} | entries, {"no norm": first} | results
        return outcome_panels(entries, results)

    def allowed(self) -> list[str]:
        plain = (
            name
            for name, (_, read) in self.plain.items()
            if any(read(result.best) is not None for result in self.results)
        )
        names = ["payoff", "difference", "payoff_without_norm", *plain]
        names += [name + end for name in self.outcomes[1:] for end in ("", "_difference")]
        if self.kind == "maps" and not self.compares:
            names += ["winner"]
        elif self.kind == "maps" and min(result.best.payoff.n for result in self.results) > 1:
            names += ["winner", "winner_payoff"]
        return [*names, *self._side_by_side, *self.index_panels]

    def usual(self) -> list[str]:
        allowed = self.allowed()
        if self.index_panels:
            return list(self.index_panels)
        more = usual_outcome_panels(self.results[0].best)
        if self.kind == "list" and more:  # these show what a list of means would, and more
            return more
        names = ["payoff", *["difference"] * (self.compares or self._has_norms), *self.outcomes[1:]]
        if any(run.payoff.survived not in (None, 1) for r in self.results for run in r.runs):
            names += ["survived"]
        names += ["rival_share"] * ("rival_share" in allowed)
        if "winner" not in allowed or len(self.norms) == 2:
            return names
        if len(self.norms) > MOST_MAPS:
            return ["winner", "winner_payoff"]
        # A map of one colour says nothing.
        kinds, unclear = self._kinds
        varies = unclear or len(set(kinds.values())) > 1
        return names + ["winner"] * bool(varies)

    def panels(self, name: str, first: bool) -> list[Panel]:
        if name in self.index_panels:
            return self._index_panels(self.index_panels[name])
        if name in self._side_by_side:
            return [self._side_by_side[name]]
        if name == "winner":
            title = "Which norm wins, on half of the seeds"
            title = title if self.compares else "The best norm (+ encourages, - discourages)"
            order = list(self.norms) if self.compares else []
            return [sweeps.kinds_panel(self.axes, *self._kinds, order, title)]
        words, series = self._series(name)
        if not series:
            return []
        centred = self._outcome_of(name)[1]
        if self.kind == "maps":
            values = [mark.value for one in series for mark in one.marks]
            span = (0, 1) if name in ("survived", "rival_share") else (min(values), max(values))
            title = "Mean payoff" if name == "payoff" else words[0].upper() + words[1:]
            names = [f": {one.name}" * (self.compares and bool(one.name)) for one in series]
            return [
                sweeps.map_panel(self.axes, one.marks, title + own, span, centred)
                for own, one in zip(names, series, strict=True)
            ]
        if self.kind == "scatter":
            return [
                sweeps.scatter_panel(axis, n, series, words, axis is self.axes[-1])
                for n, axis in enumerate(self.axes)
            ]
        if name == "payoff" and self._has_norms and not self.compares:
            without = self._series("payoff_without_norm")[1][0]
            series.append(MarkSeries("no norm", without.marks, None))
        if any(mark.margins for one in series for mark in one.marks):
            over_runs = any(r.runs[1:] and not r.shares_seeds for r in self.results)
            words += f"\n(95% interval over {'runs' if over_runs else 'seeds'})"
        if self.kind == "curves":
            return [sweeps.curves_panel(self.axes[0], series, words, centred)]
        rows = {at: ", ".join(texts).replace(", none", "") for at, texts in self._texts.items()}
        if not self.along:  # the norms are the lines
            marks = [one.marks[0]._replace(at=(one.name,)) for one in series]
            rows, series = {(name,): name for name in self.norms}, [MarkSeries("mean", marks)]
        return [sweeps.list_panel(self.along, rows, series, words, centred, first)]

    @functools.cached_property
    def _texts(self) -> dict[At, list[str]]:
        """Each place as its axes write it."""
        texts = [dict(zip(axis.levels, axis.texts, strict=True)) for axis in self.axes]
        return {at: list(map(dict.__getitem__, texts, at)) for at in self.places}

    def _outcome_of(self, panel: str) -> tuple[str, bool]:
        """And whether it shows a difference."""
        of = panel if panel in self.outcomes else panel.removesuffix("_difference")
        return of if of in self.outcomes else "payoff", panel == "difference" or of != panel

    def _series(self, name: str) -> tuple[str, list[MarkSeries]]:
        if name == "winner_payoff":
            marks = [Mark(at, one.payoff) for at, one in self._winners.items()]
            return "the winner's payoff, on the other half", [MarkSeries("", marks)]
        (reference, _), *_ = self.norms.items()
        of, is_gain = self._outcome_of(name)
        gain = f"gain{f' in {outcome_words(of)}' * (of != 'payoff')} over "
        gain += reference if self.compares else "no norm"
        words = {name: gain if is_gain else outcome_words(of)}
        words |= {"payoff_without_norm": "payoff with no norm"}
        words |= {name: words for name, (words, _) in self.plain.items()}
        series = []
        for number, (norm, own) in enumerate(self.norms.items()):
            if not (is_gain and self.compares and norm == reference):
                found = (self._mark(name, at, result) for at, result in own.items())
                marks = [mark for mark in found if mark]
                series += [MarkSeries(norm, marks, number)] * bool(marks)
        return words[name], series

    def _mark(self, name: str, at: At, result: Result) -> Mark | None:
        bars = self.kind != "scatter"
        if name in self.plain:
            values = [self.plain[name][1](run) for run in result.runs]
            return None if None in values else Mark(at, math.fsum(values) / len(values))
        of, is_gain = self._outcome_of(name)
        reference = next(iter(self.norms.values())).get(at) if is_gain and self.compares else result
        if not reference or not all(of in one.best.outcomes for one in (result, reference)):
            return None
        baseline = Score([result.baseline], True, of)
        score = baseline if name == "payoff_without_norm" else _score(result, of)
        runs = score.means if bars and score.entries[1:] else []
        if not is_gain:
            return Mark(at, score.mean, score.estimate.margins if bars else None, runs)
        baseline = _score(reference, of) if self.compares else baseline
        found = difference_of(score, baseline) if bars else None
        margins = found.margins if found and found.ci95 else None
        return Mark(at, score.mean - baseline.mean, margins, [r - baseline.mean for r in runs])

    @functools.cached_property
    def _winners(self) -> dict[At, Winner]:
        cells: dict[At, dict[str, Score]] = {}
        for name, own in self.norms.items():
            for at, result in own.items():
                cells.setdefault(at, {})[name] = _score(result)
        return {at: winner(scores) for at, scores in cells.items()}

    @functools.cached_property
    def _kinds(self) -> tuple[dict[At, str], set[At]]:
        """Each cell's winner, and the cells where that is in doubt."""
        if not self.compares:
            (own,) = self.norms.values()
            return {at: result.best.norm.pattern for at, result in own.items()}, set()
        winners = self._winners.items()
        return {at: one.name for at, one in winners}, {at for at, one in winners if not one.clear}

    def _index_panels(self, of: str) -> list[Panel]:
        assert self.sweep.design
        listed = [k for k in self.sweep.keys if k not in (*self.sweep.design.ranges, *self.where)]
        groups: dict[At, list[dict[str, Any]]] = {}
        for row in self._indices:
            if row["of"] == of:
                groups.setdefault(tuple(row[key] for key in listed), []).append(row)
        panels = []
        for values, rows in groups.items():
            series = [
                MarkSeries(kind.replace("_", " "), [_index_mark(row, kind) for row in rows], number)
                for number, kind in enumerate(("first_order", "total"))
            ]
            words = {"payoff": "the payoff", "difference": "the gain over no norm"}
            title = f"What {words.get(of, of)}"
            named = "".join(f", {key}={value}" for key, value in zip(listed, values, strict=True))
            panels.append(sweeps.indices_panel(series, f"{title} depends on{named}"))
        return panels


def _index_mark(row: dict[str, Any], kind: str) -> Mark:
    value = row[kind]
    return Mark((row["key"],), value, (value - row[f"{kind}_low"], row[f"{kind}_high"] - value))


def _name(played: At, result: Result) -> str:
    """Of a series, by the values of the keys that say which norm is played."""
    if not played:
        return "mean of the runs" if result.runs[1:] else "with the norm"
    texts = [str(value) for value in played]
    spelled = result.command == "evaluate" and result.best.layout is None
    own = {text: result.best.norm.in_short(True) for text in texts if spelled and text[:1] in "{["}
    return ", ".join((own | {"none": "no norm"}).get(text, text) for text in texts)
