"""What the holders of each norm earn in the window, added up from one exchange to the next."""

from typing import Any

import numpy as np

from torchnorms.engines.interface import Frame, Setup
from torchnorms.engines.results.history import sums_by


class HolderPayoff:
    def __init__(self, setup: Setup, state: dict[str, np.ndarray]) -> None:
        assert setup.setting.rivals is not None
        self._window, self._interval = setup.window, setup.setting.rivals.interval
        self._holders, self._held = setup.setting.holders, state["held"].astype(np.int64)
        self._counted = self._window.start  # the step up to which payoff has been added
        self._sum: Any = 0  # [norms, seeds, cells] at that step
        self._payoff, self._steps = np.zeros((2, *self._held.shape[:2], self._holders))

    def period_end(self, step: int) -> int:
        """After how many steps of the lifetime `note` must be called next, at the latest."""
        if step < self._window.start:
            return self._window.start
        return min((step // self._interval + 1) * self._interval, self._window.stop)

    def note(self, frame: Frame, played: int) -> None:
        if played == self.period_end(self._counted):
            total = frame("window_sum").astype(np.float64)
            self._payoff += sums_by(self._held, self._holders, total - self._sum)
            self._steps += sums_by(self._held, self._holders) * (played - self._counted)
            self._counted, self._sum = played, total
        if played == self._counted:
            self._held = frame("held").astype(np.int64)

    def means(self) -> np.ndarray:
        return self._payoff / np.where(self._steps > 0, self._steps, np.nan)
