"""Annotations on their way into a file: what a cleaning changed, and their labels."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple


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
