"""The auxiliary signals of a SNIRF file, such as accelerometers, as misc channels."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import mne
import numpy as np

from mne_motionclean._types import Floats
from mne_motionclean._workers import warn
from mne_motionclean.io.snirf.layout import Layout, numbered, text_of, times_of


def read_aux(layout: Layout) -> list[tuple[str, Floats]]:
    """Return the name of each auxiliary signal, and its values at the light's times."""
    signals = []
    for key in numbered(layout.nirs, "aux"):
        try:
            signals += list(_signals(layout, key))
        except (AttributeError, LookupError, TypeError, ValueError) as error:
            warn(f"The signal {key} is left out, since it can't be read: {error}")
    return signals


def write_aux(raw: Any, path: Path) -> None:
    """Store a Raw's misc and stim channels in the SNIRF file that holds its light."""
    picks = mne.pick_types(raw.info, misc=True, stim=True, exclude=())
    with h5py.File(path, "r+") as file:
        for number, index in enumerate(picks, 1):
            group = file["nirs"].create_group(f"aux{number}")
            group["name"] = raw.ch_names[index]
            group["dataTimeSeries"] = raw.get_data([index]).T
            group["time"] = file["nirs/data1/time"][()]


def _signals(layout: Layout, key: str) -> Iterator[tuple[str, Floats]]:
    """Yield the name and the samples of each column of one group."""
    group = layout.nirs[key]
    columns = np.array(group["dataTimeSeries"], float)
    if not columns.size:
        return
    columns = columns.reshape(len(columns), -1)
    if len(columns) == 1:  # MATLAB's programs may store a signal as a row
        columns = columns.T
    offset = np.ravel(group["timeOffset"][()])[:1] if "timeOffset" in group else ()
    times = (times_of(group, len(columns)) + np.nansum(offset)) / layout.per_second
    layout.timeline.check_overlap(times)
    name = (text_of(group["name"]).strip() if "name" in group else "") or key
    for number, column in enumerate(columns.T, 1):
        own = name if columns.shape[1] == 1 else f"{name}_{number}"
        yield own, layout.timeline.resample(column, times)
