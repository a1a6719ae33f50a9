"""Bridging lost samples for a computation."""

import numpy as np

from mne_motionclean._types import Floats


def bridge_gaps(samples: Floats) -> Floats:
    """Replace what is not finite by straight lines between its neighbours."""
    finite = np.isfinite(samples)
    if finite.all() or not finite.any():
        return samples
    times = np.arange(len(samples))
    return np.interp(times, times[finite], samples[finite])
