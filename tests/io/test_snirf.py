import h5py
import mne
import mne_bids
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
        file["nirs/extra/dataTimeSeries"] = np.arange(5.0)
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


def with_aux(source, **groups):
    with h5py.File(source, "r+") as file:
        for key, fields in groups.items():
            for name, value in fields.items():
                file[f"nirs/{key}/{name}"] = value
    return source


@pytest.mark.parametrize("rate", [5, 10, 97.3, 500])
@pytest.mark.parametrize("as_step", [False, True])
def test_aux_comes_on_the_times_of_the_light_without_aliasing(source, rate, as_step):
    times = np.arange(121 * rate) / rate
    slow = np.sin(2 * np.pi * 0.3 * (times + 0.5))
    fast = np.sin(2 * np.pi * 9.8 * times) * (rate > 50)  # would fold to 0.2 Hz
    aux = {"name": "acc", "dataTimeSeries": np.column_stack([slow + fast, 9.81 + slow])}
    aux |= {"time": [0, 1 / rate] if as_step else times, "timeOffset": [0.5]}
    raw = read_raw(with_aux(source, aux1=aux))
    assert raw.ch_names[2:] == ["acc_1", "acc_2"]
    wanted = np.sin(2 * np.pi * 0.3 * raw.times) + np.array([[0], [9.81]])
    np.testing.assert_allclose(raw.get_data("misc")[:, 25:], wanted[:, 25:], atol=0.03)
    np.testing.assert_array_equal(raw.get_data("fnirs"), read(source).get_data())


def test_aux_that_is_short_or_broken_is_nan_or_named(source):
    short = {"name": "a", "dataTimeSeries": np.ones(601), "time": np.arange(601) / 10}
    late = short | {"time": 1e9 + short["time"]}
    with_aux(source, aux1=short, aux2=short, aux3=late, aux4={"name": "b"})
    with pytest.warns(RuntimeWarning, match="aux[34] is left out") as caught:
        raw = read_raw(source)
    assert (len(caught), raw.ch_names[2:]) == (2, ["a", "a_"])
    np.testing.assert_array_equal(np.isnan(raw.get_data("a")[0]), raw.times > 61)


def test_aux_goes_out_again_also_by_way_of_fif(source):
    times = np.arange(12000) / 100
    aux = {"name": "acc", "dataTimeSeries": np.sin(times), "time": times}
    wanted = read_raw(with_aux(source, aux1=aux)).get_data("acc")
    copy = datasets(clean(source))
    np.testing.assert_array_equal(copy["nirs/aux1/dataTimeSeries"], np.sin(times))
    between = clean_files(source, source.parent / "fif", WPD())["output"][0]
    table = clean_files(between, source.parent / "again", WPD(), format="snirf")
    np.testing.assert_allclose(
        read_raw(table["output"][0]).get_data("acc"), wanted, 1e-6
    )
    assert "acc" not in table["warnings"][0]


def test_aux_is_listed_in_a_bids_derivative(source, tmp_path):
    light = read(source).load_data().apply_function(lambda x: np.exp(-x))
    types = dict.fromkeys(light.ch_names, "fnirs_cw_amplitude")
    write_raw_snirf(light.set_channel_types(types, on_unit_change="ignore"), source)
    times = light.times
    with_aux(source, aux1={"name": "acc", "dataTimeSeries": times, "time": times})
    path = mne_bids.BIDSPath("01", task="a", datatype="nirs", root=tmp_path / "bids")
    path = mne_bids.write_raw_bids(read(source), path, verbose="error")
    (output,) = clean_files(path.root, tmp_path / "out", WPD())["output"]
    (table,) = (tmp_path / "out").rglob("*_channels.tsv")
    names = [line.split("\t")[0] for line in table.read_text().splitlines()[1:]]
    assert names == read(output).ch_names == [*light.ch_names, "acc"]


def as_nirs1(file):
    file.move("nirs", "nirs1")


def as_lists(file):
    block, groups = file["nirs/data1"], ["measurementList1", "measurementList2"]
    block["measurementList2/dataUnit"] = "mV"
    for key in block[groups[0]]:
        block[f"measurementLists/{key}"] = [block[x][key][()] for x in groups]
    for group in groups:
        del block[group]


def with_offset(file):
    file["nirs/data1/dataOffset"] = [3.0, -2.0]
    file[SAMPLES][...] -= np.array([3.0, -2.0])


def with_start_and_step(file):
    del file["nirs/data1/time"]
    file["nirs/data1/time"] = [0, 0.1]


def with_jitter(file):
    jitter = np.random.default_rng(0).uniform(-0.02, 0.02, 1200)
    jitter[[0, 200, 220, 1100, 1120]] = 0
    file["nirs/data1/time"][...] += jitter


def in_whole_millimetres(file):
    for name in "sourcePos3D", "detectorPos3D":
        places = file["nirs/probe"].pop(name)[()]
        file["nirs/probe"][name] = np.round(1000 * places).astype(int)
    del file["nirs/metaDataTags/LengthUnit"]
    file["nirs/metaDataTags/LengthUnit"] = "mm"


FORMS = [as_nirs1, as_lists, with_offset, with_start_and_step, with_jitter]


