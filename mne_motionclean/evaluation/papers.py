"""How each paper prepares the PhysioNet records, and how it scores them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import mne
import numpy as np
from scipy import signal

from mne_motionclean import metrics
from mne_motionclean._types import Floats
from mne_motionclean.algorithms.gaps import bridge_gaps
from mne_motionclean.datasets.location import EEG_RECORDS, FNIRS_RECORDS
from mne_motionclean.evaluation import published
from mne_motionclean.evaluation.filters import butterworth

_EEG_SFREQ, _FNIRS_SFREQ = 256.0, 25.0
_LINE_HZ = 50.0
# Hossain et al. state neither of these.
_NOTCH_WIDTH_HZ = 2.0
_BASELINE_ORDER = 5


@dataclass(frozen=True)
class Paper:
    """A protocol.

    ``prepare`` takes and returns a Raw. ``score(truth, moved, cleaned)`` gives, per
    channel, ΔSNR by the paper's formula, ΔSNR on the error's variance, and η.
    ``n_signals`` is how many signals of each modality the paper averages. The cleaners
    in ``blind`` choose their components by their own rule, not by the reference.
    """

    records: tuple[str, ...]
    prepare: Callable[[Any], Any]
    score: Callable[[Any, Any, Any], Floats]
    published: tuple[published.Published, ...]
    n_signals: Mapping[str, int]
    blind: tuple[str, ...] = ()


def _prepare_hossain(raw: Any) -> Any:
    raw = _resampled(raw, _EEG_SFREQ if "eeg" in raw else _FNIRS_SFREQ)
    return raw.apply_function(
        lambda samples: _detrended(_notched(samples, raw.info["sfreq"])), picks="data"
    )


def _score_hossain(truth: Any, moved: Any, cleaned: Any) -> Floats:
    return np.array(
        [
            metrics.variance_drop(moved, cleaned),
            metrics.delta_snr(truth, moved, cleaned),
            metrics.eta(truth, moved, cleaned),
        ]
    )


def _prepare_maddirala(raw: Any) -> Any:
    return _resampled(raw, _EEG_SFREQ).apply_function(
        lambda samples: butterworth(samples, 2, (0.5, 30.0), "bandpass", _EEG_SFREQ),
        picks="data",
    )


def _score_maddirala(truth: Any, moved: Any, cleaned: Any) -> Floats:
    gain = metrics.delta_snr(truth, moved, cleaned)
    share = metrics.eta(truth, moved, cleaned, clean_correlation="measured")
    return np.array([gain, gain, share])


def _prepare_gajbhiye(raw: Any) -> Any:
    return _resampled(raw, raw.info["sfreq"])


def _score_gajbhiye(truth: Any, moved: Any, cleaned: Any) -> Floats:
    blocks = [truth.annotations[[index]] for index in range(len(truth.annotations))]
    figures = [
        [
            metrics.delta_snr(truth, moved, cleaned, spans=block, count_offset=True),
            metrics.delta_snr(truth, moved, cleaned, spans=block),
            metrics.eta(truth, moved, cleaned, spans=block),
        ]
        for block in blocks
    ]
    means: Floats = np.mean(figures, axis=0)
    return means


PAPERS = {
    "hossain": Paper(
        EEG_RECORDS + FNIRS_RECORDS,
        _prepare_hossain,
        _score_hossain,
        published.HOSSAIN,
        {"eeg": 23, "fnirs": 16},
    ),
    "maddirala": Paper(
        tuple(name for name in EEG_RECORDS if name not in ("eeg_12", "eeg_15")),
        _prepare_maddirala,
        _score_maddirala,
        published.MADDIRALA,
        {"eeg": 21},
        blind=("SSA",),
    ),
    "gajbhiye": Paper(
        EEG_RECORDS,
        _prepare_gajbhiye,
        _score_gajbhiye,
        published.GAJBHIYE,
        {"eeg": 23},
    ),
}


def _resampled(raw: Any, sfreq: float) -> Any:
    """Bridge the gaps and change the rate.

    Intensity is retyped as optical density, with its values kept, because the papers
    clean it as it is, and not in the log domain.
    """
    up, down = (
        Fraction(sfreq / raw.info["sfreq"]).limit_denominator().as_integer_ratio()
    )
    data = [
        signal.resample_poly(bridge_gaps(samples), up, down, padtype="line")
        for samples in raw.get_data()
    ]
    types = [kind.replace("cw_amplitude", "od") for kind in raw.get_channel_types()]
    info = mne.create_info(raw.ch_names, sfreq, types)
    resampled = mne.io.RawArray(np.array(data), info, verbose=False)
    return resampled.set_annotations(raw.annotations, emit_warning=False)


def _notched(samples: Floats, sfreq: float) -> Floats:
    for centre in np.arange(_LINE_HZ, sfreq / 2 - _NOTCH_WIDTH_HZ, _LINE_HZ):
        edges = (centre - _NOTCH_WIDTH_HZ / 2, centre + _NOTCH_WIDTH_HZ / 2)
        samples = butterworth(samples, 3, edges, "bandstop", sfreq)
    return samples


def _detrended(samples: Floats) -> Floats:
    if not np.isfinite(samples).all():
        return samples
    times = np.arange(len(samples))
    baseline = np.polynomial.Legendre.fit(times, samples, _BASELINE_ORDER)
    detrended: Floats = samples - baseline(times)
    return detrended
