"""Following fNIRS, which changes only by a constant outside its spans."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from mne_motionclean._core.channel import Channel
from mne_motionclean._recording.channels import optode_pair
from mne_motionclean._types import Floats, Ints, Mask
from mne_motionclean.algorithms import intervals
from mne_motionclean.algorithms.gaps import bridge_gaps
from mne_motionclean.detection.fnirs import FNIRS
from mne_motionclean.detection.quality import FEWEST_SAMPLES
from mne_motionclean.detection.result import ChannelMotion, Detection
from mne_motionclean.detection.search import find_spans
from mne_motionclean.live.follower import Follower, Pace, fading
from mne_motionclean.live.levels import QuietLevels

_SIZES = 3  # of the detector's features; the last is a yes or no
_FEW_CHANNELS = 16
_LEVEL_MEMORY = 13  # periods
# The rest is in seconds.
_PAST = 60.0
_LONGEST_HOP = 1.0
# Of spans that go on for longer than the first, only the second stays open to change.
_LONGEST_OPEN, _STILL_OPEN = 40.0, 10.0
# A shift is measured on so much signal after its span, and then stays as it is.
_SETTLING = 5.0
_FADE = 0.5
_LEVEL_PERIOD, _LEVEL_MARGIN = 25.0, 5.0


@dataclass
class _Pair:
    """The rows of a source-detector pair, and its state in numbers of samples."""

    rows: Ints
    settled: int = 0
    open_until: int = 0


class FNIRSFollower(Follower):
    """Follows fNIRS channels, and carries their baseline shifts on.

    The cleaner sees the settled past as it was given out, and what follows less the
    shifts so far. So it repairs only the latest spans, with all the context it needs.
    """

    def restart(self) -> None:
        """Forget the samples and the shifts, and keep the quiet levels."""
        super().restart()
        pairs = defaultdict(list)
        for row, name in enumerate(self.names):
            pairs[optode_pair(name, self.ch_types[row])].append(row)
        self._pairs = [_Pair(np.array(rows)) for rows in pairs.values()]
        self._shifts = np.zeros(len(self.names))

    def _pace(self) -> Pace:
        # Looking ahead gains little in fNIRS, and a large montage needs the time.
        share = 0.5 if len(self.names) <= _FEW_CHANNELS else 0.8
        hop = min(max(int(share * self.delay), 1), self.sampling.samples(_LONGEST_HOP))
        return Pace(hop, 1, self.sampling.samples(_PAST, 4 * self.sampling.context))

    def _quiet_levels(self, fitted: Floats) -> QuietLevels:
        return QuietLevels(fitted[:, :_SIZES], _LEVEL_MEMORY, 0.5, fast=2)

    def _follow_levels(self) -> None:
        history, sampling = self.history, self.sampling
        period = sampling.samples(_LEVEL_PERIOD, FEWEST_SAMPLES)
        if history.count % period >= self.pace.step:
            return
        margin, whole = sampling.samples(_LEVEL_MARGIN), np.array([[0, period]])
        start = self.pace.past - period - margin
        for row, signal in enumerate(history.signal.rows[:, start : start + period]):
            moved = history.moved.rows[row, max(start - margin, 0) :]
            if not (moved.any() or np.isnan(signal).any()):
                _, level = find_spans(FNIRS, signal, whole, whole[:0], sampling.sfreq)
                self.levels.learn(np.array([row]), level[None, :_SIZES, None])

    def _repair(self, rows: Ints, due: slice, segments: Ints) -> Mask:
        removed = self.history.removed.rows
        removed[:, due] = removed[:, due.start - 1, None]
        repaired = np.zeros_like(removed[:, due], bool)
        gains = np.empty(len(rows))
        for pair in self._pairs:
            gains[pair.rows] = self.levels.gains[pair.rows].mean()
        detection = self._detect(segments, gains)
        motion_of = {motion.index: motion for motion in detection.channels}
        for pair in self._pairs:
            motions = [motion_of[x] for x in pair.rows.tolist() if x in motion_of]
            spans = intervals.union(*(motion.spans for motion in motions))
            spans = spans[spans[:, 0] < due.stop]
            was_open = pair.open_until - self._origin > due.start
            if not (was_open or len(spans)):
                continue
            for motion in motions:
                row = motion.index
                removed[row, due] = self._removed(motion, due, detection, gains[row])
                repaired[row, 0 if was_open else max(spans[0, 0] - due.start, 0) :] = (
                    True
                )
            self._settle(pair, spans, due)
        return repaired

    @property
    def _origin(self) -> int:
        return self.history.count - self.history.length

    def _detect(self, segments: Ints, gains: Floats) -> Detection:
        """Find the spans that are not settled, and present them with their past."""
        history = self.history
        samples = history.signal.rows - self._shifts[:, None]
        motions, opens = [], {}
        for pair in self._pairs:
            rows, settled = pair.rows, max(pair.settled - self._origin, 0)
            past = history.signal.rows[rows, :settled]
            samples[rows, :settled] = past - history.removed.rows[rows, :settled]
            rows = rows[intervals.lengths(segments[rows]) >= FEWEST_SAMPLES]
            found = intervals.union(*(self._search(x, segments[x, None]) for x in rows))
            for row in rows.tolist():
                motion = self._motion(row, segments[row, None])
                opens[row] = np.maximum(motion.quality.segments, settled)
                motion.spans = intervals.intersect(found, opens[row])
                motion.quiet = intervals.subtract(motion.quality.segments, motion.spans)
                motions.append(motion)
        everything = np.arange(len(samples))
        detection = self._excerpt(everything, samples / gains[:, None], motions)
        if sought := [x for x in motions if self.cleaner._seeks_more(x)]:
            more = self.cleaner._more_spans(
                replace(detection, channels=sought), self.calibration.shared
            )
            for motion in sought:
                if len(found := more.get(motion.name, motion.spans[:0])):
                    motion.add_spans(intervals.intersect(found, opens[motion.index]))
        for motion in motions:
            first = opens[motion.index][0, 0]
            mask = intervals.to_mask(motion.spans, history.length)
            history.moved.rows[motion.index, first:] = mask[first:]
        return detection

    def _search(self, row: int, segment: Ints) -> Ints:
        saturated = intervals.from_mask(self.history.saturated.rows[row])
        return find_spans(
            FNIRS,
            self.history.signal.rows[row],
            segment,
            intervals.intersect(saturated, segment),
            self.sampling.sfreq,
            np.append(self.levels.current[row], 1.0),
            self.options.get("threshold", 1.0),
        )[0]

    def _removed(
        self, motion: ChannelMotion, due: slice, detection: Detection, gain: float
    ) -> Floats:
        """Repair a channel, and join its due samples to those that were given out."""
        row, near = motion.index, slice(due.start - 1, due.stop)
        own = np.full(near.stop - near.start, self._shifts[row])
        if len(motion.spans):
            signal = detection.recording.inst[row]
            channel = Channel(detection, motion, signal, self.baselines[row])
            cleaned = self.cleaner._repair(channel, self.states[row])
            own += gain * np.nan_to_num(bridge_gaps((signal - cleaned)[near]))
        step = self.history.removed.rows[row, near.start] - own[0]
        return own[1:] + fading(step, self.sampling.samples(_FADE, 2), len(own) - 1)

    def _settle(self, pair: _Pair, spans: Ints, due: slice) -> None:
        """Fix the shift once enough quiet has followed, or a span is too long."""
        samples = self.sampling.samples
        if len(spans):
            wait = max(samples(_SETTLING) - self.delay, self.hop)
            pair.open_until = self._origin + int(spans[-1, 1]) + wait
        if pair.open_until - self._origin <= due.stop:
            at = due.stop
        elif len(spans) and due.stop - spans[0, 0] > samples(_LONGEST_OPEN):
            at = due.stop - samples(_STILL_OPEN)
        else:
            return
        pair.settled = self._origin + at
        self._shifts[pair.rows] = self.history.removed.rows[pair.rows, at - 1]
