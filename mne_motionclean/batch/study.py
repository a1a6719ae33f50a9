"""Cleaning all recordings of a study."""

import logging
import os
import warnings
from collections.abc import Generator, Iterable, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import joblib
import mne
from tqdm.auto import tqdm

from mne_motionclean._core.base import Cleaner
from mne_motionclean._docs import fill_doc
from mne_motionclean._workers import check_n_jobs, logger
from mne_motionclean.batch import outputs, parallel, tables
from mne_motionclean.batch.job import (
    Job,
    Result,
    Settings,
)
from mne_motionclean.batch.planning import plan_jobs
from mne_motionclean.batch.worker import run_job
from mne_motionclean.cleaners.motionclean import MotionClean
from mne_motionclean.io import bids, writing

if TYPE_CHECKING:
    import pandas as pd

PathLike: TypeAlias = str | os.PathLike[str]

_UNFINISHED = ".motionclean-unfinished"


@mne.verbose
@fill_doc
def clean_files(
    inputs: PathLike | Iterable[PathLike],
    output: PathLike,
    cleaner: Cleaner | None = None,
    *,
    format: str = "fif",
    report: bool = False,
    reference: str | None = None,
    annotate: str | None = None,
    overwrite: bool = False,
    n_jobs: int | None = None,
    scheduler: Any = None,
    scratch: PathLike | None = None,
    verbose: Any = None,
) -> "pd.DataFrame":
    """Clean recordings from files, folders or a BIDS dataset into a folder.

    Each recording gives the cleaned data, a table of spans and a record of the
    parameters. They appear whole or not at all, and a second call does only what is
    left to do. A recording that fails does not stop the others.

    Parameters
    ----------
    inputs : path-like | list of path-like
        Files that :func:`mne.io.read_raw` opens, or folders to search for them.
        Recordings of a BIDS dataset give a BIDS derivative.
    output : path-like
        The folder to write in. It is made if need be.
    cleaner : Cleaner | None
        The method, fitted or not; ``None`` for ``MotionClean()``.
    format : "fif" | "edf" | "brainvision" | "eeglab" | "snirf"
        The format of the cleaned data. All but FIF need the extra ``export``.
    report : bool
        Whether to write an HTML report for each recording.
    reference : str | None
        A still channel. The cleaner is then fitted to each recording with it.
    annotate : str | None
        A label to annotate the repaired spans with.
    overwrite : bool
        Whether to replace outputs. Inputs are never replaced.
    n_jobs : int | None
        How many recordings to clean at once, each in a process; -1 for one a core.
        ``None`` cleans one after the other in this process.
    scheduler : str | distributed.Client | None
        The address of a Dask scheduler to send the recordings to, or a client or
        cluster object. Its workers must see the files under the same paths.
    scratch : path-like | None
        Where large recordings are held while they are cleaned; ``None`` for the
        output folder.
    {verbose}

    Returns
    -------
    pandas.DataFrame
        A row for each recording, the most repaired first, with the columns of
        ``motionclean_summary.csv``. ``status`` is ``"cleaned"``, ``"up to date"`` or
        ``"failed"``, and ``error`` has the cause.

    Warns
    -----
    RuntimeWarning
        If any recording failed.
    """
    given = [inputs] if isinstance(inputs, str | os.PathLike) else list(inputs)
    if not given:
        raise ValueError("inputs is empty. Give files or folders to clean.")
    folder = _absolute(output)
    # After a run that was cut short, even overwrite keeps what that run finished.
    keep_current = not overwrite or (folder / _UNFINISHED).exists()
    settings = Settings(
        MotionClean() if cleaner is None else cleaner,
        folder,
        format,
        report,
        reference,
        annotate,
        overwrite,
        keep_current,
        None if scratch is None else _absolute(scratch),
    )
    _check(settings, n_jobs, scheduler)
    outputs.finish_moves(folder)
    jobs = plan_jobs([_absolute(path) for path in given], settings)

    with ExitStack() as stack:
        if scheduler is not None:
            client = stack.enter_context(parallel.connect(scheduler))
            running = parallel.run_on_cluster(jobs, client)
        elif n_jobs in (None, 1):
            running = (run_job(job) for job in jobs)
        else:
            running = parallel.run_in_processes(jobs, joblib.effective_n_jobs(n_jobs))
        results = _follow(jobs, running)

    if failed := [result for result in results if result.status == "failed"]:
        warnings.warn(
            f"{len(failed)} of {len(jobs)} recording(s) failed; the column error has"
            f" the causes. {failed[0].job.source}: {failed[0].error}",
            RuntimeWarning,
            stacklevel=3,
        )
    return tables.summarize(results)


def _absolute(path: PathLike) -> Path:
    """Give a full path. A file that is a link keeps its own name and neighbours."""
    full = Path(path).expanduser().absolute()
    return full.resolve() if full.is_dir() else full.parent.resolve() / full.name


def _check(settings: Settings, n_jobs: int | None, scheduler: Any) -> None:
    if not isinstance(settings.cleaner, Cleaner):
        raise TypeError(
            f"cleaner must be a cleaner such as MotionClean(), got"
            f" {settings.cleaner!r}. For a saved one, pass read_cleaner(fname)."
        )
    if settings.reference is not None and settings.recipe()["fitted"]:
        raise ValueError("A fitted cleaner needs no reference. Leave it out.")
    if settings.annotate is not None and not (
        isinstance(settings.annotate, str) and settings.annotate
    ):
        raise ValueError('annotate must be a label such as "motion_corrected".')
    writing.check_format(settings.format)
    check_n_jobs(n_jobs)
    if scheduler is not None and n_jobs is not None:
        raise ValueError("The cluster decides how many jobs run. Leave n_jobs out.")
    if settings.folder.exists() and not settings.folder.is_dir():
        raise NotADirectoryError(f"The output {settings.folder} must be a folder.")
    if settings.scratch is not None and not settings.scratch.is_dir():
        raise NotADirectoryError(f"There is no folder {settings.scratch}. Create it.")


def _follow(
    jobs: Sequence[Job], running: Generator[Result, None, None]
) -> list[Result]:
    """Collect the results, and write the summary however the run ends."""
    folder = jobs[0].settings.folder
    folder.mkdir(parents=True, exist_ok=True)
    (folder / _UNFINISHED).touch()
    if root := jobs[0].bids_root:
        sources = [job.source for job in jobs]
        bids.start_derivative(root, sources, folder, jobs[0].settings.overwrite)
    results = {job.source: Result(job, "not finished") for job in jobs}
    silent = not logger.isEnabledFor(logging.INFO)
    try:
        with (
            closing(running),
            tqdm(total=len(jobs), unit="recording", disable=silent or None) as bar,
        ):
            for count, result in enumerate(running, 1):
                results[result.job.source] = result
                with bar.external_write_mode():
                    _announce(result, f"[{count}/{len(jobs)}]")
                bar.update()
    except KeyboardInterrupt as interrupt:
        interrupt.add_note("Run it again to go on where it stopped.")
        raise
    finally:
        tables.write_summary(list(results.values()), folder)
    (folder / _UNFINISHED).unlink(missing_ok=True)
    return list(results.values())


def _announce(result: Result, count: str) -> None:
    job = result.job
    place = job.base.parent.relative_to(job.settings.folder) / job.source.name
    name = str(place).encode(errors="replace").decode()
    if result.status != "cleaned" or result.record is None:
        logger.info(f"{count} {name}: {result.status}")
        return
    logger.info(f"{count} {name}: {result.record['summary']}")
    for message in result.record["warnings"]:
        logger.info(f"    warning: {message}")
