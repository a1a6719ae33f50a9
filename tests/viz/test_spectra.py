"""The spectra agree with SciPy's, and ignore gaps and joins."""

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from drawn import lines, values
from numpy.testing import assert_allclose
from scipy.signal import welch

from mne_motionclean import viz


def test_spectra_are_welch_estimates_across_many_reads():
    kept, removed = np.random.default_rng(0).normal(size=(2, 3, 200_000)) * 1e-5
    removed *= np.linspace(0, 5, 200_000)
    info = mne.create_info(3, 100.0, "eeg")
    before, after = (mne.io.RawArray(x, info) for x in (kept + removed + 0.06, kept))
    (ax,) = viz.plot_spectra(before, after).axes
    for label, data in {
        "before": kept + removed,
        "kept": kept,
        "removed": removed,
    }.items():
        frequencies, power = welch(data * 1e6, 100, nperseg=400)
        expected = frequencies[1:], 10 * np.log10(power.mean(axis=0)[1:])
        assert_allclose(lines(ax, label)[0].get_data(), expected, atol=1e-6)
    assert "µV²/Hz" in ax.get_ylabel()


def test_gaps_and_joins_add_no_power():
    rng = np.random.default_rng(0)
    info = mne.create_info(1, 100.0, "eeg")
    runs = [rng.normal(offset, 1e-6, (1, 6100)) for offset in (0.0, 0.05)]
    runs[0][0, 1000] = np.nan
    raw = mne.concatenate_raws([mne.io.RawArray(run, info) for run in runs])
    (ax,) = viz.plot_spectra(raw, raw).axes
    assert_allclose(values(ax, "kept")[0, :-1], 10 * np.log10(1 / 50), atol=3)
    assert np.isnan(values(ax, "removed (nothing)")).all()


def test_each_type_has_its_own_axes_and_unit():
    data = np.random.default_rng(0).normal(size=(3, 500))
    raw = mne.io.RawArray(data, mne.create_info(3, 10.0, ["hbo", "fnirs_od", "hbo"]))
    first, second = viz.plot_spectra(raw, raw).axes
    assert first.get_title("left") == "Mean of 2 hbo channels"
    assert "µM²" in first.get_ylabel()
    assert "OD²" in second.get_ylabel()
    with pytest.raises(
        ValueError, match="2 Matplotlib axes, one for each channel type"
    ):
        viz.plot_spectra(raw, raw, axes=plt.gca())


def test_unusable_stretches_are_explained():
    gaps = np.full(50, np.nan)
    (ax,) = viz.plot_spectra(gaps, gaps, sfreq=100).axes
    assert "gap" in ax.texts[0].get_text()
    with pytest.raises(ValueError, match="longer stretch"):
        viz.plot_spectra(gaps, gaps, sfreq=100, stop=0.02)
