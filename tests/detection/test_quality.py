"""Gaps, padding, joins and silence are no motion, and cost the repair little."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scenes import as_intensity, cut_epochs, make_scene, with_data

from mne_motionclean import WPDCCA, MotionClean, Spline
from mne_motionclean.simulation import simulate_recording

each_kind_of_cleaner = pytest.mark.parametrize(
    "cleaner", [MotionClean(), WPDCCA(), Spline()], ids=repr
)


def still(kind="eeg", offset=0.0):
    raw = simulate_recording(kind, duration={"eeg": 60, "fnirs": 300}[kind])[
        1
    ].set_annotations(None)
    return with_data(raw, raw.get_data() + offset)


@each_kind_of_cleaner
@pytest.mark.parametrize("kind", ["eeg", "fnirs"])
@pytest.mark.parametrize("filler", [np.nan, 0.0])
def test_lost_packets_stay_lost_and_cost_little(cleaner, kind, filler):
    scene = make_scene(kind)
    offset = 3000 * scene.truth[0].std()
    data = scene.raw.get_data() + offset
    whole = scene.gain(cleaner.apply(with_data(scene.raw, data)))
    lost = np.arange(data.shape[1]) % 97 > 94
    data[:, lost] = filler
    cleaned, log = cleaner.apply(with_data(scene.raw, data), return_log=True)
    cleaned = cleaned.get_data()
    assert_array_equal(cleaned[:, lost], data[:, lost])
    assert np.isfinite(cleaned[:, ~lost]).all()
    assert scene.gain(np.where(lost, np.nan, cleaned)) > whole - 1
    logged = [x for x in log if x.channel == log.ch_names[0] and x.status == "skipped"]
    assert sum(x.stop - x.start for x in logged) == lost.sum()


def test_lost_packets_in_epochs_and_under_mains_hum_are_no_motion():
    raw = still()
    data = raw.get_data() + 3e-4 * np.sin(2 * np.pi * 50 * raw.times)
    data[:, np.arange(raw.n_times) % 256 // 12 == 7] = np.nan
    for inst in with_data(raw, data), cut_epochs(with_data(raw, data)):
        assert_array_equal(MotionClean().apply(inst).get_data(), inst.get_data())


@pytest.mark.parametrize("kind", ["eeg", "fnirs"])
@pytest.mark.parametrize("part", [slice(1), slice(40), slice(-28, None)], ids=str)
def test_zeros_that_pad_a_recording_are_left_out(kind, part):
    raw = still(kind, offset=0.5)
    raw[:, part] = 0
    cleaned = MotionClean().apply(raw)
    assert_array_equal(cleaned.get_data(), raw.get_data())
    assert not len(cleaned.annotations)


@pytest.mark.filterwarnings("ignore:Some data could not be repaired. clipped")
def test_zeros_of_a_coarse_signal_are_samples():
    counts = np.round(still().get_data() / 2e-5)
    assert (counts == 0).mean() > 0.3
    _, log = MotionClean(sfreq=256).apply(counts, return_log=True)
    assert not [entry for entry in log if entry.reason == "lost samples"]


@pytest.mark.parametrize("early", [0.0, 0.5, -0.5])
@pytest.mark.parametrize(
    "label", ["-99", "break cnt", "New Segment/", "New Segment", "boundary"]
)
def test_a_join_is_no_motion(label, early):
    raw = still()
    raw[:, 7680:] = raw.get_data()[:, 7680:] + 8e-4
    raw.annotations.append((7680 - early) / 256, 0, label)
    assert_array_equal(MotionClean().apply(raw).get_data(), raw.get_data())


@pytest.mark.parametrize("early", [0.5, -0.5])
def test_a_pause_marked_between_samples_is_no_motion(early):
    raw = still(offset=-0.05)
    raw[:, 7681:8193] = 1.0
    raw.annotations.append((7681 - early) / 256, 2, "BAD_ACQ_SKIP")
    assert_array_equal(MotionClean().apply(raw).get_data(), raw.get_data())


@pytest.mark.filterwarnings("ignore:Some data could not be repaired. near-silent")
@pytest.mark.parametrize("kind", ["eeg", "fnirs"])
@pytest.mark.parametrize("share", [0.3, 0.7])
@pytest.mark.parametrize("cause", ["noise", "weak signal", "marked"])
def test_an_unplugged_stretch_does_not_set_the_quiet_level(kind, share, cause):
    raw = still(kind)
    data, cut = raw.get_data(), round(share * raw.n_times)
    data -= data.mean(axis=1, keepdims=True)
    if cause == "noise":
        data[:, :cut] = np.random.default_rng(0).normal(size=cut) * data.std() / 200
    else:
        data[:, :cut] /= 6 if cause == "marked" else 100
    if cause == "marked":
        raw.annotations.append(0, raw.times[cut], "BAD_unplugged")
    cleaned = MotionClean().apply(with_data(raw, data)).get_data()
    later = slice(cut + raw.n_times // 20, None)
    assert (cleaned - data)[:, later].std(axis=1).max() < 0.05 * data[:, later].std()


def test_quiet_fnirs_between_violent_bursts_is_not_silence():
    raw = still("fnirs")
    data = raw.get_data()
    bursts = np.random.default_rng(0).normal(size=raw.n_times) * (raw.times % 75 > 55)
    moved = with_data(raw, data + 300 * data.std() * bursts)
    _, log = MotionClean().apply(moved, return_log=True)
    assert {entry.status for entry in log} == {"repaired"}


@pytest.mark.filterwarnings("ignore:Most of")
@pytest.mark.parametrize("size", [10, 100])
def test_rest_beside_steady_walking_is_not_silence(size):
    raw = still()
    gait = sum(np.sin(2 * np.pi * 1.8 * k * raw.times) / k**2 for k in range(1, 6))
    walking = raw.get_data() + size * 1.5e-5 * gait * (raw.times > 25)
    _, log = MotionClean().apply(with_data(raw, walking), return_log=True)
    assert {entry.status for entry in log} == {"repaired"}


@each_kind_of_cleaner
@pytest.mark.filterwarnings("ignore:Some data could not be repaired. intensity")
@pytest.mark.parametrize("length", [1, 120])
@pytest.mark.parametrize("value", [0.0, -1e-3])
def test_a_dark_wavelength_does_not_spoil_its_pair(cleaner, length, value):
    raw = as_intensity(make_scene("fnirs").raw)
    expected = cleaner.apply(raw).get_data()
    raw[0, 700 : 700 + length] = value
    cleaned = cleaner.apply(raw).get_data()
    assert (cleaned[:4] > 0).all()
    assert_allclose(cleaned[:2], expected[:2], rtol=0.06)
    assert_allclose(cleaned[1], expected[1], rtol=0.01)


@pytest.mark.parametrize("lowest", [0.0, -np.pi])
def test_phase_is_cleaned_across_its_wraps(lowest):
    scene = make_scene("fnirs")
    info = mne.create_info(scene.raw.ch_names[:4], 8.0, "fnirs_fd_phase")
    moved = scene.raw.get_data()[:4]
    cleaned = MotionClean().apply(mne.io.RawArray(moved % (2 * np.pi) + lowest, info))
    phase = cleaned.get_data() - lowest
    assert ((phase >= 0) & (phase <= 2 * np.pi)).all()
    expected = MotionClean().apply(scene.raw).get_data()[:4]
    assert_allclose(np.angle(np.exp(1j * phase)), expected, atol=1e-6)


@pytest.mark.parametrize("seconds", [18, 42])
def test_the_ripple_before_a_late_contact_is_not_taken_for_quiet(seconds):
    raw = still()
    raw[1, : seconds * 256] = 0
    raw.resample(100)
    with pytest.warns(RuntimeWarning, match="near-silent"):
        cleaned = MotionClean().apply(raw)
    assert_array_equal(*(x.get_data(1, tmin=seconds + 3) for x in (raw, cleaned)))


def test_a_channel_often_at_its_rail_is_advised_to_be_marked_bad():
    raw = still()
    below = 1e-4 * (raw.times > 0.4 * raw.times[-1])
    raw[1, :] = np.minimum(0.1875 + 1e-5 - below + raw.get_data(1), 0.1875)
    name = raw.ch_names[1]
    with pytest.warns(RuntimeWarning, match=rf'limit for much of {name}\..*"bads"'):
        MotionClean().apply(raw)


def test_saturation_that_a_filter_overshoots_is_clipping():
    scene = make_scene()
    data = scene.raw.get_data()
    data[0, 1150:1250], data[0, [1149, 1250]] = 3e-3, 3.3e-3
    with pytest.warns(RuntimeWarning, match="clipped"):
        cleaned, log = MotionClean().apply(with_data(scene.raw, data), return_log=True)
    assert [(x.start, x.stop) for x in log if x.status != "repaired"] == [(1150, 1250)]
    assert np.abs(cleaned.get_data(0)).max() < 3e-4
