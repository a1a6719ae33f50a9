"""The files of motion annotations that ``detect`` writes and ``clean`` takes back."""

import warnings
from pathlib import Path
from typing import Any

import mne
import numpy as np

from mne_motionclean._recording import open_recording
from mne_motionclean._recording.annotations import is_motion, labels_in, select
from mne_motionclean._workers import listed, warn
from mne_motionclean.detection.annotated import KEYWORDS
from mne_motionclean.io import annotation_table
from mne_motionclean.io.annotations import notes_of

ENDING = "_annot.fif"

_ENDINGS = (ENDING, *(f"_annot{ending}" for ending in annotation_table.ENDINGS))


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
    reviewed = _read(path)
    named = labels_in(spans) - set(KEYWORDS)
    wanted = [x in named if named else is_motion(x) for x in reviewed.description]
    if len(reviewed) and not any(wanted):
        warn(
            f"No label in {path.name} is {' or '.join(sorted(named)) or 'BAD_motion'},"
            " so nothing is repaired. Name the labels with --spans."
        )
    reviewed = reviewed[np.array(wanted, bool)]
    given = (name for names in reviewed.ch_names for name in names)
    if unknown := [name for name in given if name not in raw.ch_names]:
        warn(
            f"{path.name} has motion on {listed(unknown)}, which the recording lacks,"
            " so that is not repaired. Check the spelling."
        )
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


def _read(path: Path) -> mne.Annotations:
    if not path.stat().st_size:
        raise ValueError(f"{path} is empty. Save the annotations again.")
    twins = (path.with_suffix(Path(ending).suffix) for ending in _ENDINGS)
    for twin in twins:
        if twin.exists() and twin.stat().st_mtime > path.stat().st_mtime:
            warn(f"{path.name} is read, although {twin.name} is newer. Keep only one.")
    try:
        if path.suffix.lower() in annotation_table.ENDINGS:
            return annotation_table.read_annotation_table(path)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "This filename .* naming conventions")
            return mne.read_annotations(path)
    except Exception as error:
        raise ValueError(f"{path} can't be read as annotations. {error}") from error
