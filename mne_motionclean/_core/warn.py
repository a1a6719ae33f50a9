"""The one warning that a cleaning may give."""

import inspect
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

from mne_motionclean._core.log import EMPTIED, LogEntry
from mne_motionclean._core.log_entries import CALM, UNCHANGED, UNFINISHED
from mne_motionclean._recording.channels import is_fnirs
from mne_motionclean.detection.motion import Detection

_ONLY_LOGGED = ("", CALM, UNCHANGED, UNFINISHED, EMPTIED, "protected")
_MOST_NAMES = 20
_LOWEST_CUTOFF = 0.8


def warn_once(
    detection: Detection, entries: Sequence[LogEntry], *, fitted: bool
) -> None:
    """Name, in a single warning, everything that the user should look at."""
    by_reason: dict[str, list[str]] = {}
    for entry in entries:
        if entry.reason not in _ONLY_LOGGED:
            by_reason.setdefault(entry.reason, []).append(entry.channel)
    notes = []
    if by_reason:
        parts = [f"{why} ({_listed(names)})" for why, names in by_reason.items()]
        notes.append(f"Some data could not be repaired: {'; '.join(parts)}.")
    restless = [x.name for x in detection.channels if x.moved_share > 0.5 or x.uneven]
    if restless and not (fitted or detection.whole):
        notes.append(
            f"Most of {_listed(restless)} seems to be motion, which leaves little quiet"
            " signal to learn from. Fit on a recording at rest:"
            " cleaner.fit(rest).apply(raw)."
        )
    if detection.unknown_labels:
        labels = _listed(detection.recording.annotations.description)
        notes.append(
            f"No annotation is labelled {detection.unknown_labels}."
            + (f" The labels are {labels}." if labels else "")
        )
    if any(_in_baseline(detection, x) for x in entries if x.status == "repaired"):
        notes.append(
            "Motion was repaired in the baseline of epochs that it had already shifted."
            " Call apply_baseline on the result."
        )
    if entries and _smeared(detection):
        notes.append(
            "The fNIRS has been low-passed, which spreads motion beyond repair. Clean"
            " it before filtering."
        )
    if notes:
        warnings.warn(" ".join(notes), RuntimeWarning, stacklevel=_user_stack_level())


def _smeared(detection: Detection) -> bool:
    recording = detection.recording
    filtered = recording.info["lowpass"] < min(_LOWEST_CUTOFF, 0.4 * recording.sfreq)
    return filtered and any(is_fnirs(motion.ch_type) for motion in detection.channels)


def _in_baseline(detection: Detection, entry: LogEntry) -> bool:
    baseline, clock = detection.recording.baseline, detection.recording.clock
    if baseline is None:
        return False
    onset = clock.tmin + clock.locate(entry.start)[1] / clock.sfreq
    end = onset + (entry.stop - entry.start) / clock.sfreq
    return onset <= baseline[1] and end > baseline[0]


def _listed(names: Iterable[str]) -> str:
    unique = list(dict.fromkeys(names))
    more = len(unique) - _MOST_NAMES
    return ", ".join(unique[:_MOST_NAMES]) + f" and {more} more" * (more > 0)


def _user_stack_level() -> int:
    package = str(Path(__file__).parents[1])
    frame, level = inspect.currentframe(), 0
    while frame and frame.f_code.co_filename.startswith((package, "<decorator")):
        frame, level = frame.f_back, level + 1
    return level
