"""Writing a cleaned recording through the ecosystem's writers."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import mne
import numpy as np

from mne_motionclean._extras import import_extra
from mne_motionclean.io.losses import warn_of_losses

_SNIRF_TYPES = {"fnirs_cw_amplitude", "fnirs_od", "hbo", "hbr"}
_SPLIT_SIZE = "2GB"
_EDF_STEPS = 2**16 - 1


@dataclass(frozen=True)
class Format:
    """A format to write: its name, its ending, and the package that writes it."""

    title: str
    suffix: str
    package: str
    write: Callable[[Any, Path], Path]


def check_format(name: str) -> None:
    """Check that a format exists and that its writer is installed."""
    if name not in FORMATS:
        raise ValueError(f"format must be one of {', '.join(FORMATS)}, got {name!r}.")
    import_extra(FORMATS[name].package, "export", f"Writing {FORMATS[name].title}")


def check_fits(raw: Any, name: str) -> None:
    """Refuse, before it is cleaned, a recording that a format can't hold."""
    types = set(raw.get_channel_types())
    if name == "snirf" and (others := sorted(types - _SNIRF_TYPES)):
        raise ValueError(
            f"SNIRF holds only continuous-wave fNIRS, not {', '.join(others)} channels."
            " Use the format fif."
        )
    foreign = [channel for channel in raw.ch_names if not channel.isascii()]
    if foreign and name in ("fif", "edf"):
        raise ValueError(
            f"{FORMATS[name].title} holds only ASCII channel names, not {foreign[0]!r}."
            " Rename the channel, or use the format brainvision."
        )
    if name not in ("fif", "snirf") and types & _SNIRF_TYPES:
        raise ValueError(
            f"{FORMATS[name].title} can't hold the optodes and wavelengths of fNIRS."
            " Use the format snirf or fif."
        )


def write_data(raw: Any, stem: Path, name: str) -> Path:
    """Write a recording, and give the file to open."""
    chosen = FORMATS[name]
    path = stem.with_name(stem.name + chosen.suffix)
    if name == "fif":
        return chosen.write(raw, path)
    try:
        # What the file lacks is found by reading it, not from the writers' remarks.
        with mne.use_log_level("ERROR"), warnings.catch_warnings(action="ignore"):
            chosen.write(raw, path)
            written = mne.io.read_raw(path)
    except (MemoryError, OSError):
        raise
    except Exception as error:
        raise ValueError(
            f"It can't be written as {chosen.title} ({error}). Use the format fif."
        ) from error
    warn_of_losses(raw, written, chosen.title)
    return path


def _write_fif(raw: Any, path: Path) -> Path:
    parts = raw.save(
        path,
        fmt="double" if raw.orig_format == "double" else "single",
        split_size=_SPLIT_SIZE,
        split_naming="neuromag" if path.stem.endswith("_raw") else "bids",
        verbose="error",
    )
    return Path(parts[0])


def _write_edf(raw: Any, path: Path) -> Path:
    for index, name in enumerate(raw.ch_names):
        if not np.isfinite(raw.get_data([index])).all():
            raise ValueError(f"channel {name} has NaN or infinite values")
    sfreq = raw.info["sfreq"]
    missing = -raw.n_times % max(int(sfreq), 1)
    if missing and not float(sfreq).is_integer():
        # MNE fills the last data record itself only at whole rates.
        end = raw.n_times / sfreq
        raw = _rebuilt(raw, np.pad(raw.get_data(), [(0, 0), (0, missing)], "edge"))
        raw.annotations.append(end, missing / sfreq, "BAD_ACQ_SKIP")
    # The header's fields are ASCII, and spaces separate them.
    for details in filter(None, map(raw.info.get, ("subject_info", "device_info"))):
        for key, value in details.items():
            if isinstance(value, str):
                words = value.encode("ascii", "replace").decode().split()
                details[key] = "_".join(words)
    # One range for all would spend the 16 bits on the channels' offsets.
    raw.export(path, physical_range="channelwise")
    if "stim" in raw:
        _store_triggers_exactly(raw, path)
    return path


def _store_triggers_exactly(raw: Any, path: Path) -> None:
    """Give trigger channels steps of one. MNE scales them, so that 5 may read as 4."""
    edfio = import_extra("edfio", "export", "Writing EDF")
    edf = edfio.read_edf(path, lazy_load_data=False)
    signals = list(edf.signals)
    for index in mne.pick_types(raw.info, stim=True, exclude=()):
        old, codes = signals[index], raw.get_data([index])[0]
        if np.ptp(codes) <= _EDF_STEPS and np.array_equal(codes, codes.round()):
            signals[index] = edfio.EdfSignal(
                np.pad(codes, (0, len(old.digital) - len(codes)), "edge"),
                old.sampling_frequency,
                label=old.label,
                physical_range=(codes.min(), codes.min() + _EDF_STEPS),
            )
    edfio.Edf(
        signals,
        patient=edf.patient,
        recording=edf.recording,
        starttime=edf.starttime,
        data_record_duration=edf.data_record_duration,
        annotations=edf.annotations,
    ).write(path)


def _write_brainvision(raw: Any, path: Path) -> Path:
    raw = _rebuilt(raw, raw.get_data())
    # MNE rounds these down, which would move some markers by a sample.
    sfreq, annotations = raw.info["sfreq"], raw.annotations
    onsets = np.minimum(np.round(annotations.onset * sfreq), raw.n_times - 1)
    lengths = np.minimum(np.round(annotations.duration * sfreq), raw.n_times - onsets)
    annotations.onset = (onsets + 0.25) / sfreq
    annotations.duration = (lengths + 0.25) / sfreq
    # Else a marker is written once for each of its channels.
    annotations.ch_names.fill(())
    # Commas separate a marker's fields, and pybv does not escape them.
    annotations.rename({x: x.replace(",", r"\1") for x in annotations.description})
    raw.export(path)
    return path


def _write_eeglab(raw: Any, path: Path) -> Path:
    # MNE drops the trigger channel of a Raw that was read from a file other than FIF.
    _rebuilt(raw, raw.get_data()).export(path)
    return path


def _write_snirf(raw: Any, path: Path) -> Path:
    snirf = import_extra("mne_nirs.io.snirf", "export", "Writing SNIRF")
    raw = _rebuilt(raw, raw.get_data())
    if raw.info["meas_date"] is None:
        raw.set_meas_date(datetime(2000, 1, 1, tzinfo=UTC))
    if not raw.info["subject_info"]:
        raw.info["subject_info"] = {"his_id": "unknown"}
    snirf.write_raw_snirf(raw, path)
    return path


def _rebuilt(raw: Any, data: Any) -> Any:
    """Put data into a Raw like this one, whose annotations count from its start."""
    old = raw.annotations
    new = mne.Annotations(
        old.onset - raw.first_time, old.duration, old.description, ch_names=old.ch_names
    )
    return mne.io.RawArray(data, raw.info).set_annotations(new)


FORMATS = {
    "fif": Format("FIF", ".fif", "mne", _write_fif),
    "edf": Format("EDF", ".edf", "edfio", _write_edf),
    "brainvision": Format("BrainVision", ".vhdr", "pybv", _write_brainvision),
    "eeglab": Format("EEGLAB", ".set", "eeglabio", _write_eeglab),
    "snirf": Format("SNIRF", ".snirf", "mne_nirs", _write_snirf),
}
