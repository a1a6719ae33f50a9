"""What may be brain signal is spared and reported, unless the user knows better."""

import pickle

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scenes import cut_epochs, gain_over, walking, with_data

from mne_motionclean import WPDCCA, MotionClean, annotate_motion
from mne_motionclean.simulation import add_motion, simulate_recording

each_leading_cleaner = pytest.mark.parametrize("method", [MotionClean, WPDCCA])


def bump(times, centre, width):
    return np.exp(-0.5 * ((times - centre) / width) ** 2)


def calm(n_channels):
    raw = simulate_recording(n_channels=n_channels, sfreq=128, duration=120)[1]
    return raw.set_annotations(None)


def share_kept(raw, added, cleaner=None):
    cleaner = cleaner or MotionClean(aggressive=False)
    left = cleaner.apply(with_data(raw, raw.get_data() + added)).get_data()
    return ((left - raw.get_data()) * added).sum() / (added**2).sum()


@pytest.mark.parametrize(("first", "last"), [(7, 3), (5, 2.5)])
def test_a_seizure_under_one_electrode_is_kept(first, last):
    raw = calm(19)
    progress = np.clip((raw.times - 50) / 30, 0, 1)
    phase = 2 * np.pi * np.cumsum(first + (last - first) * progress) / 128
    size = np.interp(progress, [0, 0.3, 0.95, 1], [0, 1, 1, 0]) * 12e-5
    rhythm = size * (np.sin(phase) + 0.3 * np.sin(2 * phase))
    assert share_kept(raw, np.eye(19, 1, -7) * rhythm) > 0.9


@pytest.mark.parametrize("n_channels", [1, 3, 4, 19])
def test_a_short_run_of_spikes_and_waves_is_kept(n_channels):
    raw = calm(n_channels)
    run = sum(
        0.6 * bump(raw.times, at, 0.014) + bump(raw.times, at + 0.16, 0.05)
        for at in 50 + np.arange(18) / 3
    )
    run = mne.filter.filter_data(3e-4 * run, 128, 0.5, None)
    assert share_kept(raw, np.outer(np.linspace(1, 0.7, n_channels), run)) > 0.9


def test_single_spikes_with_a_field_are_kept():
    raw = calm(19)
    spikes = sum(
        bump(raw.times, at, 0.018)
        - 0.3 * bump(raw.times, at + 0.05, 0.02)
        + 0.45 * bump(raw.times, at + 0.2, 0.07)
        for at in range(10, 115, 9)
    )
    field = np.r_[np.zeros(5), 0.6, 1, 0.5, 0.3, np.zeros(10)]
    assert share_kept(raw, 4e-4 * np.outer(field, spikes)) > 0.85


@each_leading_cleaner
def test_doubtful_steps_are_left_logged_and_warned_of(method):
    moved, _ = walking()
    with pytest.warns(
        RuntimeWarning,
        match=r"For (39|40|41) s .*(59|60|61)-(99|100|101) s.*aggressive=True",
    ):
        cleaned, log = method().apply(moved, return_log=True)
    assert_array_equal(cleaned.get_data(), moved.get_data())
    assert not len(log) and "4 large stretch(es) spared" in log.summary()
    assert log.spared_share == pytest.approx(1 / 3, abs=0.02)
    assert "may be brain signal" in log.describe()
    assert sorted(sum(log.spared.ch_names, ())) == sorted(log.ch_names)
    assert_allclose(log.spared.onset, 60, atol=1)
    assert_allclose(log.spared.duration, 40, atol=2)
    quietly = method(aggressive=False).apply(moved, return_log=True)[1]
    assert quietly.spared == log.spared == pickle.loads(pickle.dumps(log)).spared


def test_what_was_spared_can_be_repaired_after_a_look():
    moved, truth = (x.crop(10) for x in walking())
    log = MotionClean(aggressive=False).apply(moved, return_log=True)[1]
    assert gain_over(truth, moved, MotionClean(spans=log.spared).apply(moved)) > 15


