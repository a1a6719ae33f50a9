import io
import re
import zipfile

import numpy as np
import pandas as pd
import pytest

from mne_motionclean import SensorRegression, annotate_motion
from mne_motionclean.batch import clean_files
from mne_motionclean.io import text
from mne_motionclean.io.reading import read_raw

N = 1200
START = 1579090000.0  # 2020-01-15 12:06:40 UTC
SITES = ["TP9", "AF7", "AF8", "TP10"]
MICROVOLTS = np.random.default_rng(0).normal(0, 30, (N, 16)).round(3)
TILT = np.repeat(np.random.default_rng(1).uniform(0.1, 1, (N // 10, 3)), 10, 0).round(3)
ROWS = np.arange(N)


def lines_of(table):
    return table.to_csv(index=False, float_format="%.3f", lineterminator="\n")


def muse_lsl(rows=ROWS):
    table = pd.DataFrame(MICROVOLTS[:, :5], columns=[*SITES, "Right AUX"])
    table.insert(0, "timestamps", START + ROWS / 256)
    table.insert(2, "Marker0", np.where(ROWS == 700, 2, 0))
    return lines_of(table.iloc[rows])


def mind_monitor(rows=ROWS, sfreq=256):
    times = pd.to_datetime(START + ROWS // 12 * 12 / sfreq, unit="s")
    table = pd.DataFrame({"TimeStamp": times.strftime("%F %T.%f").str[:-3]})
    table["Alpha_TP9"] = 0.5
    table[[f"RAW_{x}" for x in SITES]] = MICROVOLTS[:, :4] + 800
    table[[f"Accelerometer_{x}" for x in "XYZ"]] = TILT
    table["Battery"] = 90.0
    marker = {"TimeStamp": table["TimeStamp"][700], "Elements": "/Marker/1"}
    table = pd.concat([table.iloc[rows], pd.DataFrame(marker, [699.5])]).sort_index()
    return lines_of(table)


def openbci(rows=ROWS, version=6, n_channels=8, sfreq=250, counter=ROWS % 256):
    table = pd.DataFrame({"Sample Index": counter})
    table[[f"EXG Channel {i}" for i in range(n_channels)]] = MICROVOLTS[:, :n_channels]
    sparse = TILT * (ROWS % 10 == 0)[:, None]
    table[[f"Accel Channel {i}" for i in range(3)]] = sparse if version == 4 else TILT
    stamps = START + ROWS // 4 * 4 / sfreq
    head = f"%OpenBCI Raw EEG Data\n%Number of channels = {n_channels}\n"
    head += f"%Sample Rate = {sfreq} Hz\n"
    if version == 4:
        table["clock"], table["ms"] = "12:06:40.000", (1000 * stamps).astype(np.int64)
        return head + lines_of(table.iloc[rows]).partition("\n")[2].replace(",", ", ")
    table["Other"], table["Timestamp"] = 192.0, stamps
    table["Marker Channel" if version == 6 else "Other "] = 3.0 * (ROWS == 700)
    table["Timestamp (Formatted)"] = "2020-01-15 12:06:40.000"
    return head + lines_of(table.iloc[rows]).replace(",", ", ")


@pytest.fixture
def read(tmp_path):
    def read(content, name="a.csv"):
        is_text = isinstance(content, str)
        (tmp_path / name).write_bytes(content.encode() if is_text else content)
        return read_raw(tmp_path / name)

    return read


def notes(raw):
    sfreq = raw.info["sfreq"]
    return [
        (x["description"], round(x["onset"] * sfreq), round(x["duration"] * sfreq))
        for x in raw.annotations
    ]


@pytest.mark.parametrize("version", [4, 5, 6])
def test_openbci(read, version):
    raw = read(openbci(version=version), "a.txt")
    assert (raw.info["sfreq"], raw.info["meas_date"].timestamp()) == (250, START)
    np.testing.assert_allclose(raw.get_data("eeg").T, 1e-6 * MICROVOLTS[:, :8])
    assert raw.ch_names[8:] == ["ACC_X", "ACC_Y", "ACC_Z"]
    np.testing.assert_allclose(raw.get_data("misc").T, TILT)
    assert notes(raw) == [("3", 700, 0)] * (version > 4)


def test_openbci_columns_are_found_by_name(read):
    rows = [line.split(", ") for line in openbci().splitlines()]
    content = "\n".join(", ".join(row[::-1]) for row in rows)
    raw = read(content.replace("EXG Channel 0", "Fp1"))
    np.testing.assert_allclose(raw.get_data("Fp1")[0], 1e-6 * MICROVOLTS[:, 0])
    np.testing.assert_allclose(raw.get_data("ACC_Z")[0], TILT[:, 2])
    assert raw.get_montage().get_positions()["ch_pos"]["Fp1"][1] > 0.05


@pytest.mark.parametrize(
    ("make", "offset", "marker"), [(muse_lsl, 0, "2"), (mind_monitor, 800, "/Marker/1")]
)
def test_muse(read, make, offset, marker):
    raw = read(make())
    assert (raw.info["sfreq"], raw.info["meas_date"].timestamp()) == (256, START)
    np.testing.assert_allclose(1e6 * raw.get_data("eeg").T, MICROVOLTS[:, :4] + offset)
    places = raw.get_montage().get_positions()["ch_pos"]
    assert list(places) == SITES
    assert places["TP9"][0] < places["AF7"][0] < 0 < places["AF8"][0]
    assert notes(raw) == [(marker, 700, 0)]


def test_the_first_muse_is_slower(read):
    assert read(mind_monitor(sfreq=220)).info["sfreq"] == 220


@pytest.mark.parametrize(
    ("make", "options", "length"),
    [
        (muse_lsl, {}, 12),
        (muse_lsl, {}, 96),
        (mind_monitor, {}, 12),
        (mind_monitor, {}, 240),
        (openbci, {}, 1),
        (openbci, {}, 256),
        (openbci, {"version": 4}, 300),
        (openbci, {"n_channels": 16, "sfreq": 125, "counter": 2 * ROWS % 256}, 3),
        (openbci, {"n_channels": 4, "sfreq": 200, "counter": ROWS % 201}, 2),
        (openbci, {"n_channels": 4, "sfreq": 200, "counter": ROWS // 2 % 100}, 6),
    ],
)
def test_lost_packets_are_gaps(read, make, options, length):
    kept = np.delete(ROWS, slice(360, 360 + length))
    raw, whole = read(make(kept, **options)), read(make(**options))
    samples = raw.get_data("eeg")
    np.testing.assert_array_equal(samples[:, kept], whole.get_data("eeg")[:, kept])
    assert np.isnan(samples[:, 360 : 360 + length]).all()
    assert notes(raw) == [("BAD_NAN", 360, length), *notes(whole)]


def test_markers_are_read_whatever_they_are_called(read):
    lines = muse_lsl().replace("Marker0", "stim").splitlines()
    for row, label in (100, "None"), (200, "NA"), (300, "2.500"):
        lines[row + 1] = re.sub(",0,", f",{label},", lines[row + 1])
    assert notes(read("\n".join(lines) + "\n")) == [
        *(("None", 100, 0), ("NA", 200, 0), ("2.5", 300, 0), ("2", 700, 0))
    ]


@pytest.mark.parametrize("change", [str, lambda x: padded(x)])
def test_muse_lsl_adds_marker_columns_on_the_way(read, change):
    lines = muse_lsl().splitlines()
    lines[500:] = [f"{x},{5 * (i == 300)},0" for i, x in enumerate(lines[500:], -1)]
    raw = read(change("\n".join(lines) + "\n"))
    assert notes(raw) == [("2", 700, 0), ("5", 800, 0)]


def test_the_index_that_muse_lsl_may_write_is_no_marker(read):
    lines = muse_lsl().splitlines()
    content = "".join(f"{i - 1 if i else ''},{x}\n" for i, x in enumerate(lines))
    assert notes(read(content)) == [("2", 700, 0)]


@pytest.mark.parametrize(
    ("start", "per_second"), [(0, 1e3), (START, 1e3), (START, 1e6)]
)
def test_muse_stamps_in_smaller_units(read, start, per_second):
    table = pd.read_csv(io.StringIO(muse_lsl()))
    table["timestamps"] = (start + ROWS / 256) * per_second
    raw = read(lines_of(table))
    assert (raw.info["sfreq"], raw.n_times) == (256, N)


@pytest.mark.parametrize("make", [muse_lsl, mind_monitor])
@pytest.mark.parametrize("every", [3, 5, 8])
def test_many_lost_packets_leave_the_rate_and_the_samples_in_place(read, make, every):
    kept = ROWS[(ROWS // 12 % every != 1) | (ROWS >= 1104) | (ROWS // 12 == 58)]
    raw = read(make(kept))
    assert raw.info["sfreq"] == 256
    np.testing.assert_array_equal(np.flatnonzero(np.isfinite(raw.get_data()[0])), kept)


def test_the_zeros_that_start_a_stream_are_left_out(read):
    lines = openbci(counter=np.r_[125:128, ROWS[:-3] % 256]).splitlines()
    for line in 7, 604:  # the rows 3 and 600
        lines[line] = re.sub(r"(?<=, )-?\d+\.\d+", "0", lines[line], count=8)
    expected = 1e-6 * MICROVOLTS[4:, :8]
    expected[596] = np.nan
    raw = read("\n".join(lines) + "\n")
    np.testing.assert_allclose(raw.get_data("eeg").T, expected)
    assert notes(raw) == [("BAD_NAN", 596, 1), ("3", 696, 0)]


@pytest.mark.parametrize(("stated", "true"), [(1000, 125), (125, 250), (200, 250)])
def test_the_stamps_correct_the_rate_in_the_header(read, stated, true):
    content = openbci(sfreq=true).replace(f"= {true} Hz", f"= {stated} Hz")
    with pytest.warns(RuntimeWarning, match=f"{true} samples a second, not {stated}"):
        raw = read(content)
    assert (raw.info["sfreq"], raw.n_times) == (true, N)


def test_stamps_that_fit_no_board_are_ignored(read):
    with pytest.warns(RuntimeWarning, match="60 samples a second, which no board"):
        raw = read(openbci(sfreq=60).replace("= 60 Hz", "= 250 Hz"))
    assert (raw.info["sfreq"], raw.n_times) == (250, N)


def test_a_long_pause_is_a_join(read):
    raw = read(mind_monitor().replace("12:06:44", "15:06:44"))
    assert raw.n_times == N
    assert sorted(notes(raw))[1:] == [
        (f"{x} boundary", 1032, 0) for x in ("BAD", "EDGE")
    ]


def test_the_sensors_are_ready_for_use(read):
    raw = read(mind_monitor(np.delete(ROWS, slice(360, 372))))
    sensors = ["ACC_X", "ACC_Y", "ACC_Z"]
    raw[0] = raw.get_data([0]) + 1e-3 * raw.get_data("ACC_X")
    cleaned = SensorRegression(sensors, max_lag=0, spans="all").apply(raw)
    assert np.nanstd(cleaned.get_data([0])) == pytest.approx(30e-6, rel=0.2)
    assert not len(annotate_motion(raw, sensors="misc", threshold=100))


def german(content):
    rows = content.replace(", ", ",").replace(",", ";").replace(".", ",")
    return re.sub(r"(\d{4})-(\d\d)-(\d\d)", r"\3.\2.\1", rows)


def padded(content):
    width = max(line.count(",") for line in content.splitlines())
    return "".join(
        x + "," * (width - x.count(",")) + "\n" for x in content.splitlines()
    )


def quoted(content):
    return re.sub(r"[^,\n]+", lambda x: f'"{x[0].strip().replace(".", ",")}"', content)


SPREADSHEETS = {
    "german": german,
    "tabs": lambda x: x.replace(",", "\t").encode("utf-16"),
    "windows": lambda x: padded(x).replace("\n", "\r\n").encode("utf-8-sig"),
    "blank rows": lambda x: x.replace("\n", "\n\n,,\n", 30) + ",,,\n\n",
    "title": lambda x: "Session 3, walking\n\n" + x,
    "footnote": lambda x: x + "checked\n",
    "quoted": quoted,
    "no-break spaces": lambda x: x.replace(" Channel", "\xa0Channel"),
    "american": lambda x: re.sub(r"2020-01-15 ([\d:.]+)", r"1/15/20 \1 PM", x),
    "named month": lambda x: x.replace("2020-01-15", "15-Jan-2020"),
}


@pytest.mark.parametrize("make", [muse_lsl, mind_monitor, openbci])
@pytest.mark.parametrize("change", SPREADSHEETS)
def test_a_spreadsheet_changes_nothing(read, make, change):
    original, saved = read(make()), read(SPREADSHEETS[change](make()))
    np.testing.assert_array_equal(saved.get_data(), original.get_data())
    assert saved.ch_names == original.ch_names
    assert saved.annotations == original.annotations


@pytest.mark.parametrize("make", [muse_lsl, mind_monitor, openbci])
def test_a_line_cut_anywhere_gives_no_wrong_sample(read, make):
    content = make()
    whole = read(content).get_data()
    for cut in range(1, len(content.splitlines()[-1]) + 1, 5):
        samples = read(content[: -cut - 1]).get_data()
        assert samples.shape[1] >= N - 1
        np.testing.assert_array_equal(samples, whole[:, : samples.shape[1]])
    assert read(content[:-1]).n_times == N


def test_an_ambiguous_date_is_not_guessed(read):
    with pytest.warns(RuntimeWarning, match="01/02/2020 may start with the day"):
        raw = read(mind_monitor().replace("2020-01-15", "01/02/2020"))
    assert (raw.info["meas_date"], raw.n_times) == (None, N)


def test_openbci_does_without_rounded_time_stamps(read):
    with pytest.warns(RuntimeWarning, match="time stamps were rounded"):
        raw = read(re.sub(r"157909\d+\.\d+", "1.57909E+09", openbci()))
    assert raw.n_times == N


def in_line(content, number, change):
    lines = content.split("\n")
    lines[number - 1] = change(lines[number - 1])
    return "\n".join(lines)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda: mind_monitor(ROWS[::256]), "set Recording Interval to Constant"),
        (lambda: mind_monitor().replace("RAW_", "Beta_"), "no raw EEG"),
        (lambda: mind_monitor().replace("2020-01-15 12:", ""), "Line 2 .*'06:40.000'"),
        (lambda: re.sub(r":\d\d\.\d+", "", mind_monitor()), "lost their seconds"),
        (
            lambda: in_line(muse_lsl(), 90, lambda x: x + "uV"),
            "Line 90 .*uV.* column 7",
        ),
        (lambda: in_line(muse_lsl(), 90, lambda x: x + "," + x), "Line 90 has more"),
        (lambda: muse_lsl().replace(".", ","), "Line 2 has more cells"),
        (lambda: openbci(version=4).replace(".", ","), "decimal marks"),
        (lambda: german(muse_lsl()).replace("3,772", "3.772"), "Line 2 has '3.772'"),
        (lambda: openbci(version=4).replace("\n0,", "\nx,", 1), "Line 4 has 'x'"),
        (lambda: muse_lsl(ROWS[::2]), "128 rows a second"),
        (lambda: muse_lsl(ROWS[:0]), "no samples"),
        (lambda: openbci().replace("%Sample Rate", "%"), "Sample Rate = 250"),
        (lambda: "timestamps,X,Y,Z\n1,2,3,4\n", "not a file of .* timestamps, X, Y"),
    ],
)
def test_the_cause_is_named(read, spoil, message):
    with pytest.raises(ValueError, match=message):
        read(spoil())


def test_zips(tmp_path, read, monkeypatch):
    path = tmp_path / "a.zip"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("night.csv", mind_monitor())
        archive.writestr("__MACOSX/._night.csv", "")
    expected = read(mind_monitor()).get_data()
    np.testing.assert_array_equal(read_raw(path).get_data(), expected)
    with pytest.raises(ValueError, match="can't be unpacked"):
        read(path.read_bytes()[:-100], "b.zip")
    monkeypatch.setattr(text, "MOST_UNZIPPED_BYTES", 5e4)
    monkeypatch.setattr(zipfile.ZipFile, "open", None)
    with pytest.raises(ValueError, match=r"would unpack to .* the limit is"):
        read_raw(path)


def test_a_folder_is_searched_by_content(tmp_path):
    files = {"a.txt": openbci(), "b.csv": muse_lsl(), "ages.csv": "id,age\n1,30\n"}
    for name, content in files.items():
        (tmp_path / name).write_text(content)
    for status in ("cleaned", "up to date"):
        assert list(clean_files(tmp_path, tmp_path / "out")["status"]) == [status] * 2


def test_files_of_real_devices(shared_data):
    folder = shared_data / "devices"
    first, *later = (read_raw(folder / f"openbci_v{x}.txt") for x in "456")
    table = np.loadtxt(folder / "openbci_v4.txt", float, "%", ",", usecols=range(1, 9))
    for raw in (first, *later):
        np.testing.assert_allclose(raw.get_data("eeg").T[:2494], 1e-6 * table)
    streamed = read_raw(folder / "muselsl.csv").get_data("eeg")
    saved = read_raw(folder / "mindmonitor_made_up.csv").get_data("eeg")
    np.testing.assert_allclose(saved - 8e-4, streamed[:, :2560], atol=1e-9)
    with pytest.raises(ValueError, match="one row every 1 s"):
        read_raw(folder / "mindmonitor_1hz.csv")
