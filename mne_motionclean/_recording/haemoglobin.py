"""Which fNIRS channels measure one place, and how haemoglobin shows on them."""

from collections.abc import Mapping, Sequence

import mne
import numpy as np

from mne_motionclean._recording.channels import optode_pair
from mne_motionclean._types import Floats

HAEMOGLOBIN = ("hbo", "hbr")
LIGHT = ("fnirs_od", "fnirs_cw_amplitude", "fnirs_fd_ac_amplitude")
#: The distance from source to detector, in metres, for which ``absorption`` holds.
USUAL_DISTANCE = 0.03
_LONGEST_PAIR = 0.1  # m; a longer one is in the wrong unit


def quantity(ch_type: str) -> str:
    """Give a channel's type, with HbO and HbR as one."""
    return "haemoglobin" if ch_type in HAEMOGLOBIN else ch_type


def by_pair(types: Mapping[str, str]) -> list[list[str]]:
    """Gather the names of the channels that measure one quantity at one place."""
    groups: dict[tuple[str, str], list[str]] = {}
    for name, kind in types.items():
        groups.setdefault((optode_pair(name, kind), quantity(kind)), []).append(name)
    return list(groups.values())


def distance_of(info: mne.Info, name: str) -> float:
    """Return the metres from a channel's source to its detector; NaN if unknown."""
    place = info["chs"][info["ch_names"].index(name)]["loc"]
    return float(np.linalg.norm(place[3:6] - place[6:9]))


def pair_absorption(info: mne.Info, names: Sequence[str]) -> Floats:
    """Give ``absorption`` for a pair of light, at its own distance if that is known."""
    distance = distance_of(info, names[0])
    path = distance / USUAL_DISTANCE if 0 < distance < _LONGEST_PAIR else 1.0
    return path * absorption(names, dict.fromkeys(names, "fnirs_od"))


def absorption(names: Sequence[str], types: Mapping[str, str]) -> Floats:
    """Give what each channel of a pair shows of a unit of HbO, and of HbR.

    For light, of two wavelengths or more, that is optical density by MNE's
    Beer-Lambert law with its default pathlength factor.
    """
    if types[names[0]] in HAEMOGLOBIN:
        return np.eye(2)[[HAEMOGLOBIN.index(types[name]) for name in names]]
    wavelengths = [name.split()[-1] for name in names]
    rows: dict[str, Floats] = {}
    for other in wavelengths[1:]:
        two = sorted([wavelengths[0], other], key=float)
        info = mne.create_info([f"S1_D1 {nm}" for nm in two], 1.0, "fnirs_od")
        for channel, nm in zip(info["chs"], two, strict=True):
            channel["loc"][:10] = [*[0.0] * 6, USUAL_DISTANCE, 0.0, 0.0, float(nm)]
        with mne.use_log_level("error"):
            units = mne.io.RawArray(np.eye(2), info)
            unmixing = mne.preprocessing.nirs.beer_lambert_law(units).get_data()
        rows |= zip(two, np.linalg.inv(unmixing), strict=True)
    return np.array([rows[nm] for nm in wavelengths])
