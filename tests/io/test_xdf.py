import gzip
import warnings
from dataclasses import replace

import mne
import numpy as np
import pytest
import pyxdf
from studies import moved, read
from xdf_files import Stream, tags, xdf

from mne_motionclean import WPD, MotionClean, read_raw
from mne_motionclean.cli import main
from mne_motionclean.io import memory

ROWS = np.arange(7500)
TIMES = 500 + ROWS / 250
MICROVOLTS = np.random.default_rng(0).normal(0, 20, (len(ROWS), 3)).astype("f4")
VOLTS = 1e-6 * MICROVOLTS.T.astype(float)


def labelled(labels, **fields):
    return [{"label": label, **fields} for label in labels]


def eeg(rows=ROWS, unit="microvolts", **changes):
    channels = labelled(["Fz", "Cz", "Pz"], type="EEG", unit=unit)
    stream = Stream("Amp", "EEG", 250, TIMES[rows], MICROVOLTS[rows], channels)
    return replace(stream, **changes)


def markers(times=(504, 526), ahead=0.0):
    labels = [["gö"], ["stop"]]
    stamps = np.add(times, ahead)
    return Stream("Task", "Markers", 0, stamps, labels, [], "string", ahead)


def sensor(kind="ACC", rate=52, ahead=0.0, name="Amp"):
    times = np.arange(499, 531, 1 / rate)
    values = np.sin(times[:, None] * [1, 2, 3])
    return Stream(name, kind, rate, times + ahead, values, labelled("XYZ"), ahead=ahead)


@pytest.fixture
def opened(tmp_path):
    def opened(*streams, content=None, name="a.xdf", **options):
        (tmp_path / name).write_bytes(content or xdf(*streams))
        return read_raw(tmp_path / name, **options)

    return opened


def notes(raw):
    return [
        (x["description"], *np.round(np.array([x["onset"], x["duration"]]) * 250))
        for x in raw.annotations
    ]


def test_streams_of_three_computers_meet_on_one_clock(opened):
    main = eeg(stamps=TIMES + 70, ahead=70.0)
    raw = opened(
        markers(ahead=-300.0), main, sensor(ahead=9.5), sensor("Gyroscope", 900)
    )
    np.testing.assert_allclose(raw.get_data("eeg"), VOLTS)
    assert (raw.info["sfreq"], f"{raw.info['meas_date']:%T}") == (250, "13:05:09")
    assert notes(raw) == [("gö", 1000, 0), ("stop", 6500, 0)]
    assert raw.ch_names[3:] == [f"{x}_{y}" for x in ("ACC", "GYRO") for y in "XYZ"]
    wanted = np.sin(np.outer([1, 2, 3, 1, 2, 3], TIMES))
    np.testing.assert_allclose(raw.get_data("misc"), wanted, atol=2e-3)
    assert raw.get_montage().get_positions()["ch_pos"]["Fz"][1] > 0


def test_markers_follow_a_device_whose_clock_drifts_and_jitters(opened, tmp_path):
    noise = np.random.default_rng(1).normal(0, 0.002, len(ROWS))
    raw = opened(eeg(stamps=500 + ROWS / 250.5 + noise), markers())
    assert (raw.info["sfreq"], raw.n_times) == (250, len(ROWS))
    assert notes(raw) == [("gö", 1002, 0), ("stop", 6513, 0)]
    signal, marks = pyxdf.load_xdf(tmp_path / "a.xdf")[0]
    peer = np.interp(marks["time_stamps"], signal["time_stamps"], raw.times)
    np.testing.assert_allclose(raw.annotations.onset, peer, atol=2e-4)


@pytest.mark.parametrize("length", [1, 7, 2000])
def test_lost_samples_are_gaps(opened, length):
    raw = opened(eeg(np.delete(ROWS, slice(2000, 2000 + length))), markers(), sensor())
    wanted = VOLTS.copy()
    wanted[:, 2000 : 2000 + length] = np.nan
    np.testing.assert_allclose(raw.get_data("eeg"), wanted)
    assert notes(raw) == [("gö", 1000, 0), ("BAD_NAN", 2000, length), ("stop", 6500, 0)]
    np.testing.assert_allclose(raw.get_data("ACC_X")[0], np.sin(TIMES), atol=1e-3)


