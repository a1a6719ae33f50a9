import h5py
import mne
import numpy as np
import pytest
from scipy.io import savemat
from scipy.sparse import csc_array

from mne_motionclean import WPD, read_raw
from mne_motionclean.batch import clean_files

N = 1200
LIGHT = np.random.default_rng(0).normal(1, 0.01, (N, 4))
TIMES = np.arange(1, N + 1) / 10
PROBE = {
    "Lambda": [690.0, 830.0],
    "SrcPos": [[0.0, 0, 0]],
    "DetPos": [[30.0, 0, 0], [0, 35, 0]],
    "MeasList": [[1, detector, 1, colour] for colour in (1, 2) for detector in (1, 2)],
    "SpatialUnit": "mm",
}
NAMES = ["S1_D1 690", "S1_D2 690", "S1_D1 830", "S1_D2 830"]


@pytest.fixture
def save(tmp_path):
    def save(probe=(), **variables):
        content = {"d": LIGHT, "t": TIMES[:, None], "SD": PROBE | dict(probe)}
        content = {k: x for k, x in (content | variables).items() if x is not None}
        savemat(tmp_path / "a.nirs", content, appendmat=False)
        return tmp_path / "a.nirs"

    return save


def marks(**rows):
    columns = np.zeros((N, len(rows)))
    for column, values in zip(columns.T, rows.values(), strict=True):
        column[list(values)] = list(values.values())
    return columns


def notes(raw):
    return [
        (x["description"], round(x["onset"], 6), round(x["duration"], 6))
        for x in raw.annotations
    ]


def distances(raw):
    return mne.preprocessing.nirs.source_detector_distances(raw.info)[:2]


def test_light_probe_stimuli_and_aux(save):
    source = save(
        {"MeasListAct": [1, 0, 1, 1]},
        s=marks(a={100: 1, 300: -1}, b=dict.fromkeys(range(500, 550), 1)),
        CondNames=np.array(["left", "right"], object),
        aux=np.column_stack([np.sin(TIMES), TIMES]),
        tIncMan=(np.arange(N) // 100 != 7)[:, None],
    )
    raw = read_raw(source)
    assert raw.ch_names == [*NAMES, "aux1", "aux2"]
    assert raw.info["sfreq"] == pytest.approx(10)
    np.testing.assert_allclose(raw.get_data().T, np.c_[LIGHT, np.sin(TIMES), TIMES])
    assert distances(raw) == pytest.approx([0.03, 0.035])
    assert raw.info["bads"] == NAMES[1::2]
    assert notes(raw) == [
        *(("left", 10, 0), ("rejected left", 30, 0)),
        *(("right", 50, 5), ("BAD_excluded", 70, 10)),
    ]
    tools = mne.preprocessing.nirs
    assert "hbo" in tools.beer_lambert_law(tools.optical_density(raw))

    table = clean_files(source.parent, source.parent / "out", WPD(), format="snirf")
    written = read_raw(table["output"][0])
    np.testing.assert_allclose(written.get_data(), raw.get_data())
    assert (written.ch_names, notes(written)) == (raw.ch_names, notes(raw))
    assert distances(written) == pytest.approx([0.03, 0.035])


def test_stimuli_may_be_sparse_and_hold_codes(save):
    raw = read_raw(save(s=csc_array(marks(a={100: 2, 200: 3})), aux=np.empty((0, 0))))
    assert (raw.ch_names, notes(raw)) == (NAMES, [("1/2", 10, 0), ("1/3", 20, 0)])


def test_a_pause_is_a_join(save):
    with pytest.warns(RuntimeWarning, match="pauses 1 time"):
        raw = read_raw(save(t=TIMES + 30 * (TIMES > 60), s=marks(a={900: 1})))
    assert notes(raw) == [
        ("BAD boundary", 60, 0),
        ("EDGE boundary", 60, 0),
        ("1", 90, 0),
    ]


def test_a_missing_unit_is_guessed_aloud(save):
    probe = {"DetPos": np.divide(PROBE["DetPos"], 10), "SpatialUnit": ""}
    with pytest.warns(RuntimeWarning, match="taken as cm"):
        assert distances(read_raw(save(probe))) == pytest.approx([0.03, 0.035])


def test_positions_in_three_dimensions_come_first(save):
    raised = PROBE | {"SrcPos": [[0.0, 0, 40]]}
    assert distances(read_raw(save(SD3D=raised)))[0] == pytest.approx(0.05)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"t": None}, "lacks t"),
        ({"d": LIGHT[1:]}, "t has 1200 times"),
        ({"d": LIGHT[:, 1:]}, "each of the 3 columns"),
        ({"probe": {"Lambda": [690.0]}}, "no wavelength number 2"),
    ],
)
def test_the_cause_is_named(save, options, message):
    with pytest.raises(ValueError, match=message):
        read_raw(save(**options))


def test_matlabs_newer_format_is_named(tmp_path):
    h5py.File(tmp_path / "a.nirs", "w", userblock_size=512).close()
    with pytest.raises(ValueError, match="Save it again with -v7"):
        read_raw(tmp_path / "a.nirs")
