from pathlib import Path

import mne
import numpy as np
import pytest
from studies import contents, moved, read, save, save_study

from mne_motionclean import WPD
from mne_motionclean.batch import clean_files


def clean(inputs, output, **options):
    return clean_files(inputs, output, WPD(), **options)


def outputs(table, folder):
    return sorted(Path(x).relative_to(folder).as_posix() for x in table["output"])


def assert_each_output_is_of_its_source(table):
    for source, output in zip(table["source"], table["output"], strict=True):
        expected = WPD().apply(read(source)).get_data()
        np.testing.assert_allclose(read(output).get_data(), expected, rtol=1e-6)


def test_equal_names_do_not_collide(tmp_path):
    names = ["a/x_raw.fif", "b/x_raw.fif", "b/x.fif", "b/x.edf", "b/x.vhdr", "b/X.set"]
    files = [save(tmp_path / name, moved(seed)) for seed, name in enumerate(names)]
    table = clean(files, tmp_path / "out")
    found = outputs(table, tmp_path / "out")
    assert len({name.lower() for name in found}) == len(names)
    assert {"a/x_clean_raw.fif", "b/x_edf_clean_raw.fif"} < set(found)
    assert_each_output_is_of_its_source(table)


def test_a_later_run_does_not_take_the_name_of_another_recording(tmp_path):
    files = [save(tmp_path / f"{seed}" / "x.fif", moved(seed)) for seed in range(3)]
    tables = [clean(file, tmp_path / "out", overwrite=True) for file in files]
    for table in tables:
        assert_each_output_is_of_its_source(table)
    assert set(clean(files, tmp_path / "out")["status"]) == {"up to date"}


@pytest.mark.parametrize("naming", ["neuromag", "bids"])
def test_several_files_of_one_recording_count_once(tmp_path, naming):
    folder = tmp_path / "in"
    save(folder / "long_eeg.fif", split_size=2**20 + 10_000, split_naming=naming)
    assert len(list(folder.iterdir())) > 1
    save(folder / "vision.vhdr")
    save(folder / "run.fif")
    save(folder / "run-1.fif")
    for inputs in (folder, sorted(folder.iterdir())):
        assert list(clean(inputs, tmp_path / "out")["duration"]) == [20] * 4


def test_a_folder_is_searched_for_recordings_only(tmp_path):
    folder = save_study(tmp_path / "in", "a")
    mne.make_fixed_length_epochs(moved()).save(folder / "a-epo.fif")
    for name in ("notes.txt", "._a_raw.fif", "scan.hdr", "results.mat"):
        (folder / name).write_text("something else")
    (folder / "loop").symlink_to(folder)
    (folder / "same_raw.fif").symlink_to(folder / "a_raw.fif")
    table = clean(folder, tmp_path / "out")
    assert outputs(table, tmp_path / "out") == ["a_clean_raw.fif"]


@pytest.mark.parametrize("place", [".", "cleaned"])
def test_outputs_among_the_inputs_are_not_cleaned_again(tmp_path, place):
    save_study(tmp_path, "ab")
    clean(tmp_path, tmp_path / place)
    before = contents(tmp_path)
    for inputs in (tmp_path, sorted(tmp_path.rglob("*.fif"))):
        assert list(clean(inputs, tmp_path / place)["status"]) == ["up to date"] * 2
    assert contents(tmp_path) == before
    assert len(clean(tmp_path, tmp_path / "other")) == 2


def test_an_input_is_never_replaced(tmp_path):
    save_study(tmp_path, ["a", "a_clean"])
    before = contents(tmp_path)
    with pytest.warns(RuntimeWarning, match="is one of the inputs"):
        clean(tmp_path, tmp_path, overwrite=True)
    assert before.items() <= contents(tmp_path).items()


def test_unreadable_files_are_named_and_the_others_go_on(tmp_path):
    folder = save_study(tmp_path / "in", "z")
    (folder / "empty.fif").touch()
    (folder / "text.edf").write_text("not a recording")
    (folder / "link.bdf").symlink_to(tmp_path / "nowhere")
    save(folder / "lonely.vhdr").with_suffix(".eeg").unlink()
    with pytest.warns(RuntimeWarning, match="4 of 5"):
        table = clean(folder, tmp_path / "out")
    errors = {Path(x.source).stem: x.error for x in table.itertuples()}
    assert errors["z_raw"] == ""
    assert "empty" in errors["empty"]
    assert "EDF" in errors["text"]
    assert "link" in errors["link"]
    assert "lonely.eeg" in errors["lonely"]
    assert all(name.startswith("z_") for name in contents(tmp_path / "out"))


def test_missing_path_and_empty_folder_are_refused(tmp_path):
    with pytest.raises(FileNotFoundError, match="no file or folder"):
        clean(tmp_path / "typo.fif", tmp_path / "out")
    with pytest.raises(FileNotFoundError, match="holds no recording"):
        clean(tmp_path, tmp_path / "out")
