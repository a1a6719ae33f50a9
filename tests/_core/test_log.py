"""What the log says of trust: retained, min_retained and the methods paragraph."""

from pathlib import Path

import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from registry import CLEANERS
from scenes import DATE, as_intensity, cut_epochs, make_scene, with_data
from sklearn.base import clone

import mne_motionclean as mc
from mne_motionclean._recording.clock import Clock


@pytest.fixture
def eeg():
    return make_scene("eeg")


def real_share(scene, cleaned, entry):
    at = scene.raw.ch_names.index(entry.channel), slice(entry.start, entry.stop)
    return np.corrcoef(scene.truth[at], cleaned.get_data()[at])[0, 1] ** 2


def repairs(log):
    return [entry for entry in log if entry.status == "repaired"]


def two_movements():
    """A slow swing that a repair sees through, and noise that drowns the signal."""
    scene = make_scene("eeg", n_times=40 * 128)
    data = scene.raw.get_data()
    data[0, 21 * 128 : 23 * 128] += 1e-3 * np.random.default_rng(0).normal(size=256)
    raw = with_data(scene.raw, data)
    return raw, mne.Annotations(
        [8, 21], [3, 2], "BAD_move", ch_names=[["Fz", "Cz"], ["Fz"]]
    )


@pytest.mark.parametrize("kind", ["eeg", "fnirs"])
@pytest.mark.parametrize("cleaner", CLEANERS, ids=lambda x: type(x).__name__)
def test_every_cleaner_estimates_what_it_retained(cleaner, kind):
    if kind not in cleaner.modalities:
        return
    scene = make_scene(kind)
    cleaned, log = clone(cleaner).apply(scene.annotated(), return_log=True)
    assert repairs(log)
    for entry in repairs(log):
        assert 0 <= entry.retained <= 1
        error = entry.retained - real_share(scene, cleaned, entry)
        assert abs(error) < 0.25 or kind == "fnirs"  # too few slow waves to be sure
    assert_array_equal(log.to_data_frame()["retained"], [x.retained for x in log])


def test_a_whole_recording_is_held_against_its_calm_part():
    scene = make_scene("eeg", n_times=60 * 128)
    cleaned, log = mc.DWT(spans="all").apply(scene.raw, return_log=True)
    for entry in repairs(log):
        assert entry.retained == pytest.approx(
            real_share(scene, cleaned, entry), abs=0.1
        )
    assert "whole recording" in log.describe()


def test_without_quiet_signal_it_takes_a_fit_to_know(eeg, tmp_path):
    moved = eeg.annotated(ch_names=[]).crop(8, 11, include_tmax=False)
    with pytest.warns(RuntimeWarning, match="little quiet"):
        cleaned, log = mc.DWT().apply(moved, min_retained=0.01, return_log=True)
    assert np.isnan([log.retained, *(x.retained for x in log)]).all()
    assert list(cleaned.annotations.description) == ["BAD_motion"]

    mc.MotionClean().fit(with_data(eeg.raw, eeg.truth)).save(tmp_path / "rest.h5")
    cleaned, log = mc.read_cleaner(tmp_path / "rest.h5").apply(moved, return_log=True)
    real = np.corrcoef(cleaned.get_data()[0], eeg.truth[0, eeg.span])[0, 1] ** 2
    assert log.entries[0].retained == pytest.approx(real, abs=0.15)


@pytest.mark.parametrize("kind", ["eeg", "fnirs"])
def test_a_cleaner_saved_by_the_first_release_estimates_too(kind):
    scene = make_scene(kind)
    cleaner = mc.read_cleaner(Path(__file__).parent / f"format_1/MotionClean_{kind}.h5")
    old, new = (
        x.apply(scene.annotated(), return_log=True)[1].retained
        for x in (cleaner, mc.MotionClean())
    )
    assert old == pytest.approx(new, abs=0.15)


def test_samples_that_were_never_measured_are_not_retained():
    scene = make_scene("fnirs")
    raw = as_intensity(scene.raw).set_annotations(scene.annotated().annotations)
    data, start = raw.get_data(), scene.span.start
    data[0, start + 20 : start + 92] = 0
    with pytest.warns(RuntimeWarning, match="intensity at or below zero"):
        cleaned, log = mc.MotionClean().apply(with_data(raw, data), return_log=True)
    assert repairs(log)[0].retained <= 0.5
    assert [(x.status, x.stop - x.start) for x in log.marked] == [("clipped", 72)]
    assert "BAD_motion" in cleaned.annotations.description


