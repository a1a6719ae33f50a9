"""The recommended cleaner."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mne_motionclean._core.base import Cleaner
from mne_motionclean._core.channel import Channel
from mne_motionclean._docs import fill_doc
from mne_motionclean._recording.annotations import Selection
from mne_motionclean._types import Floats, State
from mne_motionclean.algorithms import intervals, kriging, octaves
from mne_motionclean.algorithms.cutoffs import level_for
from mne_motionclean.algorithms.quiet import detrended
from mne_motionclean.algorithms.sampling import Sampling
from mne_motionclean.cleaners.neighbors import learn_neighborhood, predictions
from mne_motionclean.detection.result import Detection

_MOST_QUIET_ROWS = 24


@fill_doc
class MotionClean(Cleaner):
    """Remove motion, and keep the signal under it. This is the recommended cleaner.

    In each span it first makes the best guess at the signal that it can without the
    moved samples: from the channels that lie still for EEG, and from the channel's own
    slow rhythms for fNIRS. Of the rest it keeps, in each octave band and at each
    moment, as much as the channel holds when it is quiet.

    Parameters
    ----------
    neighbors : bool
        Whether picked EEG channels that lie still may help to repair one that moves.
        Turn it off for connectivity analysis, since it makes channels more alike.
    remove_blinks : bool
        Whether to remove blinks from EEG too. By default they are left for ICA, which
        a headband has too few channels for.
    {picks}
    {spans}
    {threshold}
    {protect}
    {sfreq}
    {n_jobs}

    Attributes
    ----------
    ch_names_ : list of str
        The channels that ``fit`` learned.
    sfreq_ : float
        Their rate.

    Examples
    --------
    >>> cleaned = MotionClean().apply(raw)  # doctest: +SKIP

    A recording with no quiet part needs one at rest to learn from:

    >>> cleaned = MotionClean().fit(rest).apply(walk)  # doctest: +SKIP
    """

    remove_blinks = False  # for cleaners that the first release pickled

    def __init__(
        self,
        neighbors: bool = True,
        *,
        remove_blinks: bool = False,
        picks: Any = None,
        spans: Selection = "auto",
        threshold: float = 1.0,
        protect: Selection | None = None,
        sfreq: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(
            picks=picks,
            spans=spans,
            threshold=threshold,
            protect=protect,
            sfreq=sfreq,
            n_jobs=n_jobs,
        )
        self.neighbors = neighbors
        self.remove_blinks = remove_blinks

    def _check(self, sampling: Sampling) -> None:
        for name in ("neighbors", "remove_blinks"):
            if not isinstance(value := getattr(self, name), bool | np.bool_):
                raise TypeError(f"{name} must be True or False, got {value!r}.")

    def _detection_options(self) -> dict[str, Any]:
        return super()._detection_options() | {"remove_blinks": self.remove_blinks}

    def _learn(self, channel: Channel) -> State:
        sampling = channel.sampling
        n_bands = _n_bands(sampling)
        state = {"quiet_power": octaves.band_powers(_quiet_rows(channel), n_bands)}
        if sampling.modality == "eeg":
            return state
        variogram = kriging.fit_variogram(
            channel.signal, channel.motion.quiet, sampling
        )
        return state | {"variogram": variogram}

    def _learn_shared(self, detection: Detection) -> State:
        if not self.neighbors:
            return {}
        return learn_neighborhood(
            detection, _n_bands(Sampling(detection.recording.sfreq, "eeg"))
        )

    def _repair(self, channel: Channel, state: State) -> Floats:
        if state.get("variogram") is not None:
            channel.windows = kriging.krige_windows(
                channel.signal,
                channel.motion.quality.segments,
                channel.windows,
                channel.sampling,
                state["variogram"],
            )
        return channel.without(list(self._artifacts(channel, state)))

    def _artifacts(self, channel: Channel, state: State) -> Iterator[Floats]:
        guesses = predictions(channel, state)
        for window, (guess, explained) in zip(channel.windows, guesses, strict=True):
            quiet = state["quiet_power"][:, None] * (1 - explained)
            yield octaves.wiener_excess(
                window.signal - guess, window.span, quiet, channel.sampling.sfreq
            )


def _n_bands(sampling: Sampling) -> int:
    """Count the bands from the fastest to one that ends near 0.5 Hz (fNIRS: 0.04)."""
    return level_for(sampling.choose(eeg=0.5, fnirs=0.04), sampling.sfreq) + 1


def _quiet_rows(channel: Channel) -> Floats:
    """Give quiet stretches of one length; if there are none, the calmest there are."""
    sampling, motion = channel.sampling, channel.motion
    enough = intervals.total(motion.quiet) >= min(
        sampling.context, intervals.total(motion.quality.segments) / 4
    )
    if enough:
        stretches = intervals.chop(motion.quiet, 4 * sampling.context)
    else:
        stretches = intervals.chop(motion.quality.segments, sampling.context)
    lengths = intervals.lengths(stretches)
    length = np.quantile(lengths, 0.25, weights=lengths, method="inverted_cdf")
    starts = stretches[lengths >= length, 0]
    most = _MOST_QUIET_ROWS * (4 * sampling.context // length) * (1 if enough else 3)
    starts = starts[:: -(-len(starts) // most)]
    rows = detrended(np.array([channel.signal[at : at + length] for at in starts]))
    return rows if enough else rows[np.argsort(rows.var(axis=1))[: -(-len(rows) // 3)]]
