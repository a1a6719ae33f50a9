"""Undecimated octave bands, and the Wiener gain that shrinks them."""

from collections.abc import Iterator

import numpy as np

from mne_motionclean._types import Floats
from mne_motionclean.algorithms.compiling import compiled

# Local power is averaged over about this many periods of a band's fastest wave.
_PERIODS = 3
_SHORTEST_AVERAGE = 0.05
# Power this far above the quiet mean is still ordinary.
_HEADROOM = 1.3
_TINY = float(np.finfo(float).tiny)


def octave_bands(rows: Floats, n_bands: int) -> Iterator[Floats]:
    """Give bands of each row, fastest first, that sum to it.

    This is the à trous wavelet transform with the cubic interpolating filter. Unlike
    a decimated transform it does not depend on where the signal starts, and a gain
    that varies in time causes no aliasing.
    """
    rows = np.ascontiguousarray(rows)
    for level in range(n_bands - 1):
        slower = low_pass_rows(rows, 2**level)
        yield rows - slower
        rows = slower
    yield rows


def band_powers(rows: Floats, n_bands: int) -> Floats:
    """Give each band's mean power over rows, of which a few may hold a transient."""
    powers = np.array(
        [np.mean(band**2, axis=1) for band in octave_bands(rows, n_bands)]
    )
    return np.minimum(powers, 3 * np.median(powers, axis=1, keepdims=True)).mean(axis=1)


def wiener_excess(signal: Floats, span: slice, quiet: Floats, sfreq: float) -> Floats:
    """Give what goes when each band is scaled by its quiet power over its local power.

    ``quiet`` has a row for each band, which is one number or one for each sample. A
    band that is no stronger in the span than in quiet passes whole, bursts and all.
    """
    return excess(signal, span.start, span.stop, quiet, sfreq)


@compiled("contract")
def _mirrored(signal: Floats, pad: int) -> Floats:
    size = signal.size
    padded = np.empty(size + 2 * pad)
    middle = padded[pad:]
    for index in range(size):
        middle[index] = signal[index]
    for beyond in range(pad):
        # A pad longer than the signal mirrors what has been mirrored already.
        padded[pad - 1 - beyond] = padded[pad + beyond]
        padded[pad + size + beyond] = padded[pad + size - 1 - beyond]
    return padded


@compiled("contract")
def _low_pass(signal: Floats, step: int) -> Floats:
    padded = _mirrored(signal, 3 * step)
    left, right, far_right = padded[2 * step :], padded[4 * step :], padded[6 * step :]
    result = np.empty(signal.size)
    for i in range(signal.size):
        around = 9 * (left[i] + right[i]) - padded[i] - far_right[i]
        result[i] = 0.5 * signal[i] + 0.03125 * around
    return result


@compiled("contract")
def low_pass_rows(rows: Floats, step: int) -> Floats:
    """Filter each row with (-1, 0, 9, 16, 9, 0, -1) / 32, spread by ``step``."""
    result = np.empty_like(rows)
    for index in range(len(rows)):
        result[index] = _low_pass(rows[index], step)
    return result


@compiled("contract")
def _smooth(values: Floats, width: float) -> Floats:
    """Average twice over so many samples, which weights them by a triangle."""
    half = int(width / 2)
    share = 1 / (2 * half + 1)
    for _ in range(2):
        padded = _mirrored(values, half + 1)
        entering = padded[2 * half + 1 :]
        total = padded[: 2 * half + 1].sum()
        values = np.empty(values.size)
        for i in range(values.size):
            total += entering[i] - padded[i]
            values[i] = total * share
    return values


@compiled("contract")
def _gain(quiet: float, power: float) -> float:
    ceiling = _HEADROOM * quiet + _TINY
    return ceiling / max(power, ceiling)


@compiled("contract")
def tame(signal: Floats, quiet: float, sfreq: float) -> tuple[Floats, Floats]:
    """Take out the drift, and turn down what exceeds a power; give the gain too."""
    signal = signal - _smooth(signal, 1.3 * sfreq)
    gain = _smooth(signal * signal, 0.5 * sfreq)
    for i in range(signal.size):
        gain[i] = _gain(quiet, gain[i])
    return gain * signal, gain


@compiled("contract")
def excess(
    signal: Floats, start: int, stop: int, quiet: Floats, sfreq: float
) -> Floats:
    """Sum the part of each band that its quiet power does not explain."""
    n_bands, varying = len(quiet), quiet.shape[1] > 1
    removed = np.zeros(signal.size)
    for level in range(n_bands):
        band = signal
        if level < n_bands - 1:
            signal = _low_pass(band, 2**level)
            band = band - signal
        power, usual = band * band, quiet[level]
        ordinary = _HEADROOM * usual.mean() + _TINY
        strength = min(power[start:stop].mean() / ordinary - 1, 1.0)
        if strength > 0:
            period = 2 ** (min(level, n_bands - 2) + 1)
            power = _smooth(power, max(_PERIODS * period, _SHORTEST_AVERAGE * sfreq))
            for i in range(signal.size):
                gain = _gain(usual[i] if varying else usual[0], power[i])
                removed[i] += strength * (1 - gain) * band[i]
    return removed
