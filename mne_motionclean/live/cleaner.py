"""The cleaner for streams."""

from typing import Any

import mne
import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import clone

from mne_motionclean._core.base import Cleaner
from mne_motionclean._core.calibration import Calibration
from mne_motionclean._core.cleaning import calibrate
from mne_motionclean._recording.channels import modality_of
from mne_motionclean._types import Floats, Mask
from mne_motionclean._workers import logger, warn_once
from mne_motionclean.algorithms.checks import check_positive
from mne_motionclean.algorithms.sampling import Modality
from mne_motionclean.live.checks import (
    as_rows,
    calibration_length,
    check_delay,
    check_live,
    info_for_rows,
    lag_for,
    picked_samplings,
    stream_info,
)
from mne_motionclean.live.follower import Follower, Pending
from mne_motionclean.live.lsl import Relay
from mne_motionclean.live.starting import rehearse, start_followers

_CALIBRATION: dict[Modality, float] = {"eeg": 30.0, "fnirs": 60.0}  # s


class LiveCleaner:
    """Clean a stream as it arrives, a fixed time late.

    It uses the detector and the repair of ``cleaner.apply``, on the latest seconds.
    The result does not depend on how the stream is cut into chunks. Channels that the
    cleaner does not pick are delayed with the rest, and not changed.

    Parameters
    ----------
    cleaner : Cleaner
        Such as :class:`MotionClean` or :class:`WPDCCA`. One that is not fitted
        calibrates on the stream's first stretch, which passes as it is. The cleaner
        itself is never changed.
    delay : float
        The seconds by which the output is behind, from 0.1 to 30. The longer, the
        more of a movement is seen before its start must be given out.
    info : mne.Info | None
        The stream's channels, one for each row of a chunk. ``None`` takes those that
        the cleaner was fitted on, or those of the LSL stream. Without either, the
        cleaner needs ``sfreq``.
    calibration : float | None
        The seconds on which a cleaner that is not fitted calibrates. ``None`` takes 30
        for EEG and 60 for fNIRS. The wearer should keep still for most of them.

    Attributes
    ----------
    repaired : ndarray of bool
        Which samples were repaired, of those that :meth:`process` or :meth:`flush`
        returned last. It has their shape.

    Notes
    -----
    Outside the repaired samples, EEG is bit-identical, and fNIRS changes by a constant:
    the baseline shifts so far. NaNs stay where they are. A gap of up to 0.5 s (fNIRS:
    5 s) is bridged for the computation, and nothing is filtered across a longer one.

    Each channel's quiet level follows the last two minutes (fNIRS: five) in which it
    lay still.

    Examples
    --------
    >>> from mne_motionclean import LiveCleaner, MotionClean, simulation
    >>> raw, rest = simulation.simulate_recording(duration=20)
    >>> live = LiveCleaner(MotionClean().fit(rest, verbose=False), delay=1.0)
    >>> live.process(raw.get_data(tmax=3)).shape  # 2 of these 3 seconds are ready
    (4, 512)
    >>> live.flush().shape
    (4, 256)

    With an ``mne_lsl.stream.StreamLSL``:

    >>> stream.add_callback(live.lsl_callback)  # doctest: +SKIP
    """

    def __init__(
        self,
        cleaner: Cleaner,
        delay: float = 1.0,
        *,
        info: mne.Info | None = None,
        calibration: float | None = None,
    ) -> None:
        check_live(cleaner)
        self._delay = check_delay(delay)
        if calibration is not None:
            calibration = check_positive("calibration", calibration)
        self._calibration_seconds = calibration
        self._cleaner = clone(cleaner)
        self._calibration = cleaner._fitted_calibration()
        self._info: mne.Info | None = None
        self._followers: list[Follower] = []
        self._first_stretch: list[Floats] = []
        self._relay: Relay | None = None
        self._dtype: np.dtype[Any] | None = None
        self._flat = False
        self.repaired: Mask = np.zeros((0, 0), bool)
        if info is not None:
            self._open(stream_info(info))
        rehearse(self._cleaner, self._modalities())

    @property
    def delay(self) -> float:
        """The seconds by which the output is behind."""
        return self._delay

    @property
    def ready(self) -> bool:
        """Whether the cleaner is calibrated, and what goes in now will be cleaned."""
        return self._calibration is not None

    def process(self, chunk: ArrayLike) -> NDArray[Any]:
        """Take the next samples, and return those that have waited for ``delay``.

        Parameters
        ----------
        chunk : array_like, shape (n_channels, n_times) | (n_times,)
            Any number of samples, as from ``raw.get_data(start=..., stop=...)``.

        Returns
        -------
        ndarray, shape (n_channels, n_ready) | (n_ready,)
            Nothing at first, and then as many samples as came in. Integers come back
            as floats.
        """
        given = np.asarray(chunk)
        rows = as_rows(given, self._info)
        if self._info is None:
            self._open(info_for_rows(rows, self._cleaner, self._calibration))
        own = given.dtype if given.dtype.kind == "f" else np.dtype(float)
        self._dtype = np.promote_types(own, self._dtype or own)
        self._flat = given.ndim == 1

        pending = self._pending
        pending.samples = np.hstack([pending.samples, rows], dtype=float)
        pending.repaired = np.hstack([pending.repaired, np.zeros(rows.shape, bool)])
        if not self.ready:
            self._calibrate(np.array(rows, float))
        for follower in self._followers:
            follower.advance(pending)
        return self._release(max(pending.samples.shape[1] - self._lag, 0))

    def flush(self) -> NDArray[Any]:
        """End the stream, and return the samples that still wait.

        What is processed after this is a new stream, with the same calibration.

        Returns
        -------
        ndarray, shape (n_channels, n_times) | (n_times,)
            The last ``delay`` seconds.
        """
        if self._relay is None:
            return np.zeros((0, 0))
        for follower in self._followers:
            follower.finish(self._pending)
            follower.restart()
        rest = self._release(self._pending.samples.shape[1])
        uncleaned = not self.ready and self._pending.first
        self._pending.first, self._first_stretch = 0, []
        self._relay.restart()
        if uncleaned:
            note = (
                "The stream ended during calibration, so nothing was cleaned. Use a"
                " fitted cleaner, or a shorter calibration."
            )
            warn_once([note])
        return rest

    def lsl_callback(
        self, data: NDArray[Any], timestamps: Floats, info: mne.Info
    ) -> tuple[NDArray[Any], Floats]:
        """Clean an mne-lsl stream: ``stream.add_callback(live.lsl_callback)``.

        Each sample keeps its time stamp, and a jump in the time stamps counts as a
        gap. mne-lsl cannot take an empty answer, so until the first sample is ready
        each call gives one of zeros with a time stamp of 0, as in the part of a
        stream's buffer that has not been filled yet.

        Parameters
        ----------
        data : ndarray, shape (n_times, n_channels)
            The new samples.
        timestamps : ndarray, shape (n_times,)
            Their times.
        info : mne.Info
            The stream's channels.

        Returns
        -------
        data : ndarray, shape (n_ready, n_channels)
            The samples that are ready, in the stream's data type.
        timestamps : ndarray, shape (n_ready,)
            Their times.
        """
        if self._info is None:
            self._open(stream_info(info))
        assert self._relay is not None
        ready = self._relay.process(data, timestamps)
        if not len(ready.data):
            return np.zeros((1, ready.data.shape[1]), ready.data.dtype), np.zeros(1)
        return ready.data, ready.timestamps

    def repaired_at(self, timestamps: ArrayLike) -> Mask:
        """Tell which samples of an mne-lsl stream were repaired, from any thread.

        Parameters
        ----------
        timestamps : array_like, shape (n_times,)
            As ``stream.get_data()`` returns them, from the last ten minutes.

        Returns
        -------
        ndarray of bool, shape (n_channels, n_times)
            A row for each of the stream's channels, bad ones included.
        """
        times = np.asarray(timestamps, float)
        if self._relay is None:
            return np.zeros((0, times.size), bool)
        return self._relay.repaired_at(times, len(self._pending.samples))

    def __repr__(self) -> str:
        state = "ready" if self.ready else "not calibrated yet"
        return f"<LiveCleaner | {self._cleaner!r}, {self._delay:g} s late, {state}>"

    def _modalities(self) -> set[Modality]:
        """Tell what kinds of signal may come, as far as that is known yet."""
        if self._info is not None:
            return {sampling.modality for sampling in self._samplings.values()}
        if fitted := self._calibration:
            return {modality_of(x, fitted.sfreq) for x in fitted.ch_types.values()}
        return set(_CALIBRATION)

    def _open(self, info: mne.Info) -> None:
        """Check the cleaner against the stream's channels, and prepare for them."""
        sfreq, calibration = info["sfreq"], self._calibration
        self._samplings = picked_samplings(self._cleaner, calibration, info)
        samplings = set(self._samplings.values())
        self._lag = lag_for(self._delay, sfreq)
        seconds = max(_CALIBRATION[x.modality] for x in samplings)
        self._n_calibration = calibration_length(
            self._calibration_seconds or seconds, samplings
        )
        empty = np.zeros((info["nchan"], 0))
        self._pending = Pending(empty, empty.astype(bool))
        longest_gap = max(x.longest_gap for x in samplings)
        self._relay, self._info = Relay(self, sfreq, self._lag, longest_gap), info
        if calibration is not None:
            self._follow(calibration)
            if unknown := [x for x in self._samplings if x not in calibration.levels]:
                note = (
                    f"The channels {unknown} were not fitted, and pass as they are. Fit"
                    " again on a recording in which they have signal."
                )
                warn_once([note])

    def _follow(self, calibration: Calibration) -> None:
        self._followers = start_followers(
            self._cleaner, calibration, self._info, self._samplings, self._lag
        )
        self._calibration = calibration

    def _calibrate(self, rows: Floats) -> None:
        """Collect the first stretch, and fit once it is complete and holds signal."""
        self._first_stretch.append(rows)
        length, stop = self._n_calibration, self._pending.stop
        begun = (stop - rows.shape[1]) // length * length
        for end in range(begun + length, stop + 1, length):
            stretch, later = np.split(np.hstack(self._first_stretch), [length], axis=1)
            self._first_stretch = [later]
            raw = mne.io.RawArray(stretch, self._info, verbose="error")
            calibration = calibrate(self._cleaner, raw, None)
            if calibration.levels:
                self._first_stretch = []
                self._follow(calibration)
                for follower in self._followers:
                    follower.prime(stretch, end)
                seconds = end / calibration.sfreq
                logger.info(f"LiveCleaner: ready, and cleaning from {seconds:g} s on")
                return

    def _release(self, count: int) -> NDArray[Any]:
        pending = self._pending
        ready = pending.samples[:, :count].astype(self._dtype or float)
        repaired = pending.repaired[:, :count].copy()
        pending.samples = pending.samples[:, count:]
        pending.repaired = pending.repaired[:, count:]
        pending.first += count
        self.repaired = repaired[0] if self._flat else repaired
        return ready[0] if self._flat else ready
