"""The samples that a figure is computed on, lined up across recordings."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np

from mne_motionclean._recording import open_recording
from mne_motionclean._recording.channels import pick_cleanable
from mne_motionclean._recording.containers import same_rate
from mne_motionclean._types import Floats, Mask
from mne_motionclean.metrics.spans import span_mask


@dataclass(frozen=True)
class Samples:
    """Recordings of shape (epochs, channels, times), and which samples count."""

    signals: list[Floats]
    counted: Mask
    sfreq: float | None
    one_dimensional: bool

    def channels(self) -> Iterator[tuple[Floats, Mask]]:
        """Yield each channel's signals, stacked, and the mask of what counts."""
        for channel in range(self.counted.shape[1]):
            signals = np.array([signal[:, channel] for signal in self.signals])
            yield signals, self.counted[:, channel]

    def measure(self, figure: Callable[..., Any]) -> Any:
        """Call ``figure`` on each channel's counted samples."""
        return self.measure_masked(lambda signals, mask: figure(*signals[:, mask]))

    def measure_masked(self, figure: Callable[[Floats, Mask], Any]) -> Any:
        """Call ``figure`` on each channel that has counted samples."""
        with np.errstate(divide="ignore", invalid="ignore"):
            values = [
                figure(signals, mask) if mask.any() else np.nan
                for signals, mask in self.channels()
            ]
        return float(values[0]) if self.one_dimensional else np.array(values, float)


def line_up(
    before: dict[str, Any],
    after: dict[str, Any],
    spans: Any,
    picks: Any,
    outside: bool = False,
) -> Samples:
    """Read the same channels of recordings from before and after cleaning.

    The keys name the recordings in messages. The first recording decides the channels
    and holds the annotations. ``outside`` counts what is not in the spans.
    """
    recordings = before | after
    first_name, first = next(iter(recordings.items()))
    for name, recording in recordings.items():
        if _is_mne(recording) != _is_mne(first):
            raise TypeError(
                f"{first_name} is a {type(first).__name__} and {name} a "
                f"{type(recording).__name__}. Pass MNE objects only, or arrays only."
            )
    if _is_mne(first):
        first = recordings[first_name] = _in_memory(first)
        names = [first.ch_names[index] for index in pick_cleanable(first.info, picks)]
        sfreq = first.info["sfreq"]
        arrays = [_read(name, inst, names, sfreq) for name, inst in recordings.items()]
    else:
        if picks is not None:
            raise ValueError("picks is for Raw and Epochs. Index the arrays instead.")
        names, sfreq = [], None
        arrays = [_as_floats(name, array) for name, array in recordings.items()]

    shape = arrays[0].shape
    for name, array in zip(recordings, arrays, strict=True):
        if array.shape != shape:
            raise ValueError(
                f"{first_name} has shape {shape} and {name} {array.shape}. Pass "
                "recordings of the same channels and times."
            )
    counted = span_mask(first, spans, names, shape) != outside
    for array in arrays[: len(before)]:
        counted &= np.isfinite(array)
    full = (1,) * (3 - len(shape)) + shape
    signals = [array.reshape(full) for array in arrays]
    return Samples(signals, counted.reshape(full), sfreq, len(shape) == 1)


def _is_mne(recording: Any) -> bool:
    return isinstance(recording, mne.io.BaseRaw | mne.BaseEpochs)


def _in_memory(inst: Any) -> Any:
    return open_recording(inst).for_reading().inst


def _read(name: str, inst: Any, channels: list[str], sfreq: float) -> Floats:
    if missing := [channel for channel in channels if channel not in inst.ch_names]:
        raise ValueError(
            f"{name} lacks the channels {missing}. Leave them out of picks."
        )
    if not same_rate(inst.info["sfreq"], sfreq):
        raise ValueError(
            f"{name} is sampled at {inst.info['sfreq']:g} Hz, not {sfreq:g} Hz. "
            "Resample the recordings to one rate."
        )
    indices = [inst.ch_names.index(channel) for channel in channels]
    return _as_floats(name, _in_memory(inst).get_data(indices))


def _as_floats(name: str, values: Any) -> Floats:
    array = np.asarray(values)
    if array.dtype.kind not in "iuf":
        raise TypeError(
            f"{name} must be a Raw, an Epochs or an array of real numbers, got "
            f"{type(values).__name__} of dtype {array.dtype}."
        )
    if not 1 <= array.ndim <= 3 or array.size == 0:
        raise ValueError(
            f"{name} must have shape (times,), (channels, times) or (epochs, channels, "
            f"times), and hold samples, got {array.shape}."
        )
    return array.astype(np.float64, copy=False)
