"""The built-in strategies, by their names in `evolution.strategy`."""

from torchnorms.search.archive.strategy import ArchiveStrategy
from torchnorms.search.genetic import GeneticStrategy
from torchnorms.search.groups import GroupsStrategy
from torchnorms.search.one_plus_one import OnePlusOneStrategy
from torchnorms.search.strategy import Strategy

STRATEGIES: dict[str, type[Strategy]] = {
    "archive": ArchiveStrategy,
    "paper": OnePlusOneStrategy,
    "groups": GroupsStrategy,
    "global": GeneticStrategy,
}
DEFAULT_STRATEGY = "archive"
