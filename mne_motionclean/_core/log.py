"""The record of what a cleaner did."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import mne
import numpy as np

from mne_motionclean._docs import fill_doc
from mne_motionclean._recording.clock import Clock

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

Status = Literal["repaired", "clipped", "skipped"]
EMPTIED = "every component was removed"


@dataclass(frozen=True)
class LogEntry:
    """What happened to one stretch of one channel.

    Attributes
    ----------
    channel : str
        The channel's name.
    start, stop : int
        The samples, counted from the start of the data, with epochs end to end.
    status : "repaired" | "clipped" | "skipped"
        A skipped stretch is as it was. A clipped one was tamed with the rest of its
        span, but holds no signal.
    reason : str
        Why the stretch was not repaired, or that a repair kept nothing or too much.
    removed_rms, kept_rms : float
        The RMS of what was taken out, and of what was left around the baseline, in
        the channel's unit; for light intensity, in optical density.
    components : tuple of int
        The components that were removed, for methods that have them.
    """

    channel: str
    start: int
    stop: int
    status: Status
    reason: str = ""
    removed_rms: float = np.nan
    kept_rms: float = np.nan
    components: tuple[int, ...] = ()


@dataclass(frozen=True, repr=False)
class CleaningLog:
    """Each span that a cleaner repaired or skipped.

    ``apply(..., return_log=True)`` returns one. Iterating gives its entries.

    Attributes
    ----------
    method : str
        The cleaner and its parameters.
    ch_names : list of str
        The channels that were looked at.
    ch_types : list of str
        Their types.
    entries : list of LogEntry
        The stretches, by channel and time.
    clock : Clock
        The times of the samples.
    """

    method: str
    ch_names: list[str]
    ch_types: list[str]
    entries: list[LogEntry]
    clock: Clock

    def __len__(self) -> int:
        return len(self.entries)

    def __iter__(self) -> Iterator[LogEntry]:
        return iter(self.entries)

    def __repr__(self) -> str:
        return f"<CleaningLog | {self.summary()}>"

    @property
    def repaired_share(self) -> float:
        """The part of all samples of all channels that was repaired, from 0 to 1."""
        repaired = sum(entry.stop - entry.start for entry in self._with("repaired"))
        return repaired / (self.clock.n_times * len(self.ch_names))

    def summary(self) -> str:
        """Say in one line what was done.

        Returns
        -------
        str
            The line.
        """
        repaired = self._with("repaired")
        others = len(self) - len(repaired)
        n_channels = len(self.ch_names)
        if repaired:
            text = (
                f"repaired {len(repaired)} span(s) in"
                f" {len({entry.channel for entry in repaired})} of {n_channels}"
                f" channel(s), {self.repaired_share:.1%} of the data"
            )
        else:
            outcome = "repaired nothing" if others else "found no motion"
            text = f"{outcome} in {n_channels} channel(s)"
        if emptied := sum(entry.reason == EMPTIED for entry in repaired):
            text += f"; kept nothing in {emptied} of the spans"
        return text + f"; {others} stretch(es) clipped or skipped" * bool(others)

    def to_data_frame(self) -> "pd.DataFrame":
        """Give a table with a row for each entry.

        Returns
        -------
        pandas.DataFrame
            The columns are ``channel``, ``epoch`` (only for epochs), ``onset`` (on
            ``inst.times``) and ``duration`` in seconds, and the ``status``,
            ``reason``, ``removed_rms``, ``kept_rms`` and ``components`` of
            :class:`LogEntry`.
        """
        import pandas as pd

        rows = []
        for entry in self.entries:
            epoch, offset = self.clock.locate(entry.start)
            onset = self.clock.tmin + offset / self.clock.sfreq
            duration = (entry.stop - entry.start) / self.clock.sfreq
            rows.append(
                vars(entry) | {"epoch": epoch, "onset": onset, "duration": duration}
            )
        place = ["channel", *["epoch"] * self.clock.epoched, "onset", "duration"]
        outcome = ["status", "reason", "removed_rms", "kept_rms", "components"]
        return pd.DataFrame(rows, columns=place + outcome)

    def to_annotations(
        self, label: str = "motion_corrected", *, status: Status = "repaired"
    ) -> mne.Annotations:
        """Give the stretches as annotations of their channels.

        Parameters
        ----------
        label : str
            The description of the annotations.
        status : "repaired" | "clipped" | "skipped"
            Which stretches to give.

        Returns
        -------
        mne.Annotations
            Annotations to pass to ``set_annotations``.
        """
        if status not in ("repaired", "clipped", "skipped"):
            raise ValueError(
                f'status must be "repaired", "clipped" or "skipped", got {status!r}.'
            )
        rows = [(x.channel, x.start, x.stop) for x in self._with(status)]
        return self.clock.to_annotations(rows, label)

    @fill_doc
    def plot(
        self,
        picks: Any = None,
        *,
        start: float | None = None,
        stop: float | None = None,
        axes: Any = None,
        show: bool = True,
    ) -> "Figure":
        """Draw what was repaired, skipped and clipped, by channel and time.

        Parameters
        ----------
        picks : str | array_like | slice | None
            The channels to draw, as in MNE, among ``ch_names``. ``None`` takes all.
        {plot.times}
        {plot.axes}
        {plot.show}

        Returns
        -------
        {plot.figure}
        """
        from mne_motionclean.viz import plot_motion_map

        return plot_motion_map(
            self, picks, start=start, stop=stop, axes=axes, show=show
        )

    def _with(self, status: Status) -> Sequence[LogEntry]:
        return [entry for entry in self.entries if entry.status == status]
