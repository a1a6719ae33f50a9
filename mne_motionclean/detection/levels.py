"""Where a channel's quiet level may be measured, and whether a fitted one holds."""

import numpy as np

from mne_motionclean._types import Floats, Ints
from mne_motionclean.algorithms import intervals
from mne_motionclean.detection.result import ChannelMotion

FEWEST_PIECES = 8
# No movement and no change of gain makes a whole channel this many times as large.
ANOTHER_UNIT = 700.0


def maybe_quiet(motion: ChannelMotion, marked_bad: Ints) -> Ints:
    """Give what is not clipped or protected, nor marked bad unless nearly all is."""
    quality = motion.quality
    unfit = intervals.union(quality.clipped, quality.dark, motion.protected)
    usable = intervals.subtract(quality.segments, unfit)
    good = intervals.subtract(usable, intervals.union(marked_bad))
    return good if intervals.total(good) >= 2 * motion.sampling.context else usable


def gain_since_fit(motion: ChannelMotion, fitted: Floats | None) -> float:
    """Give the factor by which the signal has changed in size, or 1 if it has not.

    Another gain or another task changes all bands much alike. Motion that never stops
    raises the slow ones far more, and must not raise the quiet level.
    """
    if (
        fitted is None
        or not 0 < len(fitted) == len(motion.band_sizes)
        or not fitted.all()
    ):
        return 1.0
    ratios = motion.band_sizes / fitted
    gain = float(np.median(ratios))
    if ratios.min() > ANOTHER_UNIT:
        raise another_unit(motion.name, gain)
    alike = ratios[0] < 2.5 * ratios[-1]
    return gain if (gain > 1.5 and alike) or 0 < gain <= ratios.max() < 0.5 else 1.0


def another_unit(name: str, factor: float) -> ValueError:
    """Make the error for a recording in another unit than the fitted one."""
    return ValueError(
        f"Channel {name!r} is {factor:.0e} times as large as in fit. Give both"
        " recordings the same unit, or fit again."
    )
