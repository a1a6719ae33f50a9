"""Writing a cleaned recording: as a copy of its source, or by the format's writer."""

import secrets
import unicodedata
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import mne
import numpy as np

from mne_motionclean._extras import import_extra
from mne_motionclean.io import bids, brainvision, edf, snirf
from mne_motionclean.io.annotations import escaped_labels
from mne_motionclean.io.losses import warn_of_losses
from mne_motionclean.io.snirf_aux import write_aux

_SNIRF_TYPES = {"fnirs_cw_amplitude", "fnirs_od", "hbo", "hbr"}
_SPLIT_SIZE = "2GB"
# FIF counts the seconds since 1970 in 32 bits, and EDF has two digits for the year.
_FIF_SECONDS = 2**31
_EDF_YEARS = range(1985, 2085)


@dataclass(frozen=True)
class Format:
    """A format to write: its name, its ending, and the package that writes it."""

    title: str
    suffix: str
    package: str
    write: Callable[[Any, Path], Path]


@contextmanager
def replacing(path: Path, ending: str = "") -> Iterator[Path]:
    """Give a hidden file to write, which replaces ``path`` once it is whole."""
    partial = path.with_name(f".{secrets.token_hex(4)}{ending}")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def check_format(name: str) -> None:
    """Check that a format exists and that its writer is installed."""
    if name not in FORMATS:
        raise ValueError(f"format must be one of {', '.join(FORMATS)}, got {name!r}.")
    import_extra(FORMATS[name].package, "export", f"Writing {FORMATS[name].title}")


def check_fits(source: Path, raw: Any, name: str) -> None:
    """Refuse, before it is cleaned, a recording that a format can't hold."""
    if _copier(source, name):
        return
    types = set(raw.get_channel_types())
    aux = {"misc"} if types & _SNIRF_TYPES else set()
    if name == "snirf" and (others := sorted(types - _SNIRF_TYPES - aux)):
        raise ValueError(
            f"SNIRF holds only continuous-wave fNIRS and misc channels, not"
            f" {', '.join(others)} channels. Use the format fif."
        )
    foreign = [channel for channel in raw.ch_names if not channel.isascii()]
    if foreign and name in ("edf", "bdf"):
        raise ValueError(
            f"{FORMATS[name].title} holds only ASCII channel names, not {foreign[0]!r}."
            " Rename the channel, or use the format brainvision."
        )
    if name not in ("fif", "snirf") and types & _SNIRF_TYPES:
        raise ValueError(
            f"{FORMATS[name].title} can't hold the optodes and wavelengths of fNIRS."
            " Use the format snirf or fif."
        )


def write_data(source: Path, before: Any, after: Any, stem: Path, name: str) -> Path:
    """Write the cleaned ``after``, which may change it, and give the file to open."""
    chosen = FORMATS[name]
    path = stem.with_name(stem.name + chosen.suffix)
    if name == "fif":
        _fit_for_fif(after)
        # In BIDS the events come from their table.
        if not bids.root_of(source):
            side_file = stem.with_name(f"{stem.name.removesuffix('_raw')}_annot.fif")
            brainvision.keep_codes_in_fif(before, after, side_file)
        return chosen.write(after, path)
    try:
        # What the file lacks is found by reading it, not from the writers' remarks.
        with mne.use_log_level("ERROR"), warnings.catch_warnings(action="ignore"):
            if copy := _copier(source, name):
                copy(source, before, after, path)
                if source.suffix.lower() == chosen.suffix:
                    return path
                written = edf.read_edf(path).load_data()
            else:
                read = snirf.read_snirf if name == "snirf" else mne.io.read_raw
                written = read(chosen.write(after, path))
    except (MemoryError, OSError):
        raise
    except Exception as error:
        raise ValueError(
            f"It can't be written as {chosen.title} ({error}). Use the format fif."
        ) from error
    warn_of_losses(before, after, written, chosen.title)
    return path


def _copier(source: Path, name: str) -> Callable[[Path, Any, Any, Path], None] | None:
    """Give the writer that keeps all of the source but the cleaned samples, if any."""
    endings = {source.suffix.lower(), FORMATS[name].suffix}
    if endings <= set(edf.ENDINGS):
        return edf.write_copy
    return snirf.write_copy if endings == {".snirf"} else None


def _fit_for_fif(raw: Any) -> None:
    """Change, with a warning, a date and channel names that MNE could not save."""
    date = raw.info["meas_date"]
    if date and abs(date.timestamp()) >= _FIF_SECONDS:
        raw.set_meas_date(None)
        _warn(f"FIF can't hold the date {date:%F}, so the cleaned file has none.")
    names: dict[str, str] = {}
    for old in (name for name in raw.ch_names if not name.isascii()):
        letters = unicodedata.normalize("NFKD", old)
        plain = "".join(x for x in letters if not unicodedata.combining(x))
        names[old] = plain.encode("ascii", "replace").decode()
        while [*raw.ch_names, *names.values()].count(names[old]) > 1:
            names[old] += "_"
    if names:
        raw.rename_channels(names)
        changes = ", ".join(f"{old} became {new}" for old, new in names.items())
        _warn(f"FIF holds only ASCII channel names, so {changes}. BrainVision has any.")


def _warn(message: str) -> None:
    warnings.warn(message, RuntimeWarning, stacklevel=2)


def _write_fif(raw: Any, path: Path) -> Path:
    with escaped_labels(raw.annotations):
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
    if (date := raw.info["meas_date"]) and date.year not in _EDF_YEARS:
        raw = _rebuilt(raw, raw.get_data()).set_meas_date(None)
    # The header's fields are ASCII, and spaces separate them.
    for details in filter(None, map(raw.info.get, ("subject_info", "device_info"))):
        for key, value in details.items():
            if isinstance(value, str):
                words = value.encode("ascii", "replace").decode().split()
                details[key] = "_".join(words)
    # One range for all would spend the 16 bits on the channels' offsets.
    raw.export(path, physical_range="channelwise")
    if "stim" in raw:
        edf.store_triggers_exactly(raw, path)
    return path


def _write_brainvision(raw: Any, path: Path) -> Path:
    _rebuilt(raw, raw.get_data()).set_annotations(None).export(path)
    brainvision.write_markers(raw, path.with_suffix(".vmrk"))
    return path


def _write_eeglab(raw: Any, path: Path) -> Path:
    # MNE drops the trigger channel of a Raw that was read from a file other than FIF.
    _rebuilt(raw, raw.get_data()).export(path)
    return path


def _write_snirf(raw: Any, path: Path) -> Path:
    writer = import_extra("mne_nirs.io.snirf", "export", "Writing SNIRF")
    raw = _rebuilt(raw, raw.get_data())
    if raw.info["meas_date"] is None:
        raw.set_meas_date(datetime(2000, 1, 1, tzinfo=UTC))
    if not raw.info["subject_info"]:
        raw.info["subject_info"] = {"his_id": "unknown"}
    writer.write_raw_snirf(raw.copy().pick("fnirs"), path)
    write_aux(raw, path)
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
    "bdf": Format("BDF", ".bdf", "edfio", _write_edf),
    "brainvision": Format("BrainVision", ".vhdr", "pybv", _write_brainvision),
    "eeglab": Format("EEGLAB", ".set", "eeglabio", _write_eeglab),
    "snirf": Format("SNIRF", ".snirf", "mne_nirs", _write_snirf),
}
