"""Detection finds motion where it was put, and not in what only resembles it."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scenes import DATE, make_scene, with_data
from scipy.signal.windows import tukey
from scipy.stats import gamma

from mne_motionclean import MotionClean, annotate_motion
from mne_motionclean.simulation import add_motion, simulate_recording


def calm(kind="eeg", **options):
    return simulate_recording(kind, **options)[1].set_annotations(None)


def large(annotations):
    """Leave out the small motion of fNIRS, which takes in its restless surroundings."""
    return annotations[np.array(["motion" not in x for x in annotations.extras], bool)]


def covered(raw, annotations):
    mask = np.zeros((len(raw.ch_names), raw.n_times), bool)
    for span in annotations:
        inside = np.abs(raw.times - span["onset"] - span["duration"] / 2)
        rows = [raw.ch_names.index(name) for name in span["ch_names"]]
        mask[rows] |= inside <= span["duration"] / 2
    return mask


@pytest.mark.parametrize("motion", ["sway", "tug", "pop", "gait"])
@pytest.mark.parametrize(("kind", "duration"), [("eeg", 90), ("fnirs", 400)])
def test_motion_is_found_and_little_else(kind, duration, motion):
    moved, truth = add_motion(calm(kind, duration=duration), motion, coverage=0.1)
    found = covered(moved, large(annotate_motion(moved)))
    energy = (moved.get_data() - truth.get_data()) ** 2
    assert energy[found].sum() > 0.95 * energy.sum()
    near = truth.annotations.copy()
    near.onset, near.duration = near.onset - 1.5, near.duration + 3
    assert found[~covered(moved, near)].mean() < 0.03


@pytest.mark.parametrize(
    "name", ["alpha", "blink", "muscle", "hum", "drift", "settling", "heart"]
)
@pytest.mark.filterwarnings("ignore:These seem to be bad channels:RuntimeWarning")
def test_eeg_that_is_large_but_not_moved(name):
    raw = calm(duration=120)
    times, size = raw.times, raw.get_data().std()
    burst = np.zeros(raw.n_times)
    burst[5120:5888] = tukey(768)
    added = {
        "alpha": 6 * burst * np.sin(2 * np.pi * 10 * times),
        "blink": 12 * np.exp(-(((times % 7 - 3) / 0.15) ** 2)),
        "muscle": 3
        * burst
        * np.diff(np.random.default_rng(0).normal(size=len(times) + 1)),
        "settling": 100 * np.exp(-times / 30),
        "heart": 60 * np.exp(-(((times % 1.2 - 0.5) / 0.02) ** 2)),
        "hum": 100 * np.sin(2 * np.pi * 50 * times),
        "drift": 3000 + 5 * times + 40 * np.sin(2 * np.pi * times / 150),
    }[name]
    found = annotate_motion(with_data(raw, raw.get_data() + size * added))
    assert len(found) <= (3 if name == "blink" else 0)  # of 68 blinks


def test_a_lasting_step_gets_a_span_that_hugs_it():
    raw = calm(duration=120, n_channels=1)
    (span,) = annotate_motion(with_data(raw, raw.get_data() + 1e-2 * (raw.times > 60)))
    assert 57 < span["onset"] < 60 < span["onset"] + span["duration"] < 63


@pytest.mark.parametrize("sfreq", [100, 250, 1000])
def test_sudden_alpha_over_white_noise_is_no_pop(sfreq):
    times = np.arange(60 * sfreq) / sfreq
    bursts = 8 * np.sin(2 * np.pi * 10 * times) * (times % 20 > 16)
    data = bursts + np.random.default_rng(0).normal(size=(1, len(times)))
    assert (
        len(annotate_motion(mne.io.RawArray(data, mne.create_info(1, sfreq, "eeg"))))
        == 0
    )


def test_hum_hides_no_motion():
    scene = make_scene(sfreq=250)
    hum = 2e-3 * np.sin(2 * np.pi * 60 * scene.raw.times)
    found = annotate_motion(with_data(scene.raw, scene.raw.get_data() + hum))
    assert covered(scene.raw, found)[:2, scene.span].mean() > 0.95


@pytest.mark.parametrize("size", [8, 30])
def test_a_strong_haemodynamic_response_is_not_motion(size):
    raw = calm("fnirs", duration=400)
    response = gamma.pdf(raw.times % 80 - 20, 6)
    added = size * raw.get_data().std(axis=1, keepdims=True) * response / response.max()
    assert len(annotate_motion(with_data(raw, raw.get_data() + added))) == 0


def test_fnirs_pair_shares_its_spans():
    scene = make_scene("fnirs")
    scene.raw[1, :] = scene.truth[1]
    assert set(annotate_motion(scene.raw).ch_names) == {("S1_D1 760", "S1_D1 850")}


@pytest.mark.parametrize("date", [None, DATE])
def test_annotations_fit_a_cropped_recording(date):
    scene = make_scene()
    raw = scene.raw.set_meas_date(date).crop(2.0)
    found = annotate_motion(raw)
    expected = MotionClean().apply(raw).get_data()
    assert_array_equal(MotionClean(spans=found).apply(raw).get_data(), expected)
    raw.set_annotations(raw.annotations + found)
    assert set(raw.annotations.description) == {"BAD_motion"}
    assert np.abs(raw.annotations.onset - scene.onset).max() < 1
    for spans in "auto", raw.annotations:
        assert_array_equal(MotionClean(spans=spans).apply(raw).get_data(), expected)


def test_threshold_and_protection_reduce_what_is_flagged():
    scene = make_scene()
    assert len(annotate_motion(scene.raw, threshold=50)) == 0
    scene.raw.annotations.append(9.0, 1.0, "seizure")
    flagged = covered(scene.raw, annotate_motion(scene.raw, protect=["seizure"]))[0]
    assert flagged[scene.raw.time_as_index([8.5, 9.5, 10.5])].tolist() == [
        True,
        False,
        True,
    ]


@pytest.mark.parametrize("bit", [1e-9, 0.05])
def test_sensors_give_the_spans_for_all_channels(bit):
    scene = make_scene()
    data = scene.truth.copy()
    data[-1] = np.round((9.81 + data[-1]) / bit) * bit
    data[-1, 50:60] = np.nan
    (span,) = annotate_motion(with_data(scene.raw, data), sensors=["ACC"])
    assert span["ch_names"] == ("Fz", "Cz", "Pz")
    assert scene.onset - 1.5 < span["onset"] < scene.onset
    assert scene.duration < span["duration"] < scene.duration + 3


def test_wrong_calls_say_what_to_change():
    raw = make_scene().raw
    with pytest.raises(ValueError, match=r"sensors=\['GYRO'\]"):
        annotate_motion(raw, sensors=["GYRO"])
    with pytest.raises(ValueError, match="threshold must be"):
        annotate_motion(raw, threshold=0)
    with pytest.raises(TypeError, match=r"must be an mne\.io\.Raw"):
        annotate_motion(mne.make_fixed_length_epochs(raw))
