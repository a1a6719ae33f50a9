"""The protocols on made-up records, against the papers' steps written out in SciPy."""

import numpy as np
import pytest
from physionet_files import write_eeg, write_fnirs, write_record
from pytest import approx
from scipy import signal

from mne_motionclean import SSA, WPD
from mne_motionclean.evaluation import run_protocol
from mne_motionclean.evaluation.protocols import protocol_records

BLOCKS = [(3, 6), (10, 13)]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("physionet")


@pytest.fixture(scope="module")
def volts(folder):
    signals = write_eeg(folder)
    return 1e-3 * np.array([signals["EEG1"], signals["EEG2"]])


def wpd(still, moved, sfreq, **parameters):
    rule = "reference_correlation"
    cleaner = WPD(spans="all", rejection=rule, sfreq=sfreq, **parameters)
    return cleaner.fit(moved, reference=still)


def filtered(data, order, edges, kind):
    return signal.sosfiltfilt(
        signal.butter(order, edges, kind, fs=256, output="sos"), data
    )


def decibels(ratio):
    return 10 * np.log10(ratio)


def eta(still, moved, cleaned, clean=1):
    before, after = np.corrcoef([still, moved, cleaned])[0, 1:]
    return 100 * (1 - (clean - after) / (clean - before))


def first_row(name, folder, record="eeg_1"):
    return run_protocol(name, folder, records=[record], methods=["WPD"]).iloc[0]


def test_hossain(folder, volts):
    data = signal.resample_poly(volts, 1, 8, axis=1, padtype="line")
    data = filtered(filtered(data, 3, (49, 51), "bandstop"), 3, (99, 101), "bandstop")
    times = np.linspace(-1, 1, data.shape[1])
    still, moved = (x - np.polyval(np.polyfit(times, x, 5), times) for x in data)
    cleaned = wpd(still, moved, 256, wavelet="db1").apply(moved)

    row = first_row("hossain", folder)
    assert row["method"] == "WPD(wavelet='db1')"
    assert row["delta_snr_as_in_paper"] == approx(decibels(moved.var() / cleaned.var()))
    assert row["delta_snr"] == approx(
        decibels(np.var(moved - still) / np.var(cleaned - still))
    )
    assert row["eta"] == approx(eta(still, moved, cleaned))
    assert (row["published_delta_snr"], row["published_eta"]) == (29.26, 53.48)
    assert (row["signals"], row["published_signals"]) == (1, 23)


def test_hossain_scores_both_wavelengths_across_gaps(folder):
    write_fnirs(folder)
    row = first_row("hossain", folder, "fnirs_1")
    assert (row["modality"], row["signals"], row["error"]) == ("fnirs", 2, "")
    assert (row["published_delta_snr"], row["published_signals"]) == (16.03, 16)


def test_maddirala(folder, volts):
    data = signal.resample_poly(volts, 1, 8, axis=1, padtype="line")
    still, moved = filtered(data, 2, (0.5, 30), "bandpass")
    cleaned = wpd(still, moved, 256).apply(moved)
    quiet = np.r_[: 3 * 256, 6 * 256 : 10 * 256, 13 * 256 : 16 * 256]

    row = first_row("maddirala", folder)
    gain = decibels(np.var(moved - still) / np.var(cleaned - still))
    assert row["delta_snr_as_in_paper"] == approx(gain)
    clean = np.corrcoef(still[quiet], moved[quiet])[0, 1]
    assert row["eta"] == approx(eta(still, moved, cleaned, clean))
    assert np.isnan(row["published_eta"])


def test_gajbhiye(folder, volts):
    cleaner, blocks = wpd(*volts, 2048), []
    for start, stop in BLOCKS:
        still, moved = signal.detrend(volts[:, 2048 * start : 2048 * stop], 1, "c")
        blocks.append((still, moved, cleaner.apply(moved)))
    gains = [
        decibels(np.sum((x - s) ** 2) / np.sum((y - s) ** 2)) for s, x, y in blocks
    ]

    row = first_row("gajbhiye", folder)
    assert row["delta_snr_as_in_paper"] == approx(np.mean(gains))
    assert row["eta"] == approx(np.mean([eta(*block) for block in blocks]))


def test_the_electrodes_offsets_do_not_hide_what_total_variation_gains(folder, volts):
    table = run_protocol("gajbhiye", folder, records=["eeg_1"])
    assert (table["delta_snr_as_in_paper"] > 10).all()
    assert table["delta_snr_as_in_paper"].tolist() == approx(
        table["delta_snr"].tolist()
    )


def test_ssa_does_not_see_the_still_channel(folder, volts):
    data = signal.resample_poly(volts, 1, 8, axis=1, padtype="line")
    still, moved = filtered(data, 2, (0.5, 30), "bandpass")
    cleaned = SSA(spans="all", rejection="mobility", sfreq=256).apply(moved)
    table = run_protocol("maddirala", folder, records=["eeg_1"], methods=["SSA"])
    gain = decibels(np.var(moved - still) / np.var(cleaned - still))
    assert table["delta_snr"].item() == approx(gain)


@pytest.mark.parametrize(
    ("name", "n_methods"), [("hossain", 21), ("maddirala", 2), ("gajbhiye", 2)]
)
def test_every_published_method_runs(folder, volts, name, n_methods):
    table = run_protocol(name, folder, records=["eeg_1"])
    assert table["error"].tolist() == [""] * n_methods
    assert table[["eta", "published_eta"]].notna().all(axis=None)


def test_each_protocol_has_its_own_records():
    counts = [
        len(protocol_records(name)) for name in ("hossain", "maddirala", "gajbhiye")
    ]
    assert counts == [32, 21, 23]
    assert protocol_records("maddirala", ["eeg_12", "eeg_13", "eeg_15"]) == ["eeg_13"]


def test_a_record_that_fails_is_named_and_left_out(folder, volts):
    dead = {"EEG1": np.zeros(volts.shape[1]), "EEG2": 1e3 * volts[1]}
    write_record(folder, "eeg_2", dead, 2048, {3: "F"})
    both = run_protocol("maddirala", folder, records=["eeg_1", "eeg_2"], methods="wpd")
    assert both["signals"].item() == 1
    assert both["error"].item().startswith("eeg_2: ")
    assert both["eta"].item() == first_row("maddirala", folder)["eta"]


@pytest.mark.parametrize(
    ("name", "arguments", "error", "message"),
    [
        ("sweeney", {}, ValueError, "hossain"),
        ("maddirala", {"records": ["eeg_12"]}, ValueError, "uses none"),
        ("hossain", {"records": ["eeg1"]}, ValueError, "no record 'eeg1'"),
        ("hossain", {"methods": ["Magic"]}, ValueError, "Choose from.*WPD"),
        ("hossain", {}, FileNotFoundError, "eeg_1 is not in"),
    ],
)
def test_bad_input(tmp_path, name, arguments, error, message):
    with pytest.raises(error, match=message):
        run_protocol(name, tmp_path, **arguments)
