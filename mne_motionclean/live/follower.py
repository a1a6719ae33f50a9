"""What following EEG and following fNIRS have in common.

A follower works at fixed steps of the stream's own sample count, on a history of fixed
length, so its results do not depend on how the stream was cut into chunks. Each step
finishes the samples that fall due before a channel's next turn.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mne_motionclean._core.base import Cleaner
from mne_motionclean._core.calibration import Calibration
from mne_motionclean._recording import Recording, open_recording
from mne_motionclean._recording.channels import add_change
from mne_motionclean._types import Floats, Ints, Mask
from mne_motionclean._workers import warn_once
from mne_motionclean.algorithms import intervals
from mne_motionclean.algorithms.mains import find_lines
from mne_motionclean.algorithms.sampling import Sampling
from mne_motionclean.algorithms.spectra import sample_spectra
from mne_motionclean.detection.levels import (
    ANOTHER_UNIT,
    FEWEST_PIECES,
    another_unit,
    gain_since_fit,
)
from mne_motionclean.detection.quality import FEWEST_SAMPLES, Quality
from mne_motionclean.detection.result import ChannelMotion, Detection
from mne_motionclean.live.history import History
from mne_motionclean.live.levels import QuietLevels

# A smaller change since fit is followed within minutes, and needs no fresh start.
_ANOTHER_GAIN = 2.5
_RESTLESS_CONTEXTS = 60
_GOLDEN = (5**0.5 - 1) / 2


class Pace(NamedTuple):
    """The samples between steps, the turns that channels take, and the past to keep."""

    step: int
    n_turns: int
    past: int


@dataclass
class Pending:
    """The samples that wait for their time, from sample number ``first`` on."""

    samples: Floats
    repaired: Mask
    first: int = 0

    @property
    def stop(self) -> int:
        """The number of samples that have arrived."""
        return self.first + self.samples.shape[1]


class Follower(ABC):
    """Follows the channels of one modality through a stream, and repairs them."""

    levels: QuietLevels

    def __init__(
        self,
        cleaner: Cleaner,
        calibration: Calibration,
        rows: dict[str, int],
        sampling: Sampling,
        delay: int,
        declared_units: Floats,
    ) -> None:
        self.cleaner, self.calibration, self.sampling = cleaner, calibration, sampling
        self.names, self.rows = list(rows), np.array(list(rows.values()))
        self.ch_types = [calibration.ch_types[name] for name in rows]
        self.states = [calibration.shared | calibration.states[name] for name in rows]
        self.baselines = [calibration.baselines[name] for name in rows]
        self.units, self._declared_units = np.ones(len(rows)), declared_units
        self.options = cleaner._detection_options()
        self.delay = delay
        self.pace = self._pace()
        self.hop = self.pace.step * self.pace.n_turns
        # Channels that move together, in a block or a pattern, should not share a turn.
        mixed = np.argsort(np.arange(len(rows)) * _GOLDEN % 1)
        self._turns = [np.sort(x) for x in np.array_split(mixed, self.pace.n_turns)]
        self.levels = self._quiet_levels(
            np.array([calibration.levels[name] for name in rows])
        )
        self._sizes = np.array([x.get("size", np.inf) for x in self.baselines])
        self._compared = np.zeros(len(rows), bool)
        self._warned = False
        self.restart()
        self._recording: Recording | None = None

    @property
    def sizes(self) -> Floats:
        """Each channel's RMS when it is quiet."""
        return self._sizes * self.levels.gains

    def restart(self) -> None:
        """Forget the samples, and keep the quiet levels."""
        self.history = History(
            self.ch_types, self.sampling, self.pace.past + self.delay
        )
        self._lines: list[tuple[float, ...]] = [()] * len(self.names)
        self._moving_for = np.zeros(len(self.names), int)
        self._finished = np.zeros(len(self.names), int)
        self._n_steps = 0
        self._unit_checked = False

    def prime(self, samples: Floats, stop: int) -> None:
        """Take in the fitted stretch, which ends at ``stop`` and stays as it is."""
        self.history.begin_at(stop - samples.shape[1])
        for start in range(0, samples.shape[1], self.pace.past):
            block = samples[self.rows, start : start + self.pace.past]
            self.history.extend(block, self.sizes)
        self._finished[:] = stop
        self._compared[:] = True

    def advance(self, pending: Pending) -> None:
        """Take all steps that the samples allow, and repair in place what falls due."""
        while self.history.count + self.pace.step <= pending.stop:
            self._take_in(pending, self.pace.step)
            self._look_back()
            self._take_turn(pending, self.history.count - self.delay + self.hop)

    def finish(self, pending: Pending) -> None:
        """Repair the rest in place, since the stream has ended."""
        if rest := pending.stop - self.history.count:
            self._take_in(pending, rest)
        while self._finished.min() < pending.stop:
            done = self._finished[self._turn()].min()
            self._take_turn(pending, min(done + self.hop, pending.stop))

    def _take_in(self, pending: Pending, count: int) -> None:
        start = self.history.count - pending.first
        block = pending.samples[self.rows, start : start + count]
        self.history.extend(block, self.sizes)
        self._check_unit()

    def _turn(self) -> Ints:
        return self._turns[self._n_steps % self.pace.n_turns]

    def _take_turn(self, pending: Pending, until: int) -> None:
        rows, history = self._turn(), self.history
        self._n_steps += 1
        since = int(self._finished[rows[0]])
        if until <= since:
            return
        origin = history.count - history.length
        due = slice(since - origin, until - origin)
        repaired = self._repair(rows, due, history.segments(due.start, due.stop))
        self._finished[rows] = until
        self._note_restless(rows, repaired)

        place = slice(since - pending.first, until - pending.first)
        pending.repaired[self.rows[rows], place] = repaired
        for row in rows[history.removed.rows[rows, due].any(axis=1)]:
            self._write(row, due, pending.samples[self.rows[row], place])

    def _write(self, row: int, due: slice, measured: Floats) -> None:
        history = self.history
        signal, removed = history.signal.rows[row, due], history.removed.rows[row, due]
        changed = add_change(measured, -removed, self.ch_types[row])
        kept = history.lost.rows[row, due] | np.isnan(signal)
        if history.intensity[row]:
            dark = (measured <= 0) & ~np.isnan(signal)
            changed[dark], kept = np.exp(signal - removed)[dark], kept & ~dark
        np.copyto(measured, changed, where=~kept)

    def _look_back(self) -> None:
        """Do a share of what need not be done at every step."""
        period = max(2 * self.sampling.context // self.pace.step, 1)
        row = self._n_steps % max(period, len(self.names))
        if row < len(self.names):
            hum_shows = self.sampling.modality == "eeg" and not self._moving_for[row]
            if hum_shows or not self._compared[row]:
                self._read_spectrum(row)
        self._follow_levels()

    def _read_spectrum(self, row: int) -> None:
        """Find a channel's mains hum, and once, whether it is as large as in fit."""
        history, signal = self.history, self.history.signal.rows[row]
        usable = intervals.from_mask(~(np.isnan(signal) | history.saturated.rows[row]))
        spectra = sample_spectra(signal, usable, self.sampling)
        if self.sampling.modality == "eeg":
            self._lines[row] = find_lines(spectra.frequencies, spectra.powers)
            history.mains = max(self._lines, key=len)
        if not self._compared[row] and len(spectra.powers) >= FEWEST_PIECES:
            self._compared[row] = True
            motion = self._motion(row, usable)
            motion.band_sizes = spectra.band_sizes() / self.units[row]
            gain = gain_since_fit(motion, self.calibration.band_sizes.get(motion.name))
            if max(gain, 1 / gain) > _ANOTHER_GAIN:
                self.levels.rescale(row, gain * self.units[row])
                self._warn(
                    f"Channel {motion.name!r} is {gain:.2g} times as large as in fit,"
                    " so its first seconds were misjudged. Fit again for this stream."
                )

    def _check_unit(self) -> None:
        """Meet another unit than in fit before any sample is changed.

        A device that says that it sends microvolts is believed. Any other is refused.
        """
        if self._unit_checked or self.history.count < FEWEST_SAMPLES:
            return
        recent = self.history.signal.rows[:, -max(self.pace.step, FEWEST_SAMPLES) :]
        factors = np.median(np.abs(np.diff(recent)), axis=1) / self.sizes
        known = factors > 0
        if known.any() and factors[known].min() > ANOTHER_UNIT:
            if (factors / self._declared_units)[known].min() > ANOTHER_UNIT:
                raise another_unit(self.names[known.argmax()], factors[known][0])
            self.units = self._declared_units
            for row, unit in enumerate(self.units):
                self.levels.rescale(row, unit)
        self._unit_checked = bool(known.any())

    def _note_restless(self, rows: Ints, repaired: Mask) -> None:
        self._moving_for[rows] += repaired.shape[1]
        self._moving_for[rows] *= repaired.all(axis=1)
        if self._moving_for.max() > _RESTLESS_CONTEXTS * self.sampling.context:
            self._warn(
                f"Channel {self.names[self._moving_for.argmax()]!r} has seemed to move"
                " for minutes on end. Check its contact, or fit again at rest."
            )

    def _warn(self, note: str) -> None:
        if not self._warned:
            self._warned = True
            warn_once([note])

    def _motion(self, row: int, segments: Ints) -> ChannelMotion:
        """Describe a channel of the history, which is in the additive domain."""
        converted = self.history.intensity[row] or self.history.phase[row]
        ch_type = "fnirs_od" if converted else self.ch_types[row]
        quality = Quality(segments, segments[:0], {})
        return ChannelMotion(
            row, self.names[row], ch_type, self.sampling, quality, detected=True
        )

    def _excerpt(
        self, rows: Ints, samples: Floats, channels: list[ChannelMotion]
    ) -> Detection:
        """Present the samples of some rows to the cleaner's own methods."""
        if self._recording is None:
            blank = np.zeros((len(self.names), samples.shape[1]))
            self._recording = open_recording(blank, self.sampling.sfreq)
        self._recording.inst[rows] = samples
        whole = np.array([[0, samples.shape[1]]])
        return Detection(self._recording, whole, channels, False, set())

    @abstractmethod
    def _pace(self) -> Pace:
        """Choose the steps, of which a turn of each channel fits into the delay."""

    @abstractmethod
    def _quiet_levels(self, fitted: Floats) -> QuietLevels:
        """Start from the fitted levels."""

    @abstractmethod
    def _follow_levels(self) -> None:
        """Measure, when it is time, the channels that have lain still."""

    @abstractmethod
    def _repair(self, rows: Ints, due: slice, segments: Ints) -> Mask:
        """Fill ``history.removed`` in the due samples, and tell which were repaired."""


def fading(step: float, length: float, count: int) -> Floats:
    """Give the next samples of a step that runs out in a straight line."""
    return step * np.maximum(1 - np.arange(1, count + 1) / length, 0)
