"""Running statistics along the rows of an array, each row on its own."""

from typing import Literal

import numpy as np
from scipy import ndimage

from mne_motionclean._types import Floats
from mne_motionclean.algorithms.quiet import block_means

_FEWEST_BLOCKS = 5


def odd(samples: float) -> int:
    """Round a width to an odd number, so that a window has a centre."""
    return 2 * int(samples / 2) + 1


def mean(rows: Floats, width: float) -> Floats:
    """Give the running mean over so many samples."""
    return ndimage.uniform_filter1d(rows, odd(width))


def maximum(rows: Floats, width: float) -> Floats:
    """Give the running maximum over so many samples."""
    return ndimage.maximum_filter1d(rows, odd(width))


def median(
    rows: Floats, width: float, beyond: Literal["symmetric", "edge"] = "symmetric"
) -> Floats:
    """Give the running median over so many samples."""
    # SciPy's fast median is for one dimension only, so the rows go end to end.
    half = odd(width) // 2
    padded = np.pad(rows, ((0, 0), (half, half)), beyond)
    medians = ndimage.median_filter(padded.ravel(), odd(width)).reshape(padded.shape)
    return medians[:, half : half + rows.shape[1]]


def either_side(rows: Floats, reach: float) -> tuple[Floats, Floats]:
    """Give the values so many samples before and after each one."""
    half = max(round(reach), 1)
    padded = np.pad(rows, ((0, 0), (half, half)), "edge")
    return padded[:, : -2 * half], padded[:, 2 * half :]


def decimate(rows: Floats, step: int) -> Floats:
    """Give a value for each block of samples, the last block even if it is short.

    A plain mean would fold mains hum into the slow band. The Hann window used instead
    reaches into both neighbors, so blocks at the ends mirror the nearest full ones.
    """
    whole, count = rows.shape[1] // step, -(-rows.shape[1] // step)
    if step == 1:
        return rows
    if whole < 3:
        return np.repeat(rows.mean(axis=1, keepdims=True), count, axis=1)
    places = (np.arange(3 * step) + 0.5) / step - 1.5
    window = np.cos(np.pi / 2 * np.clip(places, -1, 1)) ** 2
    blocks = rows[:, : whole * step].reshape(len(rows), whole, step)
    parts = blocks @ (window / window.sum()).reshape(3, step).T
    inner = parts[:, :-2, 0] + parts[:, 1:-1, 1] + parts[:, 2:, 2]
    return np.pad(inner, ((0, 0), (1, count - whole + 1)), "reflect")


def drift(rows: Floats, block: int, n_blocks: int) -> Floats:
    """Add up the median slope, which follows drift and passes over a step."""
    if rows.shape[1] < _FEWEST_BLOCKS * block:
        return np.zeros_like(rows)
    slopes = np.repeat(
        median(np.diff(block_means(rows, block)), n_blocks), block, axis=1
    )
    ends = block // 2, rows.shape[1] - slopes.shape[1] - block // 2
    return np.cumsum(np.pad(slopes, ((0, 0), ends), "edge"), axis=1) / block


def _middle(values: Floats) -> Floats:
    """Give the median of the last axis; sorting short rows beats ``np.median``."""
    ordered, size = np.sort(values), values.shape[-1]
    return (ordered[..., (size - 1) // 2] + ordered[..., size // 2]) / 2


def trend(rows: Floats, block: int, n_blocks: int) -> Floats:
    """Follow slow drift, but no excursion that fills under half of ``n_blocks``.

    Lines are fitted by repeated medians. Unlike a running median, they leave as much
    unexplained on a slope as on a crest, and they hold at the ends of a row.
    """
    available = rows.shape[1] // block
    if available < _FEWEST_BLOCKS:
        return np.median(rows, axis=1, keepdims=True)
    size = min(n_blocks, available)
    levels = block_means(rows, block)
    n_lines = 1 + -(-4 * (available - size) // size)
    starts = np.linspace(0, available - size, n_lines).round().astype(int)
    place = np.arange(size)
    windows = levels[:, starts[:, None] + place]
    others = (place[:, None] + place[1:]) % size
    pairs = (windows[..., others] - windows[..., None]) / (others - place[:, None])
    slopes = _middle(_middle(pairs))
    offsets = place - (size - 1) / 2
    middles = _middle(windows - slopes[..., None] * offsets)

    centres = (starts + size / 2) * block - 0.5
    knots = np.r_[0, centres, rows.shape[1] - 1]
    first = middles[:, :1] - slopes[:, :1] * centres[0] / block
    last = middles[:, -1:] + slopes[:, -1:] * (knots[-1] - centres[-1]) / block
    times = np.arange(rows.shape[1])
    return np.array(
        [np.interp(times, knots, x) for x in np.hstack([first, middles, last])]
    )
