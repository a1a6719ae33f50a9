"""Doing one job: read a recording, clean it, and write its outputs."""

import platform
import threading
import warnings
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import mne
from sklearn.base import clone

from mne_motionclean._core.log import CleaningLog
from mne_motionclean.batch import outputs, tables
from mne_motionclean.batch.job import (
    Job,
    Record,
    Result,
    failure,
    fingerprints,
    record_path,
    write_record,
)
from mne_motionclean.io import bids, reading, writing

_LIBRARIES = ("mne", "numpy", "scipy", "PyWavelets", "scikit-learn")
# Warnings, MNE's log level and figures belong to the process, not to a thread.
_ONE_AT_A_TIME = threading.Lock()


def run_job(job: Job) -> Result:
    """Do a job. Whatever goes wrong with it is in the result."""
    with (
        _ONE_AT_A_TIME,
        mne.use_log_level("WARNING"),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", RuntimeWarning)
        warnings.simplefilter("always", UserWarning)
        warnings.filterwarnings("ignore", "This filename .* naming conventions")
        try:
            return _run(job, caught)
        except Exception as error:
            return failure(job, error)


def _run(job: Job, caught: list[warnings.WarningMessage]) -> Result:
    if not job.settings.folder.is_dir():
        raise FileNotFoundError(
            f"{platform.node()} does not see the folder {job.settings.folder}. All"
            " workers need the inputs and outputs under the same paths."
        )
    before = reading.open_source(job.source)
    inputs = reading.input_files(job.source, before)
    earlier = outputs.reusable_record(job, inputs)
    if earlier and outputs.is_complete(job, earlier):
        outputs.tidy_up(job)
        return Result(job, "up to date", earlier)
    writing.check_fits(job.source, before, job.settings.format)
    if not earlier:
        data_name = _data_stem(job) + writing.FORMATS[job.settings.format].suffix
        outputs.check_replaceable(job, [data_name], inputs)

    record = {
        "source": str(job.source),
        "inputs": fingerprints(inputs),
        "recipe": job.settings.recipe(),
        "libraries": {name: version(name) for name in _LIBRARIES},
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
    }
    with outputs.staging_folder(job) as folder:
        record |= _clean_into(folder, job, before)
        kept = _keep_earlier(folder, job, earlier)
        written = {x.name: x.stat().st_size for x in sorted(folder.iterdir())}
        record["outputs"] = kept | written
        messages = (" ".join(str(warning.message).split()) for warning in caught)
        record["warnings"] = list(dict.fromkeys(messages))
        outputs.check_replaceable(job, list(written), inputs)
        write_record(record_path(folder / job.base.name), record)
        outputs.publish(folder)
    return Result(job, "cleaned", record)


def _clean_into(folder: Path, job: Job, before: Any) -> dict[str, Any]:
    settings, name = job.settings, job.base.name
    after = reading.load(before, outputs.scratch_folder(job))
    cleaner = settings.cleaner
    if settings.reference is not None:
        cleaner = clone(cleaner).fit(after, reference=settings.reference)
    after, log = cleaner.apply(
        after, copy=False, annotate=settings.annotate, return_log=True
    )
    tables.write_spans(log, folder / f"{name}_spans.csv")
    if job.bids_root:
        base = folder / name
        bids.write_sidecars(job.source, job.bids_root, base, before, after, log.method)
    if settings.report:
        _write_report(folder / f"{name}_report.html", job, before, after, log)
    stem = folder / _data_stem(job)
    data = writing.write_data(job.source, before, after, stem, settings.format)
    return {
        "data": data.name,
        "summary": log.summary(),
        "figures": tables.figures_of(log),
    }


def _data_stem(job: Job) -> str:
    if job.bids_root:
        return f"{job.base.name}_{job.source.parent.name}"
    return f"{job.base.name}_clean" + "_raw" * (job.settings.format == "fif")


def _write_report(
    path: Path, job: Job, before: Any, after: Any, log: CleaningLog
) -> None:
    from mne_motionclean.report import add_cleaning

    report = mne.Report(title="Motion cleaning")
    add_cleaning(report, before, after, log, title=job.source.name)
    report.save(path, open_browser=False)


def _keep_earlier(folder: Path, job: Job, earlier: Record | None) -> dict[str, int]:
    """Leave alone the outputs that are up to date, and give their sizes."""
    sizes = earlier["outputs"] if earlier else {}
    kept = {name: sizes[name] for name in sizes if job.base.with_name(name).exists()}
    for name in kept:
        (folder / name).unlink(missing_ok=True)
    return kept
