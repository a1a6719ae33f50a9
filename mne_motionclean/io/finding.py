"""Finding the recordings among files and folders."""

import os
import re
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import mne

from mne_motionclean.io import bids, headbands

SEARCHED = (
    *(".fif", ".fif.gz", ".edf", ".bdf", ".gdf", ".vhdr", ".ahdr", ".set", ".cnt"),
    *(".mff", ".cdt", ".nedf", ".nxe", ".lay", ".snirf"),
)
# Other programs use these endings too; a neighbour tells that it is a recording.
_SEARCHED_BESIDE = {".eeg": (".21e", ".pnt"), ".data": (".head",), ".dat": (".dap",)}
_FOLDER_FORMATS = (".mff", ".ds", ".mefd")
_HEADERS = {
    ".eeg": (".vhdr", ".ahdr"),
    ".vmrk": (".vhdr",),
    ".amrk": (".ahdr",),
    ".fdt": (".set",),
    ".dat": (".lay", ".vhdr"),
    ".head": (".data",),
    **dict.fromkeys((".21e", ".pnt"), (".eeg", ".EEG")),
    **dict.fromkeys((".dap", ".rs3"), (".dat",)),
    **dict.fromkeys((".dpa", ".dpo", ".cef", ".ceo"), ("", ".dat")),
}
_NIRX_SIDE_FILE = re.compile(
    r"(\.(nosatflags_)?wl\d|\.(avg|dat|evt|inf|set|tpl|tri|nirs|roi)|digpts\.txt"
    r"|_(calibration|config|description|probeinfo)\.(json|txt|mat))$",
    re.IGNORECASE,
)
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
        bundles = [x for x in subfolders if x.lower().endswith(_FOLDER_FORMATS)]
        subfolders[:] = sorted(
            x
            for x in subfolders
            if x not in bundles and not x.startswith(".") and bids.searched(folder / x)
        )
        neighbours = {file.lower() for file in files}
        for file in sorted(files + bundles):
            if _is_recording(folder / file, neighbours):
                yield folder / file


def _is_recording(file: Path, neighbours: set[str]) -> bool:
    name, stem, ending = file.name.lower(), file.stem.lower(), file.suffix.lower()
    if name.startswith(".") or _OTHER_FIF.search(name):
        return False
    # Aurora adds a SNIRF copy to the folder, and NIRStar a .set that is not EEGLAB's.
    if f"{stem}.wl1" in neighbours and ending in (".snirf", ".set", ".dat"):
        return not any(x.endswith(".hdr") for x in neighbours) and ending == ".snirf"
    if ending == ".hdr":
        return any(x.endswith(".wl1") for x in neighbours)
    if ending in headbands.ENDINGS:
        return bool(reader_of_text(file)) or headbands.is_headband_file(file)
    beside = _SEARCHED_BESIDE.get(ending, ())
    return name.endswith(SEARCHED) or any(stem + x in neighbours for x in beside)


def reader_of_text(file: Path) -> Callable[[Path], Any] | None:
    """Give MNE's reader for a text file of Hitachi or BOXY."""
    try:
        with file.open("rb") as stream:
            start = stream.read(1024)
    except OSError:
        return None
    is_hitachi = re.match(rb"Header,*[\r\n]+File Version", start)
    reader = mne.io.read_raw_hitachi if is_hitachi else mne.io.read_raw_boxy
    return reader if is_hitachi or b"BOXY.EXE" in start else None


def is_bundle(path: Path) -> bool:
    """Tell whether a folder is opened as one recording."""
    return path.suffix.lower() in _FOLDER_FORMATS or is_neuralynx(path)


def is_neuralynx(path: Path) -> bool:
    """Tell whether a path is a folder of Neuralynx channels."""
    return path.is_dir() and any(path.glob("*.ncs"))


def is_nirx_side_file(file: Path) -> bool:
    """Tell whether a file beside a NIRx header belongs to it."""
    return bool(_NIRX_SIDE_FILE.search(file.name))


def opened_by(file: Path) -> Path:
    """Give the header or the first part of a recording that has several files."""
    if is_nirx_side_file(file) and any(file.parent.glob("*.wl1")):
        for header in file.parent.glob("*.hdr"):
            return header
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
