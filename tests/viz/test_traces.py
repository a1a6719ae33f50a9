"""The overlay and the removed signal show the data, in its units, with its spans."""

import io
import subprocess
import sys

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from drawn import lines, notes, row_names, shaded, values
from numpy.testing import assert_allclose, assert_array_equal
from scenes import as_intensity, cut_epochs, make_scene, with_data

import mne_motionclean as mc
from mne_motionclean import viz


def make_raw(data, types="eeg", names=None, sfreq=100.0):
    return mne.io.RawArray(data, mne.create_info(names or len(data), sfreq, types))


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


def test_overlay_shows_microvolts_and_the_repaired_spans(cleaning):
    before, after, log = cleaning
    (ax,) = viz.plot_overlay(before, after, log).axes
    assert row_names(ax) == ["Fz", "Cz", "Pz"]
    assert_allclose(values(ax, "before"), before.get_data("eeg", units="uV"))
    assert_allclose(values(ax, "after"), after.get_data("eeg", units="uV"))
    assert_allclose(ax.lines[0].get_xdata(), before.times)
    assert shaded(ax, "repaired") == [(0, 8, 11), (1, 8, 11)]
    size, unit = notes(ax)[0].split()
    assert unit == "µV"
    assert_allclose(float(size), np.ptp(before.get_data("Fz")) * 1e6, rtol=5e-3)


def test_without_a_log_annotations_are_shaded_on_the_times_of_a_cropped_raw(cleaning):
    before, after = (raw.crop(5) for raw in cleaning[:2])
    (ax,) = viz.plot_overlay(before, after, picks=["Pz", "Cz"]).axes
    assert row_names(ax) == ["Pz", "Cz"]
    assert shaded(ax, "motion") == [(1, 3, 6)]


def test_one_channel_has_a_real_axis_in_the_given_axes(cleaning):
    figure, ax = plt.subplots()
    assert viz.plot_overlay(*cleaning, "Cz", start=9, stop=99, axes=ax) is figure
    expected = cleaning[0].get_data("Cz", tmin=9, units="uV")
    assert_allclose(values(ax, "before"), expected)
    assert ax.get_ylabel() == "Cz (µV)"
    assert ax.get_xlim() == (9, 20)
    assert_allclose(ax.get_ylim(), [expected.min(), expected.max()], rtol=0.2)
    assert shaded(ax, "repaired") == [(0, 9, 11)]
    assert plt.get_fignums() == [figure.number]


def test_rows_are_filled_whatever_their_type_and_offset():
    types = ["eeg", "hbo", "fnirs_od", "fnirs_cw_amplitude", "misc"]
    sizes = np.array([[20e-6], [3e-6], [0.04], [500], [7]])
    raw = make_raw(sizes * (np.linspace(0, 1, 50) + 3000), types)
    (ax,) = viz.plot_overlay(raw, raw, picks="all").axes
    assert notes(ax) == ["20 µV", "3 µM", "0.04 OD", "500 AU", "7 AU"]
    for row, line in enumerate(lines(ax, "after")):
        placed = (line.get_transform() - ax.transData).transform(line.get_xydata())
        assert_allclose(placed[[0, -1], 1], [row + 0.45, row - 0.45], atol=1e-6)
    assert ax.yaxis_inverted()


def test_removed_is_the_difference(cleaning):
    before, after, log = cleaning
    (ax,) = viz.plot_removed(before, after, log).axes
    expected = (before.get_data("eeg") - after.get_data("eeg")) * 1e6
    assert_allclose(values(ax, "removed"), expected)
    assert shaded(ax, "repaired") == [(0, 8, 11), (1, 8, 11)]


def test_removed_intensity_is_optical_density():
    scene = make_scene("fnirs")
    before = as_intensity(scene.raw)
    after = as_intensity(with_data(scene.raw, scene.truth))
    before[0, 5] = 0.0
    expected = scene.raw.get_data()[:1] - scene.truth[:1]
    expected[0, 5] = np.nan
    (ax,) = viz.plot_removed(before, after, picks=[0]).axes
    assert_allclose(values(ax, "removed"), expected, atol=1e-12)
    assert ax.get_ylabel() == "S1_D1 760 (OD)"


def test_long_signals_keep_their_peaks_and_gaps_in_few_points():
    signal = np.zeros(1_300_003)
    signal[[7, 654_321, -1]] = 3.0, -5.0, 4.0
    signal[[8, 9]] = np.nan, np.inf
    signal[900_000:1_000_000] = np.nan
    (ax,) = viz.plot_overlay(signal, signal, sfreq=100).axes
    times, drawn = lines(ax, "before")[0].get_data()
    assert len(times) <= 4000
    peaks = np.abs(drawn) > 0
    assert drawn[peaks].tolist() == [3, -5, 4]
    assert_allclose(times[peaks], [0.07, 6543.21, 13000.02], atol=3.5)
    assert_allclose(times[np.isnan(drawn)][[0, -1]], [9000, 10000], atol=10)
    assert ax.get_ylabel() == "0 (AU)"


def test_flat_and_empty_channels_are_drawn():
    data = np.array([[np.nan] * 9, [1.0] * 9])
    figure = viz.plot_overlay(data, data, sfreq=100)
    figure.canvas.draw()
    assert notes(figure.axes[0]) == ["no data", "0 AU"]


@pytest.mark.parametrize("as_array", [False, True])
def test_epochs_lie_end_to_end(as_array):
    epochs = cut_epochs(make_scene("eeg").raw.pick("eeg"), preload=False)
    data = epochs.copy().get_data()
    before = data if as_array else epochs
    after, log = mc.WPD(sfreq=128, spans="all").apply(before, return_log=True)
    (ax,) = viz.plot_overlay(before, after, log).axes
    assert_allclose(values(ax, "before"), np.hstack(data) * (1 if as_array else 1e6))
    (joins,) = [x for x in ax.collections if x.get_label() == "_epoch"]
    assert [segment[0, 0] for segment in joins.get_segments()] == [4, 8, 12, 16]