@pytest.mark.parametrize("pause", [10, 300])
def test_a_clock_that_is_reset_is_followed(opened, pause):
    ahead = np.where(ROWS < 3750, 1000.0, -500.0)
    stamps = TIMES + pause * (ROWS >= 3750) + ahead
    raw = opened(eeg(stamps=stamps, ahead=ahead), markers((504, 526 + pause)))
    added = 2500 * (pause == 10)
    between = (
        [("BAD_NAN", 3750, added)]
        if added
        else [(f"{x} boundary", 3750, 0) for x in ("BAD", "EDGE")]
    )
    assert notes(raw) == [("gö", 1000, 0), *between, ("stop", 6500 + added, 0)]
    np.testing.assert_allclose(raw.get_data(start=3750 + added), VOLTS[:, 3750:])


def test_a_clock_that_goes_back_unexplained_is_a_join(opened):
    ahead = np.where(ROWS < 3750, 0.0, -400.0)
    content = xdf(eeg(stamps=TIMES + ahead, ahead=ahead))
    content = content.replace(b"\x01\x16\x04\x00", b"\x01\x16\x09\x00")  # no offsets
    with pytest.warns(RuntimeWarning, match="goes back by 400 s"):
        raw = opened(content=content)
    assert notes(raw) == [(f"{x} boundary", 3750, 0) for x in ("BAD", "EDGE")]


@pytest.mark.parametrize("stated", [0, 125, 256, 500])
def test_a_wrong_rate_is_corrected(opened, stated):
    with pytest.warns(RuntimeWarning, match=f"states {stated} Hz.* show 250 Hz"):
        raw = opened(eeg(np.delete(ROWS, slice(2000, 2050)), rate=stated), markers())
    assert raw.info["sfreq"] == pytest.approx(250)
    assert notes(raw) == [("gö", 1000, 0), ("BAD_NAN", 2000, 50), ("stop", 6500, 0)]


@pytest.mark.parametrize(
    ("unit", "size"),
    [("µV", 1), ("uV", 1), ("-6", 1), ("mV", 1e-3), ("Volts", 1e-6), ("nanovolt", 1e3)],
)
def test_units(opened, unit, size):
    raw = opened(eeg(unit=unit, values=MICROVOLTS * size))
    np.testing.assert_allclose(raw.get_data(), VOLTS, rtol=1e-6)


@pytest.mark.parametrize(("size", "word"), [(1, "µV"), (1e-6, "V")])
def test_a_unit_is_guessed_aloud(opened, size, word):
    with pytest.warns(RuntimeWarning, match=f"so {word} is assumed"):
        raw = opened(eeg(channels=[], values=MICROVOLTS * size))
    np.testing.assert_allclose(raw.get_data("eeg"), VOLTS, rtol=1e-6)


def test_an_unlikely_unit_is_doubted(opened):
    with pytest.warns(RuntimeWarning, match="unlikely"):
        opened(eeg(unit="volts"))


def test_integers_and_other_signals_in_the_stream(opened):
    names = ["C3", "Right AUX", "ECG", "Trigger", "AccX", "E5", "C3"]
    channels = labelled(names, type="EEG", unit="microvolts", scaling_factor=0.5)
    channels[0]["type"] = "signal"
    channels[5]["type"] = "EOG"
    values = np.tile(MICROVOLTS[:, :1].round(), 7)
    values[:, 3] = 5 * (ROWS == 3000)
    kept = np.delete(ROWS, 10)
    raw = opened(eeg(kept, channels=channels, values=values[kept], format="int16"))
    assert raw.get_channel_types() == [
        "eeg",
        "misc",
        "ecg",
        "stim",
        "misc",
        "eog",
        "eeg",
    ]
    np.testing.assert_allclose(raw.get_data("C3")[0, kept], 5e-7 * values[kept, 0])
    assert mne.find_events(raw, "Trigger").tolist() == [[3000, 0, 5]]


