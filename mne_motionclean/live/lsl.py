"""Between LSL's chunks and a live cleaner: time stamps, gaps and data types."""

from collections import deque
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mne_motionclean._types import Floats, Mask

if TYPE_CHECKING:
    from mne_motionclean.live.cleaner import LiveCleaner

_REMEMBERED = 600.0  # s


class Stamped(NamedTuple):
    """Cleaned samples as LSL lays them out, with time as the first axis."""

    data: NDArray[Any]
    timestamps: Floats
    repaired: Mask


class Relay:
    """Keeps time stamps with their samples, and the times of recent repairs.

    ``lag`` and ``longest_gap`` are the cleaner's, in samples.
    """

    def __init__(
        self, live: "LiveCleaner", sfreq: float, lag: int, longest_gap: int
    ) -> None:
        self._live, self._sfreq = live, sfreq
        self._lag, self._gap = lag, longest_gap + 1
        # The first and last time stamp of each run of samples with the same flags.
        self._repairs: deque[tuple[float, float, Mask]] = deque()
        self._dtype: np.dtype[Any] = np.dtype(float)
        self.restart()

    def restart(self) -> None:
        """Forget the samples that are on their way."""
        self._inside: Floats = np.zeros(0)
        self._newest = np.nan
        self._early: list[Stamped] = []

    def process(self, data: NDArray[Any], timestamps: Floats) -> Stamped:
        """Take samples, and give those that are due. A jump in time is a long gap."""
        rows, stamps = np.asarray(data, float).T, np.array(timestamps, float)
        if rows.ndim != 2 or stamps.shape != rows.shape[1:]:
            raise ValueError(
                "Expected data of shape (n_times, n_channels) and a time stamp for each"
                f" sample, got shapes {np.shape(data)} and {stamps.shape}."
            )
        steps = np.abs(np.diff(stamps, prepend=self._newest)) * self._sfreq
        self._newest = stamps[-1] if len(stamps) else self._newest
        if len(places := np.repeat(np.flatnonzero(steps > self._gap), self._gap)):
            rows = np.insert(rows, places, np.nan, axis=1)
            stamps = np.insert(stamps, places, np.nan)
        cleaned = self._live.process(rows)
        self._dtype = np.asarray(data).dtype
        stamps = np.concatenate([self._inside, stamps])
        stamps, self._inside = np.split(stamps, [cleaned.shape[1]])
        ready = self._stamped(cleaned, stamps, self._early)
        # A gap pushes samples out early. They wait, or none would follow for a while.
        n_inside = np.count_nonzero(~np.isnan(self._inside))
        count = max(len(ready.data) + n_inside - self._lag, 0)
        self._early = [Stamped._make(x[count:] for x in ready)]
        return Stamped._make(x[:count] for x in ready)

    def flush(self) -> Stamped:
        """End the stream, and give the samples that still wait."""
        stamps, early = self._inside, self._early
        return self._stamped(self._live.flush(), stamps, early)

    def repaired_at(self, timestamps: Floats, n_channels: int) -> Mask:
        """Look up the flags of some samples."""
        times = timestamps.ravel()
        repaired = np.zeros((n_channels, len(times)), bool)
        earliest = times[times != 0].min(initial=np.inf)
        for first, last, flags in self._repairs.copy():
            if last >= earliest:
                repaired[:, (first <= times) & (times <= last)] |= flags[:, None]
        return repaired

    def _stamped(
        self, cleaned: Floats, stamps: Floats, early: list[Stamped]
    ) -> Stamped:
        real = ~np.isnan(stamps)
        data, repaired = cleaned.T[real], self._live.repaired.T[real]
        new = Stamped(_cast(data, self._dtype), stamps[real], repaired)
        self._remember(new.repaired, new.timestamps)
        return Stamped(*map(np.concatenate, zip(*early, new, strict=True)))

    def _remember(self, repaired: Mask, stamps: Floats) -> None:
        repairs = self._repairs
        if repaired.any():
            changes = np.flatnonzero((repaired[1:] != repaired[:-1]).any(axis=1)) + 1
            runs = zip(
                repaired[np.r_[0, changes]], np.split(stamps, changes), strict=True
            )
            repairs.extend(
                (x.min(), x.max(), flags) for flags, x in runs if flags.any()
            )
        while len(stamps) and repairs and abs(stamps[-1] - repairs[0][1]) > _REMEMBERED:
            repairs.popleft()


def _cast(samples: Floats, dtype: np.dtype[Any]) -> NDArray[Any]:
    if dtype.kind != "f":
        limits = np.iinfo(dtype)
        samples = np.clip(np.rint(samples), limits.min, limits.max)
    return samples.astype(dtype)
