"""The auxiliary signals of a SNIRF file, such as accelerometers, as misc channels."""

import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import mne
import numpy as np
from scipy.signal import firwin, oaconvolve

from mne_motionclean._types import Floats
from mne_motionclean.algorithms.gaps import bridge_gaps

# Of the filter against aliasing, as a share of the new rate and in new samples.
_CUTOFF, _FILTER_LENGTH = 0.45, 32
_SAME_RATE = 1.05
# The seconds for which a value stands in beyond a signal's end or in a pause.
_LONGEST_HOLD = 1.0


def text_of(dataset: Any) -> str:
    """Read a string, which writers store alone or in an array."""
    return str(np.ravel(dataset[()])[0].decode(errors="replace"))


def units_in_a_second(file: Any) -> int:
    """Return how many of the file's units of time make a second."""
    unit = file.get("nirs/metaDataTags/TimeUnit")
    return 1000 if unit is not None and text_of(unit) == "ms" else 1


def add_aux(raw: Any, path: Path) -> Any:
    """Add a file's auxiliary signals to its Raw, on the times of the light."""
    rows: dict[str, Floats] = {}
    with h5py.File(path) as file:
        per_second = units_in_a_second(file)
        times = _times(file["nirs/data1"], raw.n_times) / per_second
        keys = [key for key in file["nirs"] if re.fullmatch(r"aux\d*", key)]
        for key in sorted(keys, key=lambda key: int(key[3:] or 0)):
            try:
                signals = list(_signals(file["nirs"][key], key, per_second, times))
            except (AttributeError, LookupError, TypeError, ValueError) as error:
                message = (
                    f"The signal {key} is left out, since it can't be read: {error}"
                )
                warnings.warn(message, RuntimeWarning, stacklevel=2)
                continue
            for name, row in signals:
                while name in rows or name in raw.ch_names:
                    name += "_"
                rows[name] = row
    if not rows:
        return raw
    info = mne.create_info(list(rows), raw.info["sfreq"], "misc")
    more = mne.io.RawArray(list(rows.values()), info, raw.first_samp, verbose="error")
    return raw.load_data().add_channels([more], force_update_info=True)


def write_aux(raw: Any, path: Path) -> None:
    """Store the misc channels of a Raw in the SNIRF file that holds its light."""
    with h5py.File(path, "r+") as file:
        for number, index in enumerate(
            mne.pick_types(raw.info, misc=True, exclude=()), 1
        ):
            group = file["nirs"].create_group(f"aux{number}")
            group["name"] = raw.ch_names[index]
            group["dataTimeSeries"] = raw.get_data([index]).T
            group["time"] = file["nirs/data1/time"][()]


def _times(group: Any, count: int) -> Floats:
    """Read times, which may be given as a start and a step."""
    times = np.ravel(group["time"][()]).astype(float)
    if len(times) == 2 and count != 2:
        return np.asarray(times[0] + times[1] * np.arange(count))
    if len(times) != count:
        raise ValueError(f"it has {len(times)} times for {count} samples.")
    return times


def _signals(
    group: Any, key: str, per_second: int, wanted: Floats
) -> Iterator[tuple[str, Floats]]:
    """Give the name and the samples of each column of one group."""
    columns = np.array(group["dataTimeSeries"], float)
    if not columns.size:
        return
    columns = columns.reshape(len(columns), -1)
    if len(columns) == 1:  # MATLAB's programs may store a signal as a row
        columns = columns.T
    offset = np.ravel(group["timeOffset"][()])[:1] if "timeOffset" in group else ()
    times = (_times(group, len(columns)) + np.nansum(offset)) / per_second
    if len(times) < 2 or not (np.diff(times) >= 0).all() or times[0] == times[-1]:
        raise ValueError("its times do not rise.")
    if times[0] > wanted[-1] or times[-1] < wanted[0]:
        raise ValueError(
            f"it runs from {times[0]:g} to {times[-1]:g} s, and the light from"
            f" {wanted[0]:g} to {wanted[-1]:g} s."
        )
    name = (text_of(group["name"]).strip() if "name" in group else "") or key
    for number, column in enumerate(columns.T, 1):
        own = name if columns.shape[1] == 1 else f"{name}_{number}"
        yield own, _resampled(column, times, wanted)


def _resampled(samples: Floats, times: Floats, wanted: Floats) -> Floats:
    """Move samples to other times. Where they have a gap, the result is NaN."""
    known = times[np.isfinite(samples)]
    if not len(known):
        return np.full(len(wanted), np.nan)
    steps = np.diff(times)
    step, new_step = np.median(steps[steps > 0]), np.median(np.diff(wanted))
    samples = bridge_gaps(samples)
    if new_step > _SAME_RATE * step:
        even = np.arange(
            max(times[0], wanted[0] - 10), min(times[-1], wanted[-1] + 10), step
        )
        half = round(_FILTER_LENGTH / 2 * new_step / step)
        taps = firwin(2 * half + 1, _CUTOFF / new_step, fs=1 / step)
        padded = np.pad(
            np.interp(even, times, samples), half, "reflect", reflect_type="odd"
        )
        times, samples = even, oaconvolve(padded, taps, "valid")
    after = np.searchsorted(known, wanted)
    beside = known[np.clip([after - 1, after], 0, len(known) - 1)]
    near = np.abs(beside - wanted).min(axis=0) <= max(step, _LONGEST_HOLD)
    return np.where(near, np.interp(wanted, times, samples), np.nan)
