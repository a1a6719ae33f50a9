"""Quiet levels that follow slow change."""

import numpy as np

from mne_motionclean._types import Floats, Ints

# A stretch this much smaller in every respect is an unplugged sensor, not quiet.
_SILENT = 4.0
# Motion raises the slow features far more than the fast one, and a change of gain or
# of vigilance does not. So motion that creeps in unnoticed is not followed further.
_MOST_TILT = 2.5


class QuietLevels:
    """Each channel's quiet level, as a quantile of its latest quiet measurements.

    Parameters
    ----------
    fitted : ndarray, shape (n_channels, n_features)
        The levels from ``fit``, which count as measurements until they are pushed out.
    memory : int
        The number of measurements to keep.
    quantile : float
        The one that the detector takes as the level.
    fast : int
        The feature that motion raises least.
    """

    def __init__(self, fitted: Floats, memory: int, quantile: float, fast: int) -> None:
        self._fitted, self._quantile, self._fast = fitted, quantile, fast
        self._ratios = np.ones((*fitted.shape, memory))
        self.current = fitted.copy()
        self.gains = np.ones(len(fitted))

    def learn(self, rows: Ints, measured: Floats) -> None:
        """Add quiet measurements, of shape (n_rows, n_features, n_values)."""
        audible = (measured.mean(axis=2) > self.current[rows] / _SILENT).any(axis=1)
        rows, measured = rows[audible], measured[audible]
        kept = self._ratios[rows, :, measured.shape[2] :]
        ratios = measured / self._fitted[rows, :, None]
        self._ratios[rows] = np.concatenate([kept, ratios], axis=2)
        self._update(rows)

    def rescale(self, row: int, gain: float) -> None:
        """Start over from the fitted level times a gain."""
        self._ratios[row] = gain
        self._update(np.array([row]))

    def _update(self, rows: Ints) -> None:
        place = round(self._quantile * (self._ratios.shape[2] - 1))
        ratios = np.partition(self._ratios[rows], place, axis=2)[..., place]
        ratios = np.minimum(ratios, _MOST_TILT * ratios[:, self._fast, None])
        self.current[rows] = self._fitted[rows] * ratios
        self.gains[rows] = np.sqrt(ratios[:, 0] * ratios[:, self._fast])
