"""What the commands check: users' games and learners, in a few settings that stand for all."""

from collections.abc import Iterable
from typing import Any

from torchnorms.base.parameters import declarations
from torchnorms.checking.check import LONGEST, find_mistakes, problems
from torchnorms.checking.recording import Findings
from torchnorms.checking.repeating import failure
from torchnorms.checking.topologies import default_topologies, map_shape
from torchnorms.compiler.tracing.purity import Snapshot, built_in
from torchnorms.model.setting import Setting
from torchnorms.model.topology import Torus

MOST_SETTINGS = 12  # beside one for each class
LARGEST_PLAYED = 400  # cells; a larger topology is played only if no small one will do
LARGEST_CHECKED = 250_000


def _values(setting: Setting) -> dict[tuple[Any, str], Any]:
    """By class and key. All that is no number is given as text."""
    found: dict[Any, Any] = {(None, "topology"): repr(setting.topology)}
    for section, one in ("game", setting.game), ("learning", setting.learning):
        found[type(one), f"{section}.name"] = type(one).__name__
        for key in declarations(type(one)):
            value = getattr(one, key)
            plain = type(value) in (int, float, str)
            found[type(one), f"{section}.{key}"] = value if plain else repr(value)
    return found


def mistakes_in(given: Iterable[Setting]) -> list[str]:
    """Each mistake once, with a setting that shows it if they differ."""
    distinct = {tuple(_values(setting).items()): setting for setting in given}
    values, settings = [dict(one) for one in distinct], list(distinct.values())
    varied = [key for key, seen in _by_key(values).items() if len(seen) > 1]
    chosen, said = _representatives(values), dict[Any, str]()
    for number in chosen:
        game, _, learning, *_ = setting = settings[number]
        findings = _findings(setting, min(LONGEST, max(50, 2 * LONGEST // len(chosen))))
        own = [f"{k[1]}={v!s:.60}" for k, v in values[number].items() if k in varied]
        for (_, kind), problem in zip(findings, problems(findings, game, learning), strict=True):
            where = f" (With {', '.join(own)}.)" if own else ""
            said.setdefault((problem.key, kind), f"{problem}{where}")
    return list(said.values())


def _by_key(values: list[dict[Any, Any]]) -> dict[Any, set[Any]]:
    keys = dict.fromkeys(key for one in values for key in one)
    return {key: {one[key] for one in values if key in one} for key in keys}


def _representatives(values: list[dict[Any, Any]]) -> list[int]:
    """All of a few. Of many, those with each class, each word, and each number's two ends and 0."""
    if len(values) <= MOST_SETTINGS:
        return list(range(len(values)))
    wanted: set[Any] = set()
    for key, seen in _by_key(values).items():
        numbers = {value for value in seen if not isinstance(value, str)}
        ends = {min(numbers), max(numbers)} | (numbers & {0}) if numbers else set()
        wanted |= {(key, value) for value in (seen - numbers) | ends}
    classes = {one for one in wanted if one[0][1].endswith(".name")}
    has, chosen = [wanted.intersection(one.items()) for one in values], list[int]()
    while wanted and (len(chosen) < MOST_SETTINGS or wanted & classes):
        missing = wanted & classes
        gains = [(len(one & missing), len(one & wanted)) for one in has]
        chosen.append(gains.index(max(gains)))
        wanted -= has[chosen[-1]]
    return sorted(chosen)


def _findings(setting: Setting, longest: int) -> Findings:
    game, topology, learning, *_ = setting
    whose = not built_in(game), not built_in(learning)
    before = Snapshot(game, learning)  # the job must not meet what the check left in a cache
    try:
        if topology.cells > LARGEST_PLAYED and not map_shape(game, learning):
            small = default_topologies(None)[0 if isinstance(topology, Torus) else 1]
            findings = find_mistakes(game, learning, [small], whose, longest)
            if not {"raises", "finite"} & {kind for _, kind in findings}:  # may be of the topology
                return findings
            before.restore()
        if topology.cells > LARGEST_CHECKED:
            return {}
        return find_mistakes(game, learning, [topology], whose, longest)
    except Exception as error:
        return {("initial_field", "raises"): failure(error, 0, topology.cells)}
    finally:
        before.restore()
