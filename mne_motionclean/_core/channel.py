"""One channel, as a method sees it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter

import numpy as np

from mne_motionclean._recording.channels import is_intensity
from mne_motionclean._types import Floats, Ints, State
from mne_motionclean.algorithms import intervals
from mne_motionclean.algorithms.quiet import detrended, learn_baseline, with_level_of
from mne_motionclean.algorithms.sampling import Sampling
from mne_motionclean.algorithms.splicing import (
    Window,
    join,
    open_windows,
)
from mne_motionclean.detection.motion import ChannelMotion, Detection

# No movement makes a whole channel this many times as large.
_ANOTHER_UNIT = 700.0
_MOST_STRETCHES = 32


@dataclass
class Channel:
    """A channel's samples, and where they moved.

    Attributes
    ----------
    detection : Detection
        The recording, and the motion of all picked channels.
    motion : ChannelMotion
        This channel's spans and quiet stretches.
    signal : ndarray, shape (n_times,)
        The samples, with epochs end to end and intensity as its log. Only those in
        the channel's segments are sure to be finite.
    baseline : dict
        Where the quiet signal lies, and how far it drifts.
    reference : ndarray, shape (n_times,) | None
        The still channel, if ``fit`` got one.
    """

    detection: Detection
    motion: ChannelMotion
    signal: Floats
    baseline: State
    reference: Floats | None = None

    # The released names, which subclasses of Cleaner may use.
    survey, track = property(attrgetter("detection")), property(attrgetter("motion"))

    @property
    def sampling(self) -> Sampling:
        """The channel's rate and kind."""
        return self.motion.sampling

    @cached_property
    def windows(self) -> list[Window]:
        """Each span to repair, cut out of its baseline."""
        return self.cut(self.signal, self.motion.spans, self.baseline)

    def cut(self, signal: Floats, spans: Ints, baseline: State) -> list[Window]:
        """Cut spans out of any signal on this channel's times."""
        segments = self.motion.quality.segments
        usual = {} if self.detection.whole else baseline
        return open_windows(signal, segments, spans, self.sampling, usual)

    def without(self, artifacts: Sequence[Floats]) -> Floats:
        """Give the signal less an artifact in each window, and less lasting shifts.

        A window whose artifact is zero stays as it is, shift and all. A shift is
        carried across gaps to the end of the run, or each gap would become a step.
        """
        cleaned = self.signal.copy()
        spans = self.motion.spans
        ends = intervals.containing(self.detection.segments, spans)[:, 1]
        for window, artifact, (start, stop), end in zip(
            self.windows, artifacts, spans, ends, strict=True
        ):
            if not artifact.any():
                continue
            removed = join(window, artifact, self.sampling)
            if self.detection.whole and len(removed) == len(artifact):
                removed -= removed.mean()
            cleaned[start:stop] -= removed
            if window.shift:
                cleaned[stop:end] -= window.shift
        return cleaned

    def quiet_stretches(self) -> Ints:
        """Choose quiet stretches of a few contexts from all over the recording."""
        stretches = intervals.chop(self.motion.quiet, 4 * self.sampling.context)
        length = intervals.lengths(stretches)
        long_enough = length >= min(int(length.max(initial=0)), self.sampling.context)
        return intervals.thin(stretches[long_enough & (length >= 4)], _MOST_STRETCHES)

    def quiet_pieces(self) -> list[Floats]:
        """Give the samples of ``quiet_stretches``, each less its linear trend."""
        return [detrended(self.signal[a:b]) for a, b in self.quiet_stretches()]


def new_samples(channel: Channel, cleaned: Floats) -> tuple[Ints, Floats]:
    """Take from a method's result the stretches that a cleaner may change."""
    motion = channel.motion
    where = (
        motion.spans if motion.sampling.modality == "eeg" else motion.quality.segments
    )
    samples = intervals.take(cleaned, where)
    if is_intensity(motion.ch_type):
        # A factor on the measured intensity leaves untouched samples bit-identical.
        measured = intervals.take(channel.detection.recording.read(motion.index), where)
        factor = np.exp(samples - intervals.take(channel.signal, where))
        moved = intervals.to_mask(motion.spans, len(cleaned))
        moved = moved[intervals.to_mask(where, len(cleaned))]
        samples = np.where(moved & (measured <= 0), np.exp(samples), measured * factor)
    return where, samples


def open_channel(
    detection: Detection,
    motion: ChannelMotion,
    baseline: State | None = None,
    reference: Floats | None = None,
) -> Channel:
    """Read a channel, and learn its baseline or adapt a fitted one to it."""
    signal = detection.read(motion)
    local = learn_baseline(signal, motion.quiet, motion.sampling)
    if baseline is None:
        return Channel(detection, motion, signal, local, reference)
    overall = local or learn_baseline(signal, motion.quality.segments, motion.sampling)
    if overall["size"] > _ANOTHER_UNIT * baseline.get("size", np.inf) > 0:
        raise ValueError(
            f"Channel {motion.name!r} is {overall['size'] / baseline['size']:.0e} times"
            " as large as in fit. Give both recordings the same unit, or fit again."
        )
    return Channel(detection, motion, signal, with_level_of(local, baseline), reference)
