"""Turning inputs into jobs, and refusing a run that can't work."""

import warnings
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import mne

from mne_motionclean._core.cleaning import checked_picks
from mne_motionclean._recording import open_recording
from mne_motionclean._recording.reference import still_channels
from mne_motionclean.batch import bids, formats, reading, records
from mne_motionclean.batch.inputs import find_recordings
from mne_motionclean.batch.job import Job, Settings
from mne_motionclean.batch.naming import choose_bases


def plan_jobs(paths: Sequence[Path], settings: Settings) -> list[Job]:
    """Give a job for each recording. Nothing is written."""
    output = settings.folder
    found = find_recordings(paths, output)
    root = bids.common_root(found, output)
    if root is None:
        known = {
            base: record
            for folder in records.output_folders(output)
            for base, record in records.records_in(folder).items()
        }
        bases = choose_bases(found, output, known, partial(_same_data, settings))
    else:
        bases = {file: bids.derivative_base(file, root, output) for file in found}
        _check_distinct(bases)
    real_output = output.resolve()
    real_inputs = (file.resolve() for file in found if file.exists())
    in_output = frozenset(x for x in real_inputs if x.is_relative_to(real_output))
    jobs = [Job(file, base, root, settings, in_output) for file, base in bases.items()]
    _check_some_can_work(jobs)
    return jobs


def _same_data(settings: Settings, source: Path, record: records.Record) -> bool:
    """Tell whether a source holds the data that a record's outputs were made from."""
    job = Job(source, settings.folder, None, settings)
    with mne.use_log_level("ERROR"), warnings.catch_warnings(action="ignore"):
        try:
            inputs = reading.input_files(job, reading.open_source(job))
            return records.unchanged(inputs, record["inputs"])
        except (MemoryError, OSError, ValueError):
            return False


def _check_distinct(bases: dict[Path, Path]) -> None:
    first: dict[Path, Path] = {}
    for file, base in bases.items():
        if first.setdefault(base, file) != file:
            raise ValueError(
                f"{first[base]} and {file.name} are the same recording to BIDS. Remove"
                " one, or name the files to clean."
            )


def _check_some_can_work(jobs: list[Job]) -> None:
    """Raise once for settings that suit no recording, not once for each."""
    errors = []
    with mne.use_log_level("ERROR"), warnings.catch_warnings(action="ignore"):
        for job in jobs:
            try:
                raw = reading.open_source(job)
            except (MemoryError, OSError, ValueError):
                continue
            try:
                recording = open_recording(raw, job.settings.cleaner.sfreq)
                still = still_channels(recording, job.settings.reference)
                checked_picks(job.settings.cleaner, recording, still)
                formats.check_fits(raw, job.settings.format)
            except (TypeError, ValueError) as error:
                errors.append(error)
            else:
                return
    if errors:
        raise errors[0]
