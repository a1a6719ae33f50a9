"""The last seconds of a stream, made fit to compute on."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mne_motionclean._recording.channels import is_intensity, is_phase
from mne_motionclean._types import Floats, Ints, Mask
from mne_motionclean.algorithms import intervals
from mne_motionclean.algorithms.gaps import bridge_gaps
from mne_motionclean.algorithms.mains import estimate_hum
from mne_motionclean.algorithms.sampling import Sampling

# In quiet sizes: a jump to zero that was not measured, and the nearest rail.
_JUMP_TO_ZERO = 6.0
_NEAREST_RAIL = 10.0


class Sliding:
    """Rows of a fixed length, in which new values push out the oldest."""

    def __init__(self, n_rows: int, length: int, fill: Any) -> None:
        self._buffer = np.full((n_rows, 2 * length), fill)
        self._length = self._stop = length

    @property
    def rows(self) -> NDArray[Any]:
        """A view that may be written to."""
        return self._buffer[:, self._stop - self._length : self._stop]

    def flattened(self, rows: Ints, start: int, stop: int) -> tuple[NDArray[Any], Ints]:
        """Give all values as one row, without a copy, and where a range lies in it."""
        origins = rows[:, None] * self._buffer.shape[1] + self._stop - self._length
        return self._buffer.ravel(), origins + np.array([start, stop])

    def push(self, values: Any, count: int) -> None:
        """Add ``count`` columns, at most as many as the rows are long."""
        if self._stop + count > self._buffer.shape[1]:
            self._buffer[:, : self._length] = self.rows
            self._stop = self._length
        self._buffer[:, self._stop : self._stop + count] = values
        self._stop += count


class History:
    """The latest samples of some channels, and what was found and removed in them.

    All rows end with the newest sample.

    Attributes
    ----------
    signal : Sliding
        The samples in the domain where motion adds. Short gaps are bridged; long ones,
        and the time before the stream began, are NaN.
    lost, saturated : Sliding
        Where a gap was bridged, and where the amplifier was at a rail or saw no light.
    moved, removed : Sliding
        The spans, and what was subtracted from the samples that are finished.
    count : int
        The number of samples so far.
    mains : tuple of float
        The frequencies of the hum, which a bridge over a gap carries on.
    """

    def __init__(
        self, ch_types: Sequence[str], sampling: Sampling, length: int
    ) -> None:
        self.sampling, self.length, self.count = sampling, length, 0
        self.mains: tuple[float, ...] = ()
        self.intensity = np.array([is_intensity(x) for x in ch_types])
        self.phase = np.array([is_phase(x) for x in ch_types])
        self.signal, self.removed, self.lost, self.saturated, self.moved = (
            Sliding(len(ch_types), length, fill)
            for fill in (np.nan, 0.0, False, False, False)
        )
        self._newest = np.full((len(ch_types), 1), np.nan)
        self._held = np.zeros(len(ch_types), int)
        self._whole_since = np.zeros(len(ch_types), int)
        self._rail = np.full(len(ch_types), np.nan)

    def begin_at(self, count: int) -> None:
        """Say that so many samples went by before the first that will be added."""
        self.count = self._whole_since[:] = count

    def extend(self, measured: Floats, sizes: Floats) -> None:
        """Add a block of samples. ``sizes`` are the channels' RMS when quiet."""
        count = measured.shape[1]
        block = self._additive(measured)
        missing = ~np.isfinite(block)
        dark = self.intensity[:, None] & (measured <= 0)
        if (measured == 0).any():
            missing |= self._zero_filled(measured, sizes)
        block[missing] = np.nan
        in_gap = self.lost.rows[:, -1].copy()
        self.signal.push(block, count)
        self.lost.push(missing, count)
        self.saturated.push(dark, count)
        self.moved.push(self.moved.rows[:, -1:].copy(), count)
        self.removed.push(0.0, count)
        self.count += count

        held = self._count_held(measured)
        for row in np.flatnonzero(held.max(axis=1) >= self.sampling.shortest_clip):
            self._judge_constant(int(row), held[row], measured[row], sizes[row])
        for row in np.flatnonzero(in_gap | missing.any(axis=1)):
            self._bridge(int(row), count)
        gone = np.isnan(self.signal.rows[:, -count - 1 :])
        for row in np.flatnonzero(gone.any(axis=1)):
            self._whole_since[row] = self.count - gone[row, ::-1].argmax()

    def segments(self, start: int, stop: int) -> Ints:
        """Give each row's continuous stretch that reaches into a short range."""
        segments = np.maximum(self._whole_since - self.count + self.length, 0)
        segments = np.column_stack([segments, np.full(len(segments), self.length)])
        for row in np.flatnonzero(segments[:, 0] > start):
            missing = np.isnan(self.signal.rows[row])
            inside = start + int(missing[start:stop].argmin())
            before, after = missing[inside::-1], missing[inside:]
            segments[row, 0] = 0
            if before.any():
                segments[row, 0] = inside + 1 - before.argmax()
            if after.any():
                segments[row, 1] = inside + after.argmax()
        return segments

    def _additive(self, measured: Floats) -> Floats:
        block = np.where(np.isfinite(measured), measured, np.nan)
        if self.intensity.any():
            light = block[self.intensity]
            block[self.intensity] = np.log(np.where(light > 0, light, np.nan))
        for row in np.flatnonzero(self.phase):
            earlier, finite = self.signal.rows[row], np.isfinite(block[row])
            known = earlier[np.isfinite(earlier)][-1:]
            block[row, finite] = np.unwrap(np.r_[known, block[row, finite]])[
                len(known) :
            ]
        return block

    def _zero_filled(self, measured: Floats, sizes: Floats) -> Mask:
        """Find the zeros that stand for lost samples: they are reached by a jump."""
        was_lost = self.lost.rows[:, -1:] | np.isnan(self.signal.rows[:, -1:])
        values = np.hstack([np.where(was_lost, np.inf, self._newest), measured])
        places = np.where(values != 0, np.arange(values.shape[1]), 0)
        before = np.take_along_axis(values, np.maximum.accumulate(places, axis=1), 1)
        near = np.abs(before[:, 1:]) <= _JUMP_TO_ZERO * sizes[:, None]
        return (measured == 0) & ~near

    def _count_held(self, measured: Floats) -> Ints:
        """Count for each sample how many in a row have had its value."""
        differs = measured != np.hstack([self._newest, measured[:, :-1]])
        places = np.arange(measured.shape[1])
        since = np.where(differs, places, -self._held[:, None])
        held: Ints = places + 1 - np.maximum.accumulate(since, axis=1)
        self._newest, self._held = measured[:, -1:].copy(), held[:, -1]
        return held

    def _judge_constant(
        self, row: int, held: Ints, measured: Floats, size: float
    ) -> None:
        """Mark runs of one value as saturation if at a rail, or else as dropouts."""
        signal, sampling = self.signal.rows[row], self.sampling
        last_of_run = np.r_[held[1:] == 1, True]
        for at in np.flatnonzero(last_of_run & (held >= sampling.shortest_clip)):
            stop = self.length - len(held) + int(at) + 1
            run = slice(max(stop - held[at], 0), stop)
            if measured[at] == self._rail[row] or _at_rail(signal, stop - 1, size):
                self._rail[row] = measured[at]
                self.saturated.rows[row, run] = True
            elif held[at] >= sampling.shortest_dropout:
                signal[run] = np.nan

    def _bridge(self, row: int, count: int) -> None:
        """Draw a line over the newest gaps, or hold the level in one that goes on."""
        longest = self.sampling.longest_gap
        recent = slice(-min(count + 3 * longest, self.length), None)
        signal, lost = self.signal.rows[row, recent], self.lost.rows[row, recent]
        gaps = intervals.from_mask(lost | np.isnan(signal))
        gaps = gaps[gaps[:, 1] >= len(signal) - count]
        short = (intervals.lengths(gaps) <= longest) & (gaps[:, 0] > 0)
        for start, stop in gaps[~short]:
            signal[start:stop], lost[start:stop] = np.nan, False
        if not short.any():
            return
        known = np.where(lost, np.nan, signal)
        hum: Any = 0.0
        if self.mains:
            hum = estimate_hum(known[None], self.mains, self.sampling.sfreq)[0]
        bridged = bridge_gaps(known - hum) + hum
        for start, stop in gaps[short]:
            signal[start:stop] = bridged[start:stop]


def _at_rail(signal: Floats, at: int, size: float) -> bool:
    """Tell whether a sample is an extreme, and far from the usual level."""
    known = signal[~np.isnan(signal)]
    if np.isnan(signal[at]) or known.min() < signal[at] < known.max():
        return False
    return bool(abs(signal[at] - np.median(known)) > _NEAREST_RAIL * size)
