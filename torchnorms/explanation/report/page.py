"""report.html: one file that holds its own style, script and data."""

import base64
import functools
from typing import Any

import jinja2
import numpy as np
import yaml

from torchnorms import __version__
from torchnorms.experiment.entry import Entry
from torchnorms.experiment.results import Result
from torchnorms.explanation.explanation import Explanation
from torchnorms.explanation.replay import Replay
from torchnorms.explanation.report import charts, findings, rivalry, sentences
from torchnorms.explanation.report.scene import CURVE_COLOURS, FIELD_SHADES, Scene, scene_of
from torchnorms.explanation.rule_effects import KEPT_GAIN
from torchnorms.explanation.tally import INCOMES
from torchnorms.learners.values import Learning
from torchnorms.model.norm import plural, stacked
from torchnorms.model.statistics import percentage
from torchnorms.model.topology import Network, Torus
from torchnorms.plotting.style import NORM_COLOURS, ROLE_COLOURS


def page(explanation: Explanation) -> str:
    setting, scene = explanation.setting, scene_of(explanation.replay)
    totals = [sum(p.paid.mean for p in period.payments.values()) for period in explanation.periods]
    return _template().render(
        it=explanation,
        setting=setting,
        settings=yaml.safe_dump(
            _settings(explanation), sort_keys=False, allow_unicode=True, default_flow_style=None
        ),
        game_name=type(setting.game).__name__,
        colours=dict(zip(setting.game.roles, ROLE_COLOURS, strict=False)),
        flows=[
            charts.flow(findings.payments(explanation, period), max(totals))
            for period in explanation.periods
        ],
        front=_front(explanation.result),
        scene=scene,
        data=_replay_data(explanation.replay, scene),
    )


@functools.cache
def _template() -> jinja2.Template:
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
        field_shades=FIELD_SHADES,
    )
    return environment.get_template("report.html")


def _front(result: Result) -> list[Entry]:
    """A norm that was given, not evolved, stands beside no norm. Empty if there are no rules."""
    front = result.front or [result.baseline, result.best]
    return front if front[-1].rules else []


def _settings(explanation: Explanation) -> dict[str, Any]:
    """What bears on the results. A page that is sent on should not name its author's folders."""
    settings = explanation.result.config.to_dict()
    unused = "evolution" if explanation.result.command == "evaluate" else "norm"
    return {k: v for k, v in settings.items() if k not in ("output", "threads", unused)}


def _replay_data(replay: Replay, scene: Scene) -> dict[str, Any]:
    setting, history = replay.setting, replay.history
    roles, grid = setting.game.roles, setting.topology
    floats = ["payoff", *INCOMES.values(), *replay.layers.values(), *replay.memory.values()]
    return {
        "roles": roles,
        "colours": ROLE_COLOURS[: len(roles)],
        "norms": stacked([replay.norm, *setting.rival_norms]).tolist(),
        "normNames": replay.norm_names,
        "normColours": NORM_COLOURS,
        "noNormColour": CURVE_COLOURS[1],
        "punisherShare": setting.sanctioning.punisher_share,
        "settleName": findings.settle_name(setting.game),
        "memoryName": "Values" if type(setting.learning).learn is Learning.learn else "Memory",
        "memory": list(replay.memory.items()),
        "layers": list(replay.layers.items()),
        "ranges": {replay.layers[name]: ends for name, ends in scene.layers.items()},
        "fieldShades": FIELD_SHADES,
        "steps": replay.steps,
        "names": _names(grid, replay.cells.tolist()),
        "isGrid": replay.columns is not None,
        "wraps": [grid.width, grid.height] if isinstance(grid, Torus) and grid.wrap else None,
        "centres": scene.centres.round(5).tolist(),
        "pitch": scene.pitch,
        "height": scene.height,
        "enforcers": replay.enforcers.astype(int).tolist(),
        "links": _packed(replay.links, "<u2"),
        "role": _packed(history["roles"], "u1"),
        "held": _packed(history.get("held", np.empty(0)), "u1"),
        "applied": _packed(np.packbits(history["transfers"] != 0, bitorder="little"), "u1"),
        "floats": {name: _packed(history[name], "<f4") for name in floats},
    }


def _names(topology: Any, cells: list[int]) -> list[str]:
    if isinstance(topology, Network):
        return [f"node {str(topology.nodes[cell])[:80]}" for cell in cells]
    return ["row {}, column {}".format(*divmod(cell, topology.width)) for cell in cells]


def _packed(array: np.ndarray, dtype: str) -> str:
    return base64.b64encode(array.astype(dtype).tobytes()).decode()
