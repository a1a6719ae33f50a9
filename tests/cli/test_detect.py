import re
import shlex

import mne
import numpy as np
import pandas as pd
import pytest
from studies import read, save, swayed

from mne_motionclean import WPD, annotate_motion
from mne_motionclean.cli import main


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(line):
    return main(shlex.split(line))


def changed_seconds(source, output):
    changed = np.flatnonzero(
        (read(source).get_data() != read(output).get_data()).any(0)
    )
    return list(changed[[0, -1]] / 128) if len(changed) else []


@pytest.mark.parametrize("date", [None, 1e9])
def test_found_motion_is_what_clean_would_repair(tmp_path, capsys, date):
    raw = swayed(8, 3).set_meas_date(date).crop(2)
    source = save(tmp_path / "a_raw.fif", raw, fmt="double")
    assert run("detect a_raw.fif -o review") == 0
    found, expected = mne.read_annotations("review/a_annot.fif"), annotate_motion(raw)
    np.testing.assert_allclose(found.onset, expected.onset, atol=1e-5)
    seconds = sum(x["duration"] for x in expected if "Fz" in x["ch_names"])
    printed = re.search(r"Fz +([\d.]+)% moved", capsys.readouterr().out)
    assert 10 < float(printed[1]) == pytest.approx(100 * seconds / 18, abs=0.06)

    assert run("clean a_raw.fif -o out -m WPD --annotations review/a_annot.fif") == 0
    cleaned = read("out/a_clean_raw.fif")
    assert not len(cleaned.annotations)
    np.testing.assert_allclose(cleaned.get_data(), WPD().apply(read(source)).get_data())


def test_a_review_decides_what_is_repaired(tmp_path, capsys):
    a, b = (save(tmp_path / "in" / x / "r_raw.fif", swayed(8, 3)) for x in "ab")
    assert run("detect in -o review") == 0
    notes = mne.Annotations([1, 8], [2, 2], ["go", "BAD_motion"])
    notes.save("review/a/r_annot.fif", overwrite=True)
    notes[:0].save("review/b/r_annot.fif", overwrite=True)
    assert run("detect in -o review") == 1
    assert "--overwrite" in capsys.readouterr().err

    command = "clean in -o out -m WPD --annotations review"
    assert run(command) == run(command) == 0
    assert changed_seconds(a, "out/a/r_clean_raw.fif") == pytest.approx(
        [8, 10], abs=0.1
    )
    assert changed_seconds(b, "out/b/r_clean_raw.fif") == []
    assert run("clean in/a -o one -m WPD --annotations review") == 0
    assert list(pd.read_csv("one/r_spans.csv")["onset"]) == [8, 8]

    notes.save("review/b/r_annot.fif", overwrite=True)
    assert run(command) == 1
    assert "other data" in capsys.readouterr().err
    (tmp_path / "review" / "b" / "r_annot.fif").unlink()
    assert run(command) == run(f"{command}/a/r_annot.fif") == 2
    assert re.search("has no r_annot.fif.*\n.*for both", capsys.readouterr().err)


def test_annotations_of_another_recording_are_refused(tmp_path, capsys):
    save(tmp_path / "a_raw.fif", swayed(8, 3).set_meas_date(1e9))
    save(tmp_path / "b_raw.fif", swayed(8, 3).set_meas_date(1.1e9))
    run("detect a_raw.fif -o review")
    assert run("clean b_raw.fif -o out --annotations review/a_annot.fif") == 1
    assert "outside the recording" in capsys.readouterr().err


def test_options(tmp_path):
    save(
        tmp_path / "a_raw.fif",
        swayed(8, 3).set_annotations(mne.Annotations(0, 20, "fit")),
    )
    run("detect a_raw.fif -o picked --picks Cz")
    assert set(mne.read_annotations("picked/a_annot.fif").ch_names) == {("Cz",)}
    for options in ("--protect fit", "--threshold 1000"):
        assert run(f"detect a_raw.fif -o none --overwrite {options}") == 0
        assert not len(mne.read_annotations("none/a_annot.fif"))
