"""Finding the samples that a wireless link lost, from counters and time stamps.

A time stamp tells when a packet arrived, which is late by a varying amount and never
early. So the least delay within a few seconds is steady, and a loss raises it for good.
"""

from itertools import pairwise

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from mne_motionclean._types import Floats, Ints

_SHORTEST_BLOCK = 0.25
_LONGEST_BURST = 1.5
_BLOCKS_TO_CATCH_UP = 8


def lost_by_counter(counter: Floats, stamps: Floats | None, sfreq: float) -> Ints:
    """Give the samples lost before each row, by OpenBCI's sample index.

    The Cyton counts to 255, in twos with its Daisy. The Ganglion counts its samples to
    200, or in later versions its pairs of samples to 100. Only time stamps can tell how
    often the counter went round in a gap.
    """
    steps = np.diff(counter, prepend=counter[0])
    if 0.3 < np.mean(steps == 0) < 0.7:
        step, period = 0.5, 100.0
    else:
        step = float(np.median(steps))
        period = 201 if counter.max() == 200 == sfreq else max(counter.max() + 1, 256)
    lost = np.zeros(len(counter), np.int64)
    if step > 0 and np.mean((steps == max(step, 1)) | (steps == 0)) > 0.5:
        lost += (np.maximum(steps % period - max(step, 1), 0) / step).astype(np.int64)
    elif stamps is not None:
        return lost_by_time(stamps, sfreq)
    if stamps is None:
        return lost
    turn = round(period / step) if step > 0 else 1
    more = lost_by_time(stamps - np.cumsum(lost) / sfreq, sfreq, turn)
    jumps = np.flatnonzero(lost)
    for row in np.flatnonzero(more):
        near = jumps[np.abs(jumps - row) < sfreq / 2]
        if len(near):
            lost[near[np.abs(near - row).argmin()]] += more[row]
        elif more[row] > turn / 2:
            lost[row] += more[row]
    return lost


def lost_by_time(stamps: Floats, sfreq: float, packet: int = 1) -> Ints:
    """Give the samples lost before each row, in whole packets where that fits."""
    n_rows = len(stamps)
    lost = np.zeros(n_rows, np.int64)
    delay = (stamps - stamps[0]) * sfreq - np.arange(n_rows)
    burst = _burst_interval(stamps) * sfreq
    block = round(max(_SHORTEST_BLOCK * sfreq, 2 * burst))
    drift, jitter = _drift_and_jitter(delay, block)
    delay -= drift * np.arange(n_rows)
    least = max(0.7, min(4 * jitter, max(packet / 2, 2 * jitter)))

    reach = _BLOCKS_TO_CATCH_UP * block + 1 | 1
    ahead = minimum_filter1d(delay, reach, mode="nearest", origin=-(reach // 2))
    rises = np.diff(ahead, prepend=ahead[0])
    # A packet that is late just before a gap can't catch up either.
    is_minor = (rises < burst / 2) & (rises < maximum_filter1d(rises, 2 * block + 1))
    rows = np.flatnonzero((rises > least) & ~is_minor)
    # The last packets have had no time to catch up, and the very last may be a part.
    is_clear = rises[rows] > 3 * least + burst
    rows = rows[(rows < n_rows - block) | is_clear]
    owed = 0.0
    for (start, row), (_, stop) in pairwise(pairwise([0, *rows, n_rows])):
        before = delay[max(start, row - reach) : row].min()
        rise = (delay[row : min(stop, row + reach)].min() - before) / (1 + drift)
        # What rounding left over belongs to the next gap, if that is close.
        rise += owed if row - start < reach else 0
        packets = packet * round(rise / packet)
        size = packets if abs(rise - packets) <= least else round(rise)
        lost[row] = max(size, 0)
        owed = rise - lost[row]
    return lost


def row_rates(stamps: Floats) -> tuple[float, float]:
    """Give the rows a second: as they usually come, and where few are lost."""
    lag = min(480, len(stamps) // 2)
    usual, short = np.quantile(stamps[lag:] - stamps[:-lag], [0.5, 0.05])
    return lag / max(usual, 1e-9), lag / max(short, 1e-9)


def _burst_interval(stamps: Floats) -> float:
    """Give the wait for the next packet that takes up most of the time."""
    waits = np.diff(stamps[:100_000])
    waits = np.sort(waits[(waits > 0) & (waits < _LONGEST_BURST)])
    if not len(waits):
        return 0.0
    return float(waits[np.searchsorted(np.cumsum(waits), waits.sum() / 2)])


def _drift_and_jitter(delay: Floats, block: int) -> tuple[float, float]:
    """Give the gain of one clock on the other a row, and the least delay's spread."""
    floors = delay[: len(delay) // block * block].reshape(-1, block).min(axis=1)
    changes = np.diff(floors)
    if len(changes) < 3:
        return 0.0, 0.0
    off = np.abs(changes - np.median(changes))
    usual = changes[off <= 5 * np.median(off) + 0.6]
    return float(usual.mean() / block), float(usual.std())
