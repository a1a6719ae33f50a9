"""What is asked of a worker for one recording, and what it answers."""

import hashlib
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import joblib
import mne
import numpy as np
from sklearn.base import BaseEstimator

from mne_motionclean._core.base import Cleaner
from mne_motionclean._version import __version__

Status = Literal["cleaned", "up to date", "failed", "not finished"]


@dataclass(frozen=True)
class Settings:
    """What all recordings of a run have in common."""

    cleaner: Cleaner
    folder: Path
    format: str
    report: bool
    reference: str | None
    annotate: str | None
    overwrite: bool
    keep_current: bool
    scratch: Path | None

    def recipe(self) -> dict[str, Any]:
        """Give all that decides the cleaned data, in JSON's types."""
        parameters = self.cleaner.get_params(deep=False)
        learned = {k: v for k, v in vars(self.cleaner).items() if k not in parameters}
        return {
            "version": __version__,
            **_plain(self.cleaner),
            "fitted": joblib.hash(learned, "sha1") if learned else None,
            "reference": self.reference,
            "annotate": self.annotate,
            "format": self.format,
        }


@dataclass(frozen=True)
class Job:
    """One recording to clean.

    Attributes
    ----------
    source : Path
        The file that the recording is opened by.
    base : Path
        The folder of the outputs, and the start of their names.
    bids_root : Path | None
        The BIDS dataset that the recording belongs to.
    settings : Settings
        How to clean it.
    protected : frozenset of Path
        The run's inputs that an output of this job could be mistaken for.
    """

    source: Path
    base: Path
    bids_root: Path | None
    settings: Settings
    protected: frozenset[Path] = frozenset()

    @property
    def source_tag(self) -> str:
        """A short word that tells this source from others of the same name."""
        return tag_of(self.source)


@dataclass(frozen=True)
class Result:
    """How a job ended: with the record of its outputs, or with the cause of failure."""

    job: Job
    status: Status
    record: dict[str, Any] | None = None
    error: str = ""


def failure(job: Job, error: BaseException | str) -> Result:
    """Give the result of a job that failed, with the cause on one line."""
    if isinstance(error, MemoryError):
        error = f"It needs more memory than there is. {error}"
    cause = " ".join(str(error).split()) or type(error).__name__
    return Result(job, "failed", error=cause)


def tag_of(path: Path) -> str:
    """Give a short word that stands for a path."""
    return hashlib.sha256(os.fsencode(path)).hexdigest()[:8]


def _plain(value: Any) -> Any:
    if isinstance(value, BaseEstimator):
        parameters = value.get_params(deep=False)
        parameters.pop("n_jobs", None)
        return {"method": type(value).__name__, "parameters": _plain(parameters)}
    if isinstance(value, mne.Annotations):
        fields = ("onset", "duration", "description", "ch_names", "orig_time")
        return {field: _plain(getattr(value, field)) for field in fields}
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not np.isfinite(value):
        return str(value)
    return value if isinstance(value, str | int | float | None) else str(value)
