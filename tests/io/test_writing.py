import sys

import mne
import numpy as np
import psutil
import pytest
from studies import contents, moved, read, save

from mne_motionclean import WPD
from mne_motionclean.batch import clean_files
from mne_motionclean.io import memory


def export(tmp_path, raw, format):
    source = save(tmp_path / "a_raw.fif", raw, fmt="double")
    table = clean_files(source, tmp_path / "out", WPD(), format=format)
    return read(table["output"][0]), table["warnings"][0]


def at_rate(sfreq):
    raw = moved()
    return mne.io.RawArray(raw.get_data(), mne.create_info(raw.ch_names, sfreq, "eeg"))


@pytest.mark.parametrize("format", ["edf", "brainvision", "eeglab", "snirf"])
def test_data_and_events_of_a_cropped_recording_survive(tmp_path, format):
    raw = moved(kind="fnirs") if format == "snirf" else at_rate(100.0)
    sfreq = raw.info["sfreq"]
    samples = np.arange(7, 14 * sfreq, 11)
    raw.crop(3, 18, include_tmax=False).annotations.append(3 + samples / sfreq, 0, "go")
    raw.annotations.append(4, 1, "blink", ch_names=[raw.ch_names])
    written, warning = export(tmp_path, raw, format)
    expected = WPD().apply(raw).get_data()
    np.testing.assert_allclose(
        written.get_data(), expected, rtol=0, atol=1e-4 * np.ptp(expected)
    )
    assert len(mne.events_from_annotations(written, regexp=".*blink")[0]) == 1
    events, _ = mne.events_from_annotations(written, regexp=".*go")
    np.testing.assert_array_equal(events[:, 0], samples)
    assert ("annotations lost their channels" in warning) == (format != "edf")


@pytest.mark.parametrize("sfreq", [250.0, 199.7])
def test_edf_marks_its_padding(tmp_path, sfreq):
    raw = at_rate(sfreq)
    written, warning = export(tmp_path, raw, "edf")
    assert f"{written.n_times - raw.n_times} samples were added" in warning
    assert written.info["sfreq"] == pytest.approx(sfreq, rel=1e-5)
    (skip,) = written.annotations
    assert skip["description"] == "BAD_ACQ_SKIP"
    assert skip["onset"] == pytest.approx(raw.n_times / sfreq, abs=1e-4)


@pytest.mark.parametrize("sfreq", [250.0, 199.7])
def test_edf_keeps_trigger_codes(tmp_path, sfreq):
    raw = at_rate(sfreq).rename_channels({"Cz": "STI 014"})
    raw.set_channel_types({"STI 014": "stim"}, on_unit_change="ignore")
    raw.set_meas_date(1e9).set_annotations(mne.Annotations(1, 2, "rest"))
    codes = np.zeros(raw.n_times)
    codes[10:2010:10] = np.arange(1, 201)
    raw[1] = codes
    written, warning = export(tmp_path, raw, "edf")
    events = mne.find_events(written, "STI 014")
    np.testing.assert_array_equal(events[:, 2], np.arange(1, 201))
    assert "altered" not in warning
    assert written.info["meas_date"] == raw.info["meas_date"]
    assert list(written.annotations.description) == ["rest", "BAD_ACQ_SKIP"]


def test_edf_keeps_small_signals_on_large_offsets(tmp_path):
    raw = moved()
    raw[:] = raw.get_data() + np.array([[0.06], [-0.06]])
    written, _ = export(tmp_path, raw, "edf")
    expected = WPD().apply(raw).get_data()
    np.testing.assert_allclose(written.get_data(), expected, rtol=0, atol=2e-8)


def test_edf_says_when_its_16_bits_are_too_few(tmp_path):
    raw = moved()
    raw.info["bads"] = [raw.ch_names[1]]
    raw[1, 100] = 1.0
    _, warning = export(tmp_path, raw, "edf")
    assert f"the values of {raw.ch_names[1]} were altered" in warning
    assert f"{raw.ch_names[1]} lost the mark as bad" in warning


