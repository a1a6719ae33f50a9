"""Reading EDF and BDF with their channel types and pauses, and writing a copy."""

import warnings
from collections.abc import Callable
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from pathlib import Path
from typing import Any

import mne
import numpy as np

from mne_motionclean._types import Floats
from mne_motionclean.io.annotations import Note, changed_notes, is_among
from mne_motionclean.io.channel_types import set_types, type_by_label, type_of_signal
from mne_motionclean.io.edf_file import EdfFile, Signal, decode, number

ENDINGS = (".edf", ".bdf")

_SAMPLES_TO_JUDGE_BY = 20_000
# The units that MNE turns into volts; it leaves all others as they are.
_VOLTS = {b"uV": 1e-6, b"\xb5V": 1e-6, b"\x83\xcaV": 1e-6, b"mV": 1e-3}
_TRIGGER_BITS = 2**16 - 1


def read_edf(path: Path, reader: Callable[..., Any] | None = None) -> Any:
    """Open a file. Another ``reader`` than MNE's brings its own names and events."""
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
    set_types(raw, dict(zip(raw.ch_names, kinds, strict=True)))

    starts, notes = file.read_annotations()
    if reader is None:
        raw.rename_channels(lambda name: decode(name.encode("latin-1")))
        notes = [_as_read(note, starts, file, raw.ch_names) for note in notes]
        raw.set_annotations(_annotations(notes))
    paused = np.diff(starts) - file.seconds > 0.5 / raw.info["sfreq"]
    for record in np.flatnonzero(paused) + 1:
        labels = ["BAD boundary", "EDGE boundary"]
        raw.annotations.append([record * file.seconds] * 2, [0, 0], labels)
    return raw


def write_copy(source: Path, before: Any, after: Any, path: Path) -> None:
    """Write the source again, with only the samples and annotations that changed."""
    file = EdfFile.open(source)
    width = 3 if path.suffix == ".bdf" else 2
    converted = width != file.signals[0].width
    types = before.get_channel_types()
    for index, signal in enumerate(file.channels):
        if types[index] != "stim":
            _store(signal, _cleaned(signal, index, before, after), width)
        elif converted and width == 2:
            # BioSemi keeps the amplifier's state above the 16 bits of the trigger.
            _rescale(signal, (signal.digital() & _TRIGGER_BITS).astype(float), width)
        elif converted:
            _rescale(
                signal, signal.digital() * signal.scale[0] + signal.scale[1], width
            )

    starts, notes = file.read_annotations()
    gone, added = changed_notes(before, after)
    is_plus = len(file.channels) < len(file.signals)
    if added or (is_plus and (gone or converted or not file.is_utf8())):
        notes = [
            note
            for note in notes
            if not is_among(_as_read(note, starts, file, before.ch_names), gone)
        ]
        notes += [_as_stored(note, starts, file) for note in added]
        file.set_annotations(starts, notes, width)
        _declare_plus(file, width, before.info["meas_date"])
    elif converted:
        file.fields["reserved"] = b"24BIT" if width == 3 else b""
    if converted:
        file.fields["version"] = b"\xffBIOSEMI" if width == 3 else b"0"
    file.write(path)


def store_triggers_exactly(raw: Any, path: Path) -> None:
    """Give the triggers in MNE's export steps of one. It scales them, so 5 may be 4."""
    file = EdfFile.open(path)
    for index in mne.pick_types(raw.info, stim=True, exclude=()):
        signal, codes = file.channels[index], raw.get_data([index])[0]
        missing = len(signal.records) * signal.length - len(codes)
        _rescale(signal, np.pad(codes, (0, missing), "edge"), signal.width)
    # The file that is mapped can't be written over.
    for signal in file.signals:
        signal.records = signal.records.copy()
    file.write(path)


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


