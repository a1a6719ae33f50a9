"""Saved cleaners come back whole, or not at all."""

from pathlib import Path

import h5py
import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scenes import DATE, make_scene

from mne_motionclean import WPDCCA, MotionClean, read_cleaner


@pytest.fixture
def saved(tmp_path):
    MotionClean().fit(make_scene().raw).save(tmp_path / "cleaner.h5")
    return tmp_path / "cleaner.h5"


def test_edits_odd_names_and_every_kind_of_parameter_survive(tmp_path):
    raw = make_scene().raw.set_meas_date(DATE).rename_channels({"Fz": "F/z é"})
    spans = mne.Annotations([8.0], [3.0], ["x"], DATE, ch_names=[["F/z é"]])
    for picks in slice(0, 2), np.array([0, 1]), ("F/z é", "Cz"):
        cleaner = WPDCCA(picks=picks, spans=spans).fit(raw)
        cleaner.exclude_["F/z é"] = [np.int64(2)]
        cleaner.save(tmp_path / "cleaner.h5", overwrite=True)
        copy = read_cleaner(tmp_path / "cleaner.h5")
        assert copy.exclude_["F/z é"] == [2]
        assert_array_equal(copy.apply(raw).get_data(), cleaner.apply(raw).get_data())


def test_unfitted_cleaner_stays_unfitted(tmp_path):
    WPDCCA("sym4").save(tmp_path / "cleaner.h5")
    assert vars(read_cleaner(tmp_path / "cleaner.h5")) == vars(WPDCCA("sym4"))


def test_a_file_is_replaced_only_on_request_and_only_by_a_whole_one(saved):
    before = saved.read_bytes()
    with pytest.raises(FileExistsError, match="overwrite=True"):
        WPDCCA().save(saved)
    with pytest.raises(TypeError, match="can't be saved"):
        WPDCCA(picks=object()).save(saved, overwrite=True)
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]


def test_newer_format_is_refused(saved):
    with h5py.File(saved, "a") as file:
        file.attrs["format_version"] += 1
    with pytest.raises(ValueError, match="Upgrade mne_motionclean"):
        read_cleaner(saved)


def test_damage_is_noticed(saved):
    whole = saved.read_bytes()
    with h5py.File(saved) as file:
        inside_an_array = file["0"].id.get_chunk_info(0).byte_offset + 3
    flipped = bytearray(whole)
    flipped[inside_an_array] ^= 1
    for content in b"", b"text", whole[: len(whole) // 2], flipped:
        saved.write_bytes(content)
        with pytest.raises(ValueError, match="damaged or is not a saved cleaner"):
            read_cleaner(saved)


@pytest.mark.parametrize("name", ["MotionClean", "WPDCCA"])
@pytest.mark.parametrize("kind", ["eeg", "fnirs"])
@pytest.mark.parametrize("folder", ["format_1", "format_2"])
def test_files_of_earlier_formats_still_open_and_clean(name, kind, folder, tmp_path):
    """These were fitted on ``make_scene(kind)``. Never write them again."""
    cleaner = read_cleaner(Path(__file__).parent / folder / f"{name}_{kind}.h5")
    scene = make_scene(kind, seed=1)
    assert cleaner.ch_names_ == scene.raw.ch_names[:-1]
    assert scene.gain(cleaner.apply(scene.raw)) > 12
    cleaner.save(tmp_path / "again.h5")
    again = read_cleaner(tmp_path / "again.h5").apply(scene.raw)
    assert scene.gain(again) == scene.gain(cleaner.apply(scene.raw))


@pytest.mark.parametrize("folder", ["format_1", "format_2"])
def test_earlier_quiet_powers_become_what_a_fit_learns_today(folder):
    old = read_cleaner(Path(__file__).parent / folder / "MotionClean_eeg.h5")
    new = type(old)().fit(make_scene().raw)
    migrated, learned = (
        x._model.shared["rest"]["covariances"].diagonal(axis1=1, axis2=2).mean(axis=1)
        for x in (old, new)
    )
    assert (abs(migrated / learned - 1.25) < 0.9).all()
