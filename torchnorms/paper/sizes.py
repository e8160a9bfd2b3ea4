"""How large each study is: the paper's sizes, the quick ones, and a user's changes to either."""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass

from torchnorms.base.errors import InputError, one_of, shown
from torchnorms.base.parameters import Parameters, declarations, parameter

STUDIES = ("comparison", "complexity", "learning-rate", "mutation", "seeds")
GAMES = ("settlement", "pasture")
ENVIRONMENTS = tuple(f"{game}_{number}" for game in GAMES for number in range(1, 6))


def game_of(environment: str) -> str:
    return environment.partition("_")[0]


@dataclass(frozen=True)
class Size(Parameters):
    """One study's size in one game. The defaults are the paper's, where it gives one.

    Stored parts are known by these values in this order, so a new one must stay out of their key.
    """

    runs: int = parameter(30, "Searches for each setting.", low=2, high=100_000)
    evaluations: int = parameter(500, "Norms that a search tries.", low=1, high=10**6)
    replicates: int = parameter(15, "Lifetimes behind each try.", low=1, high=100_000)
    fresh: int = parameter(64, "Fresh lifetimes behind a reported payoff.", low=2, high=10_000)
    transfers: int = parameter(16, "Lifetimes of a norm that is moved to a rate.", low=2, high=1000)
    archive_runs: int = parameter(30, "Searches of the archive strategy.", low=0, high=100_000)
    generations: int = parameter(175, "Generations of the genetic algorithm.", low=0, high=10**6)
    solver_seconds: int = parameter(60, "The integer program's time limit.", low=1, high=10**6)
    repeats: int = parameter(16, "Values of `seed` in the study `seeds`.", low=2, high=10_000)

    @property
    def budget(self) -> int:
        return self.evaluations * self.replicates

    @property
    def shortened(self) -> bool:
        """Whether a search for norms gets less than it did in the paper."""
        return self.evaluations < Size.evaluations or self.replicates < Size.replicates


Sizes = dict[tuple[str, str], Size]  # by study and game

SCALES = {
    # Settlement's verdicts rest on shared seeds being harmless, so `seeds` has more repeats there.
    "paper": "seeds.settlement.evaluations=40 seeds.settlement.repeats=64 "
    "seeds.pasture.evaluations=15",
    "quick": "runs=8 archive_runs=1 fresh=8 transfers=2 evaluations=25 replicates=2 repeats=4 "
    "solver_seconds=2 pasture.evaluations=15 pasture.replicates=1 pasture.generations=1 "
    "comparison.settlement.fresh=16 "
    # At full length, so that some claims can be judged.
    "comparison.settlement.evaluations=500 comparison.settlement.replicates=15",
}


def sizes_of(scale: str, changes: Iterable[str] = ()) -> Sizes:
    """A scale's sizes after changes of the form `[STUDY.][GAME.]KEY=N`, the later winning."""
    sizes = {(study, game): Size() for study in STUDIES for game in GAMES}
    for change in [*SCALES[one_of("scale", scale, SCALES)].split(), *changes]:
        try:
            scope, key, number = _parsed(change)
            for study_and_game, size in sizes.items():
                if scope <= set(study_and_game):
                    sizes[study_and_game] = dataclasses.replace(size, **{key: number})
        except InputError as error:
            raise InputError(f"size {shown(change)}: {error}") from None
    return sizes


def _parsed(change: str) -> tuple[set[str], str, int]:
    path, _, number = change.partition("=")
    if not (number.isdecimal() and len(number) < 20):
        raise InputError("must be [STUDY.][GAME.]KEY=N with a whole N, as pasture.runs=8 is")
    *words, key = path.split(".")
    scope = {one_of("study or game", word, STUDIES + GAMES) for word in words}
    if len(scope & set(STUDIES)) > 1 or len(scope & set(GAMES)) > 1:
        raise InputError("may name one study and one game at most")
    return scope, one_of("key", key, declarations(Size)), int(number)
