"""The comparison by a known response, on treatments whose effect is known."""

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scenes import with_data

from mne_motionclean import WPD, MotionClean
from mne_motionclean.cleaners.tddr import TDDR
from mne_motionclean.evaluation import (
    as_published,
    compare_response,
    plot_response,
    summarize_response,
)
from mne_motionclean.evaluation.known_response import Experiment
from mne_motionclean.simulation import simulate_recording

FIGURES = ["contrast", "kept", "leak"]


@pytest.fixture
def moved():
    return simulate_recording("fnirs", n_channels=4, duration=300, sfreq=4)[0]


def scores(cleaners, recordings, **options):
    table = compare_response(cleaners, recordings, n_draws=2, plot=False, **options)
    return table.set_index("method")


@pytest.mark.parametrize("kind", ["eeg", "fnirs"])
def test_figures_of_known_treatments(kind, moved):
    eeg = simulate_recording(n_channels=2, duration=20, sfreq=100)[1]
    raw = moved if kind == "fnirs" else with_data(eeg, eeg.get_data() / 3)
    noise, half = raw.get_data(), len(raw.ch_names) // 2

    def spread(x):
        return x + 0.2 * np.roll(x - noise, half, axis=0)

    treatments = {
        "halved": (lambda x: x / 2, [0, 50, 0]),
        "a tenth of the noise": (lambda x: x - 0.9 * noise, [20, 100, 0]),
        "half the response": (lambda x: (x + noise) / 2, [-6.02, 50, 0]),
        "spread": (spread, [0, 100, 20]),
    }
    table = scores(
        {
            name: lambda x, treat=treat: with_data(x, treat(x.get_data()))
            for name, (treat, _) in treatments.items()
        },
        raw,
    )
    assert_array_equal(raw.get_data(), noise)
    assert set(table["signal"]) == ({"ERP"} if kind == "eeg" else {"HbO", "HbR"})
    for name, (_, expected) in (treatments | {"nothing": (0, [0, 100, 0])}).items():
        for row in table.loc[[name], FIGURES].to_numpy():
            assert_allclose(row, expected, atol=0.3, err_msg=name)


def test_the_response_has_its_size_by_the_beer_lambert_law(moved):
    experiment = Experiment(moved, "fnirs", moved.ch_names, 2.0)
    added = experiment.added(experiment.draw(0, np.random.default_rng(0)))
    found = mne.preprocessing.nirs.beer_lambert_law(with_data(moved, added)).get_data()
    assert found[0].max() == pytest.approx(1.2e-6)
    assert -0.5 < found[1].min() / found[0].max() < -0.15
    assert_allclose(found[2:], 0, atol=1e-20)


def test_intensity_density_and_haemoglobin_score_alike(moved):
    intensity = with_data(moved, np.exp(-moved.get_data())).set_channel_types(
        dict.fromkeys(moved.ch_names, "fnirs_cw_amplitude"), on_unit_change="ignore"
    )
    haemoglobin = mne.preprocessing.nirs.beer_lambert_law(moved)

    def smooth(raw):
        return raw.filter(None, 0.1, method="iir")

    first, *others = (
        scores([smooth], raw).loc["smooth", FIGURES].to_numpy()
        for raw in (moved, intensity, haemoglobin)
    )
    for other in others:
        assert_allclose(other, first, atol=0.01)


def test_gaps_joins_and_a_lone_pair_are_scored(moved):
    raw = mne.concatenate_raws([moved.copy(), with_data(moved, moved.get_data() + 9)])
    raw[0, 500:504] = np.nan
    raw.info["bads"] = raw.ch_names[2:]
    table = scores([MotionClean()], raw).loc["MotionClean()"]
    assert (table["contrast"] > 6).all()
    assert table["kept"].between(80, 105).all()
    assert table["leak"].isna().all()


def test_a_failure_is_reported_and_the_rest_drawn(moved):
    def broken(raw):
        raise RuntimeError("no")

    table = compare_response(
        {"broken": broken, "TDDR": TDDR(spans="all")},
        {"a": moved, "b": moved},
        n_draws=1,
    )
    summary = summarize_response(table).loc["HbO"]
    assert summary.loc["broken", ["failed", "error"]].tolist() == [
        2,
        "RuntimeError: no",
    ]
    assert_allclose(*summary.loc[["TDDR", "TDDR(spans='all')"], "contrast"], atol=1e-3)
    contrast = plot_response(table, show=False).axes[0]
    assert_allclose(
        [bar.get_width() for bar in contrast.patches], summary["contrast"].dropna()
    )
    assert "broken (2 of 2 not scored)" in [
        x.get_text() for x in contrast.get_yticklabels()
    ]
    plt.close("all")


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda x: scores([], x.crop(0, 60)), ValueError, "at least 112 s"),
        (lambda x: scores([], x.pick([0])), ValueError, "two wavelengths"),
        (lambda x: scores([], x.get_data()), TypeError, "Raw or a path"),
        (lambda x: scores([], []), ValueError, "no recording"),
        (lambda x: scores([], "nowhere.fif"), FileNotFoundError, "nowhere"),
        (lambda x: scores([], x, size=0), ValueError, "size"),
        (lambda x: scores([as_published(WPD())], x), TypeError, "needs a truth"),
    ],
)
def test_wrong_calls(moved, call, error, message):
    with pytest.raises(error, match=message):
        call(moved)


def test_motion_with_the_task_makes_a_false_response_that_cleaning_removes():
    raw = simulate_recording("fnirs", n_channels=4, duration=300, sfreq=4)[1]
    cleaners = {"ours": MotionClean()}
    table = scores(cleaners, raw, task_motion=True).query("signal == 'HbO'")
    assert_allclose(table.loc["nothing", FIGURES].astype(float), [0, 100, 0], atol=1e-6)
    assert abs(table.loc["ours", "false"]) < 20 < abs(table.loc["nothing", "false"])
    assert table.loc["ours", "kept"] > 80 and table.loc["ours", "contrast"] > 10
    assert "false" in summarize_response(table.reset_index())
    assert "false" not in scores(cleaners, raw)
