"""MotionClean on fNIRS: small motion goes, and the haemodynamic response stays."""

import mne
import numpy as np
import pytest
from mne.preprocessing.nirs import beer_lambert_law
from numpy.testing import assert_allclose, assert_array_equal
from scenes import with_data
from scipy import signal, stats

from mne_motionclean import MotionClean, annotate_motion
from mne_motionclean.simulation import add_motion, simulate_recording

JOLTS = np.arange(30, 290, 24)


def calm(sfreq=10.0):
    _, raw = simulate_recording("fnirs", n_channels=2, sfreq=sfreq, duration=300)
    return raw.set_annotations(None)


def jolted(raw, size=0.008, mixture=(1.0, 0.5)):
    """Add steps, each about as large as the pulse, that go back and forth."""
    steps = np.tanh((raw.times - JOLTS[:, None]) / 0.3).T @ (-1.0) ** np.arange(11)
    return with_data(raw, raw.get_data() + np.outer(mixture, size * steps / 2))


def response(raw, seconds, period, hbo=1e-6, hbr=-0.3e-6):
    """Give the optical density of a response to a stimulus in every period."""
    unmix = beer_lambert_law(mne.io.RawArray(np.eye(2), raw.info), 6).get_data()
    stimulus = (raw.times - 20) % period < seconds
    course = np.convolve(stimulus, stats.gamma.pdf(raw.times, 6))[: raw.n_times]
    return np.outer(np.linalg.solve(unmix, [hbo, hbr]), course / course.max())


def analysed(data, sfreq=10.0):
    band = signal.butter(3, (0.01, 0.5), "band", fs=sfreq, output="sos")
    return signal.sosfiltfilt(band, data)


def gain(truth, moved, cleaned):
    before, after = (x.get_data() - truth.get_data() for x in (moved, cleaned))
    sfreq = truth.info["sfreq"]
    return 10 * np.log10(analysed(before, sfreq).var() / analysed(after, sfreq).var())


@pytest.mark.parametrize("sfreq", [4.0, 7.81, 25.0])
def test_motion_too_small_to_annotate_is_repaired_and_logged(sfreq):
    truth = calm(sfreq)
    moved = jolted(truth)
    assert len(annotate_motion(moved)) == 0
    cleaned, log = MotionClean().apply(moved, return_log=True)
    assert gain(truth, moved, cleaned) > 4
    spans = [[(x.start, x.stop) for x in log if x.channel == y] for y in log.ch_names]
    assert spans[0] == spans[1]
    changes = np.diff(cleaned.get_data() - moved.get_data())
    for start, stop in spans[0]:
        changes[:, max(start - 1, 0) : stop] = 0
    assert_allclose(changes, 0, atol=1e-15)


def test_the_partner_shows_what_one_channel_cannot():
    truth = calm()
    moved = jolted(truth)
    alone = MotionClean(sfreq=10.0).apply(moved.get_data())
    together = gain(truth, moved, MotionClean().apply(moved))
    assert -0.1 < gain(truth, moved, with_data(moved, alone)) < together - 3


def test_haemoglobin_is_cleaned_as_optical_density_is():
    moved = jolted(calm())
    spans = mne.Annotations(JOLTS - 3, 6, "BAD_motion")
    moved.set_annotations(spans)
    first = beer_lambert_law(MotionClean().apply(moved), 6).get_data()
    haemoglobin = beer_lambert_law(moved, 6)
    second = MotionClean().apply(haemoglobin).get_data()
    removed = analysed(haemoglobin.get_data() - first).std(axis=1)
    assert (analysed(first - second).std(axis=1) < 0.1 * removed).all()


def test_three_wavelengths_of_which_one_drops_out():
    pair = calm()
    noise = np.random.default_rng(0).normal(scale=2e-4, size=pair.n_times)
    rows = np.vstack([pair.get_data(), pair.get_data().mean(axis=0) + noise])
    info = mne.create_info([*pair.ch_names, "S1_D1 805"], 10.0, "fnirs_od")
    truth = mne.io.RawArray(rows, info)
    moved = jolted(truth, mixture=(1.0, 0.5, 0.2))
    assert gain(truth, moved, MotionClean().apply(moved)) > 4
    moved[2, 1000:1200] = np.nan
    with pytest.warns(RuntimeWarning, match="NaN"):
        cleaned = MotionClean().apply(moved)
    assert gain(*(x.pick([0, 1]) for x in (truth, moved, cleaned))) > 4


