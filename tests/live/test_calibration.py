"""Calibrations that are too short or restless, and channels that hold no EEG."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from streams import gain, play

import mne_motionclean as mc
from mne_motionclean import LiveCleaner
from mne_motionclean.simulation import add_motion, simulate_recording

RATE = 128


@pytest.fixture(scope="module")
def still():
    raw = simulate_recording(n_channels=4, sfreq=RATE, duration=90)[1]
    return raw.set_annotations(None)


def tugged(still, onset):
    return add_motion(still, "tug", onsets=[onset], duration=3, size=20)[0].get_data()


def test_a_fit_on_a_moment_is_warned_of(still):
    with pytest.warns(RuntimeWarning, match="too short to learn .* at least 4 s"):
        mc.MotionClean().fit(still.copy().crop(0, 2))


def test_a_restless_calibration_is_warned_of(still):
    short = still.copy().crop(0, 45)
    moved = add_motion(short, "tug", onsets=[0], duration=21, size=3)[0]
    live = LiveCleaner(
        mc.MotionClean(aggressive=False), info=still.info, calibration=20
    )
    with pytest.warns(RuntimeWarning, match="calibrate again at rest|calmer stretch"):
        live.process(moved.get_data())


@pytest.mark.parametrize("noise", [0, 1e-7], ids=["constant", "amplifier"])
@pytest.mark.parametrize("contact", [13, 23])
def test_an_electrode_that_makes_contact_late_is_learned_then(still, noise, contact):
    truth, samples = still.get_data(tmax=45), tugged(still, 40)[:, : 45 * RATE]
    samples[1, : contact * RATE] = np.random.default_rng(0).normal(
        0.1, noise, contact * RATE
    )
    live = LiveCleaner(mc.MotionClean(), info=still.info, calibration=12)
    with pytest.warns(RuntimeWarning) as caught:
        cleaned, _ = play(live, samples)
    said = f"no brain signal in calibration: {still.ch_names[1]} ("
    assert sum(said in str(x.message) for x in caught) == 1
    assert_array_equal(cleaned[:, : 38 * RATE], samples[:, : 38 * RATE])
    assert gain(*(x[1, 38 * RATE :] for x in (truth, samples, cleaned))) > 6


def test_a_headband_that_is_put_on_late_is_learned_anew(still):
    """No other channel shows that the calibration held only noise."""
    truth, samples = still.get_data()[0], tugged(still, 80)[0]
    samples[: 22 * RATE] = np.random.default_rng(0).normal(0, 1e-7, 22 * RATE)
    live = LiveCleaner(mc.MotionClean(sfreq=RATE, aggressive=False), calibration=20)
    with pytest.warns(RuntimeWarning, match="until it has been learned anew"):
        cleaned, _ = play(live, samples)
    assert_array_equal(cleaned[40 * RATE : 78 * RATE], samples[40 * RATE : 78 * RATE])
    assert gain(*(x[78 * RATE :] for x in (truth, samples, cleaned))) > 10


@pytest.mark.parametrize("is_named", [True, False])
def test_clocks_counters_and_markers_typed_as_eeg_pass_unchanged(still, is_named):
    times, rng = still.times[: 30 * RATE], np.random.default_rng(0)
    others = {
        "Timestamp": 1.7e9 + times + rng.uniform(0, 1e-3, len(times)),
        "PacketCounter": np.arange(len(times)) % 256,
        "Marker": 3 * (times % 7 < 0.1),
    }
    if is_named:
        swing = np.sin(9 * times) * (times > 24)
        others["GyroZ"] = rng.normal(0, 0.01, len(times)) + swing
    names = [*others] if is_named else [f"Ch{x}" for x in range(len(others))]
    samples = np.vstack([tugged(still, 24)[:, : len(times)], *others.values()])
    info = mne.create_info([*still.ch_names, *names], RATE, "eeg")
    with pytest.warns(
        RuntimeWarning, match=f"{'.*'.join(names)}.* as (they are|it is)"
    ):
        cleaned, _ = play(
            LiveCleaner(mc.MotionClean(), info=info, calibration=20), samples
        )
    assert_array_equal(cleaned[4:], samples[4:])
    assert gain(still.get_data(tmax=30), samples[:4], cleaned[:4]) > 10


def test_a_channel_that_is_picked_is_cleaned_whatever_its_name(still):
    info, samples = mne.create_info(["Cz", "AUX"], RATE, "eeg"), tugged(still, 14)
    live = LiveCleaner(mc.MotionClean(picks=["Cz", "AUX"]), info=info, calibration=10)
    assert play(live, samples[:2, : 20 * RATE])[1].any(axis=1).all()


def test_a_channel_that_was_not_fitted_passes_as_it_is(still):
    cleaner = mc.MotionClean().fit(still.copy().pick([0, 1, 2]))
    with pytest.warns(RuntimeWarning, match="were not fitted"):
        live = LiveCleaner(cleaner, info=still.info, calibration=5)
    repaired = play(live, tugged(still, 14)[:, : 20 * RATE])[1]
    assert repaired.any(axis=1).tolist() == [True, True, True, False]