def _excerpt(signal: Signal) -> Any:
    """Give the integers of records from all over the recording."""
    n_samples = len(signal.records) * signal.length
    return signal.digital(slice(None, None, n_samples // _SAMPLES_TO_JUDGE_BY + 1))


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
            codes = np.unique(signal.digital()) * step + zero
            if is_unscaled and np.array_equal(codes, codes.astype(int) & _TRIGGER_BITS):
                names.append(label)
    return names


def _as_read(note: Note, starts: Floats, file: EdfFile, names: list[str]) -> Note:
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


def _as_stored(note: Note, starts: Floats, file: EdfFile) -> Note:
    def time(place: float, nudge: float) -> float:
        record = int(np.clip(place / file.seconds + nudge, 0, len(starts) - 1))
        return float(starts[record] + place - record * file.seconds)

    onset, end = time(note.onset, 1e-6), time(note.onset + note.duration, -1e-6)
    label = f"{note.label}@@{note.channel}" if note.channel else note.label
    return Note(onset, max(end - onset, 0), label)


def _annotations(notes: list[Note]) -> mne.Annotations:
    """Join the notes that differ only in their channel, as MNE wrote them."""
    rows: dict[Any, list[str]] = {}
    for index, note in enumerate(notes):
        key = (*note[:3], None if note.channel else index)
        rows.setdefault(key, []).extend(filter(None, [note.channel]))
    onsets, durations, labels = ([key[i] for key in rows] for i in range(3))
    return mne.Annotations(onsets, durations, labels, ch_names=list(rows.values()))


def _cleaned(signal: Signal, index: int, before: Any, after: Any) -> Floats:
    """Give a channel's new samples in the digital steps of its signal."""
    step, zero = signal.scale
    volts = _VOLTS.get(signal.fields["unit"].strip(), 1)
    samples: Floats = after.get_data([index])[0] / volts
    if len(samples) == len(signal.records) * signal.length:
        return (samples - zero) / step
    # MNE brought it to the file's highest rate.
    old, change = signal.digital(), samples - before.get_data([index])[0] / volts
    places = np.arange(len(old)) * (len(change) / len(old))
    return old + np.interp(places, np.arange(len(change)), change) / step


def _store(signal: Signal, exact: Floats, width: int) -> None:
    """Store new samples on a signal's own scale, unless they do not fit."""
    old, (step, zero) = signal.digital(), signal.scale
    stated = [number(signal.fields[x]) for x in ("digital_low", "digital_high")]
    low, high = min(*stated, old.min()), max(*stated, old.max())
    new, limit = np.round(exact), 2 ** (8 * width - 1)
    if width == signal.width and np.array_equal(new, old):
        return
    if -limit <= low <= new.min() and new.max() <= high < limit:
        signal.store(new, width)
    else:
        _rescale(signal, exact * step + zero, width)


def _rescale(signal: Signal, values: Floats, width: int) -> None:
    """Spread values over all the integers, or keep whole ones exactly."""
    limit = 2 ** (8 * width - 1)
    low, high = values.min(), values.max()
    if high - low < 2 * limit and np.allclose(values, values.round(), 0, 1e-6):
        # MNE reads a BDF's triggers without their scale.
        low = -limit if -limit <= low and high < limit else round(low)
        high = low + 2 * limit - 1
    signal.fields |= {
        "low": _field(low, ROUND_FLOOR),
        "high": _field(high if high > low else low + 1, ROUND_CEILING),
        "digital_low": b"%d" % -limit,
        "digital_high": b"%d" % (limit - 1),
    }
    step, zero = signal.scale
    signal.store(np.round((values - zero) / step).clip(-limit, limit - 1), width)


def _field(value: float, rounding: str) -> bytes:
    for decimals in range(6, -1, -1):
        text = f"{Decimal(float(value)).quantize(Decimal(10) ** -decimals, rounding):f}"
        if len(text) <= 8:
            return text.encode()
    raise ValueError(f"the value {value:g} does not fit in its header")


def _declare_plus(file: EdfFile, width: int, date: Any) -> None:
    """Make the header one of EDF+ or BDF+, which alone have annotations."""
    fields = file.fields
    kind = b"+D" if fields["reserved"][3:5] == b"+D" else b"+C"
    fields["reserved"] = (b"BDF" if width == 3 else b"EDF") + kind
    if not fields["recording"].startswith(b"Startdate "):
        day = f"{date:%d-%b-%Y}".upper().encode() if date else b"X"
        fields["recording"] = b"Startdate %s X X X %s" % (day, fields["recording"])
        fields["patient"] = (
            b"_".join(fields["patient"].split())[:74] or b"X"
        ) + b" X X X"
