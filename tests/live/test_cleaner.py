"""What a live cleaner takes and gives, whatever the signal."""

import logging
import pickle

import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scenes import make_scene
from streams import cleaned_live, fitted, gain, late_gain, play

import mne_motionclean as mc
from mne_motionclean import LiveCleaner


@pytest.mark.parametrize(
    ("kind", "calibrating"), [("eeg", False), ("eeg", True), ("fnirs", True)]
)
def test_the_cuts_make_no_difference(kind, calibrating):
    scene = make_scene(kind)
    samples = scene.raw.get_data(tmax=scene.onset + 1.5 * scene.duration)
    samples[0, scene.span.start + 30 :][:3] = np.nan

    def live():
        if not calibrating:
            return LiveCleaner(fitted(kind), 2.0)
        seconds = 0.8 * scene.onset
        return LiveCleaner(mc.WPD(), 2.0, info=scene.raw.info, calibration=seconds)

    whole = play(live(), samples)
    assert whole[1].any()
    n_times = samples.shape[1]
    random = np.sort(np.random.default_rng(0).integers(0, n_times, 40).repeat(2))
    for cuts in (np.arange(1, n_times), random):
        assert_array_equal(play(live(), samples, cuts), whole)


@pytest.mark.parametrize(
    ("kind", "delay"), [("eeg", 0.1), ("eeg", 1.3), ("fnirs", 0.3)]
)
def test_it_is_never_further_behind_than_the_delay(kind, delay):
    raw, live, behind = make_scene(kind).raw, LiveCleaner(fitted(kind), delay), 0
    for start in range(0, round(4 * delay * raw.info["sfreq"]), 3):
        chunk = raw.get_data(start=start, stop=start + 3)
        behind += 3 - live.process(chunk).shape[1]
        assert behind / raw.info["sfreq"] <= delay
    assert live.flush().shape[1] == behind == int(delay * raw.info["sfreq"])


@pytest.mark.parametrize(
    ("kind", "method"),
    [
        *(("eeg", x) for x in ("MotionClean", "WPDCCA", "SSA", "MTV", "WaveletSG")),
        *(("fnirs", x) for x in ("MotionClean", "WPDCCA")),
    ],
)
def test_it_comes_near_apply(kind, method):
    scene, cleaner = make_scene(kind), fitted(kind, method)
    scene.raw.crop(tmax=scene.onset + 2 * scene.duration)
    scene.truth = scene.truth[:, : scene.raw.n_times]
    cleaned, repaired = play(LiveCleaner(cleaner, 4.0), scene.raw.get_data())
    assert scene.gain(cleaned) > max(scene.gain(cleaner.apply(scene.raw)) - 3, 10)
    assert repaired[:2, scene.span].mean() > 0.9


def test_one_channel_may_be_a_flat_array():
    scene = make_scene()
    cleaner = mc.MotionClean(sfreq=128).fit(scene.truth[0])
    samples = scene.raw.get_data()[0].astype(np.float32)
    cleaned, repaired = play(LiveCleaner(cleaner), samples, [0, 1, 500])
    assert cleaned.dtype == np.float32
    assert late_gain(scene, cleaned[None]) > 15
    assert_array_equal(cleaned[~repaired], samples[~repaired])


def test_many_channels_take_turns_and_come_out_alike():
    scene = make_scene(n_times=13 * 128)
    rng = np.random.default_rng(0)
    truth = 1e-5 * rng.normal(size=(25, 13 * 128))
    samples = truth + (scene.raw.get_data() - scene.truth)[0]
    cleaner = mc.MotionClean(sfreq=128).fit(truth)
    cleaned, _ = play(LiveCleaner(cleaner), samples)
    assert min(map(gain, *(x[:, 9 * 128 :] for x in (truth, samples, cleaned)))) > 15
    cuts = np.arange(7, samples.shape[1], 7)
    assert_array_equal(play(LiveCleaner(cleaner), samples, cuts)[0], cleaned)


def test_other_channels_are_only_delayed():
    raw = make_scene().raw.set_channel_types({"ACC": "stim"}, on_unit_change="ignore")
    raw.info["bads"] = ["Cz"]
    samples, cleaner = raw.get_data(), mc.MotionClean().fit(raw)
    before = pickle.dumps(cleaner)
    cleaned, repaired = play(LiveCleaner(cleaner), samples)
    assert_array_equal(cleaned[1:], samples[1:])
    assert repaired.any(axis=1).tolist() == [True, False, False, False]
    assert_array_equal(samples, raw.get_data())
    assert pickle.dumps(cleaner) == before
    assert_array_equal(play(LiveCleaner(cleaner), samples[[0, 2]])[0][0], cleaned[0])
    info = raw.reorder_channels(raw.ch_names[::-1]).info
    turned, _ = play(LiveCleaner(cleaner, info=info), samples[::-1])
    np.testing.assert_allclose(turned[::-1], cleaned, atol=1e-9)


