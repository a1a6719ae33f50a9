"""What ``apply`` promises, for every cleaner."""

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scenes import as_intensity, assert_same_cleaning, cut_epochs, make_scene, with_data
from sklearn.base import clone


def test_input_is_untouched_unless_asked(cleaner, scene):
    raw = scene.annotated()
    cleaned = cleaner.apply(raw)
    assert_array_equal(raw.get_data(), scene.raw.get_data())
    assert (len(raw.annotations), raw.info["description"]) == (1, None)
    assert cleaner.apply(raw, copy=False) is raw
    assert_array_equal(raw.get_data(), cleaned.get_data())


def test_interrupt_leaves_no_half_cleaned_data(cleaner, eeg, monkeypatch):
    raw = eeg.annotated()
    write, calls = type(raw).__setitem__, []

    def interrupt_second_write(self, item, value):
        calls.append(item)
        write(self, item, value)
        if len(calls) == 2:
            raise KeyboardInterrupt

    monkeypatch.setattr(type(raw), "__setitem__", interrupt_second_write)
    with pytest.raises(KeyboardInterrupt):
        cleaner.apply(raw, copy=False)
    assert_array_equal(raw.get_data(), eeg.raw.get_data())
    assert (len(raw.annotations), raw.info["description"]) == (1, None)


def test_all_else_comes_back_as_it_was(cleaner, eeg):
    extra = mne.create_info(
        ["MEG", "STI", "S1_D1 760"], 128.0, ["mag", "stim", "fnirs_od"]
    )
    moved = eeg.raw.get_data()[0]
    others = mne.io.RawArray([moved, np.arange(len(moved)) % 7, moved], extra)
    raw = eeg.raw.set_montage("easycap-M1").add_channels([others]).crop(1.0)
    raw.info["bads"] = ["Cz"]
    raw.set_eeg_reference(projection=True)
    cleaned = cleaner.apply(raw)

    same = (cleaned.get_data() == raw.get_data()).all(axis=1)
    assert {"Cz", "Pz", "ACC", "MEG", "STI"} <= set(np.array(raw.ch_names)[same])
    assert not same[0]
    assert cleaned.first_samp == raw.first_samp
    assert type(cleaner).__name__ + "(" in cleaned.info["description"]
    assert "spans='auto'" in cleaned.info["description"]
    cleaned.info["description"] = None
    assert mne.utils.object_diff(cleaned.info, raw.info) == ""


def test_epochs_keep_their_metadata_and_do_not_mix(cleaner, eeg):
    epochs = cut_epochs(eeg.annotated(), 2.0, metadata=pd.DataFrame({"n": range(10)}))
    cleaned = cleaner.fit(epochs).apply(epochs)
    assert cleaned.metadata.equals(epochs.metadata)
    assert_array_equal(cleaned.events, epochs.events)
    changed = (cleaned.get_data() != epochs.get_data()).any(axis=(1, 2))
    assert np.flatnonzero(changed).tolist() == [4, 5]
    assert len(cleaned.annotations) == 0

    factors = np.where(np.arange(10) == 5, 1.0, -3.0)[:, None, None]
    other = epochs.copy().apply_function(
        lambda x: x * factors, "all", channel_wise=False
    )
    assert_same_cleaning(cleaner.apply(other)[5], cleaned[5], epochs[5])


def test_eeg_changes_only_in_spans_and_gets_no_step(cleaner, eeg):
    drift = 0.06 + 2e-4 * eeg.raw.times
    raw = with_data(eeg.annotated(), eeg.raw.get_data() + drift)
    cleaned = cleaner.apply(raw).get_data()
    outside = np.r_[: eeg.span.start, eeg.span.stop : raw.n_times]
    assert_array_equal(cleaned[:, outside], raw.get_data()[:, outside])
    assert eeg.gain(cleaned - drift) > 6
    edges = np.diff(cleaned[0])[[eeg.span.start - 1, eeg.span.stop - 1]]
    assert np.abs(edges).max() < np.abs(np.diff(eeg.truth[0])).max()