@pytest.mark.parametrize(("seconds", "period"), [(1, 90), (20, 50)])
@pytest.mark.parametrize("hbo", [1e-6, 5e-6])
def test_a_response_in_a_calm_recording_is_untouched(seconds, period, hbo):
    raw = calm()
    data = raw.get_data() + response(raw, seconds, period, hbo, -hbo / 3)
    assert_array_equal(MotionClean().apply(with_data(raw, data)).get_data(), data)


@pytest.mark.parametrize("hbr", [-0.3e-6, 0.3e-6])
def test_the_response_is_kept_whatever_hbr_does(hbr):
    moved = jolted(calm(), 0.02)
    added = response(moved, 8, 31, hbr=hbr)
    alone, both = (
        MotionClean().apply(with_data(moved, moved.get_data() + x)) for x in (0, added)
    )
    got, truth = (
        analysed(beer_lambert_law(with_data(moved, x), 6).get_data())
        for x in (both.get_data() - alone.get_data(), added)
    )
    assert_allclose((got * truth).sum(axis=1) / (truth**2).sum(axis=1), 1, atol=0.12)


@pytest.mark.parametrize("sfreq", [5.0, 25.0])
def test_the_response_to_walking_outlives_the_steps(sfreq):
    raw = calm(sfreq)
    added = response(raw, 20, 50)
    onsets = np.arange(20, 280, 50)
    walk, _ = add_motion(raw, "gait", size=8, onsets=onsets, duration=20)
    cleaned = MotionClean().apply(with_data(raw, walk.get_data() + added))
    error = cleaned.get_data() - raw.get_data() - added
    assert error.std() < (walk.get_data() - raw.get_data()).std() / 5
    assert analysed(error, sfreq).std() < 0.1 * analysed(added, sfreq).std()


def test_threshold_protection_and_annotations_hold_for_small_motion():
    moved = jolted(calm())

    def changed(raw, **options):
        change = MotionClean(**options).apply(raw).get_data() - raw.get_data()
        return raw.times[1:][np.abs(np.diff(change)).max(axis=0) > 1e-15]

    assert len(changed(moved, threshold=5)) == 0
    times = changed(moved, protect=mne.Annotations(100, 100, "task"))
    assert times.min() < 100 < 200 < times.max()
    assert not ((times > 100) & (times < 200)).any()
    times = changed(moved.set_annotations(mne.Annotations(50, 8, "BAD_motion")))
    assert (times.min(), times.max()) == (50, 58)


def test_an_annotated_slide_is_removed_though_it_is_not_abrupt():
    truth = calm().set_annotations(mne.Annotations(100, 10, "BAD_motion"))
    data = truth.get_data() + 0.05 * np.clip((truth.times - 100) / 10, 0, 1)
    cleaned = MotionClean().apply(with_data(truth, data)).get_data()
    assert_allclose(cleaned[:, -1], truth.get_data()[:, -1], atol=0.005)


@pytest.mark.filterwarnings("ignore:Most of")
@pytest.mark.parametrize("sfreq", [0.5, 1.0, 10.0])
def test_channels_that_copy_each_other_without_noise(sfreq):
    times = np.arange(300 * sfreq) / sfreq
    wave = np.sin(0.2 * times)
    info = mne.create_info(["S1_D1 hbo", "S1_D1 hbr"], sfreq, ["hbo", "hbr"])
    moved = mne.io.RawArray(np.outer([1, -0.3], wave + 1e4 * (times > 150)), info)
    cleaned = MotionClean().apply(moved).get_data()
    assert np.abs(cleaned[0] - wave).max() < 5


def test_no_span_varies_more_than_it_did():
    """Each step goes against a swing of the blood flow, and so hides it."""
    raw = calm()
    data = raw.get_data()
    for start in 10 * JOLTS:
        piece = data[:, start : start + 60]
        piece[:] = piece[:, :1] + np.diff(piece, prepend=piece[:, :1])
    moved = with_data(raw, data).set_annotations(mne.Annotations(JOLTS, 6, "BAD_mov"))
    cleaned = MotionClean().apply(moved).get_data()
    assert (cleaned != data).any()
    for start in 10 * JOLTS:
        before, after = (x[:, start : start + 60].std(axis=1) for x in (data, cleaned))
        assert (after <= before * (1 + 1e-9)).all()


def test_a_walk_without_a_pause_is_cleaned_with_what_rest_taught():
    raw = calm()
    walk, _ = add_motion(raw, "gait", size=5, onsets=[0], duration=300)
    cleaned = MotionClean().fit(raw).apply(walk)
    error = cleaned.get_data() - raw.get_data()
    assert error.std() < (walk.get_data() - raw.get_data()).std() / 5
    assert analysed(error).std() < 0.2 * analysed(raw.get_data()).std()
