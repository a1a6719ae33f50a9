"""Motion in one axis of an accelerometer or gyroscope."""

import numpy as np

from mne_motionclean._types import Floats, Ints
from mne_motionclean.algorithms import intervals, running
from mne_motionclean.detection.search import Detector, Signs, find_spans


def find_sensor_spans(
    signal: Floats, segments: Ints, sfreq: float, threshold: float = 1.0
) -> Ints:
    """Give the spans in which a sensor varies far more than it does at rest."""
    segments = intervals.subtract(segments, intervals.from_mask(~np.isfinite(signal)))
    values = np.unique(intervals.take(signal, segments))
    if len(values) < 2:
        return intervals.as_intervals()
    # A still sensor may hold one value, so that a flip of its last bit would stand out.
    last_bit = np.diff(values).min() if len(values) > 2 else 0.0

    def measure(rows: Floats, rate: float) -> list[Floats]:
        # Taking out the running mean takes out gravity.
        activity = np.abs(rows - running.mean(rows, max(rate, 3)))
        return [np.abs(running.mean(activity, 0.5 * rate))]

    def judge(features: Floats, levels: Floats, factor: float) -> Signs:
        activity = features[0] / max(levels[0], last_bit / 4)
        return Signs(activity > 2.5, activity > 6 * factor)

    detector = Detector(50.0, measure, judge, bridge=1.0, margin=0.5)
    return find_spans(detector, signal, segments, segments[:0], sfreq, None, threshold)[
        0
    ]
