"""The EEG rules behind the interface that ``detect_motion`` calls."""

from typing import Any

from mne_motionclean._types import Floats, Ints
from mne_motionclean.detection import search
from mne_motionclean.detection.eeg import EEG

Prepared = tuple[Floats, Ints, float]


def prepare(signal: Floats, segments: Ints, sfreq: float) -> Prepared:
    return signal, segments, sfreq


def quiet_level(prepared: Prepared, usable: Ints) -> Floats:
    signal, segments, sfreq = prepared
    return search.find_spans(
        EEG, signal, segments, segments[:0], sfreq, None, 1.0, usable
    )[1]


def find_spans(
    prepared: list[Prepared],
    levels: list[Floats],
    clipped: list[Ints],
    *,
    threshold: float,
    **_: Any,
) -> list[Ints]:
    return [
        search.find_spans(EEG, signal, segments, rails, sfreq, level, threshold)[0]
        for (signal, segments, sfreq), level, rails in zip(
            prepared, levels, clipped, strict=True
        )
    ]


def level_from_format_1(level: Floats) -> Floats:
    return level
