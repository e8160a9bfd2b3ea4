"""The built-in strategies, by their names in `evolution.strategy`."""

from torchnorms.search.layouts import LayoutStrategy
from torchnorms.search.paper import PaperStrategy
from torchnorms.search.strategy import Strategy

STRATEGIES: dict[str, type[Strategy]] = {"paper": PaperStrategy, "global": LayoutStrategy}
DEFAULT_STRATEGY = "paper"
