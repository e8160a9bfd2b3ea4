"""From the words after `reproduce` to the parts that they ask for."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from torchnorms.base.errors import one_of, refusal, under
from torchnorms.base.parameters import Parameters, declarations, parameter
from torchnorms.engines.resources import MOST_THREADS
from torchnorms.files.scalars import RawScalar, parse_scalar
from torchnorms.paper.sizes import ENVIRONMENTS, GAMES, STUDIES, Size, game_of, sizes_of
from torchnorms.paper.studies.cache import StudyPart, stored_plan
from torchnorms.paper.studies.plan import PLANS, StudyPlan


@dataclass(frozen=True)
class ReproduceKeys(Parameters):
    scheduler: str | None = parameter(None, "A Dask scheduler's address, for the searches.")
    threads: int = parameter(0, "0 is all that this process may use.", low=0, high=MOST_THREADS)
    seed: int = parameter(0, "Every arm's seed comes from it.", low=0, high=2**64 - 1)
    shared_seeds: bool | None = parameter(
        None, "Whether a setting's runs share evaluation seeds; by default, only in settlement."
    )
    environments: str = parameter(",".join(GAMES), "Games or environments, with commas between.")
    plan: int | None = parameter(
        None,
        "1 gives each arm its own seed, and 2 pairs them; by default the folder's, or else 2.",
        low=PLANS[0],
        high=PLANS[-1],
    )


def read_request(
    scale: str, words: Sequence[str], folder: Path | None = None
) -> tuple[list[StudyPart], ReproduceKeys]:
    named = {one_of("study", word, STUDIES) for word in words if "=" not in word}
    declared, given, changes = declarations(ReproduceKeys), {}, []
    for word in (word for word in words if "=" in word):
        key, _, text = word.partition("=")
        if "." not in key:
            key = one_of("key", key, [*declared, *declarations(Size)])
        if key not in declared:
            changes.append(word)
            continue
        with under(key):
            given[key] = parse_scalar(RawScalar(text), declared[key].kind)
    options = ReproduceKeys(**given)
    plan = StudyPlan(
        sizes_of(scale, changes),
        _environments(options.environments),
        options.seed,
        options.threads,
        options.shared_seeds,
        _plan_number(options.plan, folder),
    )
    studies = [study for study in STUDIES if study in named or not named]
    parts = [StudyPart(plan, study, one) for study in studies for one in plan.environments]
    if not (parts := [part for part in parts if part.settings]):
        raise refusal(
            "environments",
            "leaves nothing to run: mutation needs settlement_5, and seeds that or pasture_5",
        )
    return parts, options


def _plan_number(asked: int | None, folder: Path | None) -> int:
    there = stored_plan(folder) if folder else None
    if asked and there and asked != there:
        raise refusal(
            "plan",
            f"{folder} was begun with plan {there}, whose seeds differ from plan {asked}'s; "
            "leave `plan` out, or choose another folder",
        )
    return asked or there or PLANS[-1]


def _environments(text: str) -> tuple[str, ...]:
    names = {one_of("environment", name, GAMES + ENVIRONMENTS) for name in text.split(",")}
    return tuple(one for one in ENVIRONMENTS if names & {one, game_of(one)})
