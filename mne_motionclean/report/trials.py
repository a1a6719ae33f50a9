"""How a cleaning touched the trials of each event label."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np

from mne_motionclean._core.log import CleaningLog, LogEntry
from mne_motionclean._recording import Recording
from mne_motionclean._recording.channels import modality_of
from mne_motionclean._recording.events import events_by_label
from mne_motionclean._types import Ints, Mask
from mne_motionclean.algorithms import intervals

_USUAL_TRIALS = {"eeg": (-0.2, 0.8), "fnirs": (-2.0, 20.0)}


@dataclass(frozen=True)
class Trials:
    """One label's number of trials, and the shares that were repaired and marked."""

    label: str
    count: int
    repaired: float
    marked: float


def trial_times(
    log: CleaningLog, tmin: float | None, tmax: float | None
) -> tuple[float, float]:
    """Give the seconds around an event of a Raw that count as its trial."""
    usual = _USUAL_TRIALS[min(modality_of(x, log.clock.sfreq) for x in log.ch_types)]
    tmin = usual[0] if tmin is None else tmin
    tmax = usual[1] if tmax is None else tmax
    numbers = isinstance(tmin, Real) and isinstance(tmax, Real)
    if not (numbers and -np.inf < tmin < tmax < np.inf):
        raise ValueError(
            f"tmin and tmax must be seconds in rising order, got {tmin!r} and {tmax!r}."
        )
    return tmin, tmax


def trials_by_label(
    recording: Recording, log: CleaningLog, times: tuple[float, float]
) -> list[Trials]:
    """Count, for each label, the trials that reach a stretch of any channel."""
    clock, repaired = log.clock, [x for x in log if x.status == "repaired"]
    stretches = _joined(repaired), _joined(log.marked)
    found = []
    for label, samples in events_by_label(recording).items():
        if clock.epoched:
            trials = clock.blocks[samples // clock.block_length]
        else:
            offsets = np.round(np.array(times) * clock.sfreq).astype(int)
            trials = samples[:, None] + offsets + np.array([0, 1])
        if len(trials):
            shares = (float(_reach(trials, rows).mean()) for rows in stretches)
            found.append(Trials(label, len(trials), *shares))
    return found


def _joined(entries: Sequence[LogEntry]) -> Ints:
    return intervals.union(intervals.as_intervals([(x.start, x.stop) for x in entries]))


def _reach(trials: Ints, stretches: Ints) -> Mask:
    ended = np.searchsorted(stretches[:, 1], trials[:, 0], side="right")
    return np.searchsorted(stretches[:, 0], trials[:, 1]) > ended
