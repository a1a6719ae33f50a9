"""Following EEG, which stays bit-identical outside its spans."""

from typing import NamedTuple

import numpy as np

from mne_motionclean._core.channel import Channel
from mne_motionclean._types import Floats, Ints, Mask, State
from mne_motionclean.algorithms import intervals
from mne_motionclean.algorithms.eeg_network import bands
from mne_motionclean.algorithms.mains import estimate_hum
from mne_motionclean.algorithms.splicing import Window
from mne_motionclean.detection.result import Detection
from mne_motionclean.live import eeg_spans
from mne_motionclean.live.baseline import Baseline
from mne_motionclean.live.follower import Follower, Pace, fading
from mne_motionclean.live.levels import QuietLevels

_HOPS_IN_DELAY = 4
# More channels take turns, so that no chunk has to wait for the repair of them all.
_MOST_AT_ONCE = 24
_ENOUGH_WITNESSES = 12
# The rest is in seconds.
_SHORTEST_HOP, _LONGEST_HOP = 0.125, 0.5
_USUAL_CHUNK = 0.1
_REPAIRED_PAST = 2.0
_SLOWEST_RELEASE = 1.0
_LEVEL_PERIOD, _LEVEL_MEMORY, _LEVEL_MARGIN = 4, 128, 2


class _Span(NamedTuple):
    """A span that is due, and the stretch around it that its repair may look at."""

    first: int
    start: int
    stop: int
    last: int


