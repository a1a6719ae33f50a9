"""Deciding, for each channel, what is quiet, what to repair and what to skip."""

import difflib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any

import mne
import numpy as np

from mne_motionclean._recording import Recording
from mne_motionclean._recording.annotations import (
    Selection,
    awaiting_repair,
    check_selection,
    continuous_segments,
    labels_in,
    select,
    spans_by_channel,
)
from mne_motionclean._recording.channels import (
    is_intensity,
    modality_of,
    optode_pair,
    to_additive,
)
from mne_motionclean._recording.pipeline import spans_passed_on
from mne_motionclean._types import Floats, Ints
from mne_motionclean._workers import map_channels
from mne_motionclean.algorithms import intervals
from mne_motionclean.algorithms.checks import check_positive
from mne_motionclean.algorithms.quiet import is_uneven
from mne_motionclean.algorithms.sampling import Sampling
from mne_motionclean.detection.eeg import EEG
from mne_motionclean.detection.fnirs import FNIRS
from mne_motionclean.detection.quality import Quality, check_quality
from mne_motionclean.detection.search import find_spans

_KEYWORDS = ("auto", "detect", "all")


@dataclass
class ChannelMotion:
    """Where one channel moved, is quiet or holds no signal, in samples.

    A *span* is a stretch of one channel that is to be repaired.

    Attributes
    ----------
    index, name, ch_type, sampling
        Which channel it is.
    quality : Quality
        Its continuous, usable segments, and where it is clipped or unusable.
    level : ndarray | None
        The quiet level that detection used, if it ran.
    uneven : bool
        Whether what detection took for quiet is far larger than the calmest stretches.
    spans : ndarray, shape (n_spans, 2)
        What to repair. Each span lies inside one segment.
    quiet : ndarray, shape (n_stretches, 2)
        The usable stretches that are not in a span, clipped or protected.
    skipped : dict
        What can't be repaired, by reason.
    """

    index: int
    name: str
    ch_type: str
    sampling: Sampling
    quality: Quality
    level: Floats | None = None
    uneven: bool = False
    spans: Ints = field(default_factory=intervals.as_intervals)
    quiet: Ints = field(default_factory=intervals.as_intervals)
    skipped: dict[str, Ints] = field(default_factory=dict)

    faults = property(attrgetter("quality"))  # the released name

    @property
    def moved_share(self) -> float:
        """The part of the usable signal that is in spans."""
        usable = intervals.total(self.quality.segments)
        return intervals.total(self.spans) / usable if usable else 0.0


@dataclass(frozen=True)
class Detection:
    """A recording in memory, with the motion of each picked channel.

    ``segments`` are its continuous stretches. ``whole`` says that everything is to be
    cleaned, not spans of motion. ``labels`` are those that the spans came from, and
    ``unknown_labels`` those that were asked for in vain.
    """

    recording: Recording
    segments: Ints
    channels: list[ChannelMotion]
    whole: bool
    labels: set[str]
    unknown_labels: list[str]

    tracks = property(attrgetter("channels"))  # the released name

    def read(self, motion: ChannelMotion) -> Floats:
        """Copy a channel, in the domain where motion adds to it."""
        return to_additive(self.recording.read(motion.index), motion.ch_type)


def check_options(
    spans: Any, threshold: Any = 1.0, protect: Any = None, **_: Any
) -> None:
    """Check the arguments of ``detect_motion`` that come from a user."""
    if isinstance(spans, str) and spans not in _KEYWORDS:
        raise ValueError(
            f"spans must be one of {_KEYWORDS}, a list of annotation labels or an"
            f" mne.Annotations, got {spans!r}. For a label, pass spans=[{spans!r}]."
        )
    check_selection("spans", spans)
    check_positive("threshold", threshold)
    if protect is not None:
        check_selection("protect", protect)


def sampling_of(recording: Recording, index: int) -> Sampling:
    """Give the rate and the kind of a channel."""
    modality = modality_of(recording.ch_types[index], recording.sfreq)
    return Sampling(recording.sfreq, modality)


