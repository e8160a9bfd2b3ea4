"""The built-in strategies, by their names in `evolution.strategy`."""

from torchnorms.search.archive import ArchiveStrategy
from torchnorms.search.layouts import LayoutStrategy
from torchnorms.search.paper import PaperStrategy
from torchnorms.search.strategy import Strategy

STRATEGIES: dict[str, type[Strategy]] = {
    "archive": ArchiveStrategy,
    "paper": PaperStrategy,
    "global": LayoutStrategy,
}
DEFAULT_STRATEGY = "archive"
