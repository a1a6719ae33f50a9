"""The line that EEG would follow under a span whose start or end is out of view."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mne_motionclean._types import Floats
from mne_motionclean.algorithms.quiet import believed_shift, block_means
from mne_motionclean.algorithms.sampling import Sampling

# In seconds: a line is carried on for so long, and then drawn towards the signal.
_HOLDS, _YIELDS = 20.0, 10.0
_NEAR = 10.0  # ranges of the moving signal


@dataclass
class Baseline:
    """A level at the first due sample, and a slope per sample, carried step by step."""

    level: float
    slope: float = 0.0
    age: int = 0

    @classmethod
    def after(cls, quiet: Floats, size: float, sampling: Sampling) -> Self:
        """Carry on the level of a stretch, and its drift if that is beyond doubt."""
        block = min(sampling.context // 2, len(quiet))
        levels = block_means(quiet[::-1], block)
        climbs, slope = -np.diff(levels), 0.0
        if len(climbs) > 2:
            slope = believed_shift(climbs.mean(), climbs.var() / len(climbs))
        levels = levels + slope * (np.arange(len(levels)) + 0.5)
        # The last seconds may hold the unnoticed start of the movement.
        steady = levels.std() < size
        return cls(float(levels.mean() if steady else levels[:2].mean()), slope / block)

    @classmethod
    def without_past(cls, moved: Floats, fitted: float) -> Self:
        """Start in motion: from the fitted level, unless that is nowhere near."""
        own = float(moved.mean())
        return cls(fitted if abs(fitted - own) < _NEAR * np.ptp(moved) else own)

    def at(self, lags: Floats) -> Floats:
        """Give the line at some distances from the first due sample."""
        return self.level + self.slope * lags

    def move_on(
        self, level: float, count: int, signal: Floats, sampling: Sampling
    ) -> None:
        """Go on by ``count`` samples, to ``level``."""
        self.level, self.age = level, self.age + count
        if self.age > sampling.samples(_HOLDS):
            reach = sampling.samples(_YIELDS)
            self.level += count / reach * (float(signal[-reach:].mean()) - level)
            self.slope *= 1 - count / reach