def test_the_warning_names_epochs_and_leaves_out_what_is_protected():
    moved, _ = walking()
    with pytest.warns(RuntimeWarning, match="from epoch 1[45]"):
        MotionClean().apply(cut_epochs(moved))
    seizure = mne.Annotations([55], [50], ["seizure"])
    assert (
        not MotionClean(protect=seizure).apply(moved, return_log=True)[1].spared_share
    )


@each_leading_cleaner
@pytest.mark.parametrize("n_channels", [1, 4])
def test_aggressive_repairs_doubtful_steps(method, n_channels):
    moved, truth = walking(n_channels)
    cleaned, log = method(aggressive=True).apply(moved, return_log=True)
    assert gain_over(truth, moved, cleaned) > 15
    assert not len(log.spared)


@pytest.mark.parametrize("aggressive", [None, True])
@pytest.mark.parametrize("kind", ["blinks", "alpha"])
def test_blinks_and_alpha_stay_and_raise_no_doubt(kind, aggressive):
    raw = calm(4)
    wave = {
        "blinks": 25e-5 * bump(raw.times % 3.3, 2, 0.07),
        "alpha": 1e-4 * np.sin(2 * np.pi * 10.3 * raw.times) * bump(raw.times, 60, 10),
    }[kind]
    added = with_data(raw, raw.get_data() + np.outer([1, 0.9, 0.5, 0.3], wave))
    cleaned, log = MotionClean(aggressive=aggressive).apply(added, return_log=True)
    assert_array_equal(cleaned.get_data(), added.get_data())
    assert not len(log.spared)


def test_annotate_motion_doubts_as_the_cleaners_do():
    moved, _ = walking(1)
    with pytest.warns(RuntimeWarning, match="aggressive=True"):
        assert not len(annotate_motion(moved))
    assert not len(annotate_motion(moved, aggressive=False))
    assert_allclose(annotate_motion(moved, aggressive=True).duration, [40], atol=2)


def test_aggressive_is_no_word():
    with pytest.raises(TypeError, match="aggressive must be None, True or False"):
        MotionClean(aggressive="yes").apply(calm(1))


@pytest.mark.parametrize(("kind", "size"), [("sway", 3), ("sway", 10), ("pop", 5)])
def test_short_epochs_that_follow_each_other_do_nearly_as_well_as_the_raw(kind, size):
    truth = calm(4)
    moved = add_motion(truth, kind, size=size)[0]
    cleaner = MotionClean(aggressive=False)
    epochs = cleaner.apply(cut_epochs(moved, 1.0, preload=False))
    as_raw = gain_over(truth, moved, cleaner.apply(moved))
    assert gain_over(truth, moved, np.hstack(epochs.get_data())) > max(as_raw - 6, 6)


def test_epochs_with_steps_between_them_are_not_read_as_one_stretch():
    epochs = cut_epochs(calm(4), 1.0)
    offsets = np.random.default_rng(0).normal(0, 1e-3, (len(epochs), 4, 1))
    epochs.get_data(copy=False)[:] += offsets
    assert not len(MotionClean().apply(epochs, return_log=True)[1])


@pytest.mark.parametrize("aggressive", [None, True])
@pytest.mark.parametrize("start", [0, 15])
def test_a_walk_with_too_little_rest_to_stand_out_from_is_warned_of(start, aggressive):
    raw = calm(1)
    heel_strikes = bump(raw.times % 0.53, 0.2, 0.04) * (raw.times > start)
    walked = with_data(raw, raw.get_data() + 2e-4 * heel_strikes)
    with pytest.warns(RuntimeWarning, match=r"Most of .*fit\(rest\)"):
        MotionClean(aggressive=aggressive).apply(walked)


def test_a_heartbeat_is_no_walk():
    raw = calm(1)
    beats = with_data(raw, raw.get_data() + 4e-4 * bump(raw.times % 0.9, 0.2, 0.012))
    assert not len(MotionClean(aggressive=False).apply(beats, return_log=True)[1])
