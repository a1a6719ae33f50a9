import shutil

import h5py
import mne
import numpy as np
import pytest
from studies import moved, read, save

from mne_motionclean import WPD
from mne_motionclean.batch import clean_files
from mne_motionclean.io import finding
from mne_motionclean.io.reading import read_raw


def test_any_file_of_a_recording_or_its_folder_opens_it(tmp_path):
    source = save(tmp_path / "a.vhdr", moved().rename_channels({"Cz": "ECG"}))
    for path in (source, source.with_suffix(".vmrk"), str(tmp_path)):
        raw = read_raw(path, preload=True)
        assert raw.get_channel_types() == ["eeg", "ecg"]
        np.testing.assert_allclose(raw.get_data(), moved().get_data(), rtol=1e-6)
    save(tmp_path / "b.fif")
    with pytest.raises(ValueError, match="holds 2 recordings"):
        read_raw(tmp_path)
    with pytest.raises(FileNotFoundError, match=r"c\.fif"):
        read_raw(tmp_path / "c.fif")


@pytest.mark.parametrize(
    ("name", "start", "reader"),
    [
        ("a.cnt", b"RIFF", "ant"),
        ("a.cnt", b"RF64", "ant"),
        ("a.CNT", b"Version 3.0", "cnt"),
        ("a.txt", b"BOXY.EXE: ISS Imagent Version 0.84", "boxy"),
        ("a.raw", b"\0\0\0\4", "egi"),
    ],
)
def test_the_reader_is_chosen_by_content(tmp_path, monkeypatch, name, start, reader):
    raw = moved()
    monkeypatch.setattr(mne.io, f"read_raw_{reader}", lambda _: raw)
    (tmp_path / name).write_bytes(start)
    assert read_raw(tmp_path / name) is raw


def test_hitachi(tmp_path):
    light = 1 + np.random.default_rng(0).normal(0, 0.01, (600, 44)).round(6)
    names = [f"CH{i // 2 + 1}({(695, 830)[i % 2] + i / 10})" for i in range(44)]
    lines = [
        *("Header", "File Version,1.18", "ID,a", "Name,a b", "Age,30y", "Sex,Male"),
        *("Date,2020/01/15 12:06", "Mode,3x5", "Wave[nm],695,830"),
        *(",".join(["Wave Length", *names]), "Sampling Period[s],0.1", "Data"),
        ",".join(["Probe1", *names, "Mark"]),
        *(
            ",".join(map(str, [i + 1, *row, 3 * (i == 50)]))
            for i, row in enumerate(light)
        ),
    ]
    (tmp_path / "a.csv").write_text("\n".join(lines) + "\n")
    np.testing.assert_allclose(read_raw(tmp_path / "a.csv").get_data("fnirs").T, light)
    assert list(clean_files(tmp_path, tmp_path / "out")["channels"]) == [44]
    table = clean_files(tmp_path / "a.csv", tmp_path / "out2", WPD(), format="snirf")
    written, wanted = read(table["output"][0]), read_raw(tmp_path / "a.csv")
    assert written.ch_names == wanted.ch_names[:44]
    np.testing.assert_allclose(written.get_data().T, light)
    assert [(x["onset"], x["description"]) for x in written.annotations] == [(5, "3")]
    with h5py.File(table["output"][0]) as file:
        assert file["nirs/data1/measurementList4/wavelengthActual"][()] == 830.3


def test_nicolet(tmp_path):
    head = "start_ts=2020-01-15 12:06:40.000\nnum_samples=256\nsample_freq=128\n"
    head += "conversion_factor=0.5\nnum_channels=2\nelec_names=[FZ,ECG]\npat_id=1\n"
    (tmp_path / "a.head").write_text(head + "adm_id=1\nrec_id=1\nduration_in_sec=2\n")
    np.arange(512, dtype="<i2").tofile(tmp_path / "a.data")
    raw = read_raw(tmp_path)
    np.testing.assert_allclose(raw.get_data("eeg")[0], 1e-6 * np.arange(256))


def test_the_side_files_of_nirx_are_no_recordings(tmp_path):
    for ending in (
        ".wl1",
        ".set",
        ".dat",
        ".snirf",
        ".nirs",
        "_config.hdr",
        "_probeInfo.mat",
    ):
        (tmp_path / f"run{ending}").touch()
    header = tmp_path / "run_config.hdr"
    assert finding.search(tmp_path) == ([header], [tmp_path / "run.snirf"])
    named = [file for file in tmp_path.iterdir() if file.suffix != ".snirf"]
    assert set(map(finding.opened_by, named)) == {header}


@pytest.mark.parametrize("device", ["nirscout", "aurora"])
def test_real_nirx_folders(shared_data, tmp_path, device):
    folder = shutil.copytree(
        shared_data / "devices" / device,
        tmp_path / device,
        copy_function=shutil.copyfile,
    )
    expected = mne.io.read_raw_nirx(folder).get_data()
    np.testing.assert_array_equal(read_raw(folder).get_data(), expected)
    table = clean_files(folder.iterdir(), tmp_path / "out", WPD())
    assert list(table["status"]) == ["cleaned"]
    with next(folder.glob("*.wl2")).open("a") as file:
        file.write(" ")
    with pytest.warns(RuntimeWarning, match="other data"):
        clean_files(folder, tmp_path / "out", WPD())
