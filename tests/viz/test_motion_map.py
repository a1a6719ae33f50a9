"""The map puts each stretch on its channel and at its time."""

import mne
import numpy as np
import pytest
from drawn import mapped, notes, row_names
from numpy.testing import assert_allclose
from scenes import cut_epochs

import mne_motionclean as mc
from mne_motionclean import viz
from mne_motionclean._recording.clock import Clock


def assert_marked(ax, kind, rows, start, stop):
    times, shares = mapped(ax, kind)
    assert np.flatnonzero(shares.any(axis=1)).tolist() == rows
    for row in rows:
        assert_allclose(times[shares[row] > 0][[0, -1]], [start, stop], atol=0.05)


def test_map_of_a_log(cleaning):
    log = cleaning[2]
    for figure in (log.plot(), viz.plot_motion_map(log)):
        (ax,) = figure.axes
        assert row_names(ax) == ["Fz", "Cz", "Pz"]
        assert_marked(ax, "repaired", [0, 1], 8, 11)
        assert notes(ax) == ["15.0%", "15.0%", "0.0%"]
    (ax,) = log.plot(["Pz", "Cz"], start=10, stop=14).axes
    assert_marked(ax, "repaired", [1], 10, 11)
    assert notes(ax) == ["0.0%", "25.0%"]


def test_spans_short_of_min_retained_stand_out():
    entries = [
        mc.LogEntry(name, 200, 400, "repaired", retained=share)
        for name, share in (("a", 0.5), ("b", 0.2))
    ]
    clock = Clock(100.0, 1000, np.zeros(1))
    (ax,) = mc.CleaningLog("", ["a", "b"], ["eeg"] * 2, entries, clock, 0.3).plot().axes
    assert_marked(ax, "repaired", [0, 1], 2, 4)
    assert_marked(ax, "little retained", [1], 2, 4)


def test_map_of_annotations(cleaning):
    raw = cleaning[0]
    raw.annotations.append(14, 2, "task")
    assert_marked(viz.plot_motion_map(cut_epochs(raw)).axes[0], "motion", [0, 1], 8, 11)
    raw.crop(5)
    assert_marked(viz.plot_motion_map(raw).axes[0], "motion", [0, 1], 3, 6)
    (ax,) = viz.plot_motion_map(raw, "all", spans=["task"]).axes
    assert_marked(ax, "motion", [0, 1, 2, 3], 9, 11)


@pytest.mark.parametrize("status", ["repaired", "skipped", "clipped"])
def test_one_sample_in_ten_hours_is_visible(status):
    clock = Clock(256.0, 36_000 * 256, np.zeros(1))
    entry = mc.LogEntry("b", 5_000_000, 5_000_001, status)
    figure = mc.CleaningLog("", ["a", "b"], ["eeg"] * 2, [entry], clock).plot()
    figure.canvas.draw()
    x, y = figure.axes[0].transData.transform((5_000_000 / 256, 1)).astype(int)
    pixels = np.asarray(figure.canvas.buffer_rgba())[::-1]
    assert pixels[y, x - 3 : x + 4, :3].min() < 220
    assert pixels[y, x + 5 : x + 50, :3].min() == 255


def test_a_map_without_motion_says_so(cleaning):
    (ax,) = viz.plot_motion_map(cleaning[1]).axes
    assert not ax.images
    assert ax.get_title("left") == "No motion is marked"


def test_mistakes_are_explained(cleaning):
    with pytest.raises(TypeError, match="return_log=True"):
        viz.plot_motion_map(np.zeros(9))
    with pytest.raises(ValueError, match="spans=None"):
        viz.plot_motion_map(cleaning[2], spans=mne.Annotations(0, 1, "task"))


def test_what_was_spared_is_on_the_map():
    spared = {"b": np.array([[200, 400]])}
    clock = Clock(100.0, 1000, np.zeros(1))
    log = mc.CleaningLog("", ["a", "b"], ["eeg"] * 2, [], clock, spared_samples=spared)
    assert_marked(log.plot().axes[0], "spared", [1], 2, 4)