def test_edf_takes_names_with_spaces_and_accents(tmp_path):
    raw = moved()
    raw.info["subject_info"] = {"his_id": "S 01", "last_name": "van Müller", "sex": 2}
    raw.info["device_info"] = {"type": "Muse 2"}
    subject = export(tmp_path, raw, "edf")[0].info["subject_info"]
    assert (subject["his_id"], subject["sex"]) == ("S_01", 2)
    assert subject["last_name"] == "M?ller"


def test_brainvision_keeps_labels_with_commas(tmp_path):
    raw = moved().set_annotations(mne.Annotations([2, 5], 1, ["left, fast", "go,7"]))
    written = export(tmp_path, raw, "brainvision")[0].annotations
    assert list(written.description) == ["Comment/left, fast", "Comment/go,7"]
    np.testing.assert_allclose(written.onset, [2, 5])


def test_eeglab_says_that_it_lost_the_date(tmp_path):
    assert "lost its date" in export(tmp_path, moved().set_meas_date(1e9), "eeglab")[1]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda raw: raw.apply_function(lambda x: x * np.nan, [1]), "NaN"),
        (lambda raw: raw.rename_channels(lambda x: x * 10), "16 characters"),
    ],
)
def test_what_edf_cannot_hold_leaves_no_file(tmp_path, spoil, message):
    source = save(tmp_path / "a_raw.fif", spoil(moved()))
    with pytest.warns(RuntimeWarning, match=f"{message}.*Use the format fif"):
        clean_files(source, tmp_path / "out", WPD(), format="edf")
    assert not contents(tmp_path / "out")


def test_channel_names_beyond_ascii_need_brainvision(tmp_path):
    source = save(tmp_path / "a.vhdr", moved().rename_channels({"Fz": "Fü"}))
    table = clean_files(source, tmp_path / "fif", WPD())
    assert "Fü became Fu" in table["warnings"][0]
    assert "Fu" in read(table["output"][0]).ch_names
    clean_files(source, tmp_path / "out", WPD(), format="brainvision")
    assert "Fü" in read(tmp_path / "out" / "a_clean.vhdr").ch_names


@pytest.mark.parametrize(("format", "kept"), [("edf", "eeg"), ("snirf", "fnirs")])
def test_a_format_takes_only_its_own_kind(tmp_path, format, kept):
    files = [save(tmp_path / f"{x}_raw.fif", moved(kind=x)) for x in ("eeg", "fnirs")]
    with pytest.warns(RuntimeWarning, match="1 of 2"):
        clean_files(files, tmp_path / "out", WPD(), format=format)
    assert {name.split("_")[0] for name in contents(tmp_path / "out")} == {kept}


@pytest.mark.parametrize("format", ["brainvision", "eeglab"])
def test_a_format_that_needs_too_much_memory_is_refused_at_once(
    tmp_path, monkeypatch, format
):
    monkeypatch.setattr(memory, "_HARMLESS_BYTES", 0)
    monkeypatch.setattr(memory, "available", lambda: moved().get_data().nbytes)
    source = save(tmp_path / "a_raw.fif")
    with pytest.raises(ValueError, match=r"whole recording in memory.*fif, edf or bdf"):
        clean_files(source, tmp_path / "out", WPD(), format=format)
    assert not (tmp_path / "out").exists()
    clean_files(source, tmp_path / "out", WPD(), format="edf")


@pytest.mark.skipif(sys.platform != "linux", reason="needs limits on a process")
def test_the_free_memory_minds_the_limit_of_the_process():
    process = psutil.Process()
    old = process.rlimit(psutil.RLIMIT_DATA)
    process.rlimit(psutil.RLIMIT_DATA, (process.memory_info().data + 10**8, old[1]))
    try:
        assert memory.available() == pytest.approx(1e8, rel=0.1)
    finally:
        process.rlimit(psutil.RLIMIT_DATA, old)