class EEGFollower(Follower):
    """Follows EEG channels. Each step repairs the open spans anew."""

    def restart(self) -> None:
        """Forget the samples and the open spans, and keep the quiet levels."""
        super().restart()
        self._baselines: dict[int, Baseline] = {}
        self._begin = self.pace.past - self.sampling.samples(_REPAIRED_PAST)

    def _pace(self) -> Pace:
        sampling, delay = self.sampling, self.delay / self.sampling.sfreq
        n_turns = -(-len(self.names) // _MOST_AT_ONCE)
        spread = min(n_turns * _USUAL_CHUNK, delay / (_HOPS_IN_DELAY - 1))
        seconds = max(delay / _HOPS_IN_DELAY, spread, _SHORTEST_HOP)
        hop = min(sampling.samples(min(seconds, _LONGEST_HOP)), self.delay)
        n_turns = min(n_turns, hop)
        return Pace(hop // n_turns, n_turns, sampling.samples(eeg_spans.PAST + 1))

    def _quiet_levels(self, fitted: Floats) -> QuietLevels:
        return QuietLevels(fitted, _LEVEL_MEMORY, 0.25, fast=1)

    def _follow_levels(self) -> None:
        history, samples = self.history, self.sampling.samples
        if history.count % samples(_LEVEL_PERIOD) >= self.pace.step:
            return
        since = self.pace.past - samples(_LEVEL_PERIOD + 2 * _LEVEL_MARGIN)
        unfit = history.moved.rows[:, since:].any(axis=1)
        whole = history.segments(history.length - 1, history.length)[:, 0] == 0
        if len(rows := np.flatnonzero(whole & ~unfit)):
            levels = self.levels.current
            quiet = eeg_spans.resampled(history, rows, 0, history.length, levels)
            stop = eeg_spans.PAST + 1 - _LEVEL_MARGIN
            powers = bands.powers_by_second(bands.split(quiet)).swapaxes(0, 1)
            sizes = np.sqrt(powers[..., stop - _LEVEL_PERIOD : stop])
            self.levels.learn(rows, sizes * levels[rows, :1, None])

    def _repair(self, rows: Ints, due: slice, segments: Ints) -> Mask:
        removed, spans = (
            self.history.removed.rows,
            self._mark_spans(rows, due, segments),
        )
        for row in rows.tolist():
            if row not in spans:
                self._baselines.pop(row, None)
                if removed[row, due.start - 1] and segments[row, 0] < due.start:
                    removed[row, due] = self._released(
                        row, removed[row, due.start - 1], due
                    )
        if spans:
            detection = self._present(spans, segments)
            prepared = self.cleaner._prepare(detection, self.calibration.shared)
            for row, span in spans.items():
                state = self.states[row] | prepared
                removed[row, due] = self._removed(row, span, due, detection, state)
        return self.history.moved.rows[rows, due] | (removed[rows, due] != 0)

    def _mark_spans(self, rows: Ints, due: slice, segments: Ints) -> dict[int, _Span]:
        """Mark the spans from the due samples on, and give those that reach them."""
        moved, spans = self.history.moved.rows, dict[int, _Span]()
        moved[rows, due.start :] = False
        for first, last in {(a, b) for a, b in segments[rows].tolist() if a < b}:
            alike = rows[(segments[rows] == (first, last)).all(axis=1)]
            found = self._find_spans(alike, due, segments, first, last)
            for row, start, stop in found.tolist():
                moved[row, max(start, due.start) : stop] = True
                if row in spans:
                    spans[row] = spans[row]._replace(last=min(spans[row].last, start))
                elif start < due.stop and stop > due.start:
                    end = min(stop + self.sampling.context, last)
                    spans[row] = _Span(first, start, stop, end)
        return spans

    def _find_spans(
        self, rows: Ints, due: slice, segments: Ints, first: int, last: int
    ) -> Ints:
        others = (segments[:, 0] <= first) & (segments[:, 1] >= last)
        others[rows] = False
        sfreq = self.sampling.sfreq
        factor = eeg_spans.threshold_factor(self.delay / sfreq, (last - first) / sfreq)
        return eeg_spans.find_spans(
            self.history,
            rows,
            np.flatnonzero(others)[: max(_ENOUGH_WITNESSES - len(rows), 0)],
            self.levels.current,
            (first, last),
            due.start,
            self._moving_for[rows] > self.sampling.samples(eeg_spans.JUDGED - 2),
            threshold=self.options.get("threshold", 1.0) * factor,
            remove_blinks=self.options.get("remove_blinks", False),
            aggressive=bool(self.options.get("aggressive")),
        )

    def _present(self, spans: dict[int, _Span], segments: Ints) -> Detection:
        """Give the moving channels without hum, and enough others to help."""
        history, begin = self.history, self._begin
        helps = (segments[:, 0] <= begin) & (segments[:, 1] == history.length)
        helps[list(spans)] = False
        helpers = np.flatnonzero(helps)
        if self.pace.n_turns > 1:
            helpers = helpers[~history.moved.rows[helpers, begin:].any(axis=1)]
            distances = np.abs(helpers[:, None] - list(spans)).min(axis=1)
            nearest = np.argsort(distances, kind="stable")
            helpers = helpers[nearest[: _MOST_AT_ONCE - len(spans)]]
        rows = np.union1d(list(spans), helpers)
        samples = history.signal.rows[rows, begin:] / self.levels.gains[rows, None]
        if history.mains:
            samples -= estimate_hum(samples, history.mains, self.sampling.sfreq)
        motions = [
            self._motion(row, np.maximum(segments[[row]] - begin, 0))
            for row in rows.tolist()
        ]
        for motion in motions:
            motion.spans = intervals.from_mask(history.moved.rows[motion.index, begin:])
            if len(motion.spans) and not motion.spans[0, 0]:
                # How long the motion has lasted decides how gently it is cut.
                lasted = min(self._moving_for[motion.index], self.pace.past * 2)
                motion.spans[0, 0] = min(self.pace.past - begin - lasted, 0)
        return self._excerpt(rows, samples, motions)

    def _removed(
        self, row: int, span: _Span, due: slice, detection: Detection, state: State
    ) -> Floats:
        """Repair a span, and join its due samples to those that have been given out."""
        begin, gain = self._begin, self.levels.gains[row]
        signal, first = detection.recording.inst[row], max(span.first, begin)
        seen = signal[first - begin : span.last - begin]
        window = Window(
            first - begin,
            seen - self._baseline(row, span, due, gain * seen) / gain,
            slice(max(span.start - first, 0), span.stop - first),
        )
        motion = self._motion(row, np.array([[window.start, window.extent.stop]]))
        motion.spans = np.array([[max(span.start, first), span.stop]]) - begin
        channel = Channel(detection, motion, signal, self.baselines[row])
        channel.windows = [window]
        near = slice(due.start - begin - 1, due.stop - begin)
        own = gain * (signal[near] - self.cleaner._repair(channel, state)[near])
        own[np.isnan(own)] = 0.0
        if first >= due.start:
            return own[1:]
        step = self.history.removed.rows[row, due.start - 1] - own[0]
        if span.stop < span.last:
            return own[1:] + self._released(row, step, due)
        return own[1:] + fading(step, min(self.sampling.fade, self.hop), len(own) - 1)

    def _baseline(self, row: int, span: _Span, due: slice, seen: Floats) -> Floats:
        """Give the line under the samples seen. It meets those after the span."""
        if row not in self._baselines:
            self._baselines[row] = self._first_baseline(row, span, due)
        baseline = self._baselines[row]
        lags = np.arange(span.last - len(seen), span.last, dtype=float) - due.start
        line = baseline.at(lags)
        if (n_after := span.last - span.stop) >= self.sampling.context / 4:
            missed = (seen - line)[-n_after:].mean()
            line += missed * np.clip(lags / (span.stop - due.start), 0, 1)
        baseline.move_on(
            line[min(due.stop - span.last, -1)],
            due.stop - due.start,
            self.history.signal.rows[row, span.first : min(due.stop, span.last)],
            self.sampling,
        )
        return line

    def _first_baseline(self, row: int, span: _Span, due: slice) -> Baseline:
        signal, before = self.history.signal.rows[row], slice(span.first, span.start)
        if span.start - span.first < self.sampling.fade:
            fitted = self.baselines[row].get("level", np.inf) * self.units[row]
            return Baseline.without_past(signal[span.start : span.stop], fitted)
        cleaned = signal[before] - self.history.removed.rows[row, before]
        baseline = Baseline.after(cleaned, self.sizes[row], self.sampling)
        baseline.level += baseline.slope * (due.start - span.start)
        return baseline

    def _released(self, row: int, step: float, due: slice) -> Floats:
        """Let go of what is still removed at a span's end, the more the slower."""
        fade = min(self.sampling.fade, self.hop)
        slowest = self.sampling.samples(_SLOWEST_RELEASE)
        length = min(fade * max(abs(step) / self.sizes[row], 1), slowest)
        return fading(step, length, due.stop - due.start)
