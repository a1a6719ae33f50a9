"""Opening a recording, and loading it so that it need not fit in memory."""

import shutil
from pathlib import Path
from typing import Any

import mne

from mne_motionclean.io import bids

_MOST_BYTES_IN_MEMORY = 64e6
_MARKERS = {".vhdr": ".vmrk", ".ahdr": ".amrk"}


def open_source(source: Path) -> Any:
    """Open a recording without loading its data."""
    if not source.exists():
        raise FileNotFoundError("It is missing, or a link to a file that is.")
    if source.is_file() and not source.stat().st_size:
        raise ValueError("It can't be read: the file is empty.")
    try:
        if bids.root_of(source):
            return bids.read_recording(source)
        return mne.io.read_raw(source)
    except MemoryError:
        raise
    except Exception as error:
        raise ValueError(_unreadable(error)) from error


def input_files(source: Path, raw: Any) -> list[Path]:
    """Give all files that the recording is read from."""
    files = [source, *map(Path, filter(None, raw.filenames))]
    if markers := _MARKERS.get(source.suffix.lower()):
        files.append(source.with_suffix(markers))
    if source.is_dir():
        files += sorted(source.rglob("*"))
    if bids.root_of(source):
        files += bids.find_sidecars(source).values()
    return list(dict.fromkeys(file.resolve() for file in files if file.is_file()))


def load(raw: Any, scratch: Path) -> Any:
    """Give a loaded copy. A large one lies in a file that the system pages in."""
    size = 8 * int(raw.n_times) * len(raw.ch_names)
    memmap = None
    if size > _MOST_BYTES_IN_MEMORY:
        scratch.mkdir(parents=True, exist_ok=True)
        # Writing to a memory map on a full disk would kill the process.
        if (free := shutil.disk_usage(scratch).free) < size:
            raise OSError(
                f"It needs {size / 1e6:.0f} MB of working space in {scratch.parent},"
                f" which has {free / 1e6:.0f} MB. Name another folder with --scratch."
            )
        memmap = scratch / "samples"
    try:
        return raw.copy().load_data(memmap=memmap)
    except MemoryError:
        raise
    except Exception as error:
        raise ValueError(_unreadable(error)) from error


def _unreadable(error: Exception) -> str:
    plain = isinstance(error, OSError | ValueError)
    return f"It can't be read. {error if plain else f'{type(error).__name__}: {error}'}"
