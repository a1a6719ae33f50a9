"""Reading SNIRF with its stimuli on their samples, and writing a copy."""

import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import mne
import numpy as np

from mne_motionclean.io.annotations import Note, changed_notes, is_among
from mne_motionclean.io.snirf_aux import add_aux, text_of, units_in_a_second

_SAMPLES = "nirs/data1/dataTimeSeries"
_RECORD = "nirs/metaDataTags/MotionCleaning"


def read_snirf(path: Path) -> Any:
    """Open a file. MNE alone takes the first sample for the time zero."""
    raw = mne.io.read_raw_snirf(path)
    with h5py.File(path) as file:
        if _stimulus_clock(file, raw) != (0, 1):
            notes = [note for _, notes in _stimuli(file, raw) for note in notes]
            fields = ([note[i] for note in notes] for i in range(3))
            raw.set_annotations(mne.Annotations(*fields), emit_warning=False)
    return add_aux(raw, path)


def write_copy(source: Path, before: Any, after: Any, path: Path) -> None:
    """Copy the source, and replace only the samples and annotations that changed."""
    shutil.copyfile(source, path)
    with h5py.File(path, "r+") as file:
        samples = file[_SAMPLES][()]
        light = np.arange(samples.shape[1])  # the auxiliary signals follow it
        old, new = before.get_data(light).T, after.get_data(light).T
        changed = (old != new) & ~np.isnan(new)
        units = np.array([before.info["chs"][index]["cal"] for index in light])
        if samples.dtype.kind == "f":
            file[_SAMPLES][...] = np.where(changed, new / units, samples)
        elif changed.any():
            _replace(file, _SAMPLES, np.where(changed, new / units, samples))
        _update_stimuli(file, before, after)
        earlier = [text_of(file[_RECORD])] if _RECORD in file else []
        _replace(file, _RECORD, "\n".join([*earlier, after.info["description"] or ""]))


def _replace(file: Any, name: str, content: Any) -> None:
    attributes = {}
    if name in file:
        attributes = dict(file[name].attrs)
        del file[name]
    file.create_dataset(name, data=content).attrs.update(attributes)


def _tables(file: Any) -> Iterator[tuple[str, Any]]:
    for key in file["nirs"]:
        if re.fullmatch(r"stim\d*", key) and "data" in file["nirs"][key]:
            rows = np.atleast_2d(np.array(file["nirs"][key]["data"]))
            if rows.shape[1] >= 2:
                yield f"nirs/{key}", rows


def _stimulus_clock(file: Any, raw: Any) -> tuple[float, float]:
    """Give the time of the first sample, and the stimuli's units in a second.

    Programs differ in both, so the reading that puts most stimuli in the data wins.
    """
    per_second = units_in_a_second(file)
    start = float(np.ravel(file["nirs/data1/time"][:1])[0]) / per_second
    # Programs in MATLAB count from the first sample as one.
    if abs(start) * raw.info["sfreq"] < 1.5:
        start = 0
    onsets = np.concatenate([[], *(rows[:, 0] for _, rows in _tables(file))])

    def count_inside(clock: tuple[float, float]) -> int:
        times = onsets / clock[1] - clock[0]
        return int(((times >= 0) & (times <= raw.times[-1])).sum())

    clocks = [(start, 1), (start, per_second), (0, 1), (0, per_second)]
    return max(clocks, key=count_inside)


def _stimuli(file: Any, raw: Any) -> Iterator[tuple[str, list[Note]]]:
    start, per_second = _stimulus_clock(file, raw)
    for name, rows in list(_tables(file)):
        label = text_of(file[name]["name"])
        yield name, [Note(x - start, y, label) for x, y in rows[:, :2] / per_second]


def _update_stimuli(file: Any, before: Any, after: Any) -> None:
    start, per_second = _stimulus_clock(file, before)
    # A stimulus has no channels, so motion stays while it does on any of them.
    gone, added = (
        {note._replace(channel="") for note in notes}
        for notes in changed_notes(before, after)
    )
    gone, added = gone - added, added - gone
    groups = {}
    for name, notes in _stimuli(file, before):
        groups[text_of(file[name]["name"])] = name
        if not all(stays := [not is_among(note, list(gone)) for note in notes]):
            _replace(file, f"{name}/data", np.atleast_2d(file[name]["data"])[stays])
    for label in sorted({note.label for note in added}):
        rows = np.array(
            [
                [(note.onset + start) * per_second, note.duration * per_second, 1]
                for note in sorted(added)
                if note.label == label
            ]
        )
        if name := groups.get(label, ""):
            old = np.atleast_2d(file[name]["data"])
            rows = np.vstack(
                [old, np.pad(rows, [(0, 0), (0, old.shape[1])])[:, : old.shape[1]]]
            )
        else:
            free = (f"nirs/stim{i + 1}" for i in range(len(file["nirs"]) + 1))
            name = next(x for x in free if x not in file)
            file[f"{name}/name"] = label
        _replace(file, f"{name}/data", rows)
