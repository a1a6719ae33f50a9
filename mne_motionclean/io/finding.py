"""Finding the recordings among files and folders."""

import os
import re
import warnings
from collections.abc import Iterator
from pathlib import Path

import mne

from mne_motionclean.io import bids

SEARCHED = (
    *(".fif", ".fif.gz", ".edf", ".bdf", ".gdf", ".vhdr", ".ahdr", ".set", ".cnt"),
    *(".mff", ".cdt", ".nedf", ".nxe", ".lay", ".snirf"),
)
# Other programs use these endings too; a neighbour tells that it is a recording.
_SEARCHED_BESIDE = {".hdr": (".wl1",), ".eeg": (".21e", ".pnt")}
FOLDER_FORMATS = (".mff", ".ds", ".mefd")
_HEADERS = {
    ".eeg": (".vhdr", ".ahdr"),
    ".vmrk": (".vhdr",),
    ".amrk": (".ahdr",),
    ".fdt": (".set",),
}
_OTHER_FIF = re.compile(
    r"[-_](annot|ave|bem|bem-sol|cov|epo|eve|fiducials|fwd|head|ica|info|inv|proj|src"
    r"|trans)(-\d+)?\.fif(\.gz)?$"
)
_LATER_PART = re.compile(r"-\d+(?=\.fif(\.gz)?$)")
_BIDS_PART = re.compile(r"_split-(\d+)")


def search(top: Path) -> Iterator[Path]:
    """Give the recordings in a folder and those below it."""

    def refuse(error: OSError) -> None:
        raise OSError(f"The folder {error.filename} can't be read: {error.strerror}.")

    seen = set()
    for name, subfolders, files in os.walk(top, onerror=refuse, followlinks=True):
        folder = Path(name)
        if folder.resolve() in seen:
            subfolders.clear()
            continue
        seen.add(folder.resolve())
        bundles = [x for x in subfolders if x.lower().endswith(FOLDER_FORMATS)]
        subfolders[:] = sorted(
            x
            for x in subfolders
            if x not in bundles and not x.startswith(".") and bids.searched(folder / x)
        )
        neighbours = {file.lower() for file in files}
        for file in sorted(files + bundles):
            if _is_recording(file.lower(), neighbours):
                yield folder / file


def _is_recording(name: str, neighbours: set[str]) -> bool:
    if name.startswith(".") or _OTHER_FIF.search(name):
        return False
    path = Path(name)
    beside = _SEARCHED_BESIDE.get(path.suffix, ())
    return name.endswith(SEARCHED) or any(path.stem + x in neighbours for x in beside)


def opened_by(file: Path) -> Path:
    """Give the header or the first part of a recording that has several files."""
    for suffix in _HEADERS.get(file.suffix.lower(), ()):
        if file.with_suffix(suffix).exists():
            return file.with_suffix(suffix)
    first_name = _BIDS_PART.sub(lambda x: "_split-" + "1".zfill(len(x[1])), file.name)
    first = file.with_name(_LATER_PART.sub("", first_name))
    if first != file and first.exists() and file.resolve() in _parts(first):
        return first
    return file


def _parts(first: Path) -> list[Path]:
    try:
        with warnings.catch_warnings(action="ignore"):
            raw = mne.io.read_raw_fif(first, allow_maxshield="yes", verbose="error")
    except Exception:
        return []  # Its own job reports why it can't be read.
    return [Path(name).resolve() for name in raw.filenames]
