"""The one warning that a cleaning may give."""

from collections.abc import Iterable, Iterator, Sequence
from statistics import median

from mne_motionclean._core.event_locking import labels_followed_by_motion
from mne_motionclean._core.log import CALM, UNCHANGED, LogEntry
from mne_motionclean._recording.channels import is_fnirs
from mne_motionclean._workers import warn_once
from mne_motionclean.algorithms import intervals
from mne_motionclean.detection.quality import LOST, PADDING
from mne_motionclean.detection.result import Detection

_ONLY_LOGGED = (CALM, UNCHANGED, LOST, PADDING, "protected")
_MOST_NAMES = 20
_LOWEST_CUTOFF = 0.8


def warn_of_fit(detection: Detection, entries: Sequence[LogEntry]) -> None:
    """Name, in a single warning, what ``fit`` could not learn from."""
    warn_once([*_unrepaired(entries), *_restless(detection), *detection.notes])


def warn_of_cleaning(
    detection: Detection, entries: Sequence[LogEntry], *, fitted: bool
) -> None:
    """Name, in a single warning, everything that the user should look at."""
    repaired = [entry for entry in entries if entry.status == "repaired"]
    notes = [*_unrepaired(entries), *detection.notes, *_too_short(detection)]
    notes += _unlike_fit(detection) if fitted else _restless(detection)
    if repaired:
        notes += [*_event_locked(detection), *_projected(detection, repaired)]
    if any(_in_baseline(detection, entry) for entry in repaired):
        notes.append(
            "Motion was repaired in the baseline of epochs that it had already shifted."
            " Call apply_baseline on the result."
        )
    if entries and _smeared(detection):
        notes.append(
            "The fNIRS has been low-passed, which spreads motion beyond repair. Clean"
            " it before filtering."
        )
    warn_once(notes)


def _unrepaired(entries: Sequence[LogEntry]) -> Iterator[str]:
    by_reason: dict[str, list[str]] = {}
    for entry in entries:
        if entry.reason not in _ONLY_LOGGED and entry.status != "repaired":
            by_reason.setdefault(entry.reason, []).append(entry.channel)
    if by_reason:
        parts = [f"{why} ({_listed(names)})" for why, names in by_reason.items()]
        yield (
            f"Some data could not be repaired: {'; '.join(parts)}. Leave it out of the"
            " analysis; the log says where it is."
        )


def _restless(detection: Detection) -> Iterator[str]:
    names = [x.name for x in detection.channels if x.moved_share > 0.5 or x.uneven]
    if names and not detection.whole:
        yield (
            f"Most of {_listed(names)} seems to be motion, which leaves little quiet"
            " signal to learn from. Fit on a recording at rest:"
            " cleaner.fit(rest).apply(raw)."
        )


def _unlike_fit(detection: Detection) -> Iterator[str]:
    missed = [
        x.name
        for x in detection.channels
        if x.detected
        and x.uneven
        and intervals.total(x.spans) < intervals.total(x.quality.segments) / 2
    ]
    if missed:
        yield (
            f"Most of {_listed(missed)} has far larger slow waves than in fit, which"
            " were not taken for motion. If they are motion, annotate them as"
            " BAD_motion or lower threshold."
        )
    if gains := {x.name: x.gain for x in detection.channels if x.gain != 1}:
        yield (
            f"The signal of {_listed(gains)} is {median(gains.values()):.2g} times as"
            " large as in fit, so the quiet level was scaled to it."
            " Fit on quiet data with the same gain and task, or apply without fit."
        )


def _too_short(detection: Detection) -> Iterator[str]:
    clock = detection.recording.clock
    needed = [2.5 * x.sampling.context for x in detection.channels if x.detected]
    if clock.n_times < max(needed, default=0):
        yield (
            f"The data is only {clock.n_times / clock.sfreq:.3g} s long, which is too"
            " short to tell motion from its surroundings. Clean the whole recording, or"
            " a live stream with LiveCleaner."
        )


def _event_locked(detection: Detection) -> Iterator[str]:
    if labels := labels_followed_by_motion(detection):
        yield (
            f"Repairs follow most events of {_listed(map(repr, labels))}, so they may"
            " shrink that response and treat conditions unequally. Compare with the"
            " uncleaned average, or keep those stretches with protect=."
        )


def _projected(detection: Detection, repaired: Sequence[LogEntry]) -> Iterator[str]:
    changed = {entry.channel for entry in repaired}
    names = [
        projector["desc"]
        for projector in detection.recording.info["projs"]
        if projector["active"] and changed & set(projector["data"]["col_names"])
    ]
    if names:
        yield (
            f"The applied projector {_listed(map(repr, names))} no longer holds where"
            " single channels were repaired. Clean before apply_proj, and make Epochs"
            " for cleaning with proj=False."
        )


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
