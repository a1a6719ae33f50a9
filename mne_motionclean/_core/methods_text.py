"""A cleaning in words, for the methods section of a paper."""

from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from mne_motionclean._recording.channels import is_fnirs

if TYPE_CHECKING:
    from mne_motionclean._core.log import CleaningLog

_SPANS = {
    "detected": "Motion was detected automatically, and repaired only there.",
    "annotated": "Motion was repaired only where it had been marked beforehand.",
    "both": "Motion was repaired only where it had been marked or was detected.",
    "all": "The method was applied to the whole recording.",
}


def methods_paragraph(log: "CleaningLog") -> str:
    """Name the method, what it did to the data, and what to cite."""
    return " ".join([*_method(log), *_result(log), *_references(log)])


def _method(log: "CleaningLog") -> Iterator[str]:
    name, _, parameters = log.method.partition("(")
    kinds = Counter("fNIRS" if is_fnirs(x) else x.upper() for x in log.ch_types)
    channels = " and ".join(f"{count} {kind}" for kind, count in kinds.items())
    channels += " channel" + "s" * (len(log.ch_types) != 1)
    clock = log.clock
    length = f"{clock.block_length / clock.sfreq:.5g} s"
    if clock.epoched:
        length = f"{_counted(len(clock.block_onsets), 'epoch')} of {length}"
    yield (
        f"Motion artifacts in {channels} ({length} at {clock.sfreq:.5g} Hz) were"
        f" corrected with {name} from mne_motionclean {log.version}"
        + (f" ({parameters}." if parameters.rstrip(")") else ".")
    )
    yield _SPANS[log.spans]


def _result(log: "CleaningLog") -> Iterator[str]:
    repaired = [entry for entry in log if entry.status == "repaired"]
    if repaired:
        yield (
            f"Of the data, counted by channel, {_percent(log.repaired_share)} was"
            f" repaired ({_counted(len(repaired), 'span')} in"
            f" {_counted(len({entry.channel for entry in repaired}), 'channel')})."
        )
    else:
        yield "None of the data was repaired."
    if not np.isnan(log.retained):
        yield (
            f"The repairs held an estimated {log.retained:.0%} of the variance of the"
            " signal under the motion."
        )
    if log.spared_share:
        yield (
            f"Of the data, {_percent(log.spared_share)} stood far out from rest, and"
            " was left as it was because it may be brain signal."
        )
    causes = []
    if any(entry.status == "clipped" for entry in log):
        causes.append("were outside the sensor's range")
    if log.min_retained:
        causes.append(f"were not estimated to retain at least {log.min_retained:.0%}")
    if causes:
        yield (
            f"Stretches that {' or '.join(causes)} were left marked for rejection:"
            f" {_percent(log.marked_share)} of the data"
            + f", in {_counted(len(log.bad_epochs), 'epoch')}" * log.clock.epoched
            + "."
        )
    elif not log.unrepaired_share:
        yield "None was left marked for rejection."
    if log.unrepaired_share:
        yield (
            f"Of the data, {_percent(log.unrepaired_share)} was missing, protected or"
            " beyond repair, and kept any motion annotation that it had."
        )


def _references(log: "CleaningLog") -> Iterator[str]:
    if log.citation:
        yield f"Reference for the method: {log.citation.rstrip('.')}."
    yield (
        "Reference for the software: The mne_motionclean developers, mne_motionclean,"
        f" version {log.version}."
    )


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _percent(share: float) -> str:
    return "under 0.1%" if 0 < share < 0.001 else f"{share:.1%}"
