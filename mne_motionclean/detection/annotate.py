"""Finding motion without repairing it."""

from typing import Any

import mne

from mne_motionclean._docs import fill_doc
from mne_motionclean._recording import Recording, open_recording
from mne_motionclean._recording.annotations import (
    MOTION_LABEL,
    Selection,
    continuous_segments,
)
from mne_motionclean._recording.channels import pick_cleanable, pick_indices
from mne_motionclean._workers import check_n_jobs, logger, warn_once
from mne_motionclean.algorithms import intervals
from mne_motionclean.detection.motion import check_options, detect_motion
from mne_motionclean.detection.sensor import find_sensor_spans


@mne.verbose
@fill_doc
def annotate_motion(
    raw: mne.io.BaseRaw,
    picks: Any = None,
    *,
    sensors: Any = None,
    threshold: float = 1.0,
    protect: Selection | None = None,
    n_jobs: int | None = None,
    verbose: Any = None,
) -> mne.Annotations:
    """Find motion in EEG or fNIRS, as the cleaners do.

    Each channel is compared with its own quiet level, so at least a third of the
    recording should be free of motion.

    Parameters
    ----------
    raw : mne.io.Raw
        The recording.
    picks : str | array_like | slice | None
        The channels to annotate, as in MNE. ``None`` takes the EEG and fNIRS channels
        that are not marked bad.
    sensors : str | array_like | None
        Accelerometer or gyroscope channels, picked as in MNE. If given, motion is
        where any of them moves, on all picked channels, whatever those look like.
    {threshold}
    {protect}
    {n_jobs}
    {verbose}

    Returns
    -------
    mne.Annotations
        ``BAD_motion`` annotations, each for the channels that moved. Add them with
        ``raw.set_annotations(raw.annotations + annotations)``. On a cropped recording
        that needs a ``meas_date``, or MNE shifts the recording's own annotations.
    """
    if not isinstance(raw, mne.io.BaseRaw):
        raise TypeError(f"raw must be an mne.io.Raw, got {type(raw).__name__}.")
    check_options("detect", threshold, protect)
    check_n_jobs(n_jobs)
    axes = [] if sensors is None else pick_indices(raw.info, sensors, "sensors")
    indices = pick_cleanable(raw.info, picks)
    recording = open_recording(raw).for_reading()
    spans = _sensor_annotations(recording, axes, threshold) if axes else "detect"
    detection = detect_motion(
        recording, indices, spans, threshold=threshold, protect=protect, n_jobs=n_jobs
    )
    warn_once(detection.notes)
    rows = [(x.name, a, b) for x in detection.channels for a, b in x.spans.tolist()]
    logger.info(f"Found {len(rows)} span(s) of motion in {len(indices)} channel(s)")
    return recording.clock.to_annotations(rows, MOTION_LABEL)


def _sensor_annotations(
    recording: Recording, axes: list[int], threshold: float
) -> mne.Annotations:
    segments, sfreq = continuous_segments(recording), recording.sfreq
    spans = intervals.union(
        *(
            find_sensor_spans(recording.read(i), segments, sfreq, threshold)
            for i in axes
        )
    )
    rows = [(name, a, b) for a, b in spans.tolist() for name in recording.ch_names]
    return recording.clock.to_annotations(rows, MOTION_LABEL)
