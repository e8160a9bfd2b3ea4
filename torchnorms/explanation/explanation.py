"""What `explain` found, and the ways to show it."""

import html
import os
from dataclasses import dataclass
from pathlib import Path

from torchnorms.config.plugins import PicklesPlugins
from torchnorms.experiment.entry import Entry
from torchnorms.experiment.results import Result
from torchnorms.explanation.accounts import Accounts
from torchnorms.explanation.bands import Split
from torchnorms.explanation.free_riding import FreeRiding
from torchnorms.explanation.replay import Replay
from torchnorms.explanation.rule_effects import RuleEffect
from torchnorms.explanation.timing import Timing
from torchnorms.files.storage import write_file
from torchnorms.model.norm import Norm
from torchnorms.model.rules import Rule
from torchnorms.model.setting import Setting
from torchnorms.model.statistics import Estimate


@dataclass(frozen=True, eq=False, repr=False)
class Explanation(PicklesPlugins):
    """docs/explain.md says what each measurement means."""

    result: Result
    run: int  # which of the result's is explained
    environment: int | None  # in which of its environments; None is the config as it stands
    periods: list[Accounts]  # the first steps, if the lifetime has room for them, and the window
    without: Accounts | None  # the window with no norm; None if there are no rules and no rivals
    gain: Estimate | None  # in payoff over no norm, seed by seed; None likewise
    variations: dict[Rule, RuleEffect]  # the rule whose loss costs most comes first
    replay: Replay
    timing: dict[Rule, Timing]
    free_riding: FreeRiding | None  # None if the norm has no rules
    split: Split | None  # None unless `by` was given

    @property
    def entry(self) -> Entry:
        return self.result.runs[self.run]

    @property
    def norm(self) -> Norm:
        return self.entry.norm

    @property
    def setting(self) -> Setting:
        return self.replay.setting

    @property
    def replicates(self) -> int:
        return self.periods[-1].payoff.n

    def save_report(self, path: str | os.PathLike[str]) -> None:
        from torchnorms.explanation.report.page import page

        write_file(Path(path), page(self))

    def save_gif(self, path: str | os.PathLike[str]) -> None:
        from torchnorms.explanation.report.gif import gif

        write_file(Path(path), gif(self.replay))

    def __str__(self) -> str:
        from torchnorms.explanation.report.summary import summary

        return summary(self)

    def __repr__(self) -> str:
        return f"<Explanation of {self.norm!r} from {self.replicates} lifetimes>"

    def _repr_html_(self) -> str:
        from torchnorms.explanation.report.page import page

        return (
            '<iframe title="Explanation" sandbox="allow-scripts" width="100%" height="900" '
            f'style="border:0" srcdoc="{html.escape(page(self))}"></iframe>'
        )
