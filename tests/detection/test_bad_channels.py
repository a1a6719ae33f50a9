"""Channels that are bad for most of a recording, and what becomes of the others."""

import warnings

import mne
import numpy as np
import pytest
from scenes import as_intensity, cut_epochs

from mne_motionclean import MotionClean, annotate_motion
from mne_motionclean.simulation import add_motion, simulate_recording


def calm(n_channels=4):
    raw = simulate_recording(n_channels=n_channels, sfreq=128, duration=60)[1]
    return raw.set_annotations(None)


def spoiled(fault, n_channels=4, share=0.8):
    raw = calm(n_channels)
    row, white = raw.get_data([0])[0], np.random.default_rng(0).normal(size=raw.n_times)
    bad = {
        "flat": 0 * row,
        "flat, with noise": 2e-7 * white,
        "flat, as NaN": np.nan * row,
        "railed": np.minimum(row + 0.1875 + row.std(), 0.1875),
        "noisy": row + 1.5e-4 * white,
    }[fault]
    if fault == "railed":
        row += 0.1875 - 6 * row.std()
    raw[0, :] = np.where(raw.times < 60 * share, bad, row)
    return raw


def cleaned(raw, **options):
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return MotionClean().apply(raw, return_log=True, **options)


FAULTS = ["flat", "flat, with noise", "flat, as NaN", "railed", "noisy"]


@pytest.mark.parametrize("share", [0.8, 1])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_bad_channel_is_named_with_its_reason(fault, share):
    raw = spoiled(fault, share=share)
    with pytest.warns(RuntimeWarning, match=r'bad channels: Fz \(.*info\["bads"\]'):
        after, log = MotionClean().apply(raw, return_log=True)
    assert list(log.bad_channels) == ["Fz"]
    assert log.bad_channels["Fz"].startswith(fault.split(",")[0])
    assert "bad channel(s): Fz" in log.summary()
    assert "bad for most of the time: Fz." in log.describe()
    assert after.info["bads"] == []


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_of_a_quarter_of_the_time_makes_no_bad_channel(fault):
    assert cleaned(spoiled(fault, share=0.25))[1].bad_channels == {}


@pytest.mark.parametrize("marks", ["none", "for all channels", "detected"])
@pytest.mark.parametrize("fault", ["flat", "railed", "noisy"])
def test_a_bad_channel_costs_the_others_no_epoch(fault, marks):
    raw = add_motion(spoiled(fault), "tug", picks=[1, 2, 3], onsets=[20], duration=3)[0]
    if marks == "for all channels":
        raw.annotations.append(20, 3, "BAD_motion")
    elif marks == "detected":
        with pytest.warns(RuntimeWarning, match="bad channels: Fz"):
            raw.set_annotations(annotate_motion(raw))
    after, log = cleaned(raw, min_retained=1e-9)
    assert len(cut_epochs(after, reject_by_annotation=True)) == 15
    assert not log.marked
    assert cleaned(cut_epochs(raw))[1].bad_epochs == []


@pytest.mark.parametrize("fault", ["railed", "noisy"])
def test_a_channel_alone_is_named_and_keeps_its_marks(fault):
    after, log = cleaned(spoiled(fault, n_channels=1))
    assert log.bad_channels["Fz"].startswith(fault)
    assert ("BAD_motion" in after.annotations.description) == (fault == "railed")


def test_much_motion_on_all_channels_makes_none_bad():
    moved = add_motion(calm(), "tug", size=30, onsets=[10], duration=42)[0]
    log = MotionClean().fit(calm()).apply(moved, return_log=True)[1]
    assert log.repaired_share > 0.65
    assert log.bad_channels == {}


@pytest.mark.parametrize("heart_rate", [1.1, 2.4])
@pytest.mark.parametrize("intensity", [False, True])
def test_a_pair_without_a_pulse_is_named_although_it_moves(heart_rate, intensity):
    times, rng = np.arange(3000) / 10, np.random.default_rng(0)
    rows = 1e-3 * rng.normal(size=(5, len(times)))
    rows[:2] += 3e-3 * np.sin(2 * np.pi * heart_rate * times)
    rows[:4] += 0.05 * np.sin(2 * np.pi * times) * (times % 60 > 55)
    names = ["S1_D1 760", "S1_D1 850", "S2_D1 760", "S2_D1 850", "ACC"]
    raw = mne.io.RawArray(rows, mne.create_info(names, 10, ["fnirs_od"] * 4 + ["misc"]))
    log = cleaned(as_intensity(raw) if intensity else raw)[1]
    assert list(log.bad_channels) == names[2:4]
    assert log.bad_channels[names[2]].startswith("no pulse")


def test_real_pairs_are_judged_much_as_by_mne(shared_data):
    raw = mne.io.read_raw(shared_data / "recordings" / "nirs_tapping_raw.fif")
    nirs = mne.preprocessing.nirs
    index = nirs.scalp_coupling_index(nirs.optical_density(raw.load_data()))
    named = np.isin(raw.ch_names, list(cleaned(raw)[1].bad_channels))
    assert named[index < 0.3].all()
    assert np.mean(named == (index < 0.5)) > 0.85