@pytest.mark.parametrize("with_log", [False, True])
def test_of_many_channels_the_most_changed_are_drawn(with_log):
    moved = [str(index) for index in range(20, 100, 10)]
    before = make_raw(noise(128, 600))
    before[moved, 200:300] = before.get_data(moved)[:, 200:300] + 50 * np.hanning(100)
    before.annotations.append(2, 1, "BAD_motion", ch_names=[moved])
    after, log = mc.WPD().apply(before, return_log=True)
    (ax,) = viz.plot_overlay(before, after, log if with_log else None).axes
    assert row_names(ax) == moved
    assert "8 most changed of 128" in ax.get_title("left")


def test_the_default_channels_include_every_type():
    before = make_raw(noise(12, 100), ["eeg"] * 11 + ["hbo"])
    after = with_data(before, before.get_data() * ([[0.5]] * 11 + [[1.0]]))
    assert "11" in row_names(viz.plot_overlay(before, after).axes[0])


def test_labels_of_many_rows_do_not_overlap():
    raw = make_raw(noise(128, 10))
    figure, ax = plt.subplots()
    viz.plot_overlay(raw, raw, picks="eeg", axes=ax)
    assert len(lines(ax, "after")) == 128
    heights = ax.transData.transform([(0, y) for y in ax.get_yticks()])[:, 1]
    font = ax.get_yticklabels()[0].get_fontsize() * figure.dpi / 72
    assert np.abs(np.diff(heights)).min() >= font


def test_channels_are_matched_by_name(cleaning):
    before, after, log = cleaning
    (ax,) = viz.plot_overlay(before, after.copy().pick(["Pz", "Fz"]), log).axes
    assert_allclose(values(ax, "after"), after.get_data(["Fz", "Pz"], units="uV"))


@pytest.mark.parametrize("plot", [viz.plot_overlay, viz.plot_spectra])
@pytest.mark.parametrize("picks", [None, [0]])
def test_names_are_not_read_as_formulas(plot, picks):
    name = r"$\nope$ x"
    raw = make_raw(noise(2, 50), ["eeg", "hbo"], [name, "<b>"])
    svg = io.StringIO()
    with plt.rc_context({"svg.fonttype": "none"}):
        plot(raw, raw, picks=picks).savefig(svg, format="svg")
    assert f">{name}" in svg.getvalue()


@pytest.mark.parametrize("plot", [viz.plot_overlay, viz.plot_removed, viz.plot_spectra])
def test_a_file_is_read_in_pieces_and_only_where_drawn(tmp_path, monkeypatch, plot):
    after = make_raw(np.tile(noise(2, 10_000), 300), sfreq=1000.0)
    after.save(tmp_path / "long_raw.fif", buffer_size_sec=10)
    before = mne.io.read_raw_fif(tmp_path / "long_raw.fif")
    read, requests = type(before).__getitem__, []

    def spy(raw, item):
        requests.append((*item[0], item[1].start, item[1].stop))
        return read(raw, item)

    monkeypatch.setattr(type(before), "__getitem__", spy)
    plot(before, after, picks=[1], start=100, stop=2900)
    picks, starts, stops = np.array(requests).T
    assert set(picks) == {1}
    assert (starts.min(), stops.max()) == (100_000, 2_900_000)
    assert (stops - starts).max() <= 2**20
    assert not before.preload


def test_the_data_is_left_alone():
    data = noise(10, 50)
    data[0, 0] = np.inf
    original = data.copy()
    viz.plot_removed(data, data, sfreq=100)
    assert_array_equal(data, original)


def test_mistakes_are_explained(cleaning):
    before, after, log = cleaning
    short, data = after.copy().crop(0, 5), before.get_data()
    renamed = before.copy().rename_channels(str.lower)
    for arguments, options, error, message in [
        ((before, short), {}, ValueError, "without cropping"),
        ((short, short, log), {}, ValueError, "the log has 2560 samples"),
        ((renamed, renamed, log), {}, ValueError, "none of the recording's"),
        ((before, data), {}, TypeError, "same kind"),
        ((data, data), {}, ValueError, "Pass sfreq="),
        ((before, after, ["Fz"]), {}, TypeError, "go in picks="),
        ((before, renamed), {"picks": "Fz"}, ValueError, r"lacks the channels \['Fz"),
        (cleaning, {"picks": "Oz"}, ValueError, "does not fit"),
        (cleaning, {"start": 30}, ValueError, "from 0 to 20"),
        (cleaning, {"start": -1}, ValueError, "from 0 to 20"),
        (cleaning, {"stop": "end"}, TypeError, "in seconds"),
        (cleaning, {"axes": "left"}, TypeError, "Matplotlib axes"),
    ]:
        with pytest.raises(error, match=message):
            viz.plot_overlay(*arguments, **options)
    assert not plt.get_fignums()


@pytest.mark.parametrize("show", [False, True])
def test_show_opens_a_window_where_there_is_a_screen(cleaning, monkeypatch, show):
    figure, ax = plt.subplots()
    calls = []
    monkeypatch.setattr(figure.canvas, "required_interactive_framework", "tk")
    monkeypatch.setattr(plt, "show", lambda: calls.append("show"))
    viz.plot_overlay(*cleaning, axes=ax, show=show)
    assert len(calls) == show


def test_importing_the_package_loads_neither_pyplot_nor_numba():
    code = (
        "import sys, mne_motionclean.viz, mne_motionclean.report; print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"matplotlib.pyplot", "numba"} & set(loaded)
