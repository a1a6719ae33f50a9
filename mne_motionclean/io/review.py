"""The files of motion annotations that ``detect`` writes and ``clean`` takes back."""

import warnings
from pathlib import Path
from typing import Any

import mne
import numpy as np

from mne_motionclean._recording import open_recording
from mne_motionclean._recording.annotations import is_motion, labels_in, select
from mne_motionclean.detection.annotated import KEYWORDS
from mne_motionclean.io.annotations import notes_of

ENDING = "_annot.fif"

_ENDINGS = (ENDING, "_annot.txt")


def find_reviewed(given: Path, source: Path, names: list[str]) -> Path | None:
    """Give a recording's file, in a folder whose subfolders end like the recording's.

    ``names`` are those that the recording's outputs may start with, the best first.
    """
    parts = source.parent.parts[1:]
    files = (
        given.joinpath(*parts[start:], name + ending)
        for start in range(len(parts) + 1)
        for name in names
        for ending in _ENDINGS
    )
    return next(filter(Path.is_file, files), None)


def add_reviewed(raw: Any, path: Path, spans: Any) -> mne.Annotations:
    """Give the spans in a file, and annotate them, so that the unrepaired stay marked.

    They are the motion annotations, or those with the labels that ``spans`` names.
    """
    if path.suffix == ".csv":
        # MNE counts them from the first, in milliseconds if they are numbers.
        raise ValueError(f"The onsets in {path} are not safe to read. Save it as .txt.")
    if not path.stat().st_size:
        raise ValueError(f"{path} is empty. Save the annotations again.")
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "This filename .* naming conventions")
            reviewed = mne.read_annotations(path)
    except Exception as error:
        raise ValueError(f"{path} can't be read as annotations ({error}).") from error
    named = labels_in(spans) - set(KEYWORDS)
    wanted = [x in named if named else is_motion(x) for x in reviewed.description]
    if len(reviewed) and not any(wanted):
        warnings.warn(
            f"No label in {path.name} is {' or '.join(sorted(named)) or 'BAD_motion'},"
            " so nothing is repaired. Name the labels with --spans.",
            RuntimeWarning,
            stacklevel=2,
        )
    reviewed = reviewed[np.array(wanted, bool)]
    own = {(round(x.onset, 3), x.label, x.channel) for x in notes_of(raw)}
    for item in select(open_recording(raw), reviewed):
        onset, label = item["onset"] - raw.first_time, item["description"]
        if not -item["duration"] <= onset <= raw.n_times / raw.info["sfreq"]:
            raise ValueError(
                f"{path} has motion at {onset:.0f} s, outside the recording. Check that"
                " it was made for this one."
            )
        names = [x for x in item.get("ch_names", ()) if x in raw.ch_names]
        is_new = any((round(onset, 3), label, x) not in own for x in names or [""])
        if is_new and is_motion(label) and (names or not item.get("ch_names")):
            raw.annotations.append(item["onset"], item["duration"], label, [names])
    return reviewed
