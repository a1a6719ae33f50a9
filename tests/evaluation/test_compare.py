import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline

from mne_motionclean import WPD, WPDCCA, metrics
from mne_motionclean.evaluation import as_published, compare, plot_comparison, summarize
from mne_motionclean.simulation import add_motion, simulate_recording

BASELINES = ["nothing", "high-pass", "zeroed spans"]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture
def eeg():
    return simulate_recording(n_channels=2, duration=40, sfreq=128)


@pytest.fixture
def fnirs():
    return simulate_recording("fnirs", n_channels=2, duration=200)


def halve(raw):
    return raw.apply_function(lambda samples: samples / 2)


def rows(cleaners, pairs, **arguments):
    return compare(cleaners, pairs, plot=False, **arguments).set_index("method")


def annotate_true_spans(moved, truth):
    spans = truth.annotations
    moved.annotations.append(spans.onset, spans.duration, "BAD_motion", spans.ch_names)


def test_a_row_per_method_and_channel_and_a_box_per_method(eeg, fnirs):
    originals = [raw.get_data() for raw in eeg]
    table = compare([halve], {"e": eeg, "f": fnirs})

    for raw, original in zip(eeg, originals, strict=True):
        assert_array_equal(raw.get_data(), original)
    assert table[["pair", "method", "channel"]].to_numpy().tolist() == [
        [pair, method, channel]
        for pair, extra, raw in (("e", [], eeg[0]), ("f", ["TDDR"], fnirs[0]))
        for method in [*BASELINES, *extra, "halve"]
        for channel in raw.ch_names
    ]
    assert (table["error"] == "").all()
    assert (table["seconds"] > 0).all()
    summary = summarize(table)
    assert_allclose(
        summary.xs("nothing", level="method")[["delta_snr", "eta", "harm"]], 0
    )
    assert_allclose(
        summary.xs("halve", level="method")[["eta", "harm"]], [[0, 50]] * 2, atol=1e-6
    )
    assert [len(ax.patches) for ax in plt.gcf().axes] == [4] * 4 + [5] * 4


def test_a_known_share_of_the_artifact_gives_a_known_gain(eeg, fnirs):
    for moved, truth in (eeg, fnirs):

        def leave_a_tenth(raw, truth=truth):
            raw[:, :] = 0.1 * raw.get_data() + 0.9 * truth.get_data()
            return raw

        table = rows(leave_a_tenth, (moved, truth))
        assert_allclose(table.loc["leave_a_tenth", "delta_snr"], 20)
        gain = (
            table.loc["leave_a_tenth", "recovered"]
            - table.loc["nothing", "recovered"].values
        )
        assert_allclose(gain, 20)


def test_zeroing_the_true_spans_recovers_nothing(eeg):
    annotate_true_spans(*eeg)
    assert_allclose(rows([], eeg).loc["zeroed spans", "recovered"], 0, atol=0.05)


def test_holding_fnirs_flat_removes_the_shift(fnirs):
    pair = add_motion(fnirs[1].set_annotations(None), "shift", size=100, onsets=[100])
    annotate_true_spans(*pair)
    assert (rows([], pair).loc["zeroed spans", "delta_snr"] > 25).all()


def test_a_cleaner_is_not_told_where_the_motion_is(eeg):
    seen = []
    for raw in eeg:
        raw.annotations.append(1, 0, "stimulus")
    rows(lambda raw: seen.append(list(raw.annotations.description)) or raw, eeg)
    assert seen == [["stimulus"]] * 2


def test_failures_are_reported_and_the_rest_go_on(eeg):
    def picky(raw):
        if raw.n_times < eeg[0].n_times:
            raise RuntimeError("too\nshort")
        return raw

    class ForFnirs:
        modalities = ("fnirs",)
        apply = staticmethod(halve)

    cleaners = {
        "picky": picky,
        "forgets": lambda raw: None,
        "crops": lambda raw: raw.crop(1),
        "poisons": lambda raw: raw.apply_function(lambda samples: samples * np.nan),
        "optical": ForFnirs(),
        "works": halve,
    }
    table = compare(
        cleaners, [[raw.copy().crop(0, 30) for raw in eeg], eeg], plot=False
    )
    summary = summarize(table).loc["eeg"].loc[list(cleaners)]
    assert summary["failed"].tolist() == [2, 4, 4, 4, 0, 0]
    assert summary["delta_snr"].notna().tolist() == [True] + [False] * 4 + [True]
    reasons = ["RuntimeError: too short", "NoneType", "samples", "NaN", "fNIRS only"]
    for error, reason in zip(summary["error"], reasons, strict=False):
        assert reason in error
    labels = plot_comparison(table).axes[0].get_yticklabels()
    assert "picky (2 of 4 not scored)" in [label.get_text() for label in labels]


