"""Every cleaner is an estimator that fits, applies and is saved in the same way."""

import inspect
import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from registry import CLEANERS
from scenes import assert_same_cleaning, cut_epochs, make_scene, walking
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

import mne_motionclean as mc
from mne_motionclean._core.cleaning import find_motion
from mne_motionclean.cleaners import named_cleaners


def test_every_method_is_exported_and_registered():
    registered = {type(cleaner).__name__ for cleaner in CLEANERS}
    assert set(named_cleaners()) == registered - {"ComponentCleaner"}


def test_shared_parameters_are_keyword_only_and_documented(cleaner):
    parameters = inspect.signature(type(cleaner)).parameters
    shared = {"picks": None, "spans": "auto", "sfreq": None, "n_jobs": None}
    shared["aggressive"] = None
    if not isinstance(cleaner, mc.SensorRegression):
        shared["sensors"] = None
    for name, default in shared.items():
        assert parameters[name].kind is inspect.Parameter.KEYWORD_ONLY
        assert parameters[name].default == default
    for name in parameters:
        assert f"\n{name} : " in inspect.getdoc(cleaner)


def test_motion_is_found_and_removed(cleaner, scene):
    cleaned, log = cleaner.apply(scene.raw, return_log=True)
    assert scene.gain(cleaned, 0) > 6
    assert scene.gain(cleaned, 1) > 6
    assert_array_equal(cleaned.get_data()[2:], scene.raw.get_data()[2:])
    table = log.to_data_frame()
    assert table.channel.tolist() == scene.raw.ch_names[:2]
    assert (table.removed_rms > table.kept_rms).all()
    assert np.abs(table.onset - scene.onset).max() < scene.duration / 2


def test_aggressive_and_sensors_reach_detection(cleaner, eeg):
    moved = walking(2)[0].crop(40, 70)
    for options in {"aggressive": True}, {"aggressive": None, "sensors": "ACC"}:
        found = find_motion(clone(cleaner).set_params(**options), moved, None)
        assert found.channels[0].moved_share == pytest.approx(1 / 3, abs=0.05)


def test_whole_recording_keeps_its_mean(cleaner, scene):
    cleaned = cleaner.set_params(spans="all").apply(scene.raw).get_data()
    before = scene.raw.get_data()
    assert cleaned[0].std() < before[0].std()
    np.testing.assert_allclose(cleaned.mean(axis=1), before.mean(axis=1), atol=1e-12)


def test_unfitted_apply_keeps_nothing_and_equals_fitting(cleaner, scene):
    attributes = set(vars(cleaner))
    direct = cleaner.apply(scene.raw)
    assert set(vars(cleaner)) == attributes
    assert_same_cleaning(cleaner.fit_transform(scene.raw), direct, scene.raw)


def test_fitted_cleaner_works_on_another_recording(cleaner, eeg):
    other = make_scene(seed=1)
    other.raw.reorder_channels(other.raw.ch_names[::-1])
    cleaned = cleaner.fit(eeg.raw).apply(other.raw)
    for raw in (cleaned, other.raw):
        raw.reorder_channels(eeg.raw.ch_names)
    assert other.gain(cleaned) > 6


def test_fitted_cleaner_survives_saving_and_pickling(cleaner, scene, tmp_path):
    expected = cleaner.fit(scene.raw).apply(scene.raw)
    cleaner.save(tmp_path / "cleaner.h5")
    for copy in (
        mc.read_cleaner(tmp_path / "cleaner.h5"),
        pickle.loads(pickle.dumps(cleaner)),
    ):
        assert repr(copy) == repr(cleaner)
        assert copy.ch_names_ == cleaner.ch_names_
        assert_array_equal(copy.apply(scene.raw).get_data(), expected.get_data())
    assert not hasattr(clone(cleaner), "ch_names_")


def test_result_does_not_depend_on_workers(cleaner, eeg):
    alone = cleaner.apply(eeg.raw).get_data()
    assert_array_equal(cleaner.set_params(n_jobs=2).apply(eeg.raw).get_data(), alone)


def test_arrays_are_cleaned_like_recordings(cleaner, scene):
    if cleaner.sensors:
        pytest.skip("an array has no named sensors")
    raw = scene.raw.copy().drop_channels("ACC")
    epochs = cut_epochs(raw, raw.times[-1] // 3)
    for inst in raw, epochs, raw.copy().pick([0]):
        expected = clone(cleaner).apply(inst).get_data().squeeze()
        on_array = clone(cleaner).set_params(sfreq=raw.info["sfreq"])
        cleaned = on_array.transform(inst.get_data().squeeze())
        # An array does not say which two fNIRS channels share their spans.
        if raw.get_channel_types()[0] == "eeg" or cleaned.ndim == 1:
            assert_same_cleaning(cleaned, expected, inst.get_data().squeeze())
        assert cleaned.shape == expected.shape


def test_second_step_of_a_pipeline_sees_the_spans(cleaner, scene):
    for raw in scene.raw, scene.annotated():
        _, first = clone(cleaner).apply(raw, return_log=True)
        pipeline = make_pipeline(clone(cleaner), mc.WPD(rejection="lowest")).fit(raw)
        _, second = pipeline[1].apply(pipeline[0].transform(raw), return_log=True)
        assert [(x.channel, x.start, x.stop) for x in second] == [
            (x.channel, x.start, x.stop) for x in first
        ]
        assert len(pipeline.transform(raw).annotations) == 0


def test_wrong_calls_raise_and_alter_nothing(cleaner, eeg):
    before = eeg.raw.get_data()
    with pytest.raises(ValueError, match="Crop them"):
        cleaner.fit(eeg.raw, reference=eeg.raw.copy().crop(0, 5))
    assert not hasattr(cleaner, "ch_names_")
    cleaner.fit(eeg.raw)
    with pytest.raises(ValueError, match="fitted at 128 Hz"):
        cleaner.apply(make_scene(sfreq=200).raw)
    with pytest.raises(ValueError, match=r"lacks the fitted channels \['Cz'\]"):
        cleaner.apply(eeg.raw.copy().drop_channels("Cz"))
    with pytest.raises(ValueError, match="spans must be"):
        cleaner.set_params(spans="everything").apply(eeg.raw, copy=False)
    assert_array_equal(eeg.raw.get_data(), before)
    assert eeg.raw.info["description"] is None
