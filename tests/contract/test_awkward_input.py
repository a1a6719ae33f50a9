"""Input that is unusual but valid gives the right result, with every cleaner."""

import warnings

import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scenes import DATE, assert_same_cleaning, cut_epochs, make_scene, with_data


def test_unit_and_offset_do_not_matter(cleaner, scene):
    data = scene.raw.get_data()
    expected = cleaner.apply(scene.raw)
    for scale, offset in (1e6, 0.0), (1e-6, 0.0), (1.0, 0.06):
        cleaned = cleaner.apply(with_data(scene.raw, data * scale + offset))
        assert_same_cleaning((cleaned.get_data() - offset) / scale, expected, data)


@pytest.mark.parametrize(
    ("kind", "sfreq"),
    [
        ("eeg", 64),
        ("eeg", 250.3),
        ("eeg", 5000),
        ("fnirs", 2),
        ("fnirs", 7.81),
        ("fnirs", 200),
    ],
)
def test_any_rate(cleaner, kind, sfreq):
    scene = make_scene(kind, sfreq)
    cleaned = cleaner.set_params(picks=[0]).apply(scene.raw)
    assert scene.gain(cleaned) > 5


@pytest.mark.filterwarnings(
    "ignore:(Some data could not|Most of|The data is only):RuntimeWarning"
)
@pytest.mark.parametrize("spans", ["auto", "all", ["moved"]], ids=str)
def test_any_length(cleaner, scene, spans):
    start = scene.span.start
    for length in 1, 2, 7, 8, 13, 101:
        info = scene.raw.info
        raw = mne.io.RawArray(scene.raw.get_data()[:, start : start + length], info)
        raw.annotations.append(0, length // 2 / info["sfreq"], "moved")
        cleaned = cleaner.set_params(spans=spans).apply(raw).get_data()
        assert cleaned.shape == (info["nchan"], length)
        spread = np.ptp(raw.get_data(), axis=1, keepdims=True)
        assert (np.abs(cleaned - raw.get_data()) <= 3 * spread).all()


def test_one_channel_alone(cleaner, scene):
    assert scene.gain(cleaner.apply(scene.raw.copy().pick([0, -1]))) > 6


def test_more_channels_than_samples(cleaner):
    data = np.random.default_rng(0).normal(size=(25, 24))
    data[0, 8:14] += 40
    names = [*map(str, range(24)), "ACC"]
    raw = mne.io.RawArray(data, mne.create_info(names, 64, ["eeg"] * 24 + ["misc"]))
    raw.annotations.append(6 / 64, 10 / 64, "BAD_motion", ch_names=[["0"]])
    cleaned = cleaner.apply(raw).get_data()
    assert np.abs(cleaned[0]).max() < 2 * np.abs(data[0]).max()
    assert_array_equal(cleaned[1:], data[1:])


def test_float32_integer_and_read_only_arrays(cleaner, eeg):
    if cleaner.sensors:
        pytest.skip("an array has no named sensors")
    cleaner.set_params(sfreq=128.0)
    counts = np.round(eeg.raw.get_data()[0] * 1e7)
    expected = cleaner.apply(counts)
    counts.flags.writeable = False
    assert_array_equal(cleaner.apply(counts), expected)
    assert_array_equal(cleaner.apply(counts.astype(np.int16)), expected)
    single = cleaner.apply(counts.astype(np.float32))
    assert_array_equal(single, expected.astype(np.float32), strict=True)


def test_raw_on_disk_and_epochs_with_pending_rejection(cleaner, eeg, tmp_path):
    eeg.raw[2, 300] = 1.0
    eeg.annotated().save(tmp_path / "moved_raw.fif", fmt="double")
    raw = mne.io.read_raw(tmp_path / "moved_raw.fif")
    assert_same_cleaning(cleaner.apply(raw), cleaner.apply(eeg.annotated()), raw)
    assert not raw.preload

    pending = cut_epochs(raw, preload=False, reject={"eeg": 0.1})
    cleaned = cleaner.apply(pending)
    assert not any(pending.drop_log)
    assert cleaned.selection.tolist() == [1, 2, 3, 4]
    assert_array_equal(
        cleaned.get_data(), cleaner.apply(pending.load_data()).get_data()
    )


@pytest.mark.parametrize("date", [None, DATE])
def test_cropped_recording(cleaner, eeg, date):
    eeg.raw.set_meas_date(date)
    raw = eeg.annotated().crop(3.0)
    raw.annotations.append(15.0, 1.0, "rest")
    cleaned = cleaner.apply(raw, annotate="repaired")
    changed = (
        np.flatnonzero(cleaned.get_data()[0] != raw.get_data()[0]) + raw.first_samp
    )
    assert (changed[0], changed[-1] + 1) == (eeg.span.start, eeg.span.stop)
    assert list(cleaned.annotations.description) == ["repaired", "rest"]
    assert cleaned.annotations.onset.tolist() == [eeg.onset, 15.0]


def test_spans_that_overlap_touch_an_end_or_have_no_duration(cleaner, scene):
    half = scene.duration / 2
    raw = scene.raw.copy()
    names = [raw.ch_names[:2]] * 3
    onsets = [scene.onset, scene.onset + half / 2, 1.0]
    raw.annotations.append(
        onsets, [half, 1.5 * half, 0.0], "BAD_motion", ch_names=names
    )
    with pytest.warns(RuntimeWarning, match="no duration"):
        cleaned = cleaner.apply(raw)
    assert_array_equal(cleaned.get_data(), cleaner.apply(scene.annotated()).get_data())
    assert cleaned.annotations.onset.tolist() == [1.0]

    for keep in slice(scene.span.start, None), slice(scene.span.stop):
        times = scene.raw.times[keep]
        part = scene.annotated().crop(times[0], times[-1])
        before = part.get_data()[0] - scene.truth[0, keep]
        after = cleaner.apply(part).get_data()[0] - scene.truth[0, keep]
        assert after.var() < before.var() / 3


def test_concatenated_runs_are_cleaned_as_they_would_be_alone(cleaner, scene):
    cleaner.fit(scene.raw)
    runs = [scene.raw, with_data(scene.raw, scene.raw.get_data() + 0.5)]
    alone = np.hstack([cleaner.apply(run).get_data() for run in runs])
    joined = mne.concatenate_raws([run.copy() for run in runs])
    assert_same_cleaning(cleaner.apply(joined), alone, scene.raw)


@pytest.mark.parametrize(
    ("value", "part", "reason"),
    [
        (3e-4, slice(None), "flat or saturated"),
        (np.nan, slice(None), "no finite values"),
        (np.nan, slice(100, 170), "NaN or infinite"),
        (np.inf, slice(0, 3), "NaN or infinite"),
    ],
)
def test_faulty_channel_is_named_and_the_rest_cleaned(
    cleaner, scene, value, part, reason
):
    raw = scene.raw.copy()
    raw[1, part] = value
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        cleaned, log = cleaner.apply(raw, return_log=True)
    assert len(caught) == 1
    assert f"{reason} ({raw.ch_names[1]})" in str(caught[0].message)
    assert [(x.channel, x.reason) for x in log if x.status == "skipped"] == [
        (raw.ch_names[1], reason)
    ]
    assert scene.gain(cleaned) > 6
    assert_array_equal(cleaned.get_data()[1, part], raw.get_data()[1, part])
    assert_array_equal(np.isfinite(cleaned.get_data()), np.isfinite(raw.get_data()))


def test_clipping_is_marked_bad(cleaner, eeg):
    data = eeg.raw.get_data()
    data[0] = np.clip(data[0], -2e-4, 2e-4)
    with pytest.warns(RuntimeWarning, match=r"clipped \(Fz\)"):
        marks = cleaner.apply(with_data(eeg.raw, data)).annotations
    assert set(marks.description) == {"BAD_motion"}
    assert set(marks.ch_names) == {("Fz",)}
    times = eeg.raw.times[np.abs(data[0]) == 2e-4][:, None]
    marked = (times >= marks.onset) & (times < marks.onset + marks.duration)
    assert marked.any(axis=1).mean() > 0.9


@pytest.mark.parametrize("seed", range(3))
def test_random_spans_change_nothing_else(cleaner, seed):
    rng = np.random.default_rng(seed)
    raw = make_scene(
        "eeg", rng.uniform(64, 300), seed, int(rng.integers(1500, 2500))
    ).raw
    starts = rng.integers(0, raw.n_times - 100, 5)
    lengths = rng.integers(2, 100, 5)
    sfreq = raw.info["sfreq"]
    spans = mne.Annotations(starts / sfreq, lengths / sfreq, "x", ch_names=[["Fz"]] * 5)
    cleaned = cleaner.set_params(spans=spans).apply(raw).get_data()
    allowed = np.zeros(cleaned.shape, bool)
    for start, length in zip(starts, lengths, strict=True):
        allowed[0, start : start + length] = True
    assert_array_equal(cleaned[~allowed], raw.get_data()[~allowed])
    assert np.abs(cleaned[0]).max() < 2 * np.abs(raw.get_data()[0]).max()