@pytest.mark.parametrize("change", [*FORMS, in_whole_millimetres])
def test_every_form_of_the_specification_is_read_and_written(source, change):
    wanted = read(source).load_data()
    with h5py.File(source, "r+") as file:
        change(file)
    raw = read_raw(source)
    assert raw.ch_names == wanted.ch_names
    np.testing.assert_allclose(raw.get_data(), wanted.get_data(), atol=1e-15)
    np.testing.assert_allclose(raw.times, wanted.times, atol=0.01)
    np.testing.assert_allclose(raw.annotations.onset, [20, 110], atol=0.01)
    for ours, theirs in zip(raw.info["chs"], wanted.info["chs"], strict=True):
        np.testing.assert_allclose(ours["loc"], theirs["loc"], atol=5e-4)
    output = clean(source)
    cleaned = WPD().apply(raw).get_data()
    np.testing.assert_allclose(read_raw(output).get_data(), cleaned, atol=1e-15)
    assert len(datasets(output)) == len(datasets(source)) + 1


@pytest.mark.parametrize("numbered", [False, True])
def test_landmarks_are_in_metres_and_keep_their_labels(source, numbered):
    places = np.array([[0, 95, 0, 2], [-80, 0, 0, 1], [0, 0, 110, 0]])
    with h5py.File(source, "r+") as file:
        in_whole_millimetres(file)
        probe = file["nirs/probe"]
        for name in {"landmarkPos3D", "landmarkLabels"} & set(probe):
            del probe[name]
        probe["landmarkPos3D"] = places if numbered else places[:, :3]
        probe["landmarkLabels"] = ["LPA", "Nz"] if numbered else ["Nz", "LPA"]
    lpa, nasion, other = read_raw(source).info["dig"]
    found = [point["r"] for point in (nasion, lpa, other)]
    np.testing.assert_allclose(found, places[:, :3] / 1000, atol=1e-7)


def pause(source, seconds):
    """Stop the clock after 60 s, where the light then steps."""
    with h5py.File(source, "r+") as file:
        file["nirs/data1/time"][600:] += seconds
        file[SAMPLES][600:] += 0.5
        file["nirs/stim1/data"][1, 0] += seconds
        file["nirs/stim2/name"] = "BAD_motion"
        file["nirs/stim2/data"] = [[55, 4, 1], [80 + seconds, 5, 1]]


@pytest.mark.filterwarnings("ignore:The recording pauses")
def test_a_pause_is_a_join(source):
    pause(source, 120)
    with pytest.warns(RuntimeWarning, match="pauses 1 time.s., first after 60.0 s"):
        raw = read_raw(source)
    assert raw.n_times == 1200
    output = clean(source, annotate="mended")
    notes = read_raw(output).annotations
    assert list(zip(notes.description, notes.onset.round(6), strict=True)) == [
        *(("tap", 20), ("mended", 55), ("BAD boundary", 60), ("EDGE boundary", 60)),
        *(("mended", 80), ("tap", 110)),
    ]
    np.testing.assert_allclose(datasets(output)["nirs/stim3/data"][:, 0], [55, 200])


def test_a_few_missing_samples_are_bridged_and_not_written(source):
    wanted = read(source).get_data()
    with h5py.File(source, "r+") as file:
        for name in SAMPLES, "nirs/data1/time":
            file[name] = np.delete(file.pop(name)[()], [300, 301], axis=0)
    with pytest.warns(RuntimeWarning, match="skip 2 sample"):
        raw = read_raw(source)
    wanted[:, 299:303] = np.linspace(wanted[:, 299], wanted[:, 302], 4).T
    np.testing.assert_allclose(raw.get_data(), wanted)
    cleaned = np.delete(WPD().apply(raw).get_data(), [300, 301], axis=1)
    np.testing.assert_allclose(1e-3 * datasets(clean(source))[SAMPLES].T, cleaned)


def test_other_recordings_in_the_file_are_named(source):
    with h5py.File(source, "r+") as file:
        file.copy("nirs", "nirs2")
    with pytest.warns(RuntimeWarning, match="Only /nirs/data1 is read.* not nirs2"):
        read_raw(source)


@pytest.mark.filterwarnings("ignore:Its times skip")
@pytest.mark.parametrize("format", ["fif", "snirf"])
def test_in_bids_a_pause_keeps_the_events_on_their_clock(source, tmp_path, format):
    light = read(source).load_data().apply_function(lambda x: np.exp(-x))
    types = dict.fromkeys(light.ch_names, "fnirs_cw_amplitude")
    write_raw_snirf(light.set_channel_types(types, on_unit_change="ignore"), source)
    path = mne_bids.BIDSPath("01", task="a", datatype="nirs", root=tmp_path / "bids")
    path = mne_bids.write_raw_bids(read(source), path, verbose="error")
    with h5py.File(path.fpath, "r+") as file:
        file["nirs/data1/time"][600:] += 30
        as_nirs1(file)
    (table,) = path.directory.glob("*_channels.tsv")
    lines = table.read_text().splitlines()
    sensor = "\t".join(["acc", "ACCEL", *["n/a"] * (lines[0].count("\t") - 1)])
    table.write_text("\n".join([*lines, sensor]))
    raw = read_raw(path.fpath)
    assert (raw.n_times, raw.info["subject_info"]["his_id"]) == (1500, "sub-01")
    (output,) = clean_files(path.root, tmp_path / "out", WPD(), format=format)["output"]
    for notes in raw.annotations, read_raw(output).annotations:
        assert list(notes.description) == ["tap", "BAD_ACQ_SKIP", "tap"]
        np.testing.assert_allclose(notes.onset, [20, 60, 110])
