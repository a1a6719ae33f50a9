"""Stretches that hold no signal: gaps, dropouts and clipping."""

from dataclasses import dataclass

import numpy as np

from mne_motionclean._types import Floats, Ints, Mask
from mne_motionclean.algorithms import intervals
from mne_motionclean.algorithms.sampling import Sampling

FEWEST_SAMPLES = 8


@dataclass(frozen=True)
class Quality:
    """Where a channel can be cleaned, and why not elsewhere."""

    segments: Ints
    clipped: Ints
    unusable: dict[str, Ints]


def check_quality(
    signal: Floats, segments: Ints, sampling: Sampling, *, positive: bool = False
) -> Quality:
    """Split the continuous segments of a channel at its gaps and dropouts.

    A channel that should be ``positive`` has dropped out where it long fails to be.
    """
    finite = np.isfinite(signal)
    values = signal if finite.all() else signal[finite]
    if not values.size:
        return _unusable_channel(segments, "no finite values")
    if values.min() == values.max():
        return _unusable_channel(segments, "flat or saturated")

    constant = intervals.from_mask(signal[1:] == signal[:-1]) + np.array([0, 1])
    constant = constant[intervals.lengths(constant) >= 3]
    held = signal[constant[:, 0]]
    length = intervals.lengths(constant)
    at_rail = _at_rail(signal, finite, segments, constant[:, 0])
    shortest_clip = sampling.samples(sampling.choose(eeg=0.01, fnirs=0.5), 3)
    shortest_dropout = sampling.samples(sampling.choose(eeg=0.5, fnirs=5.0), 16)
    dropouts = constant[~at_rail & np.isfinite(held) & (length >= shortest_dropout)]

    dark = intervals.from_mask(signal <= 0) if positive else intervals.as_intervals()
    dark = intervals.union(dark, gap=sampling.fade)

    unusable = {}
    for reason, holes in (
        ("NaN or infinite", intervals.from_mask(~finite)),
        ("flat", dropouts),
        (
            "intensity at or below zero",
            dark[intervals.lengths(dark) >= sampling.context],
        ),
    ):
        unusable[reason] = intervals.intersect(holes, segments)
        segments = intervals.subtract(segments, holes)
    too_short = intervals.lengths(segments) < FEWEST_SAMPLES
    unusable["too short"] = segments[too_short]
    segments = segments[~too_short]

    clipped = intervals.union(
        constant[at_rail & (length >= shortest_clip)], gap=2 * sampling.fade
    )
    return Quality(segments, intervals.intersect(clipped, segments), unusable)


def _at_rail(signal: Floats, finite: Mask, segments: Ints, places: Ints) -> Mask:
    """Tell which samples are an extreme of a segment that has a large range.

    Baseline correction moves the rails in each epoch, so they are not looked for in
    the channel as a whole.
    """
    if not (len(places) and len(segments)):
        return np.zeros(len(places), bool)
    values = np.where(finite, signal, np.nan)
    lows = np.fmin.reduceat(values, segments[:, 0])
    highs = np.fmax.reduceat(values, segments[:, 0])
    large = highs - lows >= np.nanmax(highs - lows, initial=0) / 4
    home = np.searchsorted(segments[:, 0], places, side="right") - 1
    held = signal[places]
    overall = (held == np.nanmin(values)) | (held == np.nanmax(values))
    return overall | large[home] & ((held == lows[home]) | (held == highs[home]))


def _unusable_channel(segments: Ints, reason: str) -> Quality:
    nothing = intervals.as_intervals()
    return Quality(nothing, nothing, {reason: segments})