def test_markers_of_every_kind(opened):
    held = np.where((ROWS >= 500) & (ROWS < 520), 7, 0)[:, None]
    words = [["go" * (x == 750), ""] for x in ROWS.tolist()]
    raw = opened(
        eeg(),
        Stream("Codes", "Events", 0, [501], [[12]], format="int32"),
        Stream("Port", "Trigger", 250, TIMES, held, format="int16"),
        Stream("Sampled", "sampledMarkers", 250, TIMES, words, format="string"),
        Stream("Notes", "", 0, [504], [["face", "left"]], format="string"),
    )
    assert [x[:2] for x in notes(raw)] == [
        *(("12", 250), ("7", 500), ("go", 750), ("face/left", 1000))
    ]


def test_what_is_left_out_is_named(opened):
    late = replace(sensor(), stamps=sensor().stamps + 900)
    with pytest.warns(RuntimeWarning) as caught:
        raw = opened(eeg(), markers((490, 510)), sensor("Gaze", name="Eyes"), late)
    said = " ".join(str(x.message) for x in caught)
    assert all(x in said for x in ("'Eyes' (type Gaze", "left out: gö", "from 1399"))
    assert (len(raw.ch_names), notes(raw)) == (3, [("stop", 2500, 0)])


def test_one_of_several_streams_must_be_chosen(opened):
    streams = eeg(), eeg(name="Child", values=2 * MICROVOLTS), sensor(name="Child")
    with pytest.raises(ValueError, match=r"2 streams.*--stream 1.*'Amp'.*2: 'Child'"):
        opened(*streams)
    for choice in 2, "2", "child":
        raw = opened(*streams, stream=choice)
        np.testing.assert_allclose(raw.get_data("eeg"), 2 * VOLTS)
    with pytest.raises(
        ValueError, match=r"no streams.*'Mother'.*3: 'Child' \(type ACC"
    ):
        opened(*streams, stream="Mother")
    with pytest.raises(ValueError, match=r"no stream with samples.*'Task'"):
        opened(markers())
    assert opened(eeg(), eeg(ROWS[:0], name="Idle")).n_times == len(ROWS)


@pytest.mark.parametrize("name", ["a.xdf", "a.xdfz"])
def test_a_file_cut_anywhere_gives_all_its_whole_samples(opened, name):
    content = xdf(eeg(ROWS[:1500]), markers((500.1, 504)))
    ends = [content.index(x.tobytes()) + 12 for x in MICROVOLTS[:1500]]
    for cut in [
        *range(ends[1249] - 3, ends[1250] + 3),
        *range(ends[30], ends[-1], 997),
    ]:
        # Without its last eight bytes, a gzip file holds all but its checksum.
        part = gzip.compress(content[:cut])[:-8] if "z" in name else content[:cut]
        with pytest.warns(RuntimeWarning, match="cut off"):
            raw = opened(content=part, name=name)
        n_whole = np.searchsorted(ends, cut, "right")
        np.testing.assert_allclose(raw.get_data(), VOLTS[:, :n_whole])


def test_damage_costs_only_the_samples_up_to_the_next_boundary(opened):
    content = xdf(eeg())
    start = content.index(MICROVOLTS[1749].tobytes()) + 12
    with pytest.warns(RuntimeWarning, match="damaged in 1 place"):
        raw = opened(content=content[:start] + bytes(40) + content[start + 40 :])
    assert notes(raw) == [("BAD_NAN", 1750, 750)]
    np.testing.assert_allclose(raw.get_data(start=2500), VOLTS[:, 2500:])


def test_zeros_that_a_crash_left_are_no_samples(opened):
    content = xdf(eeg())
    cut = content.index(MICROVOLTS[1800].tobytes()) + 5
    with pytest.warns(RuntimeWarning, match="cut off"):
        raw = opened(content=content[:cut] + bytes(8192))
    np.testing.assert_allclose(raw.get_data(), VOLTS[:, :1800])


def test_another_file_is_refused(opened):
    with pytest.raises(ValueError, match='does not start with "XDF:"'):
        opened(content=b"<xdf/>")


def test_too_little_memory_is_said_before_reading(opened, monkeypatch):
    monkeypatch.setattr(memory, "_HARMLESS_BYTES", 0)
    monkeypatch.setattr(memory, "available", lambda: 1e5)
    monkeypatch.setattr(pyxdf, "load_xdf", None)
    with pytest.raises(ValueError, match=r"Reading XDF needs .* GB is free"):
        opened(eeg())


