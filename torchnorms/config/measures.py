"""`evaluation.measures`: how they are listed, and the names that they go by."""

from collections.abc import Collection
from typing import Any

from torchnorms.base.errors import InputError, shown
from torchnorms.config.trees import written_in
from torchnorms.files.scalars import folder_of, is_null

MOST_MEASURES = 16
MEASURES_FOLDER = "sources/measure-"  # and a hash
# The columns of tables and the panels of figures, which a measure's name would hide.
_TAKEN = """run payoff sd n rules fitness lifetimes payoff_without_norm norm job name objective
    survived difference winner indices environments front replicates seed rival_share"""


def listed_measures(given: Any) -> list[Any]:
    if is_null(given):
        return []
    if isinstance(given, str):
        return written_in(folder_of(given), [name.strip() for name in given.split(",")])
    listed = [given] if callable(given) else given
    if not isinstance(listed, list | tuple) or len(listed) > MOST_MEASURES:
        raise InputError(f"must list up to {MOST_MEASURES}, as [gini] does, not {shown(given)}")
    return list(listed)


def measure_name(function: Any) -> str:
    return getattr(function, "__name__", type(function).__name__)


def free_name(function: Any, others: Collection[str]) -> str:
    name = measure_name(function)
    if name in others:
        raise InputError(f"two are called {shown(name)}; a measure goes by its function's name")
    if name in _TAKEN.split() or name.startswith("share_") or name.endswith(("_low", "_high")):
        raise InputError(f"tables already use the name {shown(name)}; rename the function")
    return name