def test_fnirs_loses_its_shift_and_else_changes_by_a_constant(cleaner, fnirs):
    shift = 0.2 * np.clip((fnirs.raw.times - fnirs.onset) / fnirs.duration, 0, 1)
    data = fnirs.raw.get_data()
    data[:2] += shift
    raw = with_data(fnirs.annotated(ch_names=["S1_D1 850"]), data)
    change = (cleaner.apply(raw).get_data() - data)[:2]
    assert_array_equal(change[:, : fnirs.span.start], 0)
    after = change[:, fnirs.span.stop :]
    assert np.ptp(after, axis=1).max() < 1e-12
    assert_allclose(after, -0.2, atol=0.04)


def test_intensity_is_cleaned_as_optical_density(cleaner, fnirs):
    intensity = as_intensity(fnirs.raw)
    cleaned = cleaner.apply(intensity).get_data()[:-1]
    expected = cleaner.apply(fnirs.raw).get_data()[:-1]
    assert_same_cleaning(-np.log(cleaned / 0.3), expected, fnirs.raw.get_data()[:-1])


def test_nothing_crosses_a_boundary_a_skip_or_a_long_gap(cleaner, scene):
    cleaner.fit(scene.raw)
    cut = scene.span.start + (scene.span.stop - scene.span.start) // 2
    sfreq = scene.raw.info["sfreq"]
    for barrier in "EDGE boundary", "boundary", "BAD_ACQ_SKIP", "NaN":
        raw, results = scene.annotated(), []
        if barrier == "NaN":
            raw[:-1, cut - 70 : cut + 2] = np.nan
        else:
            raw.annotations.append(cut / sfreq, 2 / sfreq, barrier)
        for factor in 1.0, -2.0:
            data = raw.get_data()
            data[:, :cut] *= factor
            if barrier == "NaN":
                with pytest.warns(RuntimeWarning, match="NaN"):
                    results.append(cleaner.apply(with_data(raw, data)).get_data())
            else:
                results.append(cleaner.apply(with_data(raw, data)).get_data())
            assert_array_equal(np.isnan(results[-1]), np.isnan(data))
        later = [result[:, cut + 2 :] for result in results]
        if barrier == "NaN" and scene.kind == "fnirs":
            later = [x - x[:, :1] for x in later]  # a shift is carried over a gap
        assert_same_cleaning(*later, raw)


def test_events_stay_and_repaired_motion_is_lifted(cleaner, eeg):
    raw = eeg.annotated(ch_names=())
    raw.annotations.append([2.0, 9.0, 15.0], 0.0, ["stimulus", "motion", "zebra"])
    cleaned = clone(cleaner).set_params(picks=["Fz", "Cz"]).apply(raw)
    for before, after in zip(
        *map(mne.events_from_annotations, (raw, cleaned)), strict=True
    ):
        assert_array_equal(before, after)
    assert cleaned.annotations.description[1] == "BAD_motion"
    assert cleaned.annotations.ch_names[1] == ("Pz",)

    marked = cleaner.apply(eeg.annotated(), annotate="motion_corrected").annotations
    assert list(marked.description) == ["motion_corrected"]
    assert (marked.onset[0], marked.duration[0]) == (eeg.onset, eeg.duration)
    assert marked.ch_names[0] == ("Fz", "Cz")


def test_clean_signal_is_left_alone(cleaner, scene):
    calm = with_data(scene.raw, make_scene(scene.kind, seed=2).truth)
    cleaned, log = cleaner.apply(calm, return_log=True)
    assert_array_equal(cleaned.get_data(), calm.get_data())
    assert "found no motion" in repr(log)


def test_annotation_for_all_is_lifted_though_one_channel_lay_still(cleaner, scene):
    assert len(cleaner.apply(scene.annotated(ch_names=())).annotations) == 0