def nirs(channels, values, desc=""):
    return Stream(
        "Cap",
        "NIRS",
        10,
        500 + np.arange(len(values)) / 10,
        values,
        channels,
        "double64",
        desc=desc,
    )


def place(x):
    return {"location": tags({"X": x, "Y": 0, "Z": 90})}


LIGHT = np.exp(-moved(kind="fnirs").get_data().T)


@pytest.mark.parametrize("maker", ["convention", "NIRx"])
def test_fnirs_is_ready_for_mne(opened, maker):
    if maker == "convention":
        pair = {"label": "C1", "type": "Intensity", "source": "S1", "detector": "D2"}
        channels = [pair | {"wavelen": x} for x in (760, 850)]
        optodes = [("S1", "Source", 0), ("D2", "Detector", 30)]
        desc = "".join(
            tags({"probe": tags({"label": x, "function": y} | place(z))})
            for x, y, z in optodes
        )
        raw = opened(nirs(channels, LIGHT, f"<probes>{desc}</probes>"))
    else:
        channels = [
            {"label": "1-2:0", "type": "nirs_raw", "wavelength": x} for x in (760, 850)
        ]
        channels += [{"label": "1-2:0", "type": f"nirs_{x}"} for x in ("hbo", "hbr")]
        desc = tags({"sources": tags({"source": tags(place(0))})})
        desc += "".join(tags({"detector": tags(place(x))}) for x in (-50, 30))
        with pytest.warns(RuntimeWarning, match="hbo, hbr channels are left out"):
            raw = opened(nirs(channels, np.hstack([LIGHT, LIGHT]), desc))
    assert raw.ch_names == ["S1_D2 760", "S1_D2 850"]
    np.testing.assert_array_equal(raw.get_data("fnirs_cw_amplitude").T, LIGHT)
    tools = mne.preprocessing.nirs
    assert tools.source_detector_distances(raw.info) == pytest.approx([0.03, 0.03])
    assert np.isfinite(
        tools.beer_lambert_law(tools.optical_density(raw)).get_data()
    ).all()


def test_haemoglobin_is_in_mol_a_litre(opened):
    channels = labelled(["Rx1 - Tx2 O2Hb", "Rx1 - Tx2 HHb"], unit="umol/L")
    raw = opened(nirs(channels, LIGHT))
    assert raw.ch_names == ["S2_D1 hbo", "S2_D1 hbr"]
    np.testing.assert_allclose(raw.get_data(["hbo", "hbr"]).T, 1e-6 * LIGHT)


def test_fnirs_without_a_description_can_be_cleaned(opened):
    with pytest.warns(RuntimeWarning, match="does not (say|name)"):
        raw = opened(nirs([], LIGHT))
    assert raw.get_channel_types() == ["fnirs_cw_amplitude"] * 2
    with warnings.catch_warnings(action="ignore"):
        assert not np.array_equal(MotionClean().apply(raw).get_data(), LIGHT.T)


def test_the_command_takes_a_stream_and_its_sensors(tmp_path, capsys):
    signal = eeg(values=1e6 * moved().get_data().T, rate=128)
    signal.stamps, signal.channels = 500 + moved().times, signal.channels[:2]
    source = tmp_path / "study" / "sub-01" / "eeg" / "sub-01_task-walk_eeg.xdf"
    source.parent.mkdir(parents=True)
    source.write_bytes(xdf(signal, replace(signal, name="Other"), sensor()))
    words = ["clean", str(tmp_path / "study"), "-o", str(tmp_path / "out"), "-m", "WPD"]
    assert main(words) == 1
    assert "--stream 1" in capsys.readouterr().err
    assert main([*words, "--stream", "Amp", "--sensors", "ACC_X"]) == 0
    wanted = WPD(sensors=["ACC_X"]).apply(read_raw(source, stream=1), verbose="error")
    cleaned = read(next((tmp_path / "out").rglob("*.fif")))
    np.testing.assert_allclose(cleaned.get_data(), wanted.get_data())
    assert main([*words, "--stream", "Other", "--sensors", "ACC_X"]) == 1
    assert "stream='Amp', not 'Other'" in capsys.readouterr().err