def test_a_name_is_not_drawn_as_a_formula(eeg):
    figure = plot_comparison(compare({"$a_$": halve}, eeg, plot=False))
    figure.draw_without_rendering()
    assert figure.axes[0].get_yticklabels()[-1].get_text() == "$a_$"


def test_cleaners_pipelines_and_references(eeg):
    moved, truth = eeg
    cleaner = WPDCCA()
    table = rows([cleaner, cleaner, make_pipeline(cleaner), as_published(WPD())], eeg)
    names = table.index.unique()[len(BASELINES) :]
    assert len(names) == 4
    for name in names[:3]:
        expected = metrics.delta_snr(truth, moved, cleaner.apply(moved))
        assert_allclose(table.loc[name, "delta_snr"], expected, atol=0.01)
    fitted = WPD(spans="all", rejection="reference_correlation").fit(
        moved, reference=truth
    )
    assert_allclose(
        table.loc[names[3], "eta"], metrics.eta(truth, moved, fitted.apply(moved))
    )
    assert_allclose(
        table.loc[names[3], "harm"], metrics.harm(truth, fitted.apply(truth))
    )


def test_a_channel_that_did_not_move_has_only_harm(eeg):
    table = rows(halve, add_motion(eeg[1].set_annotations(None), picks="Fz"))
    still = table[table["channel"] == "Cz"].loc["halve"]
    assert still[["delta_snr", "eta", "recovered"]].isna().all()
    assert still["harm"] == pytest.approx(50)


@pytest.mark.parametrize("kind", ["eeg", "fnirs"])
def test_gaps_fail_no_baseline(kind, request):
    pair = request.getfixturevalue(kind)
    for raw in pair:
        raw[0, 50:60] = np.nan
    table = rows([], pair)
    assert (table["error"] == "").all()
    assert np.isfinite(table[["delta_snr", "eta", "recovered", "harm"]]).all(axis=None)


def test_intensity_scores_as_its_optical_density(fnirs):
    light = [
        raw.copy().apply_function(lambda samples: np.exp(-samples)) for raw in fnirs
    ]
    for raw in light:
        types = dict.fromkeys(raw.ch_names, "fnirs_cw_amplitude")
        raw.set_channel_types(types, on_unit_change="ignore")
    assert_allclose(
        rows([], light)["delta_snr"], rows([], fnirs)["delta_snr"], atol=1e-3
    )


def test_an_offset_is_pointed_out(eeg):
    with pytest.warns(RuntimeWarning, match="High-pass both"):
        rows([], [raw.apply_function(lambda samples: samples + 0.06) for raw in eeg])


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda m, t: compare(WPD, (m, t)), TypeError, r"Pass WPD\(\)"),
        (lambda m, t: compare("WPD", (m, t)), TypeError, "is no cleaner"),
        (lambda m, t: compare({"TDDR": halve}, (m, t)), ValueError, "baseline"),
        (lambda m, t: compare([], m), TypeError, "moved, truth"),
        (lambda m, t: compare([], []), ValueError, "empty"),
        (lambda m, t: compare([], (t, m)), ValueError, "Swap"),
        (lambda m, t: compare([], (m.crop(1), t)), ValueError, "same times"),
        (lambda m, t: compare([], (m.pick([0]), t)), ValueError, "same channels"),
        (lambda m, t: compare([], (m, t), fnirs_band=(1, 5)), ValueError, "below 5 Hz"),
        (lambda m, t: compare([], (m, t), fnirs_band=1), ValueError, "low, high"),
    ],
)
def test_bad_input(fnirs, call, error, message):
    with pytest.raises(error, match=message):
        call(*fnirs)
