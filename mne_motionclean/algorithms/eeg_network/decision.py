"""From windows of EEG to the network's odds, and from those to runs of motion."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from mne_motionclean._types import Floats, Ints
from mne_motionclean.algorithms import intervals
from mne_motionclean.algorithms.eeg_network import network
from mne_motionclean.algorithms.eeg_network._types import Singles
from mne_motionclean.algorithms.eeg_network.bands import TICKS
from mne_motionclean.algorithms.eeg_network.inputs import Inputs, network_inputs
from mne_motionclean.algorithms.eeg_network.network import ANSWERS
from mne_motionclean.algorithms.eeg_network.resampling import RATE

Grades = NDArray[np.int8]

QUIET, LIKELY, SURE = 0, 1, 2
# Runs this near are one, since a repair needs quiet signal on both sides.
BRIDGE = ANSWERS
MARGIN = 1

# Log odds of motion, and of a blink.
_LIKELY_FROM = (-0.5, -0.5)
_SURE_FROM = (3.5, 1.5)
_AMPLE_SECONDS = 16
_ALLOWANCE = 0.625  # for each halving of a window's length
_LEAST_SURE = 0.5
# Sure motion is also this many times the quiet level, times the threshold.
_LEAST_SIZE = 2.0
_ODDS_EXPONENT = 3.0
_SECONDS_AT_ONCE = 256  # whose layers stay in the processor's cache


def odds_of(inputs: Inputs, weights: Mapping[str, Singles] | None = None) -> Singles:
    """Give the log odds of motion and of a blink, of shape (n_chosen, ANSWERS, 2)."""
    weights = weights or network.trained_weights()
    runs = inputs.runs
    odds = np.empty((len(runs), ANSWERS, len(network.OUTPUTS)), np.float32)
    starts = np.unique(np.searchsorted(runs, runs[::_SECONDS_AT_ONCE]))
    for start, stop in pairwise([*starts, len(runs)]):
        part = slice(start, stop)
        odds[part] = network.log_odds(
            weights, inputs.frames[part], inputs.ticks[part], runs[part]
        )
    return odds


def grade(
    windows: Singles,
    levels: Floats,
    threshold: float = 1.0,
    remove_blinks: bool = False,
    n_judged: int | None = None,
    since: int = 0,
) -> Grades:
    """Grade each eighth of a second as QUIET, LIKELY or SURE to be motion.

    The arguments are those of ``network_inputs``. A ``threshold`` of 2 asks for eight
    times the odds and twice the size before anything is sure.
    """
    inputs = network_inputs(windows, levels, n_judged, since)
    odds = odds_of(inputs)
    sizes = np.repeat(inputs.sizes, ANSWERS // TICKS, axis=1)
    likely, sure = np.zeros((2, *sizes.shape), bool)
    # A short window holds less evidence, and fewer chances for a false alarm.
    allowance = _ALLOWANCE * max(np.log2(_AMPLE_SECONDS / inputs.chosen.shape[2]), 0)
    for output in range(2 if remove_blinks else 1):
        limit = max(_SURE_FROM[output] - allowance, _LEAST_SURE)
        limit += _ODDS_EXPONENT * np.log(threshold)
        likely |= odds[..., output] > _LIKELY_FROM[output]
        sure |= odds[..., output] > limit
    sure &= sizes > _LEAST_SIZE * threshold
    grades = np.zeros((*inputs.chosen.shape, ANSWERS), np.int8)
    grades[inputs.chosen] = np.where(sure, SURE, likely)
    return grades.reshape(*windows.shape[:2], -1)[..., : n_answers(windows.shape[2])]


def n_answers(n_times: int) -> int:
    """Count the grades of so many samples at the network's rate."""
    return -(-n_times * ANSWERS // RATE)


def moved_runs(grades: Grades) -> Ints:
    """Find the runs of likely motion that are sure somewhere, with their margins."""
    runs = intervals.union(intervals.from_mask(grades > QUIET), gap=BRIDGE)
    sure = np.searchsorted(np.flatnonzero(grades == SURE), runs)
    return runs[sure[:, 1] > sure[:, 0]] + np.array([-MARGIN, MARGIN])
