"""What the channels of an fNIRS source-detector pair say of each other's motion."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from mne_motionclean._core.channel import Channel
from mne_motionclean._recording.haemoglobin import by_pair
from mne_motionclean._types import Floats, Ints, State
from mne_motionclean.algorithms import cokriging, intervals, octaves, pair_motion
from mne_motionclean.algorithms.pair_motion import Course
from mne_motionclean.algorithms.quiet_power import quiet_powers
from mne_motionclean.algorithms.splicing import Window, join, rooms
from mne_motionclean.detection.result import ChannelMotion, Detection

# Time-domain devices have dozens of channels in a pair, and the cost grows as the cube.
_MOST_CHANNELS = 4
# In seconds: the least and the most to learn from, and the pieces that it is taken in.
_LEAST, _MOST, _SHORTEST_PIECE, _LONGEST_PIECE = 20.0, 3600.0, 4.0, 900.0
# Filters smear motion so many seconds beyond its span.
_MARGIN = 0.5
# With spans="all", every bout counts that is beyond the ordinary at all.
_EVERY_BOUT = 0.3


def learn_pairs(detection: Detection) -> State:
    """Learn how the channels of each pair vary together when they are quiet."""
    learned = [_learn(detection, members) for members in _groups(detection.channels)]
    return {"pairs": list(filter(None, learned))} if learned else {}


def _groups(channels: Sequence[ChannelMotion]) -> Iterator[list[ChannelMotion]]:
    fnirs = {x.name: x for x in channels if x.sampling.modality == "fnirs"}
    for names in by_pair({name: motion.ch_type for name, motion in fnirs.items()}):
        members = [fnirs[name] for name in names]
        for first in range(0, len(members), _MOST_CHANNELS):
            group = members[first : first + _MOST_CHANNELS]
            longest = max(intervals.total(x.quality.segments) for x in group)
            if 2 * intervals.total(_common_segments(group)) >= longest:
                yield group
            else:
                yield from ([motion] for motion in group)


def _common_segments(members: Sequence[ChannelMotion]) -> Ints:
    return reduce(intervals.intersect, (x.quality.segments for x in members))


def _learn(detection: Detection, members: list[ChannelMotion]) -> State | None:
    sampling = members[0].sampling
    least = sampling.samples(_LEAST)
    usable = _common_segments(members)
    unprotected = intervals.subtract(
        usable, intervals.union(*(x.protected for x in members))
    )
    pieces = intervals.chop(unprotected, sampling.samples(_LONGEST_PIECE))
    pieces = pieces[intervals.lengths(pieces) >= sampling.samples(_SHORTEST_PIECE, 4)]
    if (total := intervals.total(pieces)) < least:
        return None
    pieces = intervals.thin(pieces, -(-len(pieces) * sampling.samples(_MOST) // total))
    quiet = reduce(intervals.intersect, (x.quiet for x in members), pieces)
    if intervals.total(quiet) < least:
        quiet = pieces
    rows = np.array([detection.read(motion) for motion in members])
    courses = [
        pair_motion.trace_course(rows[:, a:b], sampling.sfreq) for a, b in pieces
    ]
    cells = [x.mask(quiet - at) for x, at in zip(courses, pieces[:, 0], strict=True)]
    usual = pair_motion.quiet_covariances(courses, cells)
    bouts = [
        pair_motion.find_bouts(x, usual, 1.0) + at
        for x, at in zip(courses, pieces[:, 0], strict=True)
    ]
    calm = intervals.subtract(quiet, intervals.union(*bouts))
    return {
        "names": [motion.name for motion in members],
        "usual": usual,
        "lagged": cokriging.slope_covariances(courses, cells, usual),
        "quiet_powers": [quiet_powers(row, calm, pieces, sampling) for row in rows],
    }


@dataclass(frozen=True)
class _Stretch:
    """The channels of a pair that have signal throughout a stretch."""

    names: list[str]
    course: Course
    usual: Floats
    lagged: Floats


class _Pair:
    """The picked channels of a learned pair, in the recording at hand."""

    def __init__(self, detection: Detection, learned: State) -> None:
        self.learned = learned
        self.members = [x for x in detection.channels if x.name in learned["names"]]
        self.signals = {motion.name: detection.read(motion) for motion in self.members}

    def open(self, start: int, stop: int) -> _Stretch:
        stretch = intervals.as_intervals([start, stop])
        present = [
            motion
            for motion in self.members
            if np.array_equal(
                intervals.intersect(stretch, motion.quality.segments), stretch
            )
        ]
        names = [motion.name for motion in present]
        rows = np.array([self.signals[name][start:stop] for name in names])
        places = np.array([self.learned["names"].index(name) for name in names])
        gains = np.array([motion.gain for motion in present])
        usual, lagged = (
            self.learned[key][:, places[:, None], places] * np.outer(gains, gains)
            for key in ("usual", "lagged")
        )
        course = pair_motion.trace_course(rows, present[0].sampling.sfreq)
        return _Stretch(names, course, usual, lagged)


def find_small_motion(
    detection: Detection, shared: State, threshold: float
) -> dict[str, Ints]:
    """Find each pair's bouts of motion, for all its channels."""
    found: dict[str, Ints] = {}
    for learned in shared.get("pairs", []):
        pair = _Pair(detection, learned)
        bouts = []
        for start, stop in {
            (a, b) for x in pair.members for a, b in x.quality.segments.tolist()
        }:
            stretch = pair.open(start, stop)
            rows = pair_motion.find_bouts(stretch.course, stretch.usual, threshold)
            bouts.append(np.minimum(rows + start, stop))
        found |= dict.fromkeys(learned["names"], intervals.union(*bouts))
    return found


