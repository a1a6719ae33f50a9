"""The section of a report that shows one cleaning."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import mne
import numpy as np

from mne_motionclean._core.base import Cleaner
from mne_motionclean._core.log import CleaningLog, LogEntry
from mne_motionclean._recording.channels import modality_of, optode_pair
from mne_motionclean.algorithms.sampling import Sampling
from mne_motionclean.report.summary import summary_html
from mne_motionclean.viz.canvas import Canvas
from mne_motionclean.viz.motion_map import draw_log
from mne_motionclean.viz.overlay import draw_overlay, draw_removed
from mne_motionclean.viz.pair import Pair, open_pair
from mne_motionclean.viz.spectra import draw_spectra

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CLOSE_UPS = 3
_DETACHED = Canvas(detached=True)


def add_cleaning(
    report: mne.Report,
    before: Any,
    after: Any,
    log: CleaningLog,
    *,
    title: str = "Motion cleaning",
    picks: Any = None,
    cleaner: Cleaner | None = None,
    tags: str | Sequence[str] = ("motion",),
) -> None:
    """Add a summary table and plots of one cleaning to a report.

    The plots are the map of motion, before and after, the largest repairs close up,
    the removed signal and the spectra. No figure is left open.

    Parameters
    ----------
    report : mne.Report
        The report to add a section to.
    before, after : mne.io.Raw | mne.Epochs | ndarray
        The recording as it went into a cleaner and as it came out. A Raw need not be
        preloaded: it is read a piece at a time.
    log : CleaningLog
        What ``apply(..., return_log=True)`` returned with ``after``.
    title : str
        The section's title, as plain text. Give each recording its own.
    picks : str | array_like | slice | None
        The channels whose traces and spectra to draw. ``None`` takes the cleaned
        channels, or the eight that changed most. The table and the map hold all.
    cleaner : Cleaner | None
        The cleaner. If it has components, those of the channel with the largest
        repair are added too, for which ``before`` has to fit in memory.
    tags : str | list of str
        The tags by which the report can be filtered.
    """
    _check_type("report", report, mne.Report, "an mne.Report")
    _check_type("log", log, CleaningLog, "the log from apply(..., return_log=True)")
    _check_type("title", title, str, "a string")
    _check_type("cleaner", cleaner, Cleaner | None, "None or a cleaner")
    pair = open_pair(before, after, log)
    # All is drawn first, so that a failure leaves no half section in the report.
    summary = summary_html(pair.before, log)
    plots = list(_plots(pair, log, picks, cleaner))
    report.add_html(summary, "Summary", section=title, tags=tags)
    for name, figure, caption in plots:
        report.add_figure(figure, name, caption=caption, section=title, tags=tags)


def _check_type(name: str, value: Any, kind: Any, wanted: str) -> None:
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be {wanted}, got {type(value).__name__}.")


def _plots(
    pair: Pair, log: CleaningLog, picks: Any, cleaner: Cleaner | None
) -> Iterator[tuple[str, "Figure", str]]:
    """Give the title, the figure and the caption of each plot."""
    yield (
        "Motion by channel",
        draw_log(log, None, None, None, _DETACHED),
        "Paler colours mark stretches that are shorter than a column of the map.",
    )
    yield (
        "Before and after",
        draw_overlay(pair, picks, None, None, _DETACHED),
        "Each channel has its own scale.",
    )
    if largest := _largest_repairs(pair, log):
        yield (
            "Largest repairs",
            _close_ups(pair, largest),
            "Where most was removed for what was kept, each on another sensor.",
        )
        yield (
            "Removed signal",
            draw_removed(pair, picks, None, None, _DETACHED),
            "Rhythms or responses in here are signal that was lost with the motion.",
        )
    yield (
        "Spectra",
        draw_spectra(pair, picks, None, None, _DETACHED),
        "Over the whole recording. Where kept lies on before, the power is unchanged.",
    )
    if largest and cleaner is not None and hasattr(cleaner, "plot_components"):
        (ax,) = _DETACHED.open(7.0)
        start, stop = _surroundings(pair, largest[0])
        figure = cleaner.plot_components(
            pair.before.inst,
            [largest[0].channel],
            start=start,
            stop=stop,
            axes=ax,
            show=False,
        )
        yield (
            "Components",
            figure,
            f"Around the largest repair, in {largest[0].channel}.",
        )


def _largest_repairs(pair: Pair, log: CleaningLog) -> list[LogEntry]:
    """Rank by removed over kept, which needs no unit; one repair for each sensor."""
    drawable = set(pair.before.ch_names) & set(pair.after.ch_names)
    types = dict(zip(log.ch_names, log.ch_types, strict=True))
    repairs = [x for x in log if x.status == "repaired" and x.channel in drawable]
    repairs.sort(key=lambda entry: np.arctan2(entry.kept_rms, entry.removed_rms))
    largest: dict[str, LogEntry] = {}
    for entry in repairs:
        largest.setdefault(optode_pair(entry.channel, types[entry.channel]), entry)
    return list(largest.values())[:_CLOSE_UPS]


def _surroundings(pair: Pair, entry: LogEntry) -> tuple[float, float]:
    recording = pair.before
    ch_type = recording.ch_types[recording.ch_names.index(entry.channel)]
    sampling = Sampling(recording.sfreq, modality_of(ch_type, recording.sfreq))
    margin = max(2 * sampling.context, (entry.stop - entry.start) // 2)
    start, stop = max(entry.start - margin, 0), entry.stop + margin
    return start / recording.sfreq, stop / recording.sfreq


def _close_ups(pair: Pair, repairs: Sequence[LogEntry]) -> "Figure":
    axes = _DETACHED.open(2.4, len(repairs))
    for ax, entry in zip(axes, repairs, strict=True):
        draw_overlay(pair, [entry.channel], *_surroundings(pair, entry), Canvas(ax))
        ax.set_title("", loc="left")
    return _DETACHED.finish(axes[0])
