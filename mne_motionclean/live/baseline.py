"""The line that EEG would follow under a span whose start or end is out of view."""

import statistics
from dataclasses import dataclass
from typing import Self

import numpy as np

from mne_motionclean._types import Floats
from mne_motionclean.algorithms.quiet import believed_shift, block_means
from mne_motionclean.algorithms.sampling import Sampling

# In seconds: a line is carried on for so long, and then drawn towards the signal.
_HOLDS, _YIELDS = 20.0, 10.0
_DAMPING = 4.0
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
        # Medians, since the last seconds may hold the unnoticed start of the movement.
        slope = 0.0
        if len(levels) > 3:
            later, earlier = np.triu_indices(len(levels), 1)
            slope = _median((levels[later] - levels[earlier]) / (earlier - later))
            scatter = _spread(np.diff(levels) + slope)
            slope = believed_shift(slope, scatter**2 / len(levels))
        levels = levels + slope * (np.arange(len(levels)) + 0.5)
        steady = _spread(levels - _median(levels)) < size
        return cls(_median(levels if steady else levels[:3]), slope / block)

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
        """Go on by ``count`` samples, to ``level``, at the end of ``signal``."""
        self.level, self.age = level, self.age + count
        if self.age > sampling.samples(_HOLDS):
            reach = sampling.samples(_YIELDS)
            lags = np.arange(-min(reach, len(signal)), 0.0)
            missed = float(np.mean(signal[-reach:] - self.at(lags))) * count / reach
            self.level += missed
            self.slope += missed / reach / _DAMPING


def _median(values: Floats) -> float:
    """Give the median of a few values, in a fraction of NumPy's time."""
    return float(statistics.median(values.tolist()))


def _spread(errors: Floats) -> float:
    """Give the standard deviation that the median error stands for."""
    return 1.48 * _median(np.abs(errors))
