"""The recordings that examples are made from, at the network's rate.

They carry no labels. Rules find their blinks and their own artifacts, so that the
network is not taught to take those for brain signal.
"""

from dataclasses import dataclass, field
from pathlib import Path

import mne
import numpy as np
from scipy import ndimage, signal

from mne_motionclean._types import Floats, Mask
from mne_motionclean.algorithms import intervals
from mne_motionclean.algorithms.eeg_network import bands
from mne_motionclean.algorithms.eeg_network.resampling import RATE, resample

# People who are kept out of training, to choose settings on. The patients are those
# whose other seizures the detector is scored on.
HELD_OUT = (
    *("PN00", "PN10", "PN14", "chb"),
    *("rest_05", "rest_19", "rest_27", "cap_S004", "daytime_4041"),
    *("headband_110_", "headband_1205", "headband_1407", "headband_208"),
)
HELD_OUT_SHARE_OF_WAVEFORMS = 0.2
_WAVEFORM_RATE = 360.0
_ABOVE_EYES = ("Fp1", "Fp2")
_SEVERE = 25.0
_SPEEDS = (0.8, 0.9, 1.0, 1.12, 1.25)


@dataclass(frozen=True)
class Recording:
    """Channels in units of their quiet size, with masks of the same shape.

    What is ``suspect`` may be motion, and what is ``moved`` surely is.
    """

    name: str
    samples: Floats
    large: Mask
    suspect: Mask
    moved: Mask


@dataclass
class Corpus:
    """EEG by its kind, waveforms of motion by theirs, and real blinks."""

    recordings: dict[str, list[Recording]] = field(default_factory=dict)
    waveforms: dict[str, Floats] = field(default_factory=dict)
    dry_motion: list[Floats] = field(default_factory=list)
    blinks: list[Floats] = field(default_factory=list)


def read_corpus(folder: Path, *, held_out: bool = False) -> Corpus:
    """Read ``corpus/KIND_NAME_raw.fif`` and ``waveforms/*.npy`` under a folder."""
    files = sorted(folder.glob("corpus/*_raw.fif"))
    waveforms = sorted(folder.glob("waveforms/*.npy"))
    if not files or not waveforms:
        raise FileNotFoundError(
            f"{folder} must hold corpus/KIND_NAME_raw.fif and waveforms/NAME.npy."
        )
    corpus = Corpus()
    for file in files:
        if any(name in file.name for name in HELD_OUT) == held_out:
            _add_recording(corpus, file)
    for file in waveforms:
        rows = _resampled(np.load(file), _WAVEFORM_RATE)
        cut = round(rows.shape[1] * HELD_OUT_SHARE_OF_WAVEFORMS)
        corpus.waveforms[file.stem] = rows[:, :cut] if held_out else rows[:, cut:]
    return corpus


