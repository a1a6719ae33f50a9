"""Motion sensors tell when the person moves, and sometimes what that adds."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scenes import gain_over, make_scene, walking, with_data

from mne_motionclean import WPDCCA, MotionClean, annotate_motion, read_cleaner
from mne_motionclean.simulation import add_motion


def with_sensor(raw, samples):
    data = raw.get_data()
    data[-1] = samples
    return with_data(raw, data)


def noise(raw):
    return np.random.default_rng(1).normal(0, 0.01, raw.n_times)


def eeg_gain(truth, moved, cleaned):
    return gain_over(*(x.get_data("eeg") for x in (truth, moved, cleaned)))


@pytest.mark.parametrize("method", [MotionClean, WPDCCA])
def test_the_waveform_of_the_sensor_saves_signal(method):
    moved, truth = walking(1)
    cleaned = method(sensors="ACC").apply(moved)
    blind = eeg_gain(truth, moved, method(aggressive=True).apply(moved))
    assert eeg_gain(truth, moved, cleaned) > max(blind + 2, 20)
    assert_array_equal(cleaned.get_data("ACC"), moved.get_data("ACC"))


def test_a_sensor_that_predicts_nothing_still_tells_when():
    moved, truth = walking(1)
    shaken = with_sensor(moved, noise(moved) * (1 + 99 * (abs(moved.times - 80) < 21)))
    cleaned = MotionClean(sensors="misc").apply(shaken)
    expected = MotionClean(aggressive=True).apply(shaken)
    assert_array_equal(cleaned.get_data(), expected.get_data())
    assert eeg_gain(truth, moved, cleaned) > 15


def test_calm_eeg_stays_while_the_sensor_moves():
    _, truth = walking()
    cleaned = MotionClean(sensors="ACC").apply(truth)
    assert_array_equal(cleaned.get_data(), truth.get_data())


def test_while_the_sensor_lies_still_a_cable_is_repaired_and_doubt_is_left():
    moved, _ = walking(1)
    tugged = add_motion(moved, "pop", onsets=[20], duration=2)[0]
    tugged = with_sensor(tugged, noise(moved))
    with pytest.warns(RuntimeWarning, match="aggressive=True"):
        log = MotionClean(sensors="ACC").apply(tugged, return_log=True)[1]
    assert_allclose(log.to_annotations().onset, [20], atol=1)
    assert_allclose(log.spared.onset, [60], atol=1)


def test_annotate_motion_marks_the_sensor_and_the_cable():
    _, truth = walking(1)
    tugged = add_motion(truth, "pop", onsets=[20], duration=2)[0]
    assert_allclose(annotate_motion(tugged, sensors="ACC").onset, [20, 60], atol=1.5)


@pytest.mark.parametrize("value", [0.0, 9.81, np.nan])
def test_a_flat_sensor_is_named(value):
    scene = make_scene()
    with pytest.warns(RuntimeWarning, match="sensors ACC are flat"):
        cleaned = MotionClean(sensors="ACC").apply(with_sensor(scene.raw, value))
    assert scene.gain(cleaned) > 15


def test_a_sensor_that_drops_out_is_named():
    moved, _ = walking(1)
    lost = with_sensor(moved, np.where(moved.times < 48, noise(moved), np.nan))
    with pytest.warns(RuntimeWarning, match="no values for 60% of the time"):
        MotionClean(sensors="ACC").apply(lost)


def test_a_sensor_that_never_rests_is_named_and_then_learned_from_rest(tmp_path):
    moved, truth = walking(1, start=-5, stop=125)
    with pytest.warns(RuntimeWarning, match=r"never to lie still.*fit\(rest\)"):
        MotionClean(sensors="ACC").apply(moved)
    rest = walking(1)[0].crop(0, 50)
    MotionClean(sensors="ACC").fit(rest).save(tmp_path / "rest.h5")
    cleaned = read_cleaner(tmp_path / "rest.h5").apply(moved)
    assert eeg_gain(truth, moved, cleaned) > 20


def test_sensors_can_be_named_after_a_fit():
    moved, truth = walking(1)
    cleaner = MotionClean().fit(truth).set_params(sensors="ACC")
    assert eeg_gain(truth, moved, cleaner.apply(moved)) > 20


def test_a_sensor_typed_as_eeg_is_not_cleaned():
    moved, _ = walking(1)
    moved.set_channel_types({"ACC": "eeg"}, on_unit_change="ignore")
    log = MotionClean(sensors=["ACC"]).apply(moved, return_log=True)[1]
    assert log.ch_names == moved.ch_names[:1]


def test_wrong_names_are_said():
    with pytest.raises(ValueError, match=r"sensors=\['GYRO'\]"):
        MotionClean(sensors=["GYRO"]).apply(make_scene().raw)