def detect_motion(
    recording: Recording,
    indices: Sequence[int],
    spans: Selection,
    *,
    levels: Mapping[str, Floats] | None = None,
    learn_levels: bool = False,
    threshold: float = 1.0,
    protect: Selection | None = None,
    remove_blinks: bool = False,
    n_jobs: int | None = None,
) -> Detection:
    """Find the spans of some channels, from annotations or by detection.

    Detection holds a channel against its entry in ``levels``, or else against its own
    quiet level. ``learn_levels`` measures that level even if the spans are known.
    """
    segments = continuous_segments(recording)
    known, labels = _known_spans(recording, spans, segments)
    protected = spans_by_channel(recording, select(recording, protect or []))

    def inspect(index: int) -> ChannelMotion:
        name, ch_type = recording.ch_names[index], recording.ch_types[index]
        sampling = sampling_of(recording, index)
        samples = recording.read(index)
        quality = check_quality(
            samples, segments, sampling, positive=is_intensity(ch_type)
        )
        motion = ChannelMotion(index, name, ch_type, sampling, quality)
        if len(quality.segments) and (learn_levels or name not in known):
            samples = to_additive(samples, ch_type)
            motion.spans, motion.level = find_spans(
                EEG if sampling.modality == "eeg" else FNIRS,
                samples,
                quality.segments,
                quality.clipped,
                sampling.sfreq,
                (levels or {}).get(name),
                threshold,
            )
            if levels is None and name not in known:
                rest = intervals.subtract(quality.segments, motion.spans)
                motion.uneven = is_uneven(samples, rest, sampling)
        return motion

    channels = map_channels(inspect, indices, n_jobs, "Finding motion")
    found = {motion.name: motion.spans for motion in channels} | known
    wanted = _shared_in_pairs(recording, found)
    whole = isinstance(spans, str) and spans == "all"
    for motion in channels:
        _assign_spans(
            motion, wanted[motion.name], intervals.union(protected[motion.name]), whole
        )
    unknown = _mistyped(protect, recording)
    if isinstance(spans, list | tuple) and not labels:
        unknown += spans
    return Detection(recording, segments, channels, whole, labels, unknown)


def _known_spans(
    recording: Recording, spans: Selection, segments: Ints
) -> tuple[dict[str, Ints], set[str]]:
    """Give the spans of the channels that need no detection, and their labels."""
    if isinstance(spans, str) and spans != "auto":
        return dict.fromkeys(
            recording.ch_names if spans == "all" else (), segments
        ), set()
    automatic = isinstance(spans, str)
    annotations = awaiting_repair(recording) if automatic else select(recording, spans)
    labels = labels_in(annotations)
    known = spans_by_channel(recording, annotations) if labels or not automatic else {}
    handed, lifted = spans_passed_on(recording)
    if automatic or (
        not isinstance(spans, mne.Annotations) and lifted and lifted <= set(spans)
    ):
        for name, rows in handed.items():
            known[name] = np.concatenate([known.get(name, rows[:0]), rows])
        labels |= lifted
    return known, labels


def _mistyped(selection: Selection | None, recording: Recording) -> list[str]:
    """Give the labels that no annotation has, although one has a label like it."""
    if isinstance(selection, mne.Annotations):
        return []
    present = labels_in(recording.annotations)
    lowered = [label.lower() for label in present]
    return [
        label
        for label in sorted(labels_in(selection) - present)
        if difflib.get_close_matches(label.lower(), lowered, cutoff=0.8)
    ]


def _shared_in_pairs(recording: Recording, spans: dict[str, Ints]) -> dict[str, Ints]:
    types = dict(zip(recording.ch_names, recording.ch_types, strict=True))
    pair_of = {name: optode_pair(name, types[name]) for name in spans if name in types}
    by_pair: dict[str, list[Ints]] = {}
    for name, pair in pair_of.items():
        by_pair.setdefault(pair, []).append(spans[name])
    return {name: np.concatenate(by_pair[pair]) for name, pair in pair_of.items()}


def _assign_spans(
    motion: ChannelMotion, wanted: Ints, protected: Ints, whole: bool
) -> None:
    segments = motion.quality.segments
    # A marker without duration is one sample long in some file formats.
    instant = intervals.lengths(wanted) < 2
    spans = intervals.intersect(intervals.union(wanted[~instant]), segments)
    motion.spans = intervals.subtract(spans, protected)
    motion.quiet = intervals.subtract(
        segments, intervals.union(motion.spans, motion.quality.clipped, protected)
    )
    markers = np.unique(wanted[instant], axis=0)
    covered = [((spans[:, 0] <= at) & (at < spans[:, 1])).any() for at in markers[:, 0]]
    skipped = motion.quality.unusable | {
        "no duration": markers[:0] if whole else markers[~np.array(covered, bool)],
        "protected": intervals.intersect(spans, protected),
    }
    motion.skipped = {reason: rows for reason, rows in skipped.items() if len(rows)}
