"""Measuring a channel's repairs for the log."""

import numpy as np

from mne_motionclean._core.channel import Channel
from mne_motionclean._core.log import EMPTIED, LogEntry
from mne_motionclean._types import Floats, State
from mne_motionclean.detection.motion import ChannelMotion

UNCHANGED = "the method found nothing to remove"
CALM = "no motion on this channel"
UNFINISHED = "most of the motion is left"

# A span is calm up to so many times the quiet size, and plainly moved from so many.
_CALM_SIZE, _MOVED_SIZE = 3.0, 10.0
_ROUNDING = 1e-12


def log_skipped(motion: ChannelMotion, reason: str | None = None) -> list[LogEntry]:
    """Log what is skipped or clipped; with a ``reason``, the whole channel."""
    skipped = motion.skipped | ({reason: motion.quality.segments} if reason else {})
    entries = [
        LogEntry(motion.name, start, stop, "skipped", why)
        for why, rows in skipped.items()
        for start, stop in rows.tolist()
    ]
    entries += [
        LogEntry(motion.name, start, stop, "clipped", "clipped")
        for start, stop in motion.quality.clipped.tolist()
    ]
    return entries


def log_repairs(channel: Channel, cleaned: Floats, state: State) -> list[LogEntry]:
    """Log what a method removed and kept in each span, and what it had to skip."""
    motion, signal = channel.motion, channel.signal
    entries = log_skipped(motion)
    components = tuple(state.get("exclude", ()))
    emptied = components and len(components) == len(state["components"])
    quiet_size = channel.baseline.get("size", np.nan)
    for window, (start, stop) in zip(
        channel.windows, motion.spans.tolist(), strict=True
    ):
        moved, removed = (
            window.signal[window.span],
            signal[start:stop] - cleaned[start:stop],
        )
        if window.span.start:
            removed -= signal[start - 1] - cleaned[start - 1]  # earlier spans' shifts
        removed_rms, size = _rms(removed), np.hypot(_rms(moved), window.shift)
        if not np.isfinite(removed_rms):
            raise FloatingPointError(
                f"Cleaning channel {motion.name!r} gave values that are not finite."
                " Nothing was changed. Leave it out of picks, or try another method."
            )
        if removed_rms <= _ROUNDING * abs(signal[start]):
            reason = CALM if size < _CALM_SIZE * quiet_size else UNCHANGED
            entries.append(LogEntry(motion.name, start, stop, "skipped", reason))
            continue
        kept = moved - removed
        if window.shift:
            kept += window.shift * np.linspace(0, 1, stop - start)
        remark = EMPTIED if emptied else ""
        if (kept_rms := _rms(kept)) > max(_MOVED_SIZE * quiet_size, size / 2):
            remark = UNFINISHED
        entries.append(
            LogEntry(
                motion.name,
                start,
                stop,
                "repaired",
                remark,
                removed_rms,
                kept_rms,
                components,
            )
        )
    return sorted(entries, key=lambda entry: entry.start)


def _rms(samples: Floats) -> float:
    return float(samples @ samples / len(samples)) ** 0.5
