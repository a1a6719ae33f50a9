"""What a saved report holds."""

import warnings
from html.parser import HTMLParser

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from mne.preprocessing.nirs import beer_lambert_law
from numpy.testing import assert_allclose
from scenes import cut_epochs, make_scene, walking

import mne_motionclean as mc
from mne_motionclean.report import add_cleaning
from mne_motionclean.report.trials import trial_times, trials_by_label
from mne_motionclean.simulation import simulate_recording
from mne_motionclean.viz.pair import open_to_draw


class Page(HTMLParser):
    """The tags, texts, table rows and plots of a report, as a browser reads them."""

    def __init__(self, report, folder):
        super().__init__()
        self.tags, self.texts, self.rows, self.plots = set(), [], [], []
        self.in_cell = False
        report.save(folder / "report.html", open_browser=False)
        self.feed((folder / "report.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        attributes = dict(attrs)
        self.tags.add(tag)
        self.in_cell = tag in ("td", "th")
        if tag == "tr":
            self.rows.append([])
        if "figure-img" in attributes.get("class", ""):
            self.plots.append(attributes["alt"])

    def handle_endtag(self, tag):
        self.in_cell = False

    def handle_data(self, data):
        self.texts.append(data)
        if self.in_cell:
            self.rows[-1].append(data)

    def row(self, name):
        (row,) = [row[1:] for row in self.rows if row[0] == name]
        return row


def test_one_call_adds_the_table_and_the_plots(tmp_path):
    before = make_scene("eeg").annotated(ch_names=["Cz"])
    before.annotations.append(15, 1, "BAD_motion", ch_names=[["Cz"]])
    before[2, :128] = np.nan
    cleaner = mc.WPD(rejection="lowest")
    with pytest.warns(RuntimeWarning, match="could not be repaired"):
        after, log = cleaner.apply(before, return_log=True)
    report, mine = mne.Report(), plt.figure()
    add_cleaning(report, before, after, log)
    assert plt.get_fignums() == [mine.number]

    page = Page(report, tmp_path)
    assert page.plots == [
        "Motion by channel",
        "Before and after",
        "Largest repairs",
        "Removed signal",
        "Spectra",
        "Components",
    ]
    assert [row[0] for row in page.rows[-3:]] == ["Cz", "Fz", "Pz"]
    kind, spans, share, retained, kept, removed, *_ = page.row("Cz")
    assert (kind, spans, share) == ("eeg", "2", "20.0%")
    assert retained == f"{log.retained:.0%}"
    assert log.warnings[0].startswith("Some data could not")
    assert log.warnings[0] in page.texts
    assert page.row("For a paper") == [log.describe()]
    inside = np.r_[8 * 128 : 11 * 128, 15 * 128 : 16 * 128]
    old, new = (x.get_data("Cz", units="uV")[0, inside] for x in (before, after))
    sizes = [float(size.removesuffix(" µV")) for size in (kept, removed)]
    assert_allclose(sizes[0], new.std(), rtol=0.1)
    assert_allclose(sizes[1], np.sqrt(np.mean((old - new) ** 2)), rtol=5e-3)
    assert page.row("Pz")[-2].endswith("(1 s)")


@pytest.mark.parametrize("image_format", ["png", "svg"])
def test_names_stay_text(tmp_path, image_format):
    name, label, title = r"--><kbd>$\x$", "<mark>", '"><samp>&amp;'
    scene = make_scene("eeg")
    scene.raw.rename_channels({"Fz": name})
    scene.annotated(label, [name]).save(tmp_path / "a&lt;b_raw.fif")
    before = mne.io.read_raw_fif(tmp_path / "a&lt;b_raw.fif")
    cleaner = mc.WPD(level=1, spans=[label])
    report = mne.Report(image_format=image_format)
    after, log = cleaner.apply(before, return_log=True)
    add_cleaning(report, before, after, log, title=title, cleaner=cleaner)
    page = Page(report, tmp_path)
    assert not page.tags & {"kbd", "mark", "samp"}
    assert {name, title, f"Around the largest repair, in {name}."} <= set(page.texts)
    assert page.row("File") == ["a&lt;b_raw.fif"]
    assert label in page.row("Method")[0]


@pytest.mark.parametrize("kind", ["epochs", "array"])
def test_a_recording_without_motion(tmp_path, kind):
    raw = make_scene("eeg").raw
    before = cut_epochs(raw) if kind == "epochs" else raw.get_data("eeg")
    report = mne.Report()
    cleaner = mc.WPD(spans=[], sfreq=128)
    add_cleaning(report, before, *cleaner.apply(before, return_log=True))
    page = Page(report, tmp_path)
    assert page.row("Result")[0].startswith("found no motion")
    assert page.plots[:3] == ["Motion by channel", "Before and after", "Spectra"]
    assert page.plots[3:] == ["Averages before and after"] * (kind == "epochs")


@pytest.mark.parametrize("kind", ["annotations", "stim", "epochs"])
def test_each_label_has_its_share_of_touched_trials(kind):
    raw = make_scene("eeg").annotated().crop(1)  # moved from 8 to 11 s
    onsets = {"<go>": [2, 7.1, 7.3, 11.1, 11.3], "stop": [9, 15]}
    events = [(round(x * 128), 0, 1 + (k == "stop")) for k in onsets for x in onsets[k]]
    events, labels = np.array(sorted(events)), list(onsets)
    if kind == "annotations":
        for label, times in onsets.items():
            raw.annotations.append(times, np.zeros(len(times)), [label] * len(times))
    elif kind == "stim":
        raw.set_channel_types({"ACC": "stim"}, on_unit_change="ignore")
        raw.add_events(events, "ACC", replace=True)
        labels = ["ACC/1", "ACC/2"]
    else:
        ids = {"<go>": 1, "stop": 2}
        raw = mne.Epochs(raw, events, ids, -0.2, 0.8, None, reject_by_annotation=False)
    log = mc.MotionClean().apply(raw, min_retained=1, return_log=True)[1]
    found = trials_by_label(open_to_draw(raw, None), log, trial_times(log, None, None))
    assert [(x.label, x.count, x.repaired, x.marked) for x in found] == [
        (labels[0], 5, 0.4, 0.4),
        (labels[1], 2, 0.5, 0.5),
    ]


def test_the_table_of_events_follows_tmin_and_tmax(tmp_path):
    before = make_scene("eeg").annotated()
    before.annotations.append([2, 6], [0, 0], ["<go>"] * 2)
    cleaning = before, *mc.MotionClean().apply(before, return_log=True)
    report = mne.Report()
    with pytest.raises(ValueError, match="rising order"):
        add_cleaning(report, *cleaning, tmin=1)
    add_cleaning(report, *cleaning, tmax=3)
    assert Page(report, tmp_path).row("<go>")[-2:] == ["50.0%", "0.0%"]


@pytest.mark.parametrize("kind", ["annotation", "stim"])
def test_a_block_counts_for_its_whole_duration(tmp_path, kind):
    before = make_scene("eeg").annotated()  # two of three channels, from 8 to 11 s
    if kind == "annotation":
        before.annotations.append(4, 12, "ACC/1")
    else:
        before.set_channel_types({"ACC": "stim"}, on_unit_change="ignore")
        before["ACC", :] = (before.times >= 4) & (before.times < 16)
    report = mne.Report()
    add_cleaning(report, before, *mc.WPD().apply(before, return_log=True))
    count, time, repaired, *_ = Page(report, tmp_path).row("ACC/1")
    assert (count, time, repaired) == ("1", "12 s", f"{2 / 3 * 3 / 12:.1%}")


@pytest.mark.parametrize("epoched", [False, True])
def test_the_averages_are_those_of_mne(monkeypatch, epoched):
    before = simulate_recording("fnirs", n_channels=2, duration=120)[0]
    before.annotations.append([20, 45, 70, 119], [0] * 4, ["go"] * 4)

    def cut(raw):
        return mne.Epochs(raw, tmin=-2, tmax=20, reject_by_annotation=False)

    before = cut(before).load_data() if epoched else before
    with warnings.catch_warnings(action="ignore"):
        after, log = mc.WPD().apply(before, return_log=True)
    report, figures = mne.Report(), {}
    monkeypatch.setattr(report, "add_figure", lambda x, y, **_: figures.update({y: x}))
    add_cleaning(report, before, after, log)
    axes = figures["Averages before and after"].axes
    assert axes[0].get_title("left") == "go (3 trials)"
    assert [x.get_ylabel() for x in axes] == ["S1_D1 hbo (µM)", "S1_D1 hbr (µM)"]
    assert "HbO and HbR" in figures
    unmix = beer_lambert_law(mne.io.RawArray(np.eye(2), before.info)).get_data()
    for which, inst in enumerate((before, after)):
        evoked = (inst if epoched else cut(inst)).average().apply_baseline()
        slow = mne.filter.filter_data(
            1e6 * unmix @ evoked.data, 10, None, 0.5, method="iir"
        )
        lines = [ax.lines[which] for ax in axes]
        assert_allclose(lines[0].get_xdata(), evoked.times)
        drawn = np.array([line.get_ydata() for line in lines])
        assert_allclose(drawn[:, 20:-20], slow[:, 20:-20], atol=0.03 * np.ptp(slow))


def test_traces_are_scaled_to_the_cleaned_signal(monkeypatch):
    before = make_scene("eeg").annotated()
    before[:3, :] = before.get_data("eeg") + 0.06 + 2e-6 * before.times
    after, log = mc.MotionClean().apply(before, return_log=True)
    report, figures = mne.Report(), {}
    monkeypatch.setattr(report, "add_figure", lambda x, y, **_: figures.update({y: x}))
    add_cleaning(report, before, after, log, picks=[0])
    (ax,) = figures["Before and after"].axes
    assert np.ptp(ax.get_ylim()) < 0.5 * np.ptp(before.get_data([0], units="uV"))


def test_a_mistake_leaves_the_report_as_it_was(cleaning):
    report = mne.Report()
    with pytest.raises(ValueError, match="does not fit"):
        add_cleaning(report, *cleaning, picks="Oz")
    with pytest.raises(TypeError, match="return_log=True"):
        add_cleaning(report, *cleaning[:2], None)
    assert len(report) == 0
    assert not plt.get_fignums()


@pytest.mark.filterwarnings("ignore:Some data could not|Most of:RuntimeWarning")
def test_real_intensity_with_dark_readings(shared_data, tmp_path):
    before = mne.io.read_raw(shared_data / "recordings" / "nirs_heavy_motion_raw.fif")
    report = mne.Report()
    add_cleaning(report, before, *mc.WPD().apply(before, return_log=True))
    rows = Page(report, tmp_path).rows[-len(before.ch_names) :]
    assert {row[0] for row in rows} == set(before.ch_names)
    assert rows[0][6].endswith(" OD")
    assert not before.preload


def test_what_was_spared_is_in_the_table(tmp_path):
    before, report = walking(1)[0], mne.Report()
    after, log = mc.MotionClean(aggressive=False).apply(before, return_log=True)
    add_cleaning(report, before, after, log)
    share = Page(report, tmp_path).row(before.ch_names[0])[-1]
    assert float(share.rstrip("%")) == pytest.approx(100 / 3, abs=2)


def test_a_channel_that_lay_still_raises_no_alarm(tmp_path):
    before, report = make_scene("fnirs").annotated(ch_names=()), mne.Report()
    after, log = mc.WPD().apply(before, return_log=True)
    assert any(entry.was_calm for entry in log)
    add_cleaning(report, before, after, log)
    page = Page(report, tmp_path)
    assert "skipped" not in page.row("Result")[0]
    assert page.row("S2_D1 760")[-2] == "–"