@pytest.mark.parametrize(
    ("annotated", "date"), [(True, None), (True, DATE), (False, DATE)]
)
def test_min_retained_makes_mne_reject_the_poor_spans_alone(annotated, date):
    raw, spans = two_movements()
    raw.set_annotations(spans).set_meas_date(date).crop(4)
    cleaner = mc.MotionClean(spans="auto" if annotated else raw.annotations.copy())
    if not annotated:
        raw.set_annotations(None)
    cleaned, log = cleaner.apply(raw, min_retained=0.3, return_log=True)
    assert_array_equal(cleaned.get_data(), cleaner.apply(raw).get_data())
    (mark,) = cleaned.annotations
    assert (mark["description"], mark["ch_names"]) == ("BAD_motion", ("Fz",))
    assert (mark["onset"], mark["duration"]) == pytest.approx((21, 2))
    epochs = cut_epochs(cleaned, reject_by_annotation=True)
    assert [i for i, why in enumerate(epochs.drop_log) if why] == [4]
    assert log.marked_share == pytest.approx(2 / 36 / 3)
    assert log.bad_epochs == []


def test_the_marks_outlast_a_file_and_a_second_cleaning(tmp_path):
    raw, spans = two_movements()
    cleaned = mc.MotionClean().apply(raw.set_annotations(spans), min_retained=0.3)
    cleaned.save(tmp_path / "clean_raw.fif")
    again = mc.MotionClean().apply(mne.io.read_raw(tmp_path / "clean_raw.fif"))
    assert list(again.annotations.description) == ["BAD_motion"]


def test_on_epochs_the_log_names_those_to_drop():
    raw, spans = two_movements()
    epochs = cut_epochs(raw.set_annotations(spans)).drop([0])
    cleaned, log = mc.MotionClean().apply(epochs, min_retained=0.3, return_log=True)
    assert log.bad_epochs == [4]
    assert 20 * 128 not in cleaned.drop(log.bad_epochs).events[:, 0]
    assert "1 epoch(s) in log.bad_epochs" in log.summary()
    assert mc.MotionClean().apply(epochs, return_log=True)[1].bad_epochs == []


def test_the_paragraph_gives_what_a_paper_needs():
    entries = [
        mc.LogEntry("a", 0, 300, "repaired", retained=0.9),
        mc.LogEntry("a", 500, 600, "repaired", retained=0.1),
        mc.LogEntry("a", 590, 610, "clipped", "clipped"),
        mc.LogEntry("b", 0, 1, "skipped", "lost samples"),
    ]
    clock = Clock(100.0, 1000, np.zeros(1))
    log = mc.CleaningLog(
        "DWT(level=4)",
        ["a", "b"],
        ["eeg", "hbo"],
        entries,
        clock,
        0.3,
        "annotated",
        "A paper",
        "9.9",
    )
    assert log.describe() == (
        "Motion artifacts in 1 EEG and 1 fNIRS channels (10 s at 100 Hz) were corrected"
        " with DWT from mne_motionclean 9.9 (level=4). Motion was repaired only where"
        " it had been marked beforehand. The cleaner was calibrated on the data that it"
        " cleaned. Of the data, counted by channel, 20.0% was"
        " repaired (2 spans in 1 channel). The repairs held an estimated 70% of the"
        " variance of the signal under the motion. Stretches that were outside the"
        " sensor's range or were not estimated to retain at least 30% were left marked"
        " for rejection: 5.5% of the data. Of the data, under 0.1% was missing,"
        " protected or beyond repair, and kept any motion annotation that it had."
        " Reference for the method: A paper. Reference for the software: The"
        " mne_motionclean developers, mne_motionclean, version 9.9."
    )


def test_the_paragraph_says_what_was_fitted_on_and_which_sensors(eeg, tmp_path):
    mc.MotionClean(sensors="ACC").fit(eeg.raw.copy().crop(0, 7)).save(tmp_path / "c.h5")
    log = mc.read_cleaner(tmp_path / "c.h5").apply(eeg.raw, return_log=True)[1]
    assert "fitted on 7 s of data. It used the motion sensors ACC." in log.describe()


def test_the_paragraph_follows_the_cleaner(eeg):
    cleaner = mc.WPDCCA(wavelet="fk4")
    text = cleaner.apply(eeg.raw, return_log=True)[1].describe()
    for part in "wavelet='fk4'", mc.__version__, "Hossain", "detected automatically":
        assert part in text
    calm = cleaner.apply(with_data(eeg.raw, eeg.truth), return_log=True)[1].describe()
    assert "None of the data was repaired. None was left marked" in calm
