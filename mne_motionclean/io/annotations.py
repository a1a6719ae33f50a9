"""Annotations on their way from and into a file: joins, changes and labels."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import mne

from mne_motionclean._recording.annotations import is_join

JOIN_LABELS = ("BAD boundary", "EDGE boundary")


class Note(NamedTuple):
    """An annotation of one channel or, without one, of all, timed from the start."""

    onset: float
    duration: float
    label: str
    channel: str = ""


def notes_of(raw: Any) -> list[Note]:
    """Give a recording's annotations, one for each of their channels."""
    return [
        Note(
            round(float(item["onset"] - raw.first_time), 6),
            round(float(item["duration"]), 6),
            str(item["description"]),
            str(channel),
        )
        for item in raw.annotations
        for channel in item.get("ch_names") or ("",)
    ]


def as_annotations(notes: Iterable[Note]) -> mne.Annotations:
    """Join the notes that differ only in their channel, as MNE wrote them."""
    rows: dict[Any, list[str]] = {}
    for index, note in enumerate(notes):
        key = (*note[:3], None if note.channel else index)
        rows.setdefault(key, []).extend(filter(None, [note.channel]))
    onsets, durations, labels = ([key[i] for key in rows] for i in range(3))
    channels = list(rows.values()) if any(rows.values()) else None  # None is faster
    return mne.Annotations(onsets, durations, labels, ch_names=channels)


def add_joins(raw: Any, onsets: Iterable[float]) -> None:
    """Mark joins as ``mne.concatenate_raws`` does, unless they are marked already."""
    sfreq, own = raw.info["sfreq"], raw.annotations
    marks = zip(own.onset - raw.first_time, own.description, strict=True)
    known = {round(onset * sfreq) for onset, label in marks if is_join(label)}
    for onset in sorted(onsets):
        if round(onset * sfreq) not in known:
            known.add(round(onset * sfreq))
            own.append([onset + raw.first_time] * 2, [0, 0], JOIN_LABELS)


def rebuilt(raw: Any) -> Any:
    """Copy a Raw into a plain one, whose annotations count from its start."""
    old = raw.annotations
    new = mne.Annotations(
        old.onset - raw.first_time, old.duration, old.description, ch_names=old.ch_names
    )
    return mne.io.RawArray(raw.get_data(), raw.info).set_annotations(new)


def changed_notes(before: Any, after: Any) -> tuple[list[Note], list[Note]]:
    """Give the annotations that went, and those that came."""
    old, new = Counter(notes_of(before)), Counter(notes_of(after))
    return list((old - new).elements()), list((new - old).elements())


def is_among(note: Note, others: list[Note]) -> bool:
    """Tell whether a file's note is one of MNE's, which ends with the recording."""
    return any(
        (note.label, note.channel) == (x.label, x.channel)
        and abs(max(note.onset, 0) - x.onset) < 1e-4
        and note.duration > x.duration - 1e-4
        for x in others
    )


@contextmanager
def escaped_labels(annotations: Any) -> Iterator[None]:
    """Spell the labels, for a while, so that those beyond Latin-1 survive in FIF.

    MNE writes such letters as character references, but reads them back only if one
    has six digits.
    """
    labels = {str(label) for label in annotations.description}
    if max("".join(labels), default="") <= "\xff":
        yield
        return
    escaped = {
        label: "".join(
            f"&#{ord(x):06};" if x > "\xff" or x == "&" else x for x in label
        )
        for label in labels
    }
    annotations.rename(escaped)
    try:
        yield
    finally:
        annotations.rename({new: old for old, new in escaped.items()})