@pytest.mark.filterwarnings("ignore:The stream ended during calibration")
@pytest.mark.parametrize("delay", [0.1, 30])
def test_one_long_chunk_comes_out_whole_at_any_delay(delay):
    samples = np.random.default_rng(0).normal(size=70 * 64)
    live = LiveCleaner(mc.MotionClean(sfreq=64), delay, calibration=80)
    assert_array_equal(play(live, samples)[0], samples)


def test_a_stream_after_flush_starts_afresh():
    scene, live = make_scene("fnirs"), LiveCleaner(fitted("fnirs"), 2.0)
    assert play(live, scene.raw.get_data(tmin=38, tmax=53))[1].any()
    assert_array_equal(play(live, scene.truth[:, :100])[0], scene.truth[:, :100])


def test_an_unfitted_cleaner_calibrates_and_says_so(caplog):
    scene, cleaner = make_scene(), mc.MotionClean(sfreq=128)
    samples = scene.raw.get_data()[:3]
    live = LiveCleaner(cleaner, calibration=6.0)
    first = live.process(samples[:, : 6 * 128 - 1])
    assert not live.ready
    logging.getLogger("mne.motionclean").addHandler(caplog.handler)
    try:
        with mne.use_log_level("INFO"):
            rest, _ = play(live, samples[:, 6 * 128 - 1 :])
    finally:
        logging.getLogger("mne.motionclean").removeHandler(caplog.handler)
    assert live.ready
    assert "ready, and cleaning from 6 s on" in caplog.text
    cleaned = np.hstack([first, rest])
    assert_array_equal(cleaned[:, : 6 * 128], samples[:, : 6 * 128])
    assert late_gain(scene, cleaned) > 15
    assert not hasattr(cleaner, "ch_names_")


def test_calibration_waits_for_signal():
    scene = make_scene()
    samples = scene.raw.get_data()[:1]
    samples[:, : 4 * 128] = np.nan
    live = LiveCleaner(mc.MotionClean(sfreq=128), calibration=4.0)
    with pytest.warns(RuntimeWarning, match="no finite"):
        cleaned, _ = play(live, samples)
    assert late_gain(scene, cleaned) > 10


def test_a_stream_that_ends_in_calibration_is_not_passed_off_as_clean():
    live = LiveCleaner(mc.MotionClean(sfreq=128))
    live.process(make_scene().truth)
    with pytest.warns(RuntimeWarning, match="nothing was cleaned"):
        assert live.flush().shape == (4, 128)


def test_another_unit_is_refused_unless_the_stream_declares_it():
    scene = make_scene()
    microvolts, info = 1e6 * scene.raw.get_data(), scene.raw.info
    with pytest.raises(ValueError, match="same unit"):
        cleaned_live(microvolts)
    for channel in info["chs"]:
        channel["unit_mul"] = -6
    cleaned, _ = play(LiveCleaner(fitted(), 2.0, info=info), microvolts)
    expected, _ = cleaned_live(scene.raw.get_data())
    np.testing.assert_allclose(cleaned / 1e6, expected, atol=1e-8)


@pytest.mark.parametrize(
    ("cleaner", "reason"),
    [
        (mc.MotionClean(spans="all"), "needs the whole recording"),
        (mc.MotionClean(spans=["BAD_tug"]), "no annotations"),
        (mc.MotionClean(protect=["seizure"]), "protect=None"),
        (mc.SensorRegression("ACC"), "sensors"),
        (mc.TargetedPCA(), "all motion"),
        (mc.VMD(), "modes"),
        (mc.EEMDCCA(), "modes"),
    ],
)
def test_a_cleaner_that_cannot_work_live_is_refused(cleaner, reason):
    with pytest.raises(ValueError, match=f"can't work live: .*{reason}"):
        LiveCleaner(cleaner)


def test_bad_input_is_explained_and_loses_nothing():
    samples, live = make_scene().truth, LiveCleaner(fitted())
    with pytest.raises(ValueError, match=r"shape \(4, n_times\), got \(50, 4\)"):
        live.process(samples[:, :50].T)
    live.process(samples[:, :50])
    for chunk in (samples[:, 50], samples[None], samples[:2]):
        with pytest.raises(ValueError, match=r"shape \(4, n_times\)"):
            live.process(chunk)
    with pytest.raises(TypeError, match="real numbers"):
        live.process(samples + 0j)
    assert_array_equal(live.flush(), samples[:, :50])

    with pytest.raises(ValueError, match="no sampling rate"):
        LiveCleaner(mc.MotionClean()).process(samples)
    with pytest.raises(TypeError, match="Expected a cleaner"):
        LiveCleaner(mc.MotionClean)
    with pytest.raises(ValueError, match="delay must be from"):
        LiveCleaner(fitted(), 1000)
    with pytest.raises(ValueError, match="less than one sample"):
        LiveCleaner(fitted("fnirs"), 0.1, info=make_scene("fnirs").raw.info)
    with pytest.raises(ValueError, match="fitted at 128 Hz"):
        LiveCleaner(fitted(), info=make_scene(sfreq=100).raw.info)
    with pytest.raises(ValueError, match="too short to learn"):
        LiveCleaner(mc.MotionClean(), info=make_scene().raw.info, calibration=1)
