"""Steps in fNIRS that never pause, against a truth that is known."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scenes import gain_over, with_data
from scipy import signal, stats
from walks import AXES, walk

from mne_motionclean import WPDCCA, MotionClean, annotate_motion, weighted_psd


def kept_of_a_response(cleaner, moved, start):
    task = (moved.times >= start) & (moved.times < start + 60)
    course = np.convolve(task, stats.gamma.pdf(moved.times, 6))[: moved.n_times]
    added = np.outer([0.001, 0.006] * 3 + [0] * 3, course / course.max())
    alone, both = (
        cleaner.apply(with_data(moved, moved.get_data() + x)).get_data()
        for x in (0, added)
    )
    return np.sum((both - alone) * added) / np.sum(added**2)


@pytest.mark.filterwarnings("ignore:The sensors .* never to lie still:RuntimeWarning")
@pytest.mark.parametrize(("sensors", "least"), [(None, 10), (AXES, 15)])
@pytest.mark.parametrize(("sfreq", "start"), [(10, 0), (10, 20), (7.81, 0), (25, 90)])
def test_steps_go_and_a_response_to_the_walk_stays(sensors, least, sfreq, start):
    moved, truth = walk(start=start, sfreq=sfreq)
    cleaner = MotionClean(sensors=sensors)
    cleaned, log = cleaner.apply(moved, return_log=True)
    assert gain_over(truth, moved, cleaned) > least
    assert log.repaired_share == pytest.approx(1 - start / 175, abs=0.08)
    assert_array_equal(cleaned.get_data(AXES), moved.get_data(AXES))
    assert kept_of_a_response(cleaner, moved, max(start, 20)) > 0.95


@pytest.mark.filterwarnings("ignore:The sensors .* never to lie still:RuntimeWarning")
@pytest.mark.parametrize(("sensors", "least"), [(None, 6), (AXES, 10)])
def test_real_steps(shared_data, sensors, least):
    gait = np.load(shared_data / "gait.npy").astype(float)
    gait = gait if len(gait) == 3 else gait.T
    axes = signal.resample_poly(gait - gait.mean(axis=1, keepdims=True), 1, 50, axis=1)
    moved, truth = walk(axes / axes.std())
    cleaner = MotionClean(sensors=sensors)
    assert gain_over(truth, moved, cleaner.apply(moved)) > least
    assert kept_of_a_response(cleaner, moved, 20) > 0.95


@pytest.mark.parametrize("heart_rate", [1.0, 1.45, 1.9, 2.4])
@pytest.mark.parametrize("sfreq", [5, 10])
def test_a_steady_pulse_with_harmonics_is_no_walk(heart_rate, sfreq):
    times, rng = np.arange(200 * sfreq) / sfreq, np.random.default_rng(0)
    phase = 2 * np.pi * heart_rate * times
    pulse = np.sin(phase) + 0.35 * np.sin(2 * phase) + 0.1 * np.sin(3 * phase)
    rows = np.outer([3, 4, 2, 3], pulse) + rng.normal(0, 0.2, (4, len(times)))
    names = ["S1_D1 760", "S1_D1 850", "S2_D1 760", "S2_D1 850"]
    raw = mne.io.RawArray(1e-3 * rows, mne.create_info(names, sfreq, "fnirs_od"))
    assert "steady" not in [x.get("motion") for x in annotate_motion(raw).extras]


def test_a_still_sensor_that_feels_the_pulse_does_not_remove_it():
    truth = walk()[1]
    pulse = mne.filter.filter_data(truth.get_data([0]), 10, 0.8, 1.4)
    noise = np.random.default_rng(0).normal(0, 0.02, (3, truth.n_times))
    truth[AXES, :] = noise + 0.02 * pulse / pulse.std()
    cleaned = MotionClean(sensors=AXES).apply(truth)
    assert_array_equal(cleaned.get_data(), truth.get_data())


def test_another_method_warns_of_steps_and_takes_the_sensors():
    moved, truth = walk()
    with pytest.warns(RuntimeWarning, match="steady steps for 17. s"):
        assert_array_equal(WPDCCA().apply(moved).get_data(), moved.get_data())
    with pytest.warns(RuntimeWarning, match="never to lie still"):
        assert gain_over(truth, moved, WPDCCA(sensors=AXES).apply(moved)) > 15


def test_a_walk_is_annotated_protected_and_reviewed_like_other_motion():
    moved = walk(start=40)[0]
    found = annotate_motion(moved)
    assert {x["motion"] for x in found.extras} <= {"steady", "small"}
    assert found.duration.max() > 120
    wanted = MotionClean().apply(moved).get_data()
    reviewed = MotionClean().apply(moved.copy().set_annotations(found))
    assert_allclose(reviewed.get_data(), wanted, atol=1e-12)
    assert not len(reviewed.annotations)
    protected = MotionClean(protect=mne.Annotations(60, 30, "task")).apply(moved)
    change = protected.get_data(tmin=60, tmax=90) - moved.get_data(tmin=60, tmax=90)
    assert np.ptp(change, axis=1).max() < 1e-15


def test_aggressive_needs_less_evidence():
    truth = walk()[1].pick("fnirs")
    jolts = np.tanh((truth.times - np.arange(20, 170, 30)[:, None]) / 0.3).sum(axis=0)
    found = []
    for size in np.geomspace(2e-4, 4e-3, 9):
        moved = with_data(truth, truth.get_data() + np.outer([size, 0] * 3, jolts))
        found.append(
            [annotate_motion(moved, aggressive=x).duration.sum() for x in (None, True)]
        )
    usual, aggressive = np.array(found).T
    assert (aggressive >= usual).all() and aggressive.sum() > 1.05 * usual.sum()


def test_a_spectrum_keeps_the_slow_waves_of_a_walk_and_not_its_steps():
    moved, truth = walk()
    with pytest.warns(RuntimeWarning, match="NaN"):
        spectrum = weighted_psd(moved, fmin=0.1, n_fft=200)
    slow = spectrum.freqs < 0.4
    assert np.isnan(spectrum.data[:, spectrum.freqs > 0.5]).all()
    true = truth.compute_psd(fmin=0.1, n_fft=200).data[:, slow]
    assert spectrum.data[:, slow].sum() == pytest.approx(true.sum(), rel=0.2)


def test_what_was_marked_is_repaired_by_a_cleaner_that_cannot_predict_it():
    moved, truth = walk(start=120, size=0.03)
    marked = moved.copy().set_annotations(annotate_motion(moved, sensors=AXES))
    cleaned, log = WPDCCA().apply(marked, return_log=True)
    assert log.repaired_share == pytest.approx(55 / 175, abs=0.05)
    assert gain_over(truth, moved, cleaned) > 3