def _add_recording(corpus: Corpus, file: Path) -> None:
    raw = mne.io.read_raw(file, verbose="error")
    name = file.name.removesuffix("_raw.fif")
    kind = name.partition("_")[0]
    for speed in _SPEEDS:
        samples = _resampled(raw.get_data(), raw.info["sfreq"] * speed)
        samples = samples[:, : samples.shape[1] // RATE * RATE]
        samples -= np.median(samples, axis=1, keepdims=True)
        split = bands.split(samples.astype(np.float32))
        level = bands.quiet_sizes(bands.powers_by_second(split))[0][:, None]
        samples /= level
        size = np.sqrt(split.wave_power + split.excursion**2 / 2) / level
        size = np.repeat(size, bands.TICK, axis=1)
        blinks = _headband_blinks(samples) if kind == "headband" else []
        suspect = _suspect(kind, size, blinks, np.isin(raw.ch_names, _ABOVE_EYES))
        moved = np.zeros_like(suspect)
        if kind == "headband":
            lone = _lone_motion(size, suspect)
            if speed == 1:
                corpus.blinks += _lone_blinks(samples, blinks, suspect)
                corpus.dry_motion += [_cut_out(samples[part]) for part in lone]
            # Milder unrest is frowning, chewing and looking about as often as it is
            # motion, and repairing it costs a response more than it gains.
            others = np.sort(size, axis=0)[-2]
            moved = _widen(suspect & (size > _SEVERE) & (size > 3 * others), 0.125)
            suspect = _widen(suspect & (size > _SEVERE), 1.0)
        elif kind != "rest":
            suspect |= _wandering(split, level)
        corpus.recordings.setdefault(kind, []).append(
            Recording(name, samples, _widen(size > 3, 0.5), suspect, moved)
        )


def _resampled(rows: Floats, sfreq: float) -> Floats:
    whole = intervals.as_intervals([0, rows.shape[1]])
    return np.array([resample(row, whole, sfreq)[:-1] for row in rows], float)


def _widen(mask: Mask, seconds: float) -> Mask:
    return ndimage.maximum_filter1d(mask, 2 * round(seconds * RATE) + 1, axis=-1)


def _headband_blinks(samples: Floats) -> list[int]:
    """Find the brief dips that both ears share, against a reference on the forehead."""
    band = signal.butter(2, (0.7, 8), "band", fs=RATE, output="sos")
    left, right = signal.sosfiltfilt(band, samples[[0, -1]])
    peaks, _ = signal.find_peaks(
        np.minimum(-left, -right), height=2.5, distance=RATE // 4, width=(3, 20)
    )
    near = [slice(max(at - RATE // 3, 0), at + RATE // 2) for at in peaks]
    return [
        at
        for at, part in zip(peaks, near, strict=True)
        if np.corrcoef(left[part], right[part])[0, 1] > 0.9
        and 0.4 < left[at] / right[at] < 2.5
    ]


def _suspect(kind: str, size: Floats, blinks: list[int], frontal: Mask) -> Mask:
    """Mark what may be the recording's own motion."""
    if kind == "rest":
        return np.zeros(size.shape, bool)
    if kind == "daytime":
        return _widen(size > 4.5, 1.0)
    if kind == "headband":
        blinking = np.zeros(size.shape[1], bool)
        for at in blinks:
            blinking[max(at - RATE // 2, 0) : at + RATE] = True
        ears = np.minimum(size[0], size[-1])
        return _widen(size > np.where(blinking, 6 + 3 * ears, 6), 0.75)
    third_largest = np.sort(size, axis=0)[-3]
    odd = (size > 4) & (size > 2.5 * third_largest) | (size > 25)
    if frontal.any():  # What is as large above both eyes comes from them.
        odd[frontal] &= size[frontal] > 2 * size[frontal].min(axis=0)
    return _widen(odd, 1.0)


def _wandering(split: bands.Bands, level: Floats) -> Mask:
    """Mark where one channel's baseline wanders off, and the others' do not."""
    slow = ndimage.uniform_filter1d(np.abs(split.excursion), bands.TICKS) / level
    waves = ndimage.uniform_filter1d(np.sqrt(split.wave_power), 2 * bands.TICKS) / level
    others = np.sort(slow, axis=0)[-4] if len(slow) > 4 else 0
    wandering = (slow > 2) & (slow > 1.3 * waves) & (slow > 1.5 * others)
    return _widen(np.repeat(wandering, bands.TICK, axis=1), 1.0)


def _lone_blinks(samples: Floats, blinks: list[int], suspect: Mask) -> list[Floats]:
    """Cut out the clearest blinks, on the channels at the ears."""
    before, after = RATE // 2, 5 * RATE // 4
    low = signal.butter(2, 12, fs=RATE, output="sos")
    found = []
    for at in blinks:
        part = slice(at - before, at + after)
        alone = sum(abs(at - other) < after for other in blinks) == 1
        inside = before <= at < samples.shape[1] - after
        if alone and inside and not suspect[:, part].any():
            blink = signal.sosfiltfilt(low, samples[[0, -1], part].mean(axis=0))
            blink -= blink[: before // 3].mean()
            if -blink.min() > 10:
                taper = signal.windows.tukey(len(blink), 0.3)
                found.append(taper * blink / blink.min())
    return found[:25]


def _lone_motion(size: Floats, suspect: Mask) -> list[tuple[int, slice]]:
    """Find what is very large on one dry electrode and much less so on the rest."""
    found = []
    for index, row in enumerate(size):
        others = np.delete(size, index, axis=0)
        for start, stop in intervals.from_mask(suspect[index]):
            own = row[start:stop]
            if own.max() > 12 and own.std() > 1.7 * others[:, start:stop].std(1).max():
                found.append((index, slice(start, stop)))
    return found


def _cut_out(part: Floats) -> Floats:
    ends = np.median(part[: RATE // 4]), np.median(part[-RATE // 4 :])
    part = part - np.linspace(*ends, len(part))
    return part * signal.windows.tukey(len(part), RATE / len(part))
