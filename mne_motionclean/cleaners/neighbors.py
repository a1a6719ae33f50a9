"""Which EEG channels lie still while another moves, and what they say of it."""

from collections.abc import Iterator
from functools import cache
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

Guess = tuple[Floats | float, Floats | float]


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


def predictions(channel: Channel, state: State) -> Iterator[Guess]:
    """Give each window a prediction, and the share of each band that it explains."""
    names = state.get("neighbor_names", [])
    if channel.motion.name not in names:
        yield from repeat((0.0, 0.0), len(channel.windows))
        return
    covariances, target = state["covariances"], names.index(channel.motion.name)
    motion_of = {motion.name: motion for motion in channel.detection.channels}
    others = [i for i, name in enumerate(names) if name in motion_of and i != target]
    closest = neighbors.closest(covariances, target, np.array(others, dtype=int))
    helpers = [motion_of[names[index]] for index in closest]
    still = _still_codes(helpers, len(channel.signal))
    sampling = channel.sampling
    shortest = sampling.samples(_SHORTEST_HELP)

    @cache
    def predictor_for(code: int) -> tuple[Mask, neighbors.Predictor | None]:
        chosen = (code >> np.arange(len(helpers))) % 2 == 1
        return chosen, neighbors.fit_predictor(covariances, target, closest[chosen])

    for window in channel.windows:
        codes = still[window.extent]
        if not codes.any():
            yield 0.0, 0.0
            continue
        rows = channel.detection.read_eeg(
            helpers, window.extent.start, window.extent.stop
        )
        guess = np.zeros(len(codes))
        explained = np.zeros((len(covariances) + 1, len(codes)))
        for start, stop in pairwise(
            [0, *np.flatnonzero(np.diff(codes)) + 1, len(codes)]
        ):
            beside = stop <= window.span.start or start >= window.span.stop
            if beside or stop - start < shortest:
                continue
            chosen, predictor = predictor_for(int(codes[start]))
            if predictor is not None:
                guess[start:stop], trust = predictor.predict(
                    rows[chosen, start:stop], sampling.sfreq
                )
                np.outer(predictor.explained, trust, out=explained[:, start:stop])
        yield guess, explained


def _still_codes(helpers: list[ChannelMotion], n_times: int) -> np.ndarray:
    """Give each sample a bit for every helper that is quiet at it."""
    codes = np.zeros(n_times, np.uint8)
    for bit, helper in enumerate(helpers):
        for start, stop in helper.quiet:
            codes[start:stop] |= 1 << bit
    return codes
