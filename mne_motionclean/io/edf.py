"""Reading EDF and BDF with their channel types and pauses."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import mne
import numpy as np

from mne_motionclean._types import Floats
from mne_motionclean._workers import listed, warn
from mne_motionclean.io.annotations import Note, add_joins, as_annotations
from mne_motionclean.io.channel_types import (
    is_surely_no_eeg,
    set_types,
    type_by_label,
    type_of_signal,
)
from mne_motionclean.io.edf_file import EdfFile, Signal, decode

_SAMPLES_TO_JUDGE_BY = 20_000
_SAMPLES_AT_ONCE = 2**20
TRIGGER_BITS = 2**16 - 1


def read_edf(
    path: Path, reader: Callable[..., Any] | None = None, has_types: bool = False
) -> Any:
    """Open a file. Another ``reader`` than MNE's brings its own names and events.

    With ``has_types`` it brings the types too, from ``channels.tsv``.
    """
    try:
        file = EdfFile.open(path)
    except (ValueError, ZeroDivisionError, OverflowError) as error:
        raise ValueError(f"It is no whole EDF or BDF file ({error})") from error
    types = _types(file)
    # Any bytes are Latin-1, so MNE can't fail on the labels, which are read below.
    options = {"encoding": "latin-1", "stim_channel": _triggers(file, types, path)}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"(Omitted|Limited) \d+ annotation")
        warnings.filterwarnings("ignore", "Channels contain different .* filters")
        raw = reader(**options) if reader else mne.io.read_raw(path, **options)
    # MNE scales what it does not know as a trigger, which leaves no whole codes.
    kinds = ("misc" if kind == "stim" else kind for kind in types)
    guessed = dict(zip(raw.ch_names, kinds, strict=True))
    set_types(raw, _overruled(raw, file, guessed) if has_types else guessed)

    starts, notes = file.read_annotations()
    if reader is None:
        raw.rename_channels(lambda name: decode(name.encode("latin-1")))
        notes = [as_read(note, starts, file, raw.ch_names) for note in notes]
        raw.set_annotations(as_annotations(notes))
    paused = np.diff(starts) - file.seconds > 0.5 / raw.info["sfreq"]
    add_joins(raw, (np.flatnonzero(paused) + 1) * file.seconds)
    return raw


def _text(signal: Signal, field: str) -> str:
    return decode(signal.fields[field].strip(b" \0"))


def _types(file: EdfFile) -> list[str]:
    rates = [signal.length / file.seconds for signal in file.channels]
    labels = [_text(signal, "label") for signal in file.channels]
    eeg_rates = {
        x for x, y in zip(rates, labels, strict=True) if type_by_label(y) == "eeg"
    }
    return [
        type_of_signal(label, _text(x, "unit"), rate, eeg_rates, _excerpt(x))
        for x, label, rate in zip(file.channels, labels, rates, strict=True)
    ]


def _overruled(raw: Any, file: EdfFile, guessed: dict[str, str]) -> dict[str, str]:
    """Return the types of signals that are listed as EEG, but can't be.

    Converters to BIDS list every signal of an EDF as EEG, unless they are told more.
    """
    rows = zip(raw.ch_names, raw.get_channel_types(), file.channels, strict=True)
    types = {
        name: guessed[name].replace("eeg", "misc")
        for name, kind, x in rows
        if kind == "eeg"
        and is_surely_no_eeg(_text(x, "unit"), x.length / file.seconds, _excerpt(x))
    }
    if types:
        warn(
            f"channels.tsv lists {listed(types)} as EEG, which the unit, the rate or"
            " the values in the file rule out, so that is not followed. Mend it there."
        )
    return types


def _excerpt(signal: Signal) -> Any:
    """Give the integers of records from all over the recording."""
    n_samples = len(signal.records) * signal.length
    return signal.digital(slice(None, None, n_samples // _SAMPLES_TO_JUDGE_BY + 1))


def _distinct(signal: Signal) -> Any:
    """Return the integers that occur in a signal."""
    step = max(_SAMPLES_AT_ONCE // signal.length, 1)
    starts = range(0, len(signal.records), step)
    parts = [np.unique(signal.digital(slice(x, x + step))) for x in starts]
    return np.unique(np.concatenate(parts))


def _triggers(file: EdfFile, types: list[str], path: Path) -> list[str]:
    """Give the channels for MNE to read as triggers, which it does not filter."""
    labels = [x.fields["label"].strip().decode("latin-1") for x in file.channels]
    names = []
    for signal, label, kind in zip(file.channels, labels, types, strict=True):
        if label.lower() in ("status", "trigger"):
            names.append(label)
        elif kind == "stim" and labels.count(label) == 1:
            step, zero = signal.scale
            is_unscaled = (step, zero) == (1, 0) or path.suffix.lower() == ".edf"
            codes = _distinct(signal) * step + zero
            if is_unscaled and np.array_equal(codes, codes.astype(int) & TRIGGER_BITS):
                names.append(label)
    return names


def as_read(note: Note, starts: Floats, file: EdfFile, names: list[str]) -> Note:
    """Move a note from the file's clock to that of the samples, which has no pauses."""

    def place(time: float) -> float:
        record = max(int(np.searchsorted(starts, time, "right")) - 1, 0)
        into = time - starts[record]
        is_last = record == len(starts) - 1
        return float(
            record * file.seconds + (into if is_last else min(into, file.seconds))
        )

    label, _, channel = note.label.partition("@@")
    if channel not in names:
        label, channel = note.label, ""
    onset, end = place(note.onset), place(note.onset + note.duration)
    return Note(round(onset, 9), round(end - onset, 9), label, channel)
