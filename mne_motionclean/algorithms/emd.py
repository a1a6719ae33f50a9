"""Empirical mode decomposition, alone and over an ensemble of noisy copies."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from joblib import Parallel, delayed
from numpy.typing import ArrayLike

from mne_motionclean._types import Floats, Ints
from mne_motionclean.algorithms.checks import as_signal, check_count, check_positive
from mne_motionclean.algorithms.compiling import compiled
from mne_motionclean.algorithms.scaling import standardise

# In a signal whose peak is 1, a smaller step is rounding and makes no extremum.
_LEAST_STEP = 1e-12
_BLOCK = 64


def emd(signal: ArrayLike, n_modes: int | None = None, n_sifts: int = 10) -> Floats:
    """Split a signal into intrinsic mode functions and a residue.

    Parameters
    ----------
    signal : array_like, shape (n_times,)
        The samples.
    n_modes : int | None
        The number of rows to return, counting the residue. ``None`` sifts out modes
        until the residue has fewer than three extrema.
    n_sifts : int
        How many times the mean of the envelopes is subtracted to make each mode.

    Returns
    -------
    ndarray, shape (n_modes, n_times)
        The residue, which holds the signal's mean, then the modes, slowest first. They
        sum to the signal. Row ``-k`` is always the k-th mode sifted out, so if the
        signal runs out of modes, the rows after the residue are zero.

    Notes
    -----
    The envelopes are natural cubic splines. At each end they follow the line through
    their two nearest extrema, but never pass inside the end sample.
    """
    standard, mean, scale = standardise(as_signal(signal))
    n_sifts = check_count("n_sifts", n_sifts)
    if n_modes is None:
        # Each mode has about half the extrema of the last, so this limit is generous.
        limit = 2 * standard.size.bit_length()
        fastest_first = list(islice(_sift_modes(standard, n_sifts), limit))
        modes = np.array([standard, *reversed(fastest_first)])
    else:
        modes = _decompose(standard, check_count("n_modes", n_modes), n_sifts)
    modes *= scale
    modes[0] += mean
    return modes


def eemd(
    signal: ArrayLike,
    n_modes: int | None = None,
    n_sifts: int = 10,
    *,
    n_ensembles: int = 5,
    noise: float = 0.1,
    rng: int | np.random.Generator | None = 0,
    n_jobs: int | None = None,
) -> Floats:
    """Average the empirical modes of several noisy copies of a signal.

    The noise gives every time scale some extrema everywhere, so that a brief event
    does not push slow activity into a fast mode.

    Parameters
    ----------
    signal : array_like, shape (n_times,)
        The samples.
    n_modes : int | None
        The number of rows to return, counting the residue. ``None`` gives one for
        each octave, ``floor(log2(n_times))``.
    n_sifts : int
        How many times the mean of the envelopes is subtracted to make each mode.
    n_ensembles : int
        The number of noisy copies, at least 2.
    noise : float
        The standard deviation of the white noise, over that of the signal.
    rng : int | numpy.random.Generator | None
        The seed or source of the noise.
    n_jobs : int | None
        The number of threads, as in joblib. The result does not depend on it.

    Returns
    -------
    ndarray, shape (n_modes, n_times)
        The rows of :func:`emd`, averaged. The noise is drawn to cancel over the
        copies, so they sum to the signal however few the copies are.
    """
    standard, mean, scale = standardise(as_signal(signal))
    if n_modes is None:
        n_modes = count_octaves(standard.size)
    n_modes = check_count("n_modes", n_modes)
    n_sifts = check_count("n_sifts", n_sifts)
    n_ensembles = check_count("n_ensembles", n_ensembles, minimum=2)
    noise = check_positive("noise", noise)

    noises = _cancelling_noise(standard.size, n_ensembles, np.random.default_rng(rng))
    # Turning the noise with the signal makes the result independent of its polarity.
    level = np.copysign(noise * standard.std(), standard**2 @ standard)
    members = Parallel(n_jobs, require="sharedmem", return_as="generator")(
        delayed(_decompose)(standard + level * added, n_modes, n_sifts)
        for added in noises
    )
    modes = np.zeros((n_modes, standard.size))
    for member in members:
        modes += member
    modes *= scale / n_ensembles
    modes[0] += mean
    return modes


def count_octaves(n_times: int) -> int:
    """Give about the number of modes that white noise of this length has."""
    return max(n_times.bit_length() - 1, 1)


def _sift_modes(residue: Floats, n_sifts: int) -> Iterator[Floats]:
    """Yield the modes, fastest first, taking each out of ``residue`` in place."""
    while sift(mode := residue.copy(), n_sifts):
        residue -= mode
        yield mode


def _decompose(residue: Floats, n_modes: int, n_sifts: int) -> Floats:
    modes = np.zeros((n_modes, residue.size))
    for row, mode in zip(modes[:0:-1], _sift_modes(residue, n_sifts), strict=False):
        row[:] = mode
    modes[0] = residue
    return modes


def _cancelling_noise(
    n_times: int, n_copies: int, rng: np.random.Generator
) -> Iterator[Floats]:
    """Yield white noises of unit variance that sum to zero, one at a time."""
    seeds = rng.integers(2**63, size=n_copies)

    def draw(seed: int) -> Floats:
        return np.random.default_rng(seed).standard_normal(n_times)

    average = sum(map(draw, seeds)) / n_copies
    for seed in seeds:
        yield (draw(seed) - average) * np.sqrt(n_copies / (n_copies - 1))


@compiled("contract")
def sift(mode: Floats, n_sifts: int) -> bool:
    """Turn a signal into its fastest mode in place, and say whether it has one."""
    turns = np.empty(mode.size, np.int64)
    most_knots = mode.size // 2 + 3
    knots = np.empty((2, most_knots), np.int64)
    values = np.empty((2, most_knots))
    work = np.empty((3, most_knots))
    for done in range(n_sifts):
        n_turns, first_sign = _find_turns(mode, turns)
        if n_turns < 3:
            return done > 0
        # Maxima and minima alternate. Both are read before the signal changes.
        n_even = _place_knots(mode, turns[:n_turns:2], first_sign, knots[0], values[0])
        n_odd = _place_knots(mode, turns[1:n_turns:2], -first_sign, knots[1], values[1])
        _subtract_half_spline(mode, knots[0, :n_even], values[0], work)
        _subtract_half_spline(mode, knots[1, :n_odd], values[1], work)
    return True


@compiled("contract")
def _find_turns(signal: Floats, turns: Ints) -> tuple[int, int]:
    """List the extrema; give their number, and 1 or -1 as the first is high or low."""
    count = direction = plateau_start = 0
    for start in range(0, signal.size - 1, _BLOCK):
        block = signal[start : start + _BLOCK + 1]
        # Slow modes seldom turn, and this check, unlike the search, is vectorised.
        n_onward = 0
        for i in range(block.size - 1):
            n_onward += direction * (block[i + 1] - block[i]) > _LEAST_STEP
        if n_onward == _BLOCK:
            plateau_start = start + _BLOCK
            continue
        for i in range(block.size - 1):
            step = block[i + 1] - block[i]
            if abs(step) > _LEAST_STEP:
                sign = 2 * int(step > 0) - 1
                # Always writing, and counting only a turn, avoids a branch on noise.
                turns[np.uint64(count)] = (plateau_start + start + i) >> 1
                count += sign == -direction
                direction, plateau_start = sign, start + i + 1
    return count, -direction if count % 2 else direction


@compiled("contract")
def _place_knots(
    signal: Floats, extrema: Ints, sign: int, knots: Ints, values: Floats
) -> int:
    """Give an envelope a knot at each extremum and both ends, and count them."""
    last = extrema.size + 1
    for i in range(extrema.size):
        knots[i + 1] = extrema[i]
        values[i + 1] = signal[extrema[i]]
    knots[0], knots[last] = 0, signal.size - 1
    for end, near, far in ((0, 1, 2), (last, last - 1, last - 2)):
        value = values[near]
        if extrema.size > 1:
            # A line through two close extrema says little about a distant end.
            reach = min((knots[end] - knots[near]) / (knots[near] - knots[far]), 1.0)
            value += reach * (values[near] - values[far])
        values[end] = sign * max(sign * value, sign * signal[knots[end]])
    return last + 1


@compiled("contract")
def _subtract_half_spline(
    signal: Floats, knots: Ints, values: Floats, work: Floats
) -> None:
    """Subtract half of the natural cubic spline through the knots."""
    slopes, ratios, sides = work[0], work[1], work[2]
    last = knots.size - 1
    for i in range(last):
        slopes[i] = (values[i + 1] - values[i]) / (knots[i + 1] - knots[i])

    # The tridiagonal system for a sixth of the second derivative at each knot.
    ratio = side = ratios[0] = sides[0] = 0.0
    for i in range(1, last):
        before, after = knots[i] - knots[i - 1], knots[i + 1] - knots[i]
        pivot = 1.0 / (2 * (before + after) - before * ratio)
        ratio = ratios[i] = after * pivot
        side = sides[i] = (slopes[i] - slopes[i - 1] - before * side) * pivot

    signal[knots[last]] -= 0.5 * values[last]
    right = 0.0
    for i in range(last - 1, -1, -1):
        left = sides[i] - ratios[i] * right
        width = knots[i + 1] - knots[i]
        constant = 0.5 * values[i]
        linear = 0.5 * (slopes[i] - width * (2.0 * left + right))
        square = 1.5 * left
        cube = 0.5 * (right - left) / width
        # Unsigned indices need no check for wrapping, so the loop is vectorised.
        start = np.uint64(knots[i])
        for offset in range(width):
            t = float(np.int32(offset))
            half = constant + t * (linear + t * (square + t * cube))
            signal[start + np.uint64(offset)] -= half
        right = left
