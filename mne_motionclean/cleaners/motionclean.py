"""The recommended cleaner."""

from typing import Any

import numpy as np

from mne_motionclean._core.base import Cleaner
from mne_motionclean._core.channel import Channel
from mne_motionclean._docs import fill_doc
from mne_motionclean._recording.annotations import Selection
from mne_motionclean._types import Floats, Ints, State
from mne_motionclean.algorithms import kriging, octaves
from mne_motionclean.algorithms.quiet_power import count_bands, quiet_powers
from mne_motionclean.algorithms.sampling import Sampling
from mne_motionclean.cleaners.neighbors import learn_neighborhood, predictions
from mne_motionclean.cleaners.optode_pairs import (
    find_small_motion,
    learn_pairs,
    pair_artifacts,
)
from mne_motionclean.detection.result import ChannelMotion, Detection


@fill_doc
class MotionClean(Cleaner):
    """Remove motion, and keep the signal under it. This is the recommended cleaner.

    In each span it first makes the best guess at the signal that it can: for EEG from
    the channels that lie still, and for fNIRS from the slow rhythms of the
    source-detector pair and the mixture of its wavelengths that moves least. Of the
    rest it keeps, in each octave band and at each moment, as much as the channel holds
    when it is quiet.

    Where it detects motion itself, it also repairs the small movements of an fNIRS pair
    that :func:`annotate_motion` leaves unmarked. They are in the log like any span.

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

    _predicts = True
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
        quiet, segments = channel.motion.quiet, channel.motion.quality.segments
        return {
            "quiet_power": quiet_powers(
                channel.signal, quiet, segments, channel.sampling
            )
        }

    def _learn_shared(self, detection: Detection) -> State:
        shared = learn_pairs(detection)
        if not self.neighbors:
            return shared
        return shared | learn_neighborhood(
            detection, count_bands(Sampling(detection.recording.sfreq, "eeg"))
        )

    def _seeks_more(self, motion: ChannelMotion) -> bool:
        return motion.sampling.modality == "fnirs"

    def _more_spans(self, detection: Detection, shared: State) -> dict[str, Ints]:
        return find_small_motion(detection, shared, self.threshold)

    def _repair(self, channel: Channel, state: State) -> Floats:
        if found := pair_artifacts(channel, state, self.threshold):
            channel.windows = [window for window, _ in found]
            return channel.without([artifact for _, artifact in found])
        quiet = state["quiet_power"][:, None] * channel.motion.gain**2
        sfreq = channel.sampling.sfreq
        if state.get("variogram") is not None:  # fitted by the first release
            channel.windows = kriging.krige_windows(
                channel.signal,
                channel.motion.quality.segments,
                channel.windows,
                channel.sampling,
                state["variogram"],
            )
        guesses = predictions(channel, state, quiet)
        return channel.without(
            [
                octaves.wiener_excess(x.signal - guess, x.span, left, sfreq)
                for x, (guess, left) in zip(channel.windows, guesses, strict=True)
            ]
        )
