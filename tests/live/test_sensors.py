"""Motion sensors in the stream itself, and in a second one at another rate."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scenes import gain_over, walking
from streams import play
from walks import AXES, walk

import mne_motionclean as mc
from mne_motionclean import LiveCleaner

RATE, STEPS = 128, slice(35 * 128, 48 * 128)


@pytest.fixture(scope="module")
def scene():
    """Two channels and a sensor, with a walk from 30 s on."""
    return [x.crop(30, 80) for x in walking(2)]


def test_steps_go_while_a_sensor_in_the_stream_moves(scene):
    moved, truth = (x.get_data() for x in scene)
    cleaner = mc.MotionClean(sensors=scene[0].ch_names[2:])
    live = LiveCleaner(cleaner, info=scene[0].info, calibration=20)
    cleaned, repaired = play(live, moved)
    assert gain_over(*(x[:2, STEPS] for x in (truth, moved, cleaned))) > 15
    assert_array_equal(cleaned[2:], moved[2:])
    assert not repaired[:, : 28 * RATE].any()


@pytest.mark.parametrize("is_fitted", [False, True])
@pytest.mark.parametrize("burst", [1, 13])
def test_steps_go_while_a_second_stream_moves(scene, is_fitted, burst):
    """The sensor has 52 Hz, starts earlier, and arrives after the EEG of its time."""
    eeg, truth = (x.copy().pick("eeg") for x in scene)
    times = np.arange(-52, 50 * 52) / 52
    axis = np.interp(times, eeg.times, scene[0].get_data()[-1])[:, None]
    stamps = 100 + times + (-np.arange(len(times)) % burst) / 52
    about, cleaner = mne.create_info(["X"], 52), mc.MotionClean()
    if is_fitted:
        cleaner.fit(truth)
    live, parts = LiveCleaner(cleaner, calibration=20, sensor_info=about), []
    for start in range(0, 50 * RATE, 32):
        part = slice(start, start + 32)
        parts.append(
            live.lsl_callback(eeg[:, part][0].T, 100 + eeg.times[part], eeg.info)
        )
        due = (stamps >= 100 + start / RATE) & (stamps < 100 + part.stop / RATE)
        live.sensor_callback(axis[due], stamps[due], about)
    cleaned = np.vstack([x for x, y in parts if y.all()]).T
    rows = truth.get_data(), eeg.get_data(), cleaned
    assert gain_over(*(x[:, STEPS] for x in rows)) > 15
    assert_array_equal(cleaned[:, : 28 * RATE], rows[1][:, : 28 * RATE])


def test_a_second_stream_that_sends_nothing_is_said(scene):
    eeg = scene[1].copy().pick("eeg").crop(0, 22)
    live = LiveCleaner(
        mc.MotionClean().fit(eeg), sensor_info=mne.create_info(["X"], 52)
    )
    with pytest.warns(RuntimeWarning, match="sensors X are flat or have no finite"):
        live.lsl_callback(eeg.get_data().T, 100 + eeg.times, eeg.info)


def test_mistakes_with_sensors_are_explained(scene):
    info, about = scene[0].info, mne.create_info(["X"], 52)
    with pytest.raises(ValueError, match=r"sensors=.*does not fit"):
        LiveCleaner(mc.MotionClean(sensors=["X"]), info=info)
    with pytest.raises(ValueError, match="sensor_info"):
        LiveCleaner(mc.MotionClean()).sensor_callback(np.ones((2, 1)), [1, 2], about)
    with pytest.raises(ValueError, match="Both streams have"):
        LiveCleaner(mc.MotionClean(), info=info, sensor_info=info)
    live = LiveCleaner(mc.MotionClean(), info=info, sensor_info=about)
    with pytest.raises(ValueError, match="use lsl_callback"):
        live.process(scene[0].get_data())
    with pytest.raises(ValueError, match=r"\(n_times, 1\)"):
        live.sensor_callback(np.ones((2, 3)), [1, 2], about)


@pytest.mark.parametrize(("sensors", "least"), [(None, 6), (AXES, 10)])
def test_steady_steps_go_from_fnirs(sensors, least):
    moved, truth = (x.crop(0, 130) for x in walk(start=65))
    live = LiveCleaner(mc.MotionClean(sensors=sensors), 2.0, info=moved.info)
    cleaned, repaired = play(live, moved.get_data())
    rows = truth.get_data(), moved.get_data(), cleaned
    assert gain_over(*(x[:6, 950:1280] for x in rows)) > least
    assert_array_equal(cleaned[~repaired], rows[1][~repaired])
