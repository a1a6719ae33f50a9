"""Which EEG channels lie still while another moves, and what they say of it."""

from collections.abc import Iterator
from itertools import pairwise, repeat

import numpy as np

from mne_motionclean._core.channel import Channel
from mne_motionclean._types import Floats, Ints, Mask, State
from mne_motionclean.algorithms import intervals, neighbors
from mne_motionclean.detection.result import ChannelMotion, Detection

_CHUNK = 4.0
_MOST_SAMPLES = 2**16
_FEWEST_CHUNKS = 8
_LEAST_QUIET = 5.0
_SHORTEST_HELP = 0.25

Guess = tuple[Floats | float, Floats]


def learn_neighborhood(detection: Detection, n_bands: int) -> State:
    """Learn how the picked EEG channels vary together when they are quiet."""
    channels = [
        motion
        for motion in detection.channels
        if motion.ch_type == "eeg"
        and intervals.total(motion.quiet) >= motion.sampling.samples(_LEAST_QUIET)
    ]
    if len(channels) < 2:
        return {}
    length = channels[0].sampling.samples(_CHUNK)
    any_quiet = intervals.union(*(motion.quiet for motion in channels))
    chunks = intervals.chop(
        intervals.intersect(any_quiet, detection.segments),
        length,
        most=max(
            _MOST_SAMPLES // min(length, detection.recording.clock.block_length),
            _FEWEST_CHUNKS,
        ),
    )
    quiet = np.array([_inside(chunks, motion.quiet) for motion in channels]).T
    samples = (detection.read_eeg(channels, *chunk) for chunk in chunks)
    return {
        "neighbor_names": [motion.name for motion in channels],
        "covariances": neighbors.band_covariances(
            zip(samples, quiet, strict=True), len(channels), n_bands
        ),
    }


def _inside(chunks: Ints, stretches: Ints) -> Mask:
    around = intervals.containing(stretches, chunks)
    return (around[:, 0] <= chunks[:, 0]) & (chunks[:, 1] <= around[:, 1])


def predictions(channel: Channel, state: State, quiet: Floats) -> Iterator[Guess]:
    """Give each window a prediction, and what it leaves of the ``quiet`` powers."""
    names = state.get("neighbor_names", [])
    if len(channel.detection.channels) < 2 or channel.motion.name not in names:
        yield from repeat((0.0, quiet), len(channel.windows))
        return
    covariances, target = state["covariances"], names.index(channel.motion.name)
    motion_of = {motion.name: motion for motion in channel.detection.channels}
    others = [i for i, name in enumerate(names) if name in motion_of and i != target]
    closest = neighbors.closest(covariances, target, np.array(others, dtype=int))
    helpers = [motion_of[names[index]] for index in closest]
    owners, pieces, still = _pieces(channel, helpers)
    subsets, chosen = np.unique(
        still @ 2 ** np.arange(len(helpers)), return_inverse=True
    )
    used: Mask = (subsets[:, None] >> np.arange(len(helpers))) % 2 == 1
    predictors = neighbors.fit_predictors(covariances, target, closest, used)
    useful = (np.abs(predictors.weights).sum(axis=1) > 0)[chosen]
    pieces, chosen = pieces[useful], chosen[useful]
    bounds = np.searchsorted(owners[useful], np.arange(len(channel.windows) + 1))
    for window, (first, last) in zip(channel.windows, pairwise(bounds), strict=True):
        if first == last:
            yield 0.0, quiet
            continue
        rows = channel.detection.read_eeg(helpers, window.start, window.extent.stop)
        yield predictors.predict(
            rows, pieces[first:last], chosen[first:last], quiet, channel.sampling.sfreq
        )


def _pieces(channel: Channel, helpers: list[ChannelMotion]) -> tuple[Ints, Ints, Mask]:
    """Cut the windows wherever a helper starts or stops being quiet.

    Give, for each piece that reaches a span, its window, its place in that window, and
    which helpers are quiet.
    """
    rows = [
        (x.start, len(x.signal), x.span.start, x.span.stop) for x in channel.windows
    ]
    starts, lengths, span_starts, span_stops = np.array(rows, int).reshape(-1, 4).T
    extents = np.column_stack([starts, starts + lengths])
    edges = np.unique(np.concatenate([extents[:0], *(x.quiet for x in helpers)]))
    steady = np.column_stack([edges[:-1], edges[1:]])
    pieces = intervals.intersect(extents, steady)
    counts = np.searchsorted(steady[:, 0], extents[:, 1]) - np.searchsorted(
        steady[:, 1], extents[:, 0], side="right"
    )
    owners = np.repeat(np.arange(len(extents)), np.maximum(counts, 0))
    still = np.zeros((len(pieces), len(helpers)), bool)
    for column, helper in zip(still.T, helpers, strict=True):
        column[:] = np.searchsorted(helper.quiet.ravel(), pieces[:, 0], "right") % 2
    pieces -= starts[owners, None]
    kept = (pieces[:, 1] > span_starts[owners]) & (pieces[:, 0] < span_stops[owners])
    kept &= intervals.lengths(pieces) >= channel.sampling.samples(_SHORTEST_HELP)
    return owners[kept], pieces[kept], still[kept]
