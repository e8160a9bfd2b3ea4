"""report.html: one file that holds its own style, script and data."""

import functools
from typing import Any

import jinja2
import yaml

from torchnorms import __version__
from torchnorms.experiment.entry import Entry
from torchnorms.experiment.results import Result
from torchnorms.explanation.explanation import Explanation
from torchnorms.explanation.report import charts, findings, rivalry, sentences
from torchnorms.explanation.report.replay_data import replay_data
from torchnorms.explanation.report.scene import CURVE_COLOURS
from torchnorms.explanation.report.summary import split_tables
from torchnorms.explanation.rule_effects import KEPT_GAIN
from torchnorms.model.rules import plural
from torchnorms.model.statistics import percentage
from torchnorms.plotting.style import NORM_COLOURS, ROLE_COLOURS

MOST_BYTES, MOST_BYTES_IF_SMALL = 9_900_000, 4_900_000
SMALL = 1024  # agents


def page(explanation: Explanation) -> str:
    setting, periods = explanation.setting, explanation.periods
    most_paid = max(sum(p.paid.mean for p in period.payments.values()) for period in periods)
    report, ending = map(_environment().get_template, ("report.html", "ending.html"))
    text = report.render(
        it=explanation,
        setting=setting,
        settings=yaml.safe_dump(
            _settings(explanation), sort_keys=False, allow_unicode=True, default_flow_style=None
        ),
        game_name=type(setting.game).__name__,
        colours=dict(zip(setting.game.roles, ROLE_COLOURS, strict=False)),
        flows=[charts.flow(findings.payments(explanation, one), most_paid) for one in periods],
        front=_front(explanation.result),
        split_tables=split_tables(explanation),
    )
    room = MOST_BYTES if setting.topology.cells > SMALL else MOST_BYTES_IF_SMALL
    data = replay_data(explanation.replay, room - len((text + ending.render(data=0)).encode()))
    return text + ending.render(data=data)


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,  # role and node names are the user's text
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        sentences=sentences,
        charts=charts,
        findings=findings,
        rivalry=rivalry,
        norm_colours=NORM_COLOURS,
        plural=plural,
        percentage=percentage,
        version=__version__,
        kept_gain=KEPT_GAIN,
        curve_colours=CURVE_COLOURS,
    )
    return environment


def _front(result: Result) -> list[Entry]:
    """A norm that was given, not evolved, stands beside no norm. Empty if there are no rules."""
    front = result.front or [result.baseline, result.best]
    return front if front[-1].rules else []


def _settings(explanation: Explanation) -> dict[str, Any]:
    """What bears on the results. A page that is sent on should not name its author's folders."""
    settings = explanation.result.config.to_dict()
    unused = "evolution" if explanation.result.command == "evaluate" else "norm"
    return {k: v for k, v in settings.items() if k not in ("output", "threads", unused)}
