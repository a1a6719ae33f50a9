"""What tells motion from brain signal in one channel of EEG.

Size alone does not: blinks and alpha bursts are large too. Brain signal swings around
its baseline, while a moving electrode drags the baseline with it, shakes it for
seconds, or makes it jump. All limits are multiples of a feature's quiet median.
"""

from typing import NamedTuple

import numpy as np

from mne_motionclean._types import Floats
from mne_motionclean.algorithms import running
from mne_motionclean.detection.search import Detector, Signs

# A pop covers this much of its height in 1/32 s. A blink 0.15 s wide covers 0.3.
_POP_STEEPNESS = 0.35
# It is also this much steeper than the signal around it, unlike the start of a rhythm.
_POP_LONELINESS = 4.0
# After a high-pass the baseline hardly varies, and a harmless ripple would stand out.
_LEAST_BASELINE_NOISE = 0.15
# Likewise for slow waves beside fast ones. In white noise this ratio is a third.
_LEAST_WAVE = 0.3
# Pops are looked for at 32 Hz. All else is slow enough for a quarter of that.
_OVERSAMPLING = 4


class _Features(NamedTuple):
    offset: Floats  # of the baseline, from the slow trend
    excursion: Floats  # the part of the offset that comes back
    step: Floats  # of the baseline, within half a second
    bend: Floats  # of the baseline, which owes nothing to errors in the trend
    bend_nearby: Floats
    wave: Floats  # below about 4 Hz, around the baseline
    wave_peak: Floats
    wave_for_seconds: Floats
    wave_for_a_moment: Floats  # still longer than a blink
    peaks_for_seconds: Floats  # reached again and again, as by a rattling cable
    roughness: Floats  # the size of what is faster than the wave
    slope: Floats
    jump: Floats  # the steepest slope nearby, where that has the shape of a pop


def _measure(rows: Floats, rate: float) -> _Features:
    def phases(fine: Floats) -> Floats:
        return np.array([fine[:, at::_OVERSAMPLING] for at in range(_OVERSAMPLING)])

    fine_rate = _OVERSAMPLING * rate
    drift = running.drift(rows, round(2 * fine_rate), 15)
    rows = rows - drift
    slow = phases(running.mean(running.mean(rows, 0.1 * fine_rate), 0.1 * fine_rate))
    level = running.median((slow[1] + slow[2]) / 2, 2 * rate)
    baseline = running.mean(level, 0.5 * rate)
    course = baseline + drift[:, ::_OVERSAMPLING]
    offset = np.abs(course - running.trend(course, round(2 * rate), 30))
    bend = np.abs(baseline - np.add(*running.either_side(baseline, 3 * rate)) / 2)
    wave = np.abs(slow - level)
    envelope = running.mean(wave.mean(axis=0), 0.25 * rate)
    rise = phases(np.diff(rows, prepend=rows[:, :1]))
    slope = np.abs(rise)
    peak = wave.max(axis=0)
    steepest = running.maximum(slope.max(axis=0), 0.3 * rate)
    height = running.maximum(np.abs(phases(rows) - level).max(axis=0), 0.3 * rate)
    alone = steepest > _POP_LONELINESS * running.mean(slope.mean(axis=0), 1.5 * rate)
    return _Features(
        offset=offset,
        excursion=_excursion(offset, course, rate),
        step=np.abs(np.subtract(*running.either_side(level, 0.25 * rate))),
        bend=bend,
        bend_nearby=running.maximum(bend, 3 * rate),
        wave=wave[0],
        wave_peak=peak,
        wave_for_seconds=running.median(envelope, 2.5 * rate),
        wave_for_a_moment=running.median(envelope, 0.9 * rate),
        peaks_for_seconds=running.median(running.maximum(peak, rate), 3 * rate),
        roughness=running.mean(np.abs(np.diff(rise, axis=0)).mean(axis=0), 2.5 * rate),
        slope=slope[2],
        jump=steepest * (steepest > _POP_STEEPNESS * height) * alone,
    )


def _excursion(offset: Floats, course: Floats, rate: float) -> Floats:
    """Leave out of the offset a lasting step or settling, which the trend smears."""
    second = round(rate)
    if offset.shape[1] < 10 * second:
        return offset
    coarse = course[:, second // 2 :: second]
    away = np.abs(coarse - running.median(coarse, 60, "edge"))
    away = np.repeat(running.maximum(away, 3), second, axis=1)
    away = np.pad(away, ((0, 0), (0, second)), "edge")[:, : offset.shape[1]]
    return np.minimum(offset, away)


def _judge(features: Floats, levels: Floats, threshold: float) -> Signs:
    now, quiet = _Features(*features), _Features(*levels)
    least_wave = _LEAST_WAVE * quiet.slope
    noise = _LEAST_BASELINE_NOISE * max(quiet.wave, least_wave)
    usual_envelope = max(quiet.wave_for_seconds, least_wave)
    offset = now.excursion / np.hypot(quiet.offset, noise)
    step = now.step / np.hypot(quiet.step, noise)
    bend = now.bend_nearby / np.hypot(quiet.bend, noise)
    # Peaks that come every second, as in an ECG, are what this channel is like.
    usual_wave = max(quiet.wave, least_wave, quiet.peaks_for_seconds / 4)
    wave = now.wave_peak / usual_wave
    for_seconds = now.wave_for_seconds / usual_envelope
    for_a_moment = now.wave_for_a_moment / usual_envelope
    jump = now.jump / quiet.slope

    dragged = (offset > 14 * threshold) & (bend > 7) | (step > 25 * threshold)
    peaks = now.peaks_for_seconds / usual_wave
    rough = now.roughness > 1.6 * quiet.roughness
    shaking = np.max([for_seconds / 5, for_a_moment / 12, peaks / 8], axis=0)
    # Smooth waves may be those of sleep, so they get the benefit of the doubt.
    shaken = shaking > np.where(rough, 1, 1.75) * threshold
    popped = (wave > 11 * threshold) & (wave * jump > (17 * threshold) ** 2)
    seeds = dragged | shaken | popped | (wave > 60 * threshold)
    unruly = (for_seconds > 2.7) | (wave > 6) | (step > 12)
    raised = (offset > 5) | unruly
    return Signs(raised, seeds, astir=unruly | raised & (bend > 4))


EEG = Detector(8.0, _measure, _judge, 1.0, 0.125, _OVERSAMPLING)
