"""The components are those of ``get_sources``, marked as ``exclude_`` says."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from drawn import row_names, shaded, values
from numpy.testing import assert_allclose
from scenes import as_intensity, make_scene

import mne_motionclean as mc


@pytest.fixture
def raw():
    return make_scene("eeg").annotated(ch_names=["Cz"])


def test_edits_of_exclude_are_marked_beside_the_scores(raw):
    cleaner = mc.WPD(level=2).fit(raw)
    cleaner.exclude_["Cz"] = [1, 3]
    (ax,) = cleaner.plot_components(raw).axes
    sources = cleaner.get_sources(raw, "Cz").get_data() * 1e6
    assert_allclose(values(ax, "rejected"), sources[[1, 3]])
    assert_allclose(values(ax, "kept"), sources[[0, 2]])
    assert ax.get_title("left") == "Cz: 2 of 4 rejected"
    assert [name.startswith("×") for name in row_names(ax)] == [False, True] * 2
    scores = [float(name.split("(")[1].rstrip(")")) for name in row_names(ax)]
    assert_allclose(scores, cleaner.scores_["Cz"], rtol=5e-3)
    assert shaded(ax, "span") == [(row, 8, 11) for row in range(4)]


def test_the_components_of_a_stretch_sum_to_it(raw):
    (ax,) = mc.WPDCCA().plot_components(raw, start=7, stop=12).axes
    total = sum(line.get_ydata() for line in ax.lines)
    assert np.ptp(total - raw.get_data("Cz", tmin=7, tmax=12, units="uV")) < 1e-6


def test_components_of_intensity_are_optical_density():
    density = make_scene("fnirs").raw
    (ax,) = mc.WPD(level=1).plot_components(as_intensity(density), [0]).axes
    total = sum(line.get_ydata() for line in ax.lines)
    assert np.ptp(total - density.get_data([0])) < 1e-9


def test_each_channel_has_its_axes(raw):
    _, axes = plt.subplots(2)
    mc.WPD(level=1).plot_components(raw, ["Fz", "Pz"], axes=axes)
    assert [ax.get_title("left")[:2] for ax in axes] == ["Fz", "Pz"]
    many = np.random.default_rng(0).normal(size=(9, 300))
    with pytest.raises(ValueError, match="at most 8 channels"):
        mc.WPD(sfreq=100, spans="all").plot_components(many, "all")


def test_of_very_many_components_the_rejected_are_among_those_shown(raw):
    cleaner = mc.WPD(level=7, picks="Cz").fit(raw)
    cleaner.exclude_["Cz"] = [127]
    (ax,) = cleaner.plot_components(raw).axes
    assert ax.get_title("left") == "Cz: 1 of 128 rejected, 64 shown"
    assert row_names(ax)[-1].startswith("× 127 ")