def pair_artifacts(
    channel: Channel, state: State, threshold: float
) -> list[tuple[Window, Floats]]:
    """Cut each span out of the pair's slow blood flow, and give the motion in it.

    The list is empty if the pair has not been learned.
    """
    motion, sampling = channel.motion, channel.sampling
    learned = [x for x in state.get("pairs", []) if motion.name in x["names"]]
    if not learned:
        return []
    pair = _Pair(channel.detection, learned[0])
    margin = sampling.samples(_MARGIN)
    near = intervals.widen(motion.spans, sampling.samples(cokriging.MEMORY))
    windows: list[tuple[Window, Floats]] = []
    for start, stop in intervals.intersect(near, motion.quality.segments).tolist():
        extent = intervals.as_intervals([start, stop])
        spans = intervals.intersect(motion.spans, extent) - start
        if not len(spans):
            continue
        stretch = pair.open(start, stop)
        course, own = stretch.course, stretch.names.index(motion.name)
        bouts, certain = spans, intervals.subtract(spans, motion.added - start)
        if channel.detection.whole:
            bouts = pair_motion.find_bouts(
                course, stretch.usual, _EVERY_BOUT * threshold
            )
            certain = certain[:0]
        slow = cokriging.slow_motion(
            course,
            stretch.usual,
            stretch.lagged,
            course.cells(intervals.widen(bouts, margin)),
            course.mask(certain),
        )
        slow, level = (
            course.at_samples(x[:, own], stop - start) for x in (slow, course.levels)
        )
        fast = channel.signal[start:stop] - level
        windows += _cut(
            fast, slow, spans, start, margin + course.step, sampling.context
        )
    quiet = learned[0]["quiet_powers"][learned[0]["names"].index(motion.name)]
    quiet = quiet[:, None] * motion.gain**2
    found = []
    for window, slow in windows:
        fast = octaves.wiener_excess(
            window.signal - slow, window.span, quiet, sampling.sfreq
        )
        found.append(_no_larger(channel, window, slow + fast))
    return found


def _no_larger(
    channel: Channel, window: Window, artifact: Floats
) -> tuple[Window, Floats]:
    """Scale a repair down if it would make the span vary more than it did."""
    removed = join(window, artifact, channel.sampling)
    removed -= removed.mean()
    overlap = 2 * channel.signal[window.extent][window.span] @ removed
    if overlap >= removed @ removed:
        return window, artifact
    share = max(float(overlap / (removed @ removed)), 0.0)
    return replace(window, shift=share * window.shift), share * artifact


def _cut(
    fast: Floats, slow: Floats, spans: Ints, first: int, settled: int, context: int
) -> Iterator[tuple[Window, Floats]]:
    """Give windows and their slow motion, which is constant ``settled`` samples off."""
    n_times = len(slow)
    halfway = np.r_[0, (spans[:-1, 1] + spans[1:, 0]) // 2, n_times - 1]
    befores = slow[np.maximum(spans[:, 0] - settled, halfway[:-1])]
    afters = slow[np.minimum(spans[:, 1] + settled, halfway[1:])]
    room = rooms(intervals.as_intervals([0, n_times]), spans)
    for (start, stop), (begin, end), before, after in zip(
        spans.tolist(), room.tolist(), befores, afters, strict=True
    ):
        # A span at an end has a level on one side only, and so no shift.
        if start == 0:
            before = after
        shift = float(after - before) if stop < n_times else 0.0
        begin, end = max(begin, start - context), min(end, stop + context)
        ramp = np.clip((np.arange(begin, end) - start + 1) / (stop - start + 1), 0, 1)
        swing = slow[begin:end] - before - shift * ramp
        span = slice(start - begin, stop - begin)
        yield Window(first + begin, fast[begin:end] + swing, span, shift), swing
