"""Whether a payoff has settled by the end of the lifetime."""

import numpy as np

from torchnorms.model.setting import Setting
from torchnorms.model.statistics import t_margin

LEAST_WINDOWS = 3  # in a shorter lifetime the earlier window would hold the first steps of learning
TAIL = 0.0005  # on each side: chance alone raises one notice in 1,000 at most
LEAST_CHANGE = 0.02  # as a share of the payoff
PER_STEPS = 100


def steps_back(setting: Setting) -> int:
    """How long before the last window the one compared with it ends; 0 if there is no room.

    Only the steps since the last shock count.
    """
    steps, window = setting.steps - max([0, *setting.shock_steps]), setting.learning.window
    return max(window, steps // 4) if steps >= LEAST_WINDOWS * window else 0


def drift_of(earlier: np.ndarray, last: np.ndarray, steps_apart: int) -> float | None:
    """The change in payoff per 100 steps, if it is both clear and large enough to matter."""
    if len(last) < 2:
        return None
    changes = last - earlier
    change = float(changes.mean())
    matters = abs(change) > max(LEAST_CHANGE * abs(last.mean()), t_margin(changes, TAIL))
    return change * PER_STEPS / steps_apart if matters else None
