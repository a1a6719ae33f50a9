import mne
import numpy as np
import pytest
from studies import read, save, swayed

from mne_motionclean import WPD
from mne_motionclean.batch import clean_files

MARKERS = ["Stimulus,S 11", "Response,R  2", "Optic,O  1", "Stimulus,S  3"]


def recording(folder, markers):
    """Save a recording whose clipping the cleaner marks."""
    raw = swayed(4, 3).apply_function(lambda x: x.clip(-2e-4, 2e-4))
    source = save(folder / "a.vhdr", raw.set_meas_date(1e9))
    with source.with_suffix(".vmrk").open("a") as file:
        file.writelines(f"Mk{i}={x},{200 * i},1,0\n" for i, x in enumerate(markers, 2))
    return source


@pytest.mark.parametrize("format", ["fif", "brainvision"])
@pytest.mark.parametrize("comments", [[], ["Comment,stop", "Comment,eyes open"]])
def test_event_codes_come_back(tmp_path, format, comments):
    source = recording(tmp_path, MARKERS + comments)
    table = clean_files(source, tmp_path / "out", WPD(), format=format)
    before, after = read(source), read(table["output"][0])
    events = mne.events_from_annotations(after)[0]
    assert list(events[:4, 2]) == [11, 1002, 2001, 3]
    np.testing.assert_array_equal(events, mne.events_from_annotations(before)[0])
    if format == "fif":
        assert "a_clean_annot.fif has all annotations" in table["warnings"][0]
        notes = mne.read_annotations(tmp_path / "out" / "a_clean_annot.fif")
    else:
        notes = after.annotations
    labels = {label.removesuffix("/") for label in notes.description}
    assert labels == {*before.annotations.description, "BAD_motion"}


def test_a_format_that_renumbers_says_so(tmp_path):
    table = clean_files(
        recording(tmp_path, MARKERS), tmp_path / "out", WPD(), format="edf"
    )
    assert "not by BrainVision's codes" in table["warnings"][0]


@pytest.mark.parametrize("format", ["fif", "edf", "bdf", "brainvision", "eeglab"])
def test_an_anonymised_date_is_no_obstacle(tmp_path, format):
    source = recording(tmp_path, ["Comment,go"])
    markers = source.with_suffix(".vmrk")
    markers.write_text(markers.read_text().replace(",20010909", ",19000101"))
    table = clean_files(source, tmp_path / "out", WPD(), format=format)
    assert ("date" in table["warnings"][0]) == (format != "brainvision")
    events, _ = mne.events_from_annotations(read(table["output"][0]), regexp=".*go")
    assert list(events[:, 0]) == [399]
