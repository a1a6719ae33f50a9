import datetime
import tracemalloc
from pathlib import Path

import edfio
import mne
import mne_bids
import numpy as np
import pytest
from studies import moved, read, still, swayed

from mne_motionclean import WPD
from mne_motionclean.batch import clean_files
from mne_motionclean.io import blocks
from mne_motionclean.io.channel_types import type_by_label
from mne_motionclean.io.reading import read_raw

CODES = np.where(np.arange(2560) % 256 == 0, np.arange(2560) // 256 + 1, 0.0)
SWAY = swayed(4, 3).get_data()[0] * 1e6
# Label, unit, rate, samples and the type that they should get.
OTHERS = [
    ("MARKER", "", 128, CODES, "stim"),
    ("Event", "", 1, CODES[::128], "stim"),
    ("SpO2", "%", 1, np.repeat([97.0, 95], 10), "misc"),
    ("EEG EKG1-REF", "mV", 256, np.repeat(SWAY / 1e3, 2), "ecg"),
    ("CQ_Fz", "uV", 128, SWAY, "misc"),
    ("X1", "mmHg", 128, SWAY, "misc"),
    ("X2", "uV", 64, SWAY[::2], "misc"),
    ("X3", "uV", 128, np.arange(2560.0) % 129, "misc"),
    ("X4", "uV", 128, CODES, "misc"),
    ("X5", "uV", 128, SWAY, "eeg"),
]


def write(path, others=(), notes=None, raw=None, **options):
    is_bdf = path.suffix == ".bdf"
    file, signal = (
        (edfio.Bdf, edfio.BdfSignal) if is_bdf else (edfio.Edf, edfio.EdfSignal)
    )
    raw = swayed(4, 3) if raw is None else raw
    rows = [(x, "uV", 128, 1e6 * raw.get_data(x)[0], "eeg") for x in raw.ch_names]
    whole = (-(2**23), 2**23 - 1) if is_bdf else (0, 65535)
    signals = [
        signal(
            samples,
            rate,
            label=label,
            physical_dimension=unit,
            physical_range=whole if kind == "stim" else None,
        )
        for label, unit, rate, samples, kind in (*rows, *others)
    ]
    notes = notes and [edfio.EdfAnnotation(*note) for note in notes]
    file(signals, annotations=notes, **options).write(path)
    return path


def signals(path):
    return (edfio.read_bdf if path.endswith(".bdf") else edfio.read_edf)(path).signals


def clean(source, format, cleaner=None, **options):
    out = source.parent / format
    return clean_files(source, out, cleaner or WPD(), format=format, **options).iloc[0]


def notes_of(raw):
    return [(x["onset"], x["duration"], x["description"]) for x in raw.annotations]


@pytest.mark.parametrize(
    ("kind", "labels"),
    [
        ("eeg", "Fp1; EEG FPZ-CZ; C3-M2; Fc5.; EEG 001; T3; POL O1-Ref; PO7; Cz:A1"),
        ("eog", "EOG horizontal; LOC-A2; HEOG; E1-M2; EEG ROC-REF"),
        ("ecg", "ECG; EKG2; ECGII"),
        ("emg", "EMG submental; Chin1-Chin2; LLeg; L_Tibialis"),
        ("resp", "Resp oro-nasal; THOR RES; Airflow; Abdomen"),
        ("stim", "Event marker; MarkerValueInt; STI 014; Trigger"),
        (
            "misc",
            "SaO2; CQ_AF3; RAW_CQ; GYROX; AccX; COUNTER; Battery; Temp rectal; Plet",
        ),
        ("misc", "POL $A1; POL $A2; $A1; EEG $A2-Ref; POL DC03; POL 0V"),
        ("eeg", "POL A1; EEG A2-Ref"),
        (None, "Ch1; EXG3; B12; Left"),
    ],
)
def test_labels(kind, labels):
    assert {type_by_label(label) for label in labels.split("; ")} == {kind}


@pytest.mark.parametrize("ending", [".edf", ".bdf"])
def test_only_eeg_is_cleaned(tmp_path, ending):
    source = write(tmp_path / f"a{ending}", OTHERS)
    kinds = ["eeg", "eeg", *(x[-1] for x in OTHERS)]
    assert read_raw(source).get_channel_types() == kinds
    cleaned = read(clean(source, "fif")["output"])
    assert list(mne.find_events(cleaned, "MARKER", initial_event=True)[:, 2]) == [
        *range(1, 11)
    ]


@pytest.mark.parametrize(
    ("ending", "format"), [(x, y) for x in ("edf", "bdf") for y in ("edf", "bdf")]
)
def test_other_signals_keep_rate_unit_and_values(tmp_path, ending, format):
    source = write(tmp_path / f"a.{ending}", OTHERS)
    output = clean(source, format)["output"]
    kinds = ["eeg", "eeg", *(x[-1] for x in OTHERS)]
    for old, new, kind in zip(
        signals(str(source)), signals(output), kinds, strict=True
    ):
        for field in ("label", "physical_dimension", "sampling_frequency"):
            assert getattr(new, field) == getattr(old, field)
        error = np.abs(new.data - old.data) / np.ptp(old.data)
        kept = error[9 * 128 :] if kind == "eeg" else error
        assert kept.max() <= (1e-5 if (ending, format) == ("bdf", "edf") else 0)
        assert kind != "eeg" or np.ptp(new.data) < np.ptp(old.data) / 3


def test_a_file_without_motion_comes_back_byte_for_byte(tmp_path):
    date = edfio.Recording(startdate=datetime.date(1985, 1, 1))
    source = write(
        tmp_path / "a.edf", OTHERS[:-1], [(1, 2, "go")], still(), recording=date
    )
    source.write_bytes(source.read_bytes().replace(b"JAN-1985", b"JAN-1900"))
    clean(source, "edf")
    assert (tmp_path / "edf" / "a_clean.edf").read_bytes() == source.read_bytes()


def test_the_samples_are_the_cleaners_also_beyond_the_old_range(tmp_path):
    class Loud(WPD):
        def apply(self, inst, **options):
            raw, log = super().apply(inst, **options)
            return raw.apply_function(lambda x: 50 * x, picks=[0]), log

    source = write(tmp_path / "a.edf", raw=moved())
    expected = Loud().apply(read(source), return_log=True)[0].get_data()
    cleaned = read(clean(source, "edf", Loud())["output"]).get_data()
    assert (np.abs(cleaned - expected).max(1) < 2e-5 * np.ptp(expected[0])).all()


@pytest.mark.parametrize("format", ["fif", "edf", "brainvision"])
def test_labels_in_both_encodings_survive(tmp_path, format):
    notes = [(1, 0, "geXffnet"), (2, 0, "глаза &amp; 闭眼")]
    source = write(
        tmp_path / "a.edf", [("TempXX", "degC", 1, CODES[::128], "misc")], notes
    )
    content = source.read_bytes().replace(b"geXff", b"ge\xf6ff")
    source.write_bytes(content.replace(b"TempXX", "Tempé".encode()))
    assert read_raw(source).ch_names[-1] == "Tempé"
    labels = read(clean(source, format)["output"]).annotations.description
    assert [x.removeprefix("Comment/") for x in labels] == ["geöffnet", notes[1][2]]


def test_annotations_are_read_as_mne_does(tmp_path):
    notes = [(1.25, 2, "blink@@Fz"), (1.25, 2, "blink@@Cz"), (3, 0, "go"), (3, 0, "go")]
    source = write(
        tmp_path / "a.edf", notes=notes, starttime=datetime.time(1, 2, 3, 5000)
    )
    assert read_raw(source).annotations == read(source).annotations


def test_a_plain_edf_gains_annotations(tmp_path):
    cleaned = read(clean(write(tmp_path / "a.edf"), "edf", annotate="mended")["output"])
    assert set(cleaned.annotations.description) == {"mended"}
    assert cleaned.annotations.onset == pytest.approx(4, abs=0.6)


@pytest.mark.parametrize("format", ["fif", "edf"])
def test_a_pause_is_a_join(tmp_path, format):
    raw = swayed(14, 3)
    raw[:, 1280:] = raw.get_data(start=1280) + 8e-4
    notes = [(2, 0, "first"), (13.5, 4, "BAD_motion"), (19, 0, "last")]
    source = write(tmp_path / "a.edf", notes=notes, raw=raw)
    content = (
        source.read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+13.5", b"+43.5")
    )
    for second in range(10, 20):
        for end in (b"\x14", b"\x15"):
            content = content.replace(
                b"+%d%s" % (second, end), b"+%d%s" % (second + 30, end)
            )
    source.write_bytes(content)
    output = clean(source, format, WPD(spans="detect"))["output"]
    before, after = read_raw(source), read_raw(output)
    assert (13.5, 4, "BAD_motion") in notes_of(before)
    np.testing.assert_allclose(
        after.get_data(stop=1330), before.get_data(stop=1330), 1e-6
    )
    output = clean(source, format, overwrite=True, annotate="mended")["output"]
    assert notes_of(read_raw(output)) == [
        (2, 0, "first"),
        (10, 0, "BAD boundary"),
        (10, 0, "EDGE boundary"),
        (13.5, 4, "mended"),
        (19, 0, "last"),
    ]


def test_an_edf_in_bids_is_copied(tmp_path):
    source = write(tmp_path / "a.edf", OTHERS[:3])
    path = mne_bids.BIDSPath("01", task="walk", datatype="eeg", root=tmp_path / "bids")
    mne_bids.write_raw_bids(read(source), path, verbose="error")
    output, warning = clean(path.root, "edf")[["output", "warnings"]]
    assert "lists MARKER, Event, SpO2 as EEG, which the unit" in warning
    for old, new in zip(signals(str(source))[2:], signals(output)[2:], strict=True):
        np.testing.assert_array_equal(new.data, old.data)


@pytest.mark.parametrize("others", [(), OTHERS])
@pytest.mark.parametrize(
    ("ending", "format"), [("edf", "edf"), ("edf", "bdf"), ("fif", "edf")]
)
def test_blocks_give_the_same_file(tmp_path, monkeypatch, others, ending, format):
    source = write(tmp_path / "a.edf", others, [(1, 2, "go")])
    if ending == "fif":
        (source,) = read_raw(source, preload=True).save(tmp_path / "a_raw.fif")
    whole = clean(source, format)
    wanted = Path(whole["output"]).read_bytes()
    monkeypatch.setattr(blocks, "BYTES_AT_ONCE", 15_000)
    in_blocks = clean(source, format, overwrite=True)
    assert Path(in_blocks["output"]).read_bytes() == wanted
    assert in_blocks["warnings"] == whole["warnings"]


def test_a_long_file_with_a_slow_signal_is_not_held_in_memory(tmp_path, monkeypatch):
    samples = np.tile(swayed(5, 3).get_data(), (12, 90))
    raw = mne.io.RawArray(
        samples, mne.create_info([f"EEG {i}" for i in range(24)], 128)
    )
    oxygen = ("SpO2", "%", 1, 95 + np.sin(np.arange(1800.0)), "misc")
    source = write(tmp_path / "a.edf", [oxygen], [(5, 3, "BAD_motion@@EEG 0")], raw)
    monkeypatch.setattr(blocks, "BYTES_AT_ONCE", 1e6)
    clean(source, "edf", WPD(picks=[0]))
    tracemalloc.start()
    try:
        output = clean(source, "edf", WPD(picks=[0]), overwrite=True)["output"]
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < samples.nbytes / 2
    pairs = zip(signals(str(source)), signals(output), strict=True)
    assert [x.label for x, y in pairs if not np.array_equal(x.data, y.data)] == [
        "EEG 0"
    ]
