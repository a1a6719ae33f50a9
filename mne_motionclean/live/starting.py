"""Setting followers to work, and compiling what they need before a stream begins."""

import warnings
from collections.abc import Iterable
from contextlib import suppress

import mne
import numpy as np
from sklearn.base import clone

from mne_motionclean._core.base import Cleaner
from mne_motionclean._core.calibration import Calibration
from mne_motionclean._core.saving import describe
from mne_motionclean.algorithms.sampling import Modality, Sampling
from mne_motionclean.live.eeg import EEGFollower
from mne_motionclean.live.fnirs import FNIRSFollower
from mne_motionclean.live.follower import Follower, Pending

_FOLLOWERS: dict[Modality, type[Follower]] = {
    "eeg": EEGFollower,
    "fnirs": FNIRSFollower,
}
_REHEARSALS = {"eeg": (128.0, "eeg"), "fnirs": (5.0, "fnirs_od")}
_rehearsed: set[tuple[str, Modality]] = set()


def start_followers(
    cleaner: Cleaner,
    calibration: Calibration,
    info: mne.Info,
    samplings: dict[str, Sampling],
    delay: int,
) -> list[Follower]:
    """Give a follower for each modality among the picked channels that were fitted."""
    followers = []
    for sampling in dict.fromkeys(samplings.values()):
        rows = {
            name: row
            for row, name in enumerate(info["ch_names"])
            if samplings.get(name) == sampling and name in calibration.levels
        }
        if rows:
            units = np.array([0.1 ** info["chs"][x]["unit_mul"] for x in rows.values()])
            kind = _FOLLOWERS[sampling.modality]
            followers.append(kind(cleaner, calibration, rows, sampling, delay, units))
    return followers


def rehearse(cleaner: Cleaner, modalities: Iterable[Modality]) -> None:
    """Clean a short made-up stream, so that no real chunk waits for numba or a file."""
    plain = clone(cleaner)
    known = plain.get_params(deep=False)
    plain.set_params(**{x: None for x in ("picks", "sfreq", "n_jobs") if x in known})
    for modality in modalities:
        if (key := (describe(plain), modality)) not in _rehearsed:
            # Parameters may suit only the real rate, and are checked against that.
            with suppress(ValueError), warnings.catch_warnings(action="ignore"):
                _rehearse(plain, modality)
            _rehearsed.add(key)


def _rehearse(cleaner: Cleaner, modality: Modality) -> None:
    sfreq, ch_type = _REHEARSALS[modality]
    sampling = Sampling(sfreq, modality)
    context = sampling.context
    noise = np.random.default_rng(0).normal(size=(3, 6 * context))
    quiet = noise[:2] + 2 * noise[2]
    info = mne.create_info(2, sfreq, ch_type)
    raw = mne.io.RawArray(quiet, info, verbose="error")
    calibration = cleaner.fit(raw, verbose="error")._fitted_calibration()
    assert calibration is not None
    moved = quiet[:, : 3 * context].copy()
    # Saturation is motion to every detector.
    moved[0, 2 * context : 2 * context + context // 4] = 1e3
    pending = Pending(moved, np.zeros(moved.shape, bool))
    samplings = dict.fromkeys(info["ch_names"], sampling)
    for follower in start_followers(cleaner, calibration, info, samplings, context):
        follower.advance(pending)
        follower.finish(pending)
