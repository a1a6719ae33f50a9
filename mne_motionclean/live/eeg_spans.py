"""Spans of motion at the newest end of EEG, as the network of ``apply`` finds them."""

import math

import numpy as np

from mne_motionclean._types import Floats, Ints, Mask, Singles
from mne_motionclean.algorithms.eeg_network import bands, decision
from mne_motionclean.algorithms.eeg_network.network import ANSWERS
from mne_motionclean.algorithms.eeg_network.resampling import places_of, resample
from mne_motionclean.live.history import History

# Seconds before the due samples: those that set the baseline, and those judged.
PAST = bands.BASELINE_REACH + 1
JUDGED = 5
# The network is seldom sure of a movement of which it has seen one second. Acting on
# less costs little, since the next step drops what new samples do not bear out.
_DELAYS, _THRESHOLD_FACTORS = (1.0, 4.0), (0.5, 1.0)


def threshold_factor(delay: float, seen: float) -> float:
    """Give the factor on the threshold, at a delay and with so many seconds seen."""
    full = np.interp(delay, _DELAYS, _THRESHOLD_FACTORS)
    # For a short window the detector makes an allowance of its own.
    return float(np.interp(seen, (PAST / 8, PAST / 2), (1.0, full)))


def resampled(
    history: History, rows: Ints, first: int, last: int, levels: Floats
) -> Singles:
    """Give a stretch of some channels at the network's rate, in their quiet levels."""
    sfreq, waves = history.sampling.sfreq, levels[rows, :1]
    samples, segments = history.signal.flattened(rows, first, last)
    out = resample(samples, segments, sfreq, 1 / waves.max())
    stretches = np.array([out[a:b] for a, b in places_of(segments, sfreq).tolist()])
    return stretches * (waves.max() / waves).astype(np.float32)


def find_spans(
    history: History,
    rows: Ints,
    witnesses: Ints,
    levels: Floats,
    segment: tuple[int, int],
    due: int,
    proven: Mask,
    *,
    threshold: float,
    remove_blinks: bool,
    aggressive: bool,
) -> Ints:
    """Give row, start and stop of each span of channels that share a segment.

    ``due`` is the first sample that is not finished. A channel that is ``proven`` has
    a span open there, whose sure part may be out of view by now.
    """
    sfreq, last = history.sampling.sfreq, segment[1]
    # Whole seconds, so that the network's last second is complete.
    seconds = PAST + int((last - due) / sfreq)
    first = max(segment[0], last - math.ceil(seconds * sfreq))
    if last - first < sfreq / bands.TICKS:
        return np.zeros((0, 3), np.int64)
    seen = np.concatenate([rows, witnesses])
    both = decision.grade(
        resampled(history, seen, first, last, levels)[None],
        levels[seen] / levels[seen, :1],
        threshold,
        remove_blinks,
        len(rows),
        max(int((due - first) / sfreq) - JUDGED, 0),
    )
    grades = decision.trusted(*both, aggressive)[0, : len(rows)]

    cell = sfreq / ANSWERS
    edges = first + (np.arange(grades.shape[1]) * cell).astype(int)
    saturated = history.saturated.rows[rows, :last]
    if saturated.any():
        grades[np.logical_or.reduceat(saturated, edges, axis=1)] = decision.SURE
    lately = grades[:, : np.searchsorted(edges, due)][:, -2 * decision.BRIDGE :]
    lately[proven[:, None] & (lately == decision.LIKELY)] = decision.SURE
    if not (grades == decision.SURE).any():
        return np.zeros((0, 3), np.int64)
    owners, cells = _runs(grades, goes_on=last == history.length)
    spans = np.clip(first + np.ceil(cells * cell).astype(int), first, last)
    return np.column_stack([rows[owners], spans])


def _runs(grades: decision.Grades, *, goes_on: bool) -> tuple[Ints, Ints]:
    """Find the runs of motion in all rows at once, and the row of each."""
    n_rows, n_cells = grades.shape
    margin = decision.MARGIN
    spaced = np.zeros((n_rows, n_cells + 2 * (decision.BRIDGE + margin)), np.int8)
    spaced[:, margin : margin + n_cells] = grades
    # What comes next may be motion, so a span stays open as long as that could join it.
    spaced[:, margin + n_cells] = decision.LIKELY if goes_on else decision.QUIET
    runs = decision.moved_runs(spaced.ravel())
    owners = runs[:, 0] // spaced.shape[1]
    return owners, runs - owners[:, None] * spaced.shape[1] - margin
