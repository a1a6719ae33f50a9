import h5py
import mne
import numpy as np
import pytest
from mne_nirs.io import write_raw_snirf
from studies import moved, read

from mne_motionclean import WPD
from mne_motionclean.batch import clean_files
from mne_motionclean.io.reading import read_raw

SAMPLES = "nirs/data1/dataTimeSeries"


@pytest.fixture
def source(tmp_path):
    raw = moved(kind="fnirs").set_meas_date(1e9)
    raw.info["subject_info"] = {"his_id": "a"}
    raw.set_annotations(mne.Annotations([20, 110], 2, "tap"))
    write_raw_snirf(raw, tmp_path / "a.snirf")
    with h5py.File(tmp_path / "a.snirf", "r+") as file:
        file["nirs/aux1/dataTimeSeries"] = np.arange(5.0)
        file["nirs/metaDataTags/Operator"] = "B"
        file["nirs/data1/measurementList1/dataUnit"] = "mV"
    return tmp_path / "a.snirf"


def datasets(path):
    with h5py.File(path) as file:
        names = []
        file.visit(names.append)
        return {x: file[x][()] for x in names if isinstance(file[x], h5py.Dataset)}


def clean(source, format="snirf", **options):
    return clean_files(source, source.parent / format, WPD(), format=format, **options)[
        "output"
    ][0]


@pytest.mark.parametrize("dtype", [float, np.int64])
def test_only_the_samples_change(source, dtype):
    with h5py.File(source, "r+") as file:
        file[SAMPLES] = (1e6 * file.pop(SAMPLES)[()]).astype(dtype)
    output = clean(source)
    old, new = datasets(source), datasets(output)
    assert [x for x in old if not np.array_equal(old[x], new[x])] == [SAMPLES]
    assert b"WPD" in new.pop("nirs/metaDataTags/MotionCleaning")
    assert new.keys() == old.keys()
    expected = WPD().apply(read(source)).get_data()
    np.testing.assert_allclose(read(output).get_data(), expected)


@pytest.mark.parametrize(("start", "per_second"), [(30, 1), (30, 1000), (1.6e9, 1)])
def test_stimuli_stay_on_their_samples(source, start, per_second):
    with h5py.File(source, "r+") as file:
        stimuli = file["nirs/stim1/data"][()]
        file["nirs/stim1/data"][...] = (stimuli + np.array([start, 0, 0])) * per_second
        file["nirs/stim2/name"] = "BAD_motion"
        file["nirs/stim2/data"] = [[(start + 50) * per_second, 5 * per_second, 1]]
        file["nirs/data1/time"][...] = (
            file["nirs/data1/time"][()] + start
        ) * per_second
        del file["nirs/metaDataTags/TimeUnit"]
        file["nirs/metaDataTags/TimeUnit"] = "s" if per_second == 1 else "ms"
    for format in ("fif", "snirf"):
        with mne.use_log_level("ERROR"):
            output = clean(source, format, annotate="mended")
        notes = read_raw(output, verbose="error").annotations
        assert list(notes.description) == ["tap", "mended", "tap"]
        np.testing.assert_allclose(notes.onset, [20, 50, 110], atol=1e-3)
