import argparse
import runpy
from types import SimpleNamespace

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
import pytest
from physionet_files import serving, write_eeg

from mne_motionclean import WPDCCA
from mne_motionclean.cleaners import named_cleaners
from mne_motionclean.cli import benchmark
from mne_motionclean.evaluation import methods
from mne_motionclean.simulation import simulate_recording

FIGURES = ["ΔSNR (dB)", "Worst (dB)", "η (%)", "Recovered (dB)", "Harm (%)"]


def run(*arguments):
    parser = argparse.ArgumentParser()
    benchmark.add_parser(parser.add_subparsers())
    args = parser.parse_args(["benchmark", *map(str, arguments)])
    return args.run(args)


@pytest.fixture
def pairs(tmp_path):
    moved, truth = simulate_recording(n_channels=1, duration=20, sfreq=128)
    moved.save(tmp_path / "one_moved_raw.fif")
    truth.save(tmp_path / "one_truth_raw.fif")
    return tmp_path


def test_pairs_agree_with_the_independent_scorer(shared_data, tmp_path):
    scorer = SimpleNamespace(**runpy.run_path(str(shared_data.parent / "score.py")))
    names = {"eeg": ["eeg07_x10", "eeg12_x3_head"], "nirs": ["nirs0_x3", "nirs2_x10"]}
    for file in (shared_data / "pairs").iterdir():
        if file.name.startswith((*names["eeg"], *names["nirs"])):
            (tmp_path / file.name).symlink_to(file)
    run("--pairs", tmp_path, "--methods", "WPDCCA", "--csv", tmp_path / "table.csv")
    table = pd.read_csv(tmp_path / "table.csv", index_col=[0, 1, 2])

    def with_reference(kind):
        """Hand the scorer one fitted cleaner per pair, for its two calls on each."""
        fitted = [
            WPDCCA(spans="all", rejection="reference_correlation").fit(
                mne.io.read_raw(tmp_path / f"{name}_moved_raw.fif"),
                reference=mne.io.read_raw(tmp_path / f"{name}_truth_raw.fif"),
            )
            for name in names[kind]
        ]
        turns = (cleaner for cleaner in fitted for _ in range(2))
        return SimpleNamespace(apply=lambda raw: next(turns).apply(raw))

    for row, kind, cleaner in [
        (("EEG", "high-pass", "baseline"), "eeg", scorer.highpass(1)),
        (("fNIRS", "TDDR", "baseline"), "nirs", scorer.tddr()),
        (("EEG", "WPDCCA", "blind"), "eeg", WPDCCA()),
        (("fNIRS", "WPDCCA", "blind"), "nirs", WPDCCA()),
        (("EEG", "WPDCCA", "whole, reference"), "eeg", with_reference("eeg")),
        (("fNIRS", "WPDCCA", "whole, reference"), "nirs", with_reference("nirs")),
    ]:
        expected = np.round(list(scorer.score(cleaner, kind, tmp_path).values()), 1)
        assert table.loc[row][FIGURES].tolist() == pytest.approx(expected), row


def test_response_on_a_folder_of_recordings(tmp_path, capsys):
    moved, _ = simulate_recording("fnirs", n_channels=4, duration=200, sfreq=4)
    moved.save(tmp_path / "one_raw.fif")
    csv, plot = tmp_path / "out" / "table.csv", tmp_path / "out" / "plot.png"
    run("--response", tmp_path, "--methods", "spline", "--csv", csv, "--plot", plot)
    table = pd.read_csv(csv, index_col=[0, 1, 2])
    assert table.loc[("HbO", "Spline", "blind"), "Contrast (dB)"] > 3
    assert abs(table.loc[("HbR", "Spline", "whole"), "Kept (%)"]) < 2  # a high-pass
    assert "worth twice" in capsys.readouterr().out
    assert plt.imread(plot).std() > 0
    with pytest.raises(ValueError, match="Give one of them"):
        run("--response", tmp_path, "--pairs", tmp_path)


def test_methods_are_spelled_as_for_clean(pairs, capsys):
    assert run("--pairs", pairs, "--methods", "wpd-cca") == 0
    assert "WPDCCA" in capsys.readouterr().out


def test_every_cleaner_has_its_rows(pairs, capsys, monkeypatch):
    class Refuses(WPDCCA):
        def apply(self, raw):
            raise ValueError("It needs sensors.")

    class Breaks(WPDCCA):
        def apply(self, raw):
            raise KeyError("oops")

    known = {"WPD": named_cleaners()["WPD"], "Refuses": Refuses, "Breaks": Breaks}
    monkeypatch.setattr(methods, "named_cleaners", lambda: known)
    csv, picture = pairs / "new" / "table.csv", pairs / "boxes.png"
    assert run("--pairs", pairs, "--csv", csv, "--plot", picture) == 0

    table = pd.read_csv(csv, dtype=str, keep_default_na=False)
    assert table["Method"].tolist() == [
        "nothing",
        "high-pass",
        "zeroed spans",
        *known,
        *known,
    ]
    notes = ["", "Not applicable. It needs sensors.", "Failed. KeyError: 'oops'"]
    assert table["Note"].tolist()[3:] == 2 * notes
    lines = capsys.readouterr().out.partition("Signal")[2].splitlines()
    for line, row in zip(lines[1 : len(table) + 1], table.to_numpy(), strict=True):
        assert line.split() == " ".join(row).split()
    assert plt.imread(picture).std() > 0


def test_protocols_download_only_on_request(tmp_path, capsys):
    write_eeg(tmp_path / "remote")
    arguments = [
        "--data",
        tmp_path / "local",
        "--records",
        "eeg_1",
        "--methods",
        "WPDCCA",
    ]
    with pytest.raises(FileNotFoundError, match="--download"):
        run(*arguments)
    with serving(tmp_path / "remote") as server:
        run(*arguments, "--download", "--url", server.url, "--csv", tmp_path / "t.csv")
    printed = capsys.readouterr().out
    assert "30.76" in printed
    assert str(tmp_path / "local") in printed
    table = pd.read_csv(tmp_path / "t.csv")
    assert table["Protocol"].tolist() == ["hossain"] * 6 + ["maddirala", "gajbhiye"]
    assert table["η"].notna().all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--pairs", ".", "--protocol", "hossain"], "--protocol is for the PhysioNet"),
        (["--pairs", ".", "--methods", "Magic"], "no cleaner 'Magic'"),
        (["--pairs", ".", "--csv", "."], "is a folder"),
        (["--pairs", ".", "--plot", "boxes.doc"], "must name a picture"),
        (["--pairs", "absent"], "no folder"),
        (["--plot", "boxes.png"], "needs --pairs"),
        (["--url", "http://127.0.0.1"], "needs --download"),
    ],
)
def test_bad_options(pairs, monkeypatch, arguments, message):
    monkeypatch.chdir(pairs)
    with pytest.raises((ValueError, OSError), match=message):
        run(*arguments)


@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_bad_folders(pairs):
    (pairs / "one_truth_raw.fif").write_text(
        "not a recording, but long enough for a tag"
    )
    with pytest.raises(ValueError, match=r"one_truth_raw\.fif is not a readable"):
        run("--pairs", pairs)
    (pairs / "one_truth_raw.fif").unlink()
    with pytest.raises(FileNotFoundError, match=r"lacks one_truth_raw\.fif"):
        run("--pairs", pairs)
    (pairs / "one_moved_raw.fif").unlink()
    with pytest.raises(FileNotFoundError, match="holds no pairs"):
        run("--pairs", pairs)
